"""What of a look a LUT can hold, and what it cannot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from streamxfer.analysis.frame import ANY_FRAME
from streamxfer.analysis.stream import StreamTracks
from streamxfer.base.errors import UsageError
from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.pipeline import SRGB, colour_pipeline
from streamxfer.colour.transform import Array, Transform
from streamxfer.formats.luts import sampled
from streamxfer.solve.needs import usable_models
from streamxfer.solve.timeline import Timeline
from streamxfer.steps.step import Step
from streamxfer.vision.models.registry import Model


def flat(steps: Sequence[Step], overrides: InputOverrides) -> Transform:
    """For steps that do not adapt."""
    return Timeline(steps, StreamTracks(None, lut_models(steps, overrides))).flat(ANY_FRAME)


def lut_models(steps: Sequence[Step], overrides: InputOverrides) -> frozenset[Model]:
    """A model is asked only where it decides what the colours become."""
    reads_content = any(step.reads_content for step in steps)
    return usable_models(steps, overrides) if reads_content else frozenset()


def exportable(steps: Sequence[Step], per_shot: bool) -> list[Step]:
    """A step that is meant for a part of the picture or of the clip would be wrong on all of it."""
    if any(step.controls.blur for step in steps):
        raise UsageError("a LUT changes colours, and cannot blur; add --blur 0, or grade the footage itself")
    if not (kept := [step for step in steps if _fits(step, per_shot)]):
        raise UsageError(
            "every step is for a part of the picture or the clip, and a LUT has no parts; "
            "grade the footage itself, or add a step for the whole picture"
        )
    return [
        replace(
            s,
            operation=s.operation.flattened(),
            controls=replace(s.controls, key_light_stops=0.0),
            tracking=replace(s.tracking, steady=False, steady_at_seconds=None),
        )
        for s in kept
    ]


def _fits(step: Step, per_shot: bool) -> bool:
    return not step.scope.is_by_place and (per_shot or not step.scope.shots)


def lut_table(look: Transform, overrides: InputOverrides, points: int) -> Array:
    if overrides.input_space == "linear":
        raise UsageError(
            "a LUT ends at 1, and linear light does not; export one for log footage, or drop --input-space"
        )
    return sampled(colour_pipeline(SRGB, overrides).to_working.then(look), points)


def lut_notices(steps: Sequence[Step], overrides: InputOverrides, per_shot: bool) -> list[str]:
    notices = ["a LUT cannot hold --denoise, so the look is without it"] * bool(overrides.denoise)
    for number, step in enumerate(steps, start=1):
        which = f"step {number}" if len(steps) > 1 else "the look"
        if not _fits(step, per_shot):
            flag, remedy = (
                ("--mask" if step.scope.mask else "--only", "")
                if step.scope.is_by_place
                else ("--shots", "; --per-shot keeps it")
            )
            if flag == "--only" and (selection := step.scope.selection) and selection.is_key:
                flag = "--feather" if step.scope.feather else "--grow"
            notices.append(f"a LUT cannot hold {flag}, so {which} was left out{remedy}")
            continue
        notices += step.operation.lut_notices()
        timed = ["deflicker"] * step.tracking.deflicker + ["steady"] * step.tracking.steadies
        if lost := step.rig.flags + step.controls.positional + timed:
            notices.append(
                f"a LUT cannot hold --{' or --'.join(lost)}, so {which} is without {'them' if lost[1:] else 'it'}"
            )
        if step.controls.protect_skin:
            notices.append("a LUT cannot see faces, so --protect-skin spares every colour that skin can have")
        if step.scope.ramp:
            notices.append(f"a LUT cannot hold --ramp, so {which} is as at its fullest")
    return list(dict.fromkeys(notices))
