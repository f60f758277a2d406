"""The shots of the open clip as the page shows them, and what a change of cuts does to steps that name shots."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby, pairwise

import msgspec

from streamxfer.base.cuts import Cuts
from streamxfer.base.options import changed
from streamxfer.base.shot_lists import scenes_of
from streamxfer.edits.placing import placed
from streamxfer.operations.controls import Controls
from streamxfer.page.analyses import Analyses
from streamxfer.page.project import TypedStep
from streamxfer.steps.scope import Scope
from streamxfer.steps.stack import by_number
from streamxfer.steps.step import Step


def shot_starts(cuts: Cuts | None, analyses: Analyses) -> list[float]:
    """The time of each shot's first frame, or nothing until those are known. A full list needs no new analysis."""
    latest, given = analyses.latest, placed(cuts)
    if latest and given.complete:
        places = latest.seconds.searchsorted(given.added.seconds).clip(0, len(latest) - 1)
        return [float(latest.seconds[place]) for place in (0, *places)]
    return [float(latest.seconds[shot.start]) for shot in latest.shots] if latest and analyses.cuts == cuts else []


def shots_of(step: TypedStep, names: Sequence[str], count: int) -> list[int] | None:
    """By number, from 1. None if it is not limited to any."""
    if not (typed := step.options.get("shots")):
        return None
    (numbered,) = by_number([Step(scope=changed(Scope(), {"shots": typed}))], names)
    return [number for number in range(1, count + 1) if numbered.scope.strength_at(None, number)]


def recut(
    step: TypedStep, names: Sequence[str], old: Sequence[float], new: Sequence[float], end_seconds: float
) -> TypedStep:
    """Moves the step to the new shots whose middle is in one of its old ones, or that hold the middle of one."""
    was, now = ([(start + end) / 2 for start, end in pairwise([*starts, end_seconds])] for starts in (old, new))

    def moved(own: Sequence[int]) -> set[int]:
        numbers = {number for number, middle in enumerate(now, start=1) if bisect_right(old, middle) in own}
        return numbers | {bisect_right(new, was[number - 1]) for number in own}

    options = dict(step.options)
    if own := shots_of(step, names, len(old)):
        options["shots"] = _listed(moved(own))
    if typed := options.get("scenes"):
        (numbered,), taken = by_number([Step(controls=changed(Controls(), {"scenes": typed}))], names), set[int]()
        scenes = []
        for scene in scenes_of(numbered.controls.scenes):
            scenes.append(moved([number + 1 for number in scene if number < len(old)]) - taken)
            taken |= scenes[-1]
        options["scenes"] = "/".join(map(_listed, filter(None, scenes))) or typed
    return msgspec.structs.replace(step, options=options)


def _listed(numbers: set[int]) -> str:
    runs = ([n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda each: each[1] - each[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def amended(given: str, list_starts: Sequence[float], starts: Sequence[float]) -> str:
    """The `given` edit list, with what must be added to its cuts and removed for them to be these."""
    marks = [
        f"{sign}{each:.4f}s"
        for sign, (own, other) in {"+": (starts, list_starts), "-": (list_starts, starts)}.items()
        for each in own
        if min(abs(each - known) for known in other) > 1e-3
    ]
    return ",".join([given, *marks])
