"""The fit of a step that does not adapt. A `--source` is footage, so it is measured as the earlier steps leave it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from streamxfer.analysis.key_pictures import KeyPicture
from streamxfer.colour import averages
from streamxfer.colour.statistics import Statistics, measure
from streamxfer.colour.transform import Transform, chain
from streamxfer.kernel.render import applied
from streamxfer.operations.base import Source
from streamxfer.solve.parameters import Fit
from streamxfer.steps.step import Step


def fixed_fit(step: Step, earlier: Sequence[tuple[Step, Fit | None]], by_model: bool) -> Fit:
    """An earlier step with no fit adapts, and is fitted to this one's source on the way."""
    before: list[Transform] = []
    for each, fit in earlier if step.tracking.source else ():
        if each.scope.is_everywhere:
            fit = fit or Fit(each.operation, _source(each, step, before, by_model))
            before.append(each.finished("", fit.solution, fit.source, each.scope.strength))
    return Fit(step.operation, _source(step, step, before, by_model))


def _source(step: Step, owner: Step, before: Sequence[Transform], by_model: bool) -> Source | None:
    """The `owner`'s source, as this step sees it after those Transforms."""
    footage, operation = owner.tracking.source, step.operation
    if footage is None:
        return None
    statistics = reduce(_graded, before, footage.statistics(owner.tracking.textbook))
    if not operation.reads_content:
        return Source(statistics)
    views, words = footage.views, operation.needs.mattes + operation.needs.model_mattes
    observed = (view.observed(words * by_model) for view in views if not operation.needs.key_picture)
    summaries = [
        operation.summarised(each._replace(colours=applied(chain(*before), each.colours))) for each in observed
    ]
    key = KeyPicture((middle := views[len(views) // 2]).rgb, opaque=middle.opaque).graded(tuple(before))
    return Source(replace(statistics, summary=averages.mean(summaries or [None])), by_model=by_model, key=key)


def _graded(statistics: Statistics, transform: Transform) -> Statistics:
    if not transform.operations:
        return statistics
    colours = statistics.rgb.imposed_on(statistics.sample)
    swatches = tuple(_graded(swatch, transform) for swatch in statistics.swatches)
    return replace(measure(transform(colours), textbook=statistics.textbook), swatches=swatches)
