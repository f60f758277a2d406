"""What of a look a LUT can hold, and what it cannot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from streamxfer.analysis.frame import Needs
from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.pipeline import SRGB, colour_pipeline
from streamxfer.colour.transform import Array, Transform, chain
from streamxfer.errors import UsageError
from streamxfer.formats.luts import sampled
from streamxfer.looks import fixed
from streamxfer.looks.needs import analysis_needs, needs_of
from streamxfer.steps.step import Step, parts_of


def flat(steps: Sequence[Step], overrides: InputOverrides) -> Transform:
    """For steps that do not adapt."""
    parts = parts_of(steps)
    solved = fixed.solve_fixed(parts, lut_needs(parts, overrides).model)
    return chain(*(fixed.flat(step, each) for step, each in zip(parts, solved, strict=True) if each))


def lut_needs(steps: Sequence[Step], overrides: InputOverrides) -> Needs:
    """The model is asked only where it decides what the colours become."""
    if any(step.looks_closely for step in steps):
        return analysis_needs(steps, overrides)
    return replace(needs_of(steps), mattes=())


def exportable(steps: Sequence[Step], per_shot: bool) -> list[Step]:
    """A step that is meant for a part of the picture or of the clip would be wrong on all of it."""
    if not (kept := [step for step in steps if _fits(step, per_shot)]):
        raise UsageError("all of the look is for a part of the picture or the clip, and a LUT has no parts; drop that")
    return [replace(step, operation=step.operation.flattened()) for step in kept]


def _fits(step: Step, per_shot: bool) -> bool:
    return not (step.scope.mask or step.scope.only) and (per_shot or not step.scope.shots)


def lut_table(look: Transform, overrides: InputOverrides, points: int) -> Array:
    if overrides.input_space == "linear":
        raise UsageError(
            "a LUT ends at 1, and linear light does not; export one for log footage, or drop --input-space"
        )
    return sampled(colour_pipeline(SRGB, overrides).to_working.then(look), points)


def lut_notices(steps: Sequence[Step], per_shot: bool) -> list[str]:
    notices = []
    for number, step in enumerate(steps, start=1):
        which = f"step {number}" if len(steps) > 1 else "the look"
        if not _fits(step, per_shot):
            flag, remedy = (
                ("--mask" if step.scope.mask else "--only", "")
                if step.scope.mask or step.scope.only
                else ("--shots", "; --per-shot keeps it")
            )
            notices.append(f"a LUT cannot hold {flag}, so {which} was left out{remedy}")
            continue
        notices += step.operation.lut_notices()
        if lost := step.controls.positional + ["deflicker"] * step.tracking.deflicker:
            notices.append(
                f"a LUT cannot hold --{' or --'.join(lost)}, so {which} is without {'them' if lost[1:] else 'it'}"
            )
        if step.controls.protect_skin:
            notices.append("a LUT cannot see faces, so --protect-skin spares every colour that skin can have")
        if step.scope.ramp:
            notices.append(f"a LUT cannot hold --ramp, so {which} is as at its fullest")
    return list(dict.fromkeys(notices))
