"""Preset files: one look in one self-contained TOML file. docs/formats.md describes the formats."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from streamxfer.base.cuts import Cuts, is_typed
from streamxfer.base.errors import StreamxferError, nearest
from streamxfer.base.options import changed, chosen, options_of
from streamxfer.colour.overrides import InputOverrides
from streamxfer.edits.placing import typed_cuts
from streamxfer.formats.cube import cube_text, parse_cube
from streamxfer.formats.toml import UnknownKeyError, converted, parse_toml, tidied
from streamxfer.mattes.file import Mask
from streamxfer.operations import operations
from streamxfer.references.measured import Measured
from streamxfer.steps.declarations import aliases, look_options, step_options
from streamxfer.steps.step import Step

FORMAT = 2
# In all, and in any one shot.
MAX_STEPS, MAX_AT_ONCE = 2000, 64
# Format 1 is one step, with these keys in this order. A batch knows its finished files by a hash of that text.
_FORMAT_1_OPERATIONS = ("reference", "night", "matrix", "lut")
_FORMAT_1_KEYS = (
    *("method", "track", "smoothing_seconds", "strength", "swatches", "exposure_stops", "saturation", "tint"),
    *("sky_stops", "keep", "protect_skin", "deflicker", "textbook", "input_range", "input_matrix"),
    *("matrix", "lut", "input_lut", "night", "reference", "source"),
)


class Preset(NamedTuple):
    steps: tuple[Step, ...]
    overrides: InputOverrides
    description: str = ""


def parse_preset(text: str, name: str) -> Preset:
    try:
        return preset_from(parse_toml(text))
    except StreamxferError as error:
        raise StreamxferError(f"{name}: {error}") from None


def preset_from(document: dict[str, Any]) -> Preset:
    version = next((value for key, value in document.items() if key.strip().lower() == "format"), None)
    version = int(version) if isinstance(version, str) and re.fullmatch("[0-9]{1,9}", version) else version
    if isinstance(version, int | float) and version > FORMAT:
        raise StreamxferError(f"it has format {version}, and this release reads format {FORMAT}; upgrade streamxfer")
    if version not in (1, FORMAT):
        likely = FORMAT if any(key.lower() in ("step", "steps") for key in document) else 1
        raise StreamxferError(f"it does not say which format it has; put the line `format = {likely}` at the top")
    try:
        return _format_1(document) if version == 1 else _format_2(document)
    except UnknownKeyError as error:
        if error.key == "step":
            raise StreamxferError(f"format 1 has no steps; put `format = {FORMAT}` at the top") from None
        if error.key not in look_options():
            raise
        is_of_step = version > 1 and error.key in step_options()
        place = "under a [[step]] line, above any other [table]" if is_of_step else "above the first [table]"
        raise StreamxferError(f"the key {error.typed!r} is in the wrong place; move it {place}") from None


def _format_1(document: dict[str, Any]) -> Preset:
    table = tidied(document, ("format", "description", *_FORMAT_1_KEYS, *look_options()))
    if len(present := [key for key in _FORMAT_1_OPERATIONS if key in table]) != 1:
        raise StreamxferError(
            f"it holds {' and '.join(present) or 'no look'}; give exactly one of {', '.join(_FORMAT_1_OPERATIONS)}"
        )
    overrides = _overrides(table, None)
    return Preset(
        (_step(table, None, overrides),), overrides, converted(table.get("description", ""), str, "description")
    )


def _format_2(document: dict[str, Any]) -> Preset:
    document = {"step" if key.strip().lower() == "steps" else key: value for key, value in document.items()}
    table = tidied(document, ("format", "description", *options_of(InputOverrides), "step", "data"))
    steps = table.get("step", [])
    steps = converted([steps] if isinstance(steps, dict) else steps, list[dict[str, Any]], "step")
    if not 1 <= len(steps) <= MAX_STEPS:
        raise StreamxferError(f"it has {len(steps)} steps; give 1 to {MAX_STEPS}, each under a line [[step]]")
    data = {key.lower(): value for key, value in converted(table.get("data", {}), dict[str, Any], "data").items()}
    for key in sorted(data.keys() & look_options().keys()):
        raise UnknownKeyError(key, f"data.{key}", ())
    overrides, found = _overrides(table, data), []
    for number, step in enumerate(steps, start=1):
        try:
            typed = tidied(step, (*filter(None, operations()), *step_options(), *aliases(), "name"))
            named = {aliases().get(key, key): value for key, value in typed.items()}
            if len(named) < len(typed):
                raise StreamxferError("an option is there under both of its names; remove one")
            if not named and len(steps) > 1:
                raise StreamxferError("it is empty; give it a look or a control, or remove its [[step]] line")
            found.append(_step(named, data, overrides))
        except UnknownKeyError as error:
            error.args = (f"step {number}: {error}",)
            raise
        except StreamxferError as error:
            raise StreamxferError(f"step {number}: {error}") from None
    return Preset(tuple(found), overrides, converted(table.get("description", ""), str, "description"))


def _bulk(table: Mapping[str, Any], key: str, data: Mapping[str, Any] | None) -> Any:
    """In format 2 a long table is at the end of the file, and its name stands in its place."""
    value = table[key]
    if data is None or not isinstance(value, str) or "\n" in value:
        return value
    if value.lower() not in data:
        remedy = nearest(value[:60], data) if data and "." not in value else "add files with `streamxfer preset save`"
        raise StreamxferError(
            f"{key} {value[:60]!r} is not in its [data] table, and a preset reads no other file; {remedy}"
        )
    return data[value.lower()]


def _overrides(table: Mapping[str, Any], data: Mapping[str, Any] | None) -> InputOverrides:
    lut = {}
    if "input_lut" in table:
        lut["input_lut"] = parse_cube(converted(_bulk(table, "input_lut", data), str, "input_lut"), "input_lut")
    cuts = {"cuts": _cuts(table, data)} if "cuts" in table else {}
    return changed(InputOverrides(), {**table, **lut, **cuts})


class _EditList(msgspec.Struct):
    name: str
    text: str
    amended: str = ""


def _cuts(table: Mapping[str, Any], data: Mapping[str, Any] | None) -> Cuts:
    value = table["cuts"]
    if isinstance(value, list | int | float) or (isinstance(value, str) and is_typed(value)):
        return typed_cuts(value)
    stored = converted(_bulk(table, "cuts", data), _EditList, "cuts")
    return Cuts(stored.text, stored.name, stored.amended)


def _step(table: Mapping[str, Any], data: Mapping[str, Any] | None, overrides: InputOverrides) -> Step:
    present = [key for key in operations() if key in table]
    if len(present) > 1:
        raise StreamxferError(f"it holds {' and '.join(present)}; give each a [[step]] of its own")
    options = {key: value for key, value in table.items() if key in step_options()}
    step = Step(name=converted(table.get("name", ""), str, "name"))
    for key in present:
        kind = operations()[key]
        step = replace(step, operation=kind.restored(_bulk(table, key, data) if kind.bulky else table[key], options))
    if "source" in options:
        options["source"] = source = Measured.restored(_bulk(table, "source", data), "source")
        source.require_swatches(len(step.operation.needs.swatches))
    if "mask" in options:
        options["mask"] = Mask.restored(_bulk(table, "mask", data))
    return step.changed(options, overrides, "it")


def preset_document(preset: Preset, lean: bool = False, keeps_idle: bool = False) -> dict[str, Any]:
    """Plain values, in the order of the file. A lean one has textbook statistics only where the look uses them."""
    data: dict[str, Any] = {}

    def by_name(table: dict[str, Any], bulky: Sequence[str], suffix: str) -> dict[str, Any]:
        names = {key: f"{key.replace('_', '-')}-{suffix}" for key in bulky if key in table}
        if "mask" in names and not lean:
            names["mask"] = next((name for name, held in data.items() if held == table["mask"]), names["mask"])
        data.update({name: table[key] for key, name in names.items()})
        return table | names

    is_list = bool(preset.overrides.cuts and preset.overrides.cuts.name)
    head = {"format": FORMAT} | ({"description": preset.description} if preset.description else {})
    head |= by_name(_stored_overrides(preset.overrides), ["input_lut", *["cuts"] * is_list], "table")
    steps = [
        by_name(_stored(step, lean), ["source", "mask", *[step.operation.key] * step.operation.bulky], str(number))
        for number, step in enumerate(preset.steps, start=1)
    ]
    # A step that does nothing would be refused as empty.
    steps = [step or {"strength": 1.0} for step in steps if step or keeps_idle] or [{}]
    return head | {"step": steps} | ({"data": data} if data else {})


def identity_document(preset: Preset) -> dict[str, Any]:
    """All that decides the pixels. A look that format 1 can hold is given as it was in that format."""
    # Which of the model and the colour rules was used is recorded beside the hash.
    preset = preset._replace(overrides=replace(preset.overrides, model=None))
    (step, *others), lean = preset.steps, preset_document(preset._replace(description=""), lean=True)
    table = _stored(step, lean=True) | _stored_overrides(preset.overrides)
    if others or step.operation.key not in _FORMAT_1_OPERATIONS or not table.keys() <= set(_FORMAT_1_KEYS):
        return lean
    return {"format": 1} | {key: table[key] for key in _FORMAT_1_KEYS if key in table}


def _stored_overrides(overrides: InputOverrides) -> dict[str, Any]:
    stored = chosen(overrides)
    if overrides.input_lut:
        stored["input_lut"] = cube_text(overrides.input_lut, digits="")
    if cuts := overrides.cuts:
        amended = {"amended": cuts.amended} if cuts.amended else {}
        stored["cuts"] = {"name": cuts.name, "text": cuts.text, **amended} if cuts.name else cuts.text
    return stored


def _stored(step: Step, lean: bool) -> dict[str, Any]:
    textbook, options = step.tracking.textbook or not lean, step.options
    options.pop("source", None)
    if step.tracking.source:
        options["source"] = step.tracking.source.stored(textbook, step.reads_content)
    if step.scope.mask:
        options["mask"] = step.scope.mask.stored()
    head = {"name": step.name} if step.name and not lean else {}
    return head | ({step.operation.key: step.operation.stored(textbook)} if step.operation.key else {}) | options
