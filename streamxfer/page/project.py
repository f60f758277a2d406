"""What the user has set on the page. It is a command line in another shape, and every value is as it would be typed."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence

import msgspec

from streamxfer.base.errors import UsageError
from streamxfer.base.options import Option, options_of
from streamxfer.looks.typed import KINDS, PRESET, check_step
from streamxfer.media.write.options import OutputOptions
from streamxfer.steps.declarations import look_options

Values = dict[str, str | bool | list[str]]
# An encoder's own options can name files, so the page has none.
ENCODING = {
    name: each
    for name, each in options_of(OutputOptions).items()
    if name not in ("encoder_options", "format", "start_number")
}


class TypedStep(msgspec.Struct, frozen=True):
    """`kind` is the name of a look's flag, or empty for controls alone, and `value` what follows that flag."""

    kind: str = ""
    value: str = ""
    options: Values = {}
    on: bool = True
    name: str = ""
    # The preset that it is a step of, if that has been opened into its steps.
    preset: str = ""

    @property
    def typed(self) -> list[tuple[str, str | bool | list[str]]]:
        return [*[(self.kind, self.value)] * bool(self.kind), *self.options.items()]

    def words(self) -> Iterator[str]:
        if self.kind:
            yield from _words({self.kind: self.value}, KINDS)
        else:
            try:
                check_step(self.options, 1)
            except UsageError:
                yield from (PRESET.flag, "neutral")
        yield from _words(self.options, look_options())


class Project(msgspec.Struct, frozen=True):
    steps: list[TypedStep] = msgspec.field(default_factory=lambda: [TypedStep()])
    # The options of the input, and of the output.
    reading: Values = {}
    encoding: Values = {}

    @property
    def active(self) -> list[TypedStep]:
        return [step for step in self.steps if step.on and (step.kind or step.options)] or [TypedStep()]

    def command(self, head: Sequence[str]) -> str:
        """To paste into a shell, or on Windows into PowerShell."""
        look = [word for step in self.active for word in ("--then", *step.words())][1:]
        words = ["streamxfer", *head, *look, *_words(self.reading, look_options()), *_words(self.encoding, ENCODING)]
        return " ".join(map(_for_powershell if sys.platform == "win32" else shlex.quote, words))


def _words(values: Values, declared: Mapping[str, Option]) -> Iterator[str]:
    for name, value in values.items():
        flag = declared[name].flag
        if isinstance(value, bool):
            yield from [flag] if value else [f"--no-{flag[2:]}"] * (name not in ENCODING)
        else:
            for each in [value] if isinstance(value, str) else value:
                yield from (flag, each)


def _for_powershell(word: str) -> str:
    plain = re.fullmatch(r"--[a-z-]+|-o|[a-z][a-z0-9-]*", word)
    return word if plain else "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"
