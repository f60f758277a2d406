"""Steps that do not adapt, solved once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from streamxfer.analysis.key_pictures import Key
from streamxfer.colour.averages import mean
from streamxfer.colour.statistics import Statistics, measure
from streamxfer.colour.transform import Transform, chain
from streamxfer.kernel.render import applied
from streamxfer.operations.base import Solution, Source
from streamxfer.references.measured import Measured
from streamxfer.steps.step import Step


class Solved(NamedTuple):
    source: Source | None
    solution: Solution


def solve_fixed(steps: Sequence[Step], by_model: bool) -> list[Solved | None]:
    """None for a step that adapts. A step's source is footage, so it is measured as the earlier steps leave it."""
    found: list[Solved | None] = []
    for number, step in enumerate(steps):
        source = None
        if footage := step.tracking.source:
            before: list[Transform] = []
            for earlier, solved in zip(steps[:number], found, strict=True):
                if earlier.scope.is_everywhere:
                    own = solved or _solved(earlier, _source(earlier, footage, before, by_model, step))
                    before.append(flat(earlier, own))
            source = _source(step, footage, before, by_model, step)
        found.append(None if step.adapts else _solved(step, source))
    return found


def _solved(step: Step, source: Source | None) -> Solved:
    return Solved(source, step.operation.solve(source, None))


def _source(step: Step, footage: Measured, before: Sequence[Transform], by_model: bool, owner: Step) -> Source:
    """The `owner`'s footage, as this step sees it after those Transforms."""
    statistics = reduce(_graded, before, footage.statistics(owner.tracking.textbook))
    if not step.operation.looks_closely:
        return Source(statistics)
    views, earlier = footage.views, chain(*before)
    seen = (view.seen(by_model) for view in views) if not step.operation.needs.key else ()
    summaries = [step.operation.summarised(each._replace(colours=applied(earlier, each.colours))) for each in seen]
    key = Key(views[len(views) // 2].rgb).graded(tuple(before))
    return Source(replace(statistics, summary=mean(summaries or [None])), by_model=by_model, key=key)


def flat(step: Step, solved: Solved) -> Transform:
    """All of the step that depends on colour alone, at its fullest."""
    return step.finished("", solved.solution, solved.source, step.scope.strength)


def _graded(statistics: Statistics, transform: Transform) -> Statistics:
    if not transform.operations:
        return statistics
    colours = statistics.rgb.imposed_on(statistics.sample)
    swatches = tuple(_graded(swatch, transform) for swatch in statistics.swatches)
    return replace(measure(transform(colours), textbook=statistics.textbook), swatches=swatches)
