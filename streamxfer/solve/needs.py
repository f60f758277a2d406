"""What a look needs: models, OpenCV and tracks. A look that cannot have them is refused."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from streamxfer.analysis.flicker import Steps
from streamxfer.analysis.key_pictures import KeyPictures
from streamxfer.analysis.sample import EveryPixel, SpaceMoments, Swatches
from streamxfer.analysis.surfaces import Surfaces
from streamxfer.analysis.tracks import Colours, Track
from streamxfer.base.cuts import NO_CUTS, Placed
from streamxfer.base.errors import UnavailableError, UsageError
from streamxfer.base.opencv import Use, require_opencv
from streamxfer.colour.overrides import InputOverrides
from streamxfer.mattes.base import Probe
from streamxfer.mattes.coarse import coarse
from streamxfer.operations.base import Keying
from streamxfer.steps.step import Step, parts_of
from streamxfer.vision.models.download import NoModelError
from streamxfer.vision.models.loading import NoRuntimeError, load_model
from streamxfer.vision.models.registry import DINOV2, MODELS, Model

# An average that is quicker than this gets the colours of every frame, and not only of key frames.
_QUICK_SECONDS = 0.25
SPACES = "lalphabeta", "lab"


def wanted_models(steps: Sequence[Step], overrides: InputOverrides) -> frozenset[Model]:
    parts = _measuring(steps, by_model=True) * (overrides.model is not False)
    keyed = {DINOV2 for step in parts if step.operation.needs.key_picture}
    terms = [term for step in parts for term in _terms(step, by_model=True)]
    return frozenset(keyed | {model for term in terms for model in term.models})


def usable_models(steps: Sequence[Step], overrides: InputOverrides) -> frozenset[Model]:
    """The look's models, loaded, and fetched if need be. Refuses a look that lacks one of them, or OpenCV.

    A model that outlines people is loaded before anybody is found, so that no job fails half way.
    """
    models, dependent = wanted_models(steps, overrides), next(_model_dependents(steps), None)
    if dependent and overrides.model is False:
        raise UsageError(f"{dependent} needs a vision model; drop --no-model, or use a window or a key")
    rules = "" if dependent else "--no-model"
    require_opencv(_opencv_uses(steps, overrides, models, rules))
    for model in sorted(models, key=MODELS.index):
        try:
            load_model(model)
        except (NoModelError, NoRuntimeError) as error:
            remedy = "run `streamxfer model`" if isinstance(error, NoModelError) else "install onnxruntime again"
            raise UnavailableError(
                f"the look needs the vision model {model.name}, but {error}; {remedy}"
                + f", or add {rules}" * bool(rules)
            ) from None
    return models


def model_notices(steps: Sequence[Step], overrides: InputOverrides) -> list[str]:
    """What --no-model leaves out. A night is still a night without its key light, so nothing is said of that."""
    is_idle = overrides.model is False and any(step.rig.key_stops and not step.operation.dark for step in steps)
    return ["there is no key light without the vision model; drop --no-model"] * is_idle


def _model_dependents(steps: Sequence[Step]) -> Iterator[str]:
    """What --no-model has no version of: an object, a key light that is no part of a night or of a call, and a blur
    that would show what colour rules mistake.
    """
    for step in parts_of(steps):
        yield from (term.word + ":" * bool(getattr(term, "example", "")) for term in step.terms if term.requires_model)
        yield from ["--blur under this matte"] * bool(step.controls.blur and any(term.models for term in step.terms))
        yield from ["--key-light"] * bool(step.rig.key_stops and step.rig.keying == Keying())


def _opencv_uses(steps: Sequence[Step], overrides: InputOverrides, models: frozenset[Model], rules: str) -> list[Use]:
    """`rules` is the flag that does without all that only the models bring."""
    by_model, by_rules = (tracks_for(steps, each) or () for each in (models, frozenset[Model]()))
    own = [Use(track.opencv_use.user, rules) for track in by_model if track.opencv_use and track not in by_rules]
    others = [track.opencv_use for track in by_rules if track.opencv_use]
    others += [Use("--blur") for step in steps if step.controls.blur]
    return own + others + [Use("--denoise", "--denoise 0")] * bool(overrides.denoise)


def tracks_for(steps: Sequence[Step], models: frozenset[Model], given: Placed = NO_CUTS) -> tuple[Track, ...] | None:
    """None if the frames need not be looked at, and empty if their shots and bars are enough."""
    wanted = dict.fromkeys(t for step in _measuring(steps, DINOV2 in models) for t in _tracks(step, models))
    tracks = tuple(track for track in wanted if wanted.keys().isdisjoint(track.substitutes))
    seeks_cuts = not given.complete and (given != NO_CUTS or any(step.scope.shots for step in steps))
    return tracks if tracks or seeks_cuts or any(step.spares_bars or step.scope.only for step in steps) else None


def matte_words(step: Step, by_model: bool) -> tuple[str, ...]:
    return step.operation.needs.mattes + step.operation.needs.model_mattes * by_model


def _measuring(steps: Sequence[Step], by_model: bool) -> list[Step]:
    return parts_of(steps) + [step.complexion for step in steps if by_model and step.complexion]


def _terms(step: Step, by_model: bool) -> tuple[Probe, ...]:
    return (*map(coarse, matte_words(step, by_model)), *step.operation.needs.probes, *step.terms)


def _tracks(step: Step, models: frozenset[Model]) -> Iterator[Track]:
    needs, tracking, by_model = step.operation.needs, step.tracking, DINOV2 in models
    for term in _terms(step, by_model):
        yield from term.tracks(models)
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
        yield from [KeyPictures()] * needs.key_picture
