"""How options that are given for a look as a whole reach its steps."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import PurePath
from typing import Any

from streamxfer.base.errors import UsageError
from streamxfer.base.options import chosen, options_of
from streamxfer.base.shot_lists import cells_of, is_name, scene_rows, scenes_of
from streamxfer.colour.overrides import InputOverrides
from streamxfer.operations import operations
from streamxfer.operations.controls import Controls
from streamxfer.steps.declarations import foreign_options, look_options, step_options
from streamxfer.steps.scope import Scope
from streamxfer.steps.step import Step

# These controls change what an operation does, so every step with an operation gets them. Any other control goes to one
# step only, or it would add up.
_WITH_THE_OPERATION = ("protect_skin", "keep")


def changed_steps(
    steps: Sequence[Step], changes: Mapping[str, Any], overrides: InputOverrides, name: str
) -> tuple[Step, ...]:
    if len(steps) == 1:
        return (steps[0].changed(changes, overrides, name),)
    own: list[dict[str, Any]] = [{} for _ in steps]
    added: dict[str, Any] = {}
    for key, value in changes.items():
        if key in ("balance", "even", "scenes"):
            # It goes before the look, and so before the whole stack.
            for number in [
                n for n, step in enumerate(steps) if getattr(step.controls, "even" if key == "scenes" else key)
            ] or [0]:
                own[number][key] = value
        elif key in ("steady", "steady_at_seconds"):
            for number in [n for n, step in enumerate(steps) if step.tracking.steadies] or [0]:
                own[number][key] = value
        elif key in options_of(Controls) and key not in _WITH_THE_OPERATION:
            setting = [number for number, step in enumerate(steps) if key in chosen(step.controls)]
            (own[setting[-1]] if setting else added)[key] = value
        elif key in step_options() and key not in options_of(Scope):
            for number in [n for n, step in enumerate(steps) if _has_use_for(step, key)] or [0]:
                own[number][key] = value
    row = [step.changed(each, overrides, name) for step, each in zip(steps, own, strict=True)]
    if (last := Step().changed(added, overrides, name)).options:
        row.append(last)

    scope = {key: value for key, value in changes.items() if key in options_of(Scope)}
    share = scope.pop("strength", 1)
    return tuple(replace(s, scope=replace(s.scope, strength=s.scope.strength * share, **scope)) for s in row)


def _has_use_for(step: Step, key: str) -> bool:
    if key in _WITH_THE_OPERATION:
        return bool(step.operation.key)
    return key in step.options or (key not in foreign_options(step.operation) and step.measures)


def idle_notices(steps: Sequence[Step], name: str) -> list[str]:
    """For options that were given and change nothing."""
    both = any(step.tracking.steadies for step in steps) and any(step.tracking.deflicker for step in steps)
    notices = ["--deflicker was ignored: --steady cancels flicker too"] * both
    for number, step in enumerate(steps, start=1):
        idle, tracking = list(step.unused), step.tracking
        if not (tracking.deflicker or any(part.adapts and part.tracking == tracking for part in step.parts)):
            idle += [key for key in ("track", "smoothing_seconds") if key in chosen(tracking)]
        elif tracking.track == "frame" and step.operation.needs.key_picture and not step.controls.balance:
            notices.append("--track frame was ignored: --match is fitted once for each shot")
        which = f"step {number} of {name}" if len(steps) > 1 else name
        notices += [f"{look_options()[key].flag} was ignored: {which} has no use for it{_home(key)}" for key in idle]
        if tracking.steadies and not (step.operation.key or chosen(step.controls)):
            whole = (key for key in ("strength", "ramp", "only", "mask") if key in chosen(step.scope))
            notices += [f"--{key} was ignored: --steady is for whole shots" for key in whole]
        notices += _matte_notices(step, which)
    return notices


def _matte_notices(step: Step, which: str) -> list[str]:
    asked = [key for key in ("feather", "grow", "measure") if key in chosen(step.scope)]
    if not step.scope.matte_name:
        whole = [f"{which} has no matte, so all of the picture shines; give --emit a step of its own, with --only"]
        ignored = [f"--{key} was ignored: {which} has no matte; it goes with --only or --mask" for key in asked]
        return ignored + whole * bool(step.controls.emit)
    if step.controls.emit and step.operation.key:
        return [f"all of {which} applies only where it emits; put --then before --emit and its matte"]
    if "measure" not in asked or step.measures_matte:
        return []
    if step.adapts:
        cause = "goes by its swatches" if step.operation.needs.swatches else "compares whole pictures"
    else:
        cause = "measures its --source" if step.measures else "measures nothing"
    return [f"--measure matte was ignored: {which} {cause}"]


def _home(option: str) -> str:
    flags = [kind.flag.flag for kind in operations().values() if kind.flag and option in options_of(kind)]
    return f"; it goes with {' or '.join(flags)}" if flags else ""


def by_number(steps: Sequence[Step], names: Sequence[str]) -> tuple[Step, ...]:
    """With the numbers of the shots that have these `names`, wherever --shots or --scenes names a clip."""
    numbers: dict[str, list[str]] = {}
    for number, name in enumerate(names, start=1):
        for known in {name, _folded(name), _folded(PurePath(name).stem)}:
            numbers.setdefault(known, []).append(str(number))

    def found(name: str) -> list[str]:
        if not any(names):
            raise UsageError(
                f"shots {name!r:.60} is no list such as 2,4-6, and no clip has a name; give an edit list with --cuts"
            )
        if not (known := numbers.get(name) or numbers.get(_folded(name))):
            close = get_close_matches(name, {*names}, 1, 0.4)
            remedy = f"did you mean {close[0]!r}?" if close else "`streamxfer analyze` lists the names"
            raise UsageError(f"the edit has no clip named {name!r:.60}; {remedy}")
        return known

    def numbered(row: str) -> str:
        return ",".join(each for part in cells_of(row) for each in (found(part) if is_name(part) else [part]))

    def with_numbers(step: Step) -> Step:
        if step.scope.shots and step.scope.clip_names:
            step = replace(step, scope=replace(step.scope, shots=numbered(step.scope.shots)))
        scenes = step.controls.scenes and "/".join(map(numbered, scene_rows(step.controls.scenes)))
        scenes_of(scenes)
        return step if scenes == step.controls.scenes else replace(step, controls=replace(step.controls, scenes=scenes))

    return tuple(map(with_numbers, steps))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def missing_shots(steps: Sequence[Step], count: int, footage: str) -> str | None:
    """The message, if a step is meant for a shot that the footage does not have."""
    ends = [span[-1] for step in steps for span in step.scope.shot_ranges]
    last = max([0, *ends, *(scene[-1] + 1 for step in steps for scene in scenes_of(step.controls.scenes) if scene)])
    if last <= count:
        return None
    return f"{footage} has {count} shot{'s' * (count > 1)}, so there is no shot {last}; `streamxfer analyze` lists them"


def measures(steps: Sequence[Step]) -> bool:
    """If any does, the look works in BT.709."""
    return any(step.measures for step in steps)


def mask_clips(steps: Sequence[Step]) -> list[str]:
    """The names of the masks that stay in their files."""
    return [mask.name for step in steps if (mask := step.scope.mask) and mask.weights is None]
