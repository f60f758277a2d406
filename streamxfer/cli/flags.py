"""Flags made from the declared options, and what was typed for them, in order."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from streamxfer.base.options import Option, options_of
from streamxfer.cli import console
from streamxfer.colour.overrides import InputOverrides
from streamxfer.looks.typed import KINDS, PRESET, check_step, files_in, make_look, split
from streamxfer.media.write.options import OutputOptions
from streamxfer.operations.controls import Controls
from streamxfer.steps.declarations import operation_options
from streamxfer.steps.scope import Scope
from streamxfer.steps.tracking import Tracking

if TYPE_CHECKING:
    from streamxfer.looks.look import Look

THEN = Option("then", False, "End a step. The look flags and options after it belong to the next.", flag="--then")
_INPUT = {"Input": options_of(InputOverrides)}


@dataclass
class Flags:
    """A group of flags. A command takes one as a parameter, and gets those that were typed, each with its value."""

    # By their headings in the help.
    declared: ClassVar[Mapping[str, Mapping[str, Option]]]

    typed: list[tuple[Option, Any]] = field(default_factory=list)

    def values(self, typed: Iterable[tuple[Option, Any]] | None = None) -> dict[str, Any]:
        """Of a flag that does not repeat, the last counts."""
        values: dict[str, Any] = {}
        for option, value in self.typed if typed is None else typed:
            if not option.repeats and values.get(option.name, value) != value and option.unit:
                stacking = "; --then stacks looks" if option.name in KINDS else ""
                console.tell_notices([f"{option.flag} is there twice, so {values[option.name]} was ignored{stacking}"])
            values[option.name] = [*values.get(option.name, ()), value] if option.repeats else value
        return values

    def guarding(self, look: Look) -> Look:
        """Every file that was named is an input, even if it was ignored."""
        from streamxfer.looks.look import naming

        return naming(look, files_in((option.name, value) for option, value in self.typed if option is not THEN))


class InputFlags(Flags):
    declared: ClassVar = {
        "Input": {name: each for name, each in _INPUT["Input"].items() if name not in ("model", "cuts")}
    }

    def neutral(self) -> Look:
        """A look that reads footage in this way, and does nothing else."""
        return self.guarding(make_look({}, self.values()))


class AnalysisFlags(InputFlags):
    declared: ClassVar = _INPUT


class ShapeFlags(Flags):
    declared: ClassVar = {"The matte": {name: options_of(Scope)[name] for name in ("feather", "grow")}}


class EncoderFlags(Flags):
    declared: ClassVar = {"Output": {name: each for name, each in options_of(OutputOptions).items() if name != "size"}}

    def options(self) -> OutputOptions:
        from streamxfer.media.write.encoders import output_options

        return output_options(self.values())


class OutputFlags(EncoderFlags):
    declared: ClassVar = {"Output": options_of(OutputOptions)}


class LookFlags(Flags):
    declared: ClassVar = {
        "The look": KINDS | operation_options() | {THEN.name: THEN},
        "Controls": options_of(Controls),
        "How much, when and where": options_of(Scope),
        "Tracking": options_of(Tracking),
        **_INPUT,
    }

    def steps(self) -> list[list[tuple[Option, Any]]]:
        """What was typed for each step. The input's options are in the first, wherever they stood."""
        steps: list[list[tuple[Option, Any]]] = [[]]
        for option, value in self.typed:
            if option is THEN:
                steps.append([])
            else:
                steps[0 if option.name in _INPUT["Input"] else -1].append((option, value))
        return steps

    def last(self, name: str) -> Any:
        return next((value for option, value in reversed(self.typed) if option.name == name), None)

    def look(self, default_preset: str | None = None, instead: Iterable[str] = ()) -> Look:
        """The preset is taken if no look was typed, and none of the options that do `instead`."""
        steps = self.steps()
        enough = {*KINDS, *instead, "steady", "steady_at_seconds"}
        if default_preset and not any(option.name in enough for option, _ in self.typed) and len(steps) == 1:
            steps[0].append((PRESET, default_preset))
        return self.stacked(steps)

    def stacked(self, steps: list[list[tuple[Option, Any]]], first_number: int = 1) -> Look:
        each = [self.values(step) for step in steps]
        for number, values in enumerate(each, start=first_number):
            check_step(values, number if len(steps) + first_number > 2 else None)
        from streamxfer.looks.look import stacked

        return self.guarding(stacked([make_look(*split(values)) for values in each]))
