"""Reads what `--only` and `matte --of` take: mattes, with `and`, `or`, `not` and brackets."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NoReturn

from streamxfer.base.errors import UsageError, nearest
from streamxfer.mattes import selections
from streamxfer.mattes.base import And, Not, Selection, either

MOST_LETTERS, MOST_TERMS, MOST_DEPTH = 1000, 12, 8
_SYNONYMS = {"face": "faces", "color": "colour"}
# A bracket, or a word. A word goes on over spaces that stand beside the punctuation of an argument.
_TOKEN = re.compile(
    r"[()]|[^\s()]+(?:(?:(?<=[:,@/])|(?<=\.\.))\s+(?!(?:and|or|not)\b)[^\s()]+|\s+(?=[:,@/]|\.\.)[^\s()]+)*|$",
    re.IGNORECASE,
)


@lru_cache(maxsize=64)
def parse_expression(text: str) -> Selection:
    """`not` binds tightest, and then `and`."""
    if len(text) > MOST_LETTERS:
        raise UsageError(f"the matte {text[:40]!r}... is longer than {MOST_LETTERS} letters; shorten it")
    parser = _Parser(text)
    found = parser.union(0)
    if parser.word:
        parser.refuse("nothing opens this bracket; remove it" if parser.word == ")" else "put `and` or `or` before it")
    if len(found.terms) > MOST_TERMS:
        raise UsageError(f"the matte {text!r:.80} has more than {MOST_TERMS} parts; split it over several steps")
    return found


def without_objects(text: str) -> str:
    """Replaces each clicked thing with a window that lies outside the picture."""
    return _TOKEN.sub(
        lambda token: "box:2,2,1,1" if token[0].startswith(("object", "person", "part")) else token[0], text
    )


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, [*_TOKEN.finditer(text)]

    @property
    def word(self) -> str:
        return "".join(self._tokens[0][0].lower().split())

    def refuse(self, cause: str) -> NoReturn:
        token = self._tokens[0]
        place = f"at {token[0]!r:.60} (letter {token.start() + 1})" if token[0] else "at its end"
        raise UsageError(f"the matte {self._text!r:.120}, {place}: {cause}")

    def union(self, depth: int) -> Selection:
        found = self._intersection(depth)
        while self._takes("or"):
            found = either(found, self._intersection(depth))
        return found

    def _intersection(self, depth: int) -> Selection:
        found = self._term(depth)
        while self._takes("and"):
            found = And(found, self._term(depth))
        return found

    def _term(self, depth: int) -> Selection:
        if depth > MOST_DEPTH:
            self.refuse(f"brackets and `not` go more than {MOST_DEPTH} deep; simplify it")
        if self._takes("not"):
            return Not(self._term(depth + 1))
        if self._takes("("):
            found = self.union(depth + 1)
            if not self._takes(")"):
                self.refuse("put `and` or `or` before it" if self.word else "a bracket is still open; close it")
            return found
        word, colon, argument = self.word.partition(":")
        if self.word in ("", ")", "and", "or"):
            self.refuse(f"a matte is missing; use one of: {', '.join(selections())}")
        if "," in word:
            self.refuse("commas do not join mattes; put `and` or `or` between them")
        if "@" in word:
            self.refuse("only an object or a window takes a time, after its place; drop the @ and its time")
        if not (kind := selections().get(_SYNONYMS.get(word, word))):
            self.refuse(f"this matte is unknown; {nearest(word, selections())}")
        try:
            found = kind.parse(argument if colon else None)
        except UsageError as error:
            self.refuse(str(error))
        del self._tokens[0]
        return found

    def _takes(self, word: str) -> bool:
        return self.word == word and bool(self._tokens.pop(0))
