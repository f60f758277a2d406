"""Opens a preset into steps of the page."""

from __future__ import annotations

import hashlib
from dataclasses import replace

from streamxfer.colour.overrides import AS_TAGGED
from streamxfer.formats.toml import toml_text
from streamxfer.looks.look import Look
from streamxfer.looks.presets import Preset, preset_document
from streamxfer.looks.typed import PRESET
from streamxfer.page.folders import uploads_folder, writing_upload
from streamxfer.page.looks import as_typed
from streamxfer.page.project import TypedStep, Values
from streamxfer.steps.declarations import look_options, operation_options
from streamxfer.steps.scope import Scope
from streamxfer.steps.step import Step
from streamxfer.steps.tracking import Tracking


def unfolded(whole: TypedStep, look: Look) -> list[TypedStep]:
    """`look` is that of the whole. What cannot be typed, such as a reference, is kept as a preset of one step."""
    steps = []
    for number, step in enumerate(look.steps):
        options: Values = {
            name: as_typed(value)
            for name, value in step.options.items()
            if name not in operation_options() and look_options()[name].kind != "file"
        }
        rest = Step(step.operation, tracking=Tracking(source=step.tracking.source), scope=Scope(mask=step.scope.mask))
        kept = Preset((rest,), look.overrides if not number else replace(look.overrides, cuts=None))
        is_plain = not (step.operation.key or rest.options or (not number and look.overrides != AS_TAGGED))
        kind, value = ("", "") if is_plain else (PRESET.name, _stored(kept, look.name))
        steps.append(TypedStep(kind, value, options, whole.on, step.name, whole.value))
    return steps


def _stored(preset: Preset, name: str) -> str:
    text = toml_text(preset_document(preset))
    path = uploads_folder() / hashlib.sha256(text.encode()).hexdigest()[:12] / f"{name}.toml"
    if not path.exists():
        with writing_upload(path) as draft:
            draft.write_text(text, encoding="utf-8")
    return str(path)
