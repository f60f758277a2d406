"""Steps that do not adapt, solved once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from streamxfer.colour.statistics import Statistics, measure
from streamxfer.colour.transform import Transform
from streamxfer.looks.operations.base import Solution, Source
from streamxfer.looks.step import Step


class Solved(NamedTuple):
    source: Source | None
    solution: Solution


def solve_fixed(steps: Sequence[Step]) -> list[Solved | None]:
    """None for a step that adapts. A step's source is footage, so it is measured as the earlier steps leave it."""
    found: list[Solved | None] = []
    for number, step in enumerate(steps):
        source = None
        if step.tracking.source:
            statistics = step.tracking.source.statistics(step.tracking.textbook)
            for earlier, solved in zip(steps[:number], found, strict=True):
                if earlier.scope.is_everywhere:
                    own = solved or Solved(Source(statistics), earlier.operation.solve(Source(statistics), None))
                    statistics = _graded(statistics, flat(earlier, own))
            source = Source(statistics)
        found.append(None if step.adapts else Solved(source, step.operation.solve(source, None)))
    return found


def flat(step: Step, solved: Solved) -> Transform:
    """All of the step that depends on colour alone, at its fullest."""
    return step.finished(solved.solution.transform, solved.solution, solved.source, step.scope.strength)


def _graded(statistics: Statistics, transform: Transform) -> Statistics:
    if not transform.operations:
        return statistics
    colours = statistics.rgb.imposed_on(statistics.sample)
    swatches = tuple(_graded(swatch, transform) for swatch in statistics.swatches)
    return replace(measure(transform(colours), textbook=statistics.textbook), swatches=swatches)
