"""Small tables of numbers, as they are typed or exported. Matrices, pairs and points are read from these.

A row is never dropped unless it is a comment, or is plainly words. What is ambiguous is refused.
"""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping
from math import isfinite
from typing import NamedTuple

from streamxfer.base.errors import StreamxferError
from streamxfer.formats.text import plain, quoted

LIMIT_BYTES, _MOST_LINES, _LONGEST_LINE = 1 << 20, 10_000, 4000
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_HEX = re.compile(r"(?:#|0x)([0-9a-f]{6}|[0-9a-f]{3})", re.IGNORECASE)
# A comment starts a line or follows a number. A hash may also start a colour, or a spreadsheet's error value.
_COMMENT = re.compile(
    r"(?:^\s*+|(?<=[\d\]),;])\s++)(?://|#(?!(?:[0-9a-f]{6}|[0-9a-f]{3})\b|N/A|[A-Z/0]+[!?])).*|^\s*%.*|^\"?sep=.*",
    re.IGNORECASE,
)
# Spreadsheets can write a negative number in brackets. One that follows a word, as in "Lake (2)", is in a title.
_ACCOUNTING = re.compile(r"(?<![^\W\d] )(?<![^\W\d])\((\d*+\.)?\d++\)|(?<=[;\t])\(\d++,\d++\)|^\(\d++,\d++\)(?=[;\t])")
_WRAPPING = re.compile(
    r"^\s*+\w++\s*+=(?=\s*+[\[({n])|\b(?:np\.|numpy\.)?(?:array|matrix|rgb)\(|[\[\](){}]|->|=>|→", re.IGNORECASE
)
# The empty one splits at any of the others.
_DELIMITERS = ("\t", ";", "|", " ", ",", "")
# The words by which a header tells the first of a pair from the second.
_FIRST = {"", "in", "input", "before", "source", "src", "from", "original", "orig", "object", "old"}
_SECOND = {"out", "output", "after", "target", "dst", "dest", "to", "reflection", "reference", "ref", "new", "'"}


class Row(NamedTuple):
    """Empty cells are kept, so that columns line up."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_data(self) -> bool:
        """Titles and headers are not. A row with mistyped cells is, so that it gets an error."""
        values = sum(
            3 if hex_colour(cell) else is_number(cell) or bool(re.match(r"[-+$]?\.?\d", cell)) for cell in self.filled
        )
        return values >= 2 and 2 * values > len(self.filled)


def rows(text: str, name: str) -> Iterator[Row]:
    for line, content in _lines(text, name):
        if (row := _row(line, content, name)).filled:
            yield row


def records(text: str, name: str, channels: Mapping[str, str]) -> Iterator[Row]:
    """The rows of data. Under a header each has only the columns that it names, in the order of `channels`.

    `channels` gives the channel for each word that may name one. A header has each channel once, or twice.
    """
    places: list[int] = []
    delimiter, width, above, last = "", 0, Row(0, []), Row(0, [])
    for line, content in _lines(text, name):
        cells = _split(content, delimiter) if places and not content.startswith("# ") else []
        fits = len(cells) > max(places or [0]) and not any(cells[width:])
        if fits and all(is_number(cells[place]) for place in places):
            yield (last := Row(line, [cells[place] for place in places]))
            continue
        row = _row(line, content, name)
        if not row.is_data and (header := _header(line, _bare(content), channels, name)):
            places, delimiter, width = header
        elif row.is_data or (row.filled and len(last.filled) == len(row.filled) > 2 and row.cells != content.split()):
            if not (places or last.line) and len(above.filled) >= len(row.filled) and all(map(is_number, row.filled)):
                names = ", ".join(dict.fromkeys(channels.values()))
                raise StreamxferError(f"{name}: line {above.line} names columns that are not {names}; rename them")
            yield (last := _placed(row, places, width, name))
        elif last.line and len(row.filled) <= len(last.filled) and is_number((row.filled or [""])[0]):
            yield row
        elif fits and row.filled and any(is_number(cells[place]) for place in places):
            yield Row(line, [cells[place] for place in places])
        elif row.filled and row.cells != _bare(content).split():
            above = row


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def hex_colour(cell: str) -> list[float] | None:
    found = _HEX.fullmatch(cell)
    if not found:
        return None
    return [float(code) for code in bytes.fromhex(found[1] if len(found[1]) == 6 else "".join(2 * d for d in found[1]))]


def number(cell: str, name: str, line: int) -> float:
    """A comma inside a cell is a decimal comma: no value here runs to thousands."""
    if not cell:
        raise StreamxferError(f"{name}: line {line} has an empty cell; fill it in")
    if not is_number(cell) or not isfinite(value := float(cell.replace(",", "."))):
        raise StreamxferError(f"{name}: line {line}: {quoted(cell)} is not a finite number; correct it")
    return value


def _lines(text: str, name: str) -> Iterator[tuple[int, str]]:
    lines = plain(text).split("\n", _MOST_LINES + 1)
    if len(lines) > _MOST_LINES + 1:
        raise StreamxferError(f"{name}: it has more than {_MOST_LINES} lines; keep a sample of them")
    for line, content in enumerate(lines, start=1):
        if len(content) > _LONGEST_LINE:
            raise StreamxferError(f"{name}: line {line} is too long for a table; put each row on a line of its own")
        yield line, unicodedata.normalize("NFKC", content)


def _bare(content: str) -> str:
    return _WRAPPING.sub(" ", _COMMENT.sub("", content)).rstrip("; ")


def _row(line: int, content: str, name: str) -> Row:
    """Split in the first way that leaves the fewest cells which are not values."""
    if found := _ACCOUNTING.search(_COMMENT.sub("", content)):
        raise StreamxferError(
            f"{name}: line {line}: {quoted(found[0])} may be negative; write it with a minus or without brackets"
        )
    bare = _bare(content)
    ways = [Row(line, _split(bare, delimiter)) for delimiter in _DELIMITERS if delimiter in bare]
    if data := [way for way in ways if way.is_data]:
        return min(data, key=lambda way: sum(not (is_number(cell) or hex_colour(cell)) for cell in way.filled))
    return max(ways[:-1] or ways, key=lambda way: len(way.filled))


def _split(content: str, delimiter: str) -> list[str]:
    if not delimiter:
        return re.findall(r"""[^\s,;|"']+""", content)
    try:
        cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [content]
    cells = [cell.strip().removeprefix("=").strip('" \t').removeprefix("'") for cell in cells]
    return [cell for cell in cells if cell] if delimiter == " " else cells


def _header(line: int, content: str, channels: Mapping[str, str], name: str) -> tuple[list[int], str, int] | None:
    """The places of the columns, the delimiter, and how many columns there are."""
    wanted = list(dict.fromkeys(channels.values()))
    for delimiter in "\t;|, ":
        cells, sides = _split(content, delimiter), dict[str, dict[str, list[int]]]()
        for place, cell in enumerate(cells):
            words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|'", cell)]
            if len(own := [word for word in words if word in channels]) == 1:
                side = " ".join(word for word in words if word not in own)
                sides.setdefault(side, {}).setdefault(channels[own[0]], []).append(place)
        whole = sorted((side for side in sides if len(sides[side]) == len(wanted)), key=_rank)
        found = [sides[side][channel] for side in whole for channel in wanted]
        if len(whole) > 2 or any(len(each) > 1 for each in found):
            raise StreamxferError(f"{name}: line {line} has the column {wanted[0]} twice or more; remove or rename one")
        if whole:
            return [each[0] for each in found], delimiter, len(cells)
    return None


def _rank(side: str) -> float:
    words = side.split() or [""]
    return 0 if _FIRST & {*words} else 1e9 if _SECOND & {*words} else int(side) + 0.5 if side.isdigit() else 1


def _placed(row: Row, places: list[int], width: int, name: str) -> Row:
    """A row that is not laid out as its header is. It is taken only if the header has nothing to add."""
    if not places or sum(bool(hex_colour(cell)) for cell in row.cells) == 2:
        return row
    if max(places) < len(row.cells) and not any(row.cells[width:]):
        return Row(row.line, [row.cells[place] for place in places])
    if places == sorted(places) and width - len(places) <= sum(not cell for cell in row.cells):
        return row
    raise StreamxferError(
        f"{name}: line {row.line} has {len(row.filled)} values, which do not fit its header; "
        "fill every column, and use semicolons beside decimal commas"
    )
