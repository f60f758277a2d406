"""What a look needs: models, and tracks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from streamxfer.analysis.flicker import Steps
from streamxfer.analysis.key_pictures import KeyPictures
from streamxfer.analysis.sample import EveryPixel, SpaceMoments, Swatches
from streamxfer.analysis.surfaces import Surfaces
from streamxfer.analysis.tracks import Colours, Track
from streamxfer.colour.overrides import InputOverrides
from streamxfer.cuts import NO_CUTS, Placed
from streamxfer.errors import StreamxferError, UsageError
from streamxfer.mattes.base import Selection
from streamxfer.mattes.found import found
from streamxfer.mattes.logits import Content
from streamxfer.models.download import Downloaded, NoModelError
from streamxfer.models.loading import load_model
from streamxfer.models.registry import DINOV2, MODELS, Model
from streamxfer.steps.step import Step, parts_of

# An average that is quicker than this gets the colours of every frame, and not only of key frames.
_QUICK_SECONDS = 0.25
SPACES = "lalphabeta", "lab"


def wanted_models(steps: Sequence[Step], overrides: InputOverrides, later: bool = False) -> frozenset[Model]:
    """With `later`, also those that are loaded only when something is found."""
    parts = _measuring(steps, by_model=True) * (overrides.model is not False)
    keyed = {DINOV2 for step in parts if step.operation.needs.key_picture}
    terms = [term for step in parts for term in _terms(step, by_model=True)]
    return frozenset(keyed | {model for term in terms for model in term.models + term.later_models * later})


def model_notices(steps: Sequence[Step], overrides: InputOverrides, told: Downloaded | None = None) -> list[str]:
    """Loads the models that the look wants, and fetches them if need be. There is a notice if one cannot be had."""
    is_idle = overrides.model is False and any(step.rig.key_stops and not step.operation.dark for step in steps)
    return ["there is no key light without the vision model; drop --no-model"] * is_idle + [
        f"colour rules stand in for the vision model: {cause}; run `streamxfer model`, or add --no-model"
        for cause in _lacking(steps, overrides, told).values()
    ]


def usable_models(steps: Sequence[Step], overrides: InputOverrides) -> frozenset[Model]:
    return wanted_models(steps, overrides).difference(_lacking(steps, overrides))


def _lacking(steps: Sequence[Step], overrides: InputOverrides, told: Downloaded | None = None) -> dict[Model, str]:
    """Each with its cause. A look that cannot do without one is refused."""
    required = {m: t.word for step in parts_of(steps) for t in _terms(step, True) for m in t.required_models}
    if required and overrides.model is False:
        raise UsageError(f"{min(required.values())}: needs a vision model; drop --no-model, or use a window or a key")
    lacking = {}
    for model in sorted(wanted_models(steps, overrides), key=MODELS.index):
        try:
            load_model(model, told=told)
        except NoModelError as error:
            if model in required:
                raise StreamxferError(
                    f"{required[model]}: needs {model.name}, but {error}; run `streamxfer model`"
                ) from None
            lacking[model] = str(error)
    return lacking


def tracks_for(steps: Sequence[Step], models: frozenset[Model], given: Placed = NO_CUTS) -> tuple[Track, ...] | None:
    """None if the frames need not be looked at, and empty if their shots and bars are enough."""
    tracks = tuple(dict.fromkeys(t for step in _measuring(steps, DINOV2 in models) for t in _tracks(step, models)))
    seeks_cuts = not given.complete and (given != NO_CUTS or any(step.scope.shots for step in steps))
    return tracks if tracks or seeks_cuts or any(step.spares_bars or step.scope.only for step in steps) else None


def matte_words(step: Step, by_model: bool) -> tuple[str, ...]:
    return step.operation.needs.mattes + step.operation.needs.model_mattes * by_model


def _measuring(steps: Sequence[Step], by_model: bool) -> list[Step]:
    return parts_of(steps) + [step.complexion for step in steps if by_model and step.complexion]


def _terms(step: Step, by_model: bool) -> tuple[Selection, ...]:
    return (*map(found, matte_words(step, by_model)), *step.operation.needs.selections, *step.terms)


def _tracks(step: Step, models: frozenset[Model]) -> Iterator[Track]:
    needs, tracking, by_model = step.operation.needs, step.tracking, DINOV2 in models
    for term in _terms(step, by_model):
        yield from term.tracks(models)
    yield from needs.tracks
    yield from [Steps()] * tracking.deflicker + [Surfaces()] * tracking.steadies
    if step.adapts:
        yield Colours()
        yield from [Colours(every_frame=True)] * (
            tracking.track == "frame" or tracking.smoothing_seconds < _QUICK_SECONDS
        )
        yield from (
            [EveryPixel(needs.parts)] if tracking.textbook else (SpaceMoments(p) for p in needs.parts if p in SPACES)
        )
        yield from [Swatches(needs.swatches, tracking.textbook)] * bool(needs.swatches)
        yield from [KeyPictures()] * needs.key_picture + [Content()] * (by_model and bool(matte_words(step, by_model)))
