"""Whether a batch uses the vision model. The outputs of one look never mix it with the colour rules."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from streamxfer.batch.plan import Entry
from streamxfer.batch.task import BatchSpec, finished_record
from streamxfer.errors import StreamxferError
from streamxfer.looks.look import Look
from streamxfer.solve.needs import wanted_models


def with_model_chosen(
    spec: BatchSpec, plan: Sequence[Entry], look: Look, can_load: Callable[[], bool]
) -> tuple[BatchSpec, list[str]]:
    """And notices. Unless the user says which, a batch goes on as it began. Files done the other way are redone."""
    if not wanted_models(look.steps, replace(look.overrides, model=None)):
        return spec, []
    asked = look.overrides.model
    earlier = [record.model for entry in plan if (record := finished_record(spec, entry))]
    with_model = sum(earlier)
    if asked is False:
        return replace(spec, model=False), []
    if asked is None and len(earlier) > 2 * with_model:
        return replace(spec, model=False), ["this batch began with colour rules, and goes on so; --model redoes it"]
    if with_model == len(plan) or can_load():
        return replace(spec, model=True), []
    if with_model:
        raise StreamxferError(
            f"{spec.folder}: {with_model} of its files were graded with the vision model, and the rest must match; "
            "run `streamxfer model`, or add --no-model to redo them all"
        )
    return replace(spec, model=False), []
