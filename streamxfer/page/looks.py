"""From what is set on the page to a Look, as the command line makes one, without reading a file twice."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from streamxfer.base.cuts import is_typed
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import exists, stamp
from streamxfer.base.options import options_of, require_known
from streamxfer.colour.overrides import InputOverrides
from streamxfer.edits.placing import split_amended
from streamxfer.formats.lut_pictures import require_smooth
from streamxfer.jobs.batch.finding import is_media
from streamxfer.looks import library
from streamxfer.looks.look import Look, stacked
from streamxfer.looks.typed import KINDS, PRESET, files_in, make_look
from streamxfer.operations.controls import Controls
from streamxfer.operations.lut import LookUp
from streamxfer.page.places import Places
from streamxfer.page.project import Project, TypedStep, Values
from streamxfer.steps.declarations import foreign_options, look_options, operation_options, step_options

# Options that change nothing that was read or measured, so they are applied to a cached look.
_LIGHT = {*options_of(Controls), "strength", "ramp", "shots", "only", "feather", "grow"} - {"balance"}


class Looks:
    def __init__(self, places: Places) -> None:
        self._places = places

    def stacked(self, steps: Sequence[TypedStep], reading: Values) -> Look:
        return stacked([self.of(step, reading) for step in steps])

    def of(self, step: TypedStep, reading: Values) -> Look:
        light = {name: value for name, value in step.options.items() if name in _LIGHT}
        look = self._base(step, reading).with_options(**light)
        return replace(look, steps=tuple(replace(each, name=step.name) for each in look.steps)) if step.name else look

    def usable(self, steps: Sequence[TypedStep], reading: Values) -> list[TypedStep]:
        """The steps that can be made into looks, or one empty step if none can."""
        found = []
        for step in steps:
            with suppress(StreamxferError):
                self.of(step, reading)
                found.append(step)
        return found or [TypedStep()]

    def stamps(self, project: Project) -> dict[str, str | None]:
        """The stamp of each file that the project names. Missing files are left out."""
        typed = [*(pair for step in project.steps for pair in step.typed), *project.reading.items()]
        named = {(name, value) for name, value in typed if isinstance(value, str) and name in KINDS | look_options()}
        return {file: stamp(file) for file in files_in(named)}

    def described(self, step: TypedStep, reading: Values) -> dict[str, Any]:
        """What the page must know to show a step's controls. `preset` has the values that its preset sets."""
        look, plain = self.of(step, reading), self._base(TypedStep(step.kind, step.value), reading)
        own = {name for each in look.steps for name in operation_options().keys() - foreign_options(each.operation)}
        values = {} if plain.steps[1:] else plain.steps[0].options
        return {
            "opens": is_folded(plain),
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
        named = {
            n: split_amended(str(v)) if n == "cuts" else (str(v), "")
            for n, v in options.items()
            if _names_file(n, str(v))
        }
        files = {name: self._places.readable(file) for name, (file, _) in named.items()}
        options |= {name: ",".join(filter(None, [files[name], amended])) for name, (_, amended) in named.items()}
        value, is_preset = step.value, step.kind == PRESET.name and library.is_bare_name(step.value)
        if is_preset and library.find(value) in library.preset_files().values():
            stamps = [stamp(library.find(value))]
        else:
            is_file = step.kind and (KINDS[step.kind].kind == "file" or exists(value))
            value, is_preset = self._places.readable(value) if is_file else value, False
            stamps = [stamp(value)]
        look = _made(json.dumps([step.kind, value, options, stamps, [*map(stamp, files.values())]]))
        # A preset may name a clip as its mask.
        for name in look.files * (not is_preset):
            self._places.readable(name)
        return look


def is_folded(look: Look) -> bool:
    """Whether one row of the page would hide some of it."""
    return len(look.steps) > 1 or not look.steps[0].scope.is_everywhere or bool(look.steps[0].scope.ramp)


def _names_file(option: str, value: str) -> bool:
    return look_options()[option].kind == "file" or (option == "cuts" and (exists(value) or not is_typed(value)))


@lru_cache(maxsize=96)
def _made(text: str) -> Look:
    """`text` is JSON of the kind, the value, the options and their files' stamps, so a changed file is read again."""
    kind, value, options, stamps, _ = json.loads(text)
    if options:
        return _made(json.dumps([kind, value, {}, stamps, []])).with_options(**options)
    look = make_look({kind: value} if kind else {}, {})
    if isinstance(operation := look.steps[0].operation, LookUp) and is_media(Path(value)):
        require_smooth(operation.lut.tables[-1].values, value)
    return look


def as_typed(value: Any) -> str | bool | list[str]:
    if isinstance(value, tuple):
        return [*value] if all(isinstance(each, str) for each in value) else ",".join(f"{each:.15g}" for each in value)
    if isinstance(value, bool):
        return value
    if value is None:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)
