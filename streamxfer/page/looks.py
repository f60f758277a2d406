"""From what is set on the page to a Look, as the command line makes one, without reading a file twice."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from streamxfer.colour.overrides import InputOverrides
from streamxfer.cuts import is_typed
from streamxfer.errors import UsageError
from streamxfer.looks import library
from streamxfer.looks.look import Look, stacked
from streamxfer.looks.typed import KINDS, PRESET, make_look
from streamxfer.names import exists, stamp
from streamxfer.operations.controls import Controls
from streamxfer.options import options_of, require_known
from streamxfer.page.places import Places
from streamxfer.page.project import TypedStep, Values
from streamxfer.steps.declarations import foreign_options, look_options, operation_options, step_options

# These change nothing that was read or measured.
_LIGHT = {*options_of(Controls), "strength", "ramp", "shots", "only"} - {"balance"}


class Looks:
    def __init__(self, places: Places) -> None:
        self._places = places

    def stacked(self, steps: Sequence[TypedStep], reading: Values) -> Look:
        return stacked([self.of(step, reading) for step in steps])

    def of(self, step: TypedStep, reading: Values) -> Look:
        light = {name: value for name, value in step.options.items() if name in _LIGHT}
        return self._base(step, reading).with_options(**light)

    def described(self, step: TypedStep, reading: Values) -> dict[str, Any]:
        """What the page must know to show a step's controls. `preset` has the values that its preset sets."""
        look, plain = self.of(step, reading), self._base(TypedStep(step.kind, step.value), reading)
        own = {name for each in look.steps for name in operation_options().keys() - foreign_options(each.operation)}
        values = {name: value for each in plain.steps for name, value in each.options.items()}
        # A stack's strength multiplies those of its steps.
        values = {name: value for name, value in values.items() if len(plain.steps) == 1 or name != "strength"}
        return {
            "foreign": sorted(operation_options().keys() - own),
            "measures": any(each.measures for each in look.steps),
            "preset": {name: as_typed(value) for name, value in values.items() if look_options()[name].kind != "file"},
        }

    def _base(self, step: TypedStep, reading: Values) -> Look:
        require_known(step.options, step_options())
        require_known(reading, options_of(InputOverrides))
        if step.kind and step.kind not in KINDS:
            raise UsageError(f"{step.kind!r:.60} is no kind of look; reload the page")
        options = {name: value for name, value in step.options.items() if name not in _LIGHT} | reading
        files = {n: self._places.readable(str(v)) for n, v in options.items() if _names_file(n, str(v))}
        value, is_preset = step.value, step.kind == PRESET.name and library.is_bare_name(step.value)
        if is_preset and library.find(value) in library.preset_files().values():
            stamps = [stamp(library.find(value))]
        else:
            is_file = step.kind and (KINDS[step.kind].kind == "file" or exists(value))
            value, is_preset = self._places.readable(value) if is_file else value, False
            stamps = [stamp(value)]
        look = _made(json.dumps([step.kind, value, options | files, stamps, [*map(stamp, files.values())]]))
        # A preset may name a clip as its mask.
        for name in look.files * (not is_preset):
            self._places.readable(name)
        return look


def _names_file(option: str, value: str) -> bool:
    return look_options()[option].kind == "file" or (option == "cuts" and (exists(value) or not is_typed(value)))


@lru_cache(maxsize=96)
def _made(text: str) -> Look:
    """By its arguments, and the stamps of their files."""
    kind, value, options, stamps, _ = json.loads(text)
    if options:
        return _made(json.dumps([kind, value, {}, stamps, []])).with_options(**options)
    return make_look({kind: value} if kind else {}, {})


def as_typed(value: Any) -> str | bool | list[str]:
    if isinstance(value, tuple):
        return [*value] if all(isinstance(each, str) for each in value) else ",".join(f"{each:g}" for each in value)
    return (
        value
        if isinstance(value, bool)
        else ""
        if value is None
        else f"{value:g}"
        if isinstance(value, float)
        else str(value)
    )
