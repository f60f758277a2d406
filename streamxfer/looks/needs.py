"""What a look needs of the analysis, and whether that gets the model or colour rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from streamxfer.analysis.frame import Needs
from streamxfer.colour.overrides import InputOverrides
from streamxfer.models.loading import load_model
from streamxfer.models.registry import DINOV2
from streamxfer.models.weights import Downloaded, NoModelError
from streamxfer.steps.step import Step


def needs_of(steps: Sequence[Step]) -> Needs:
    return reduce(or_, (step.needs for step in steps), Needs())


def wants_model(steps: Sequence[Step], overrides: InputOverrides) -> bool:
    needs = needs_of(steps)
    keyed = any(step.operation.needs.key for step in steps)
    return overrides.model is not False and (bool(needs.mattes or needs.masks) or needs.skin or keyed)


def model_notices(steps: Sequence[Step], overrides: InputOverrides, told: Downloaded | None = None) -> list[str]:
    """Loads the model if the look wants it, and fetches it if need be. There is a notice if it cannot be had."""
    try:
        if wants_model(steps, overrides):
            load_model(DINOV2, told=told)
    except NoModelError as error:
        return [f"colour rules stand in for the vision model: {error}; run `streamxfer model`, or add --no-model"]
    return []


def analysis_needs(steps: Sequence[Step], overrides: InputOverrides) -> Needs:
    needs = needs_of(steps)
    if not wants_model(steps, overrides) or model_notices(steps, overrides):
        return needs
    return replace(needs, model=True) | Needs(colours=needs.skin, mattes=needs.model_mattes + ("faces",) * needs.skin)
