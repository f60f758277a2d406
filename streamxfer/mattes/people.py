"""People, and the background: all that is not people. A head says where they are, and SAM outlines them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.filters import ramp
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Not, Selection
from streamxfer.mattes.followed import Masks
from streamxfer.mattes.found import found
from streamxfer.mattes.outlining import outlined
from streamxfer.mattes.searching import from_crops, search
from streamxfer.models.registry import DINOV2, SAM2, Model
from streamxfer.models.weights import NoModelError

# Without SAM, the mask goes from out to in over these likelihoods.
_ROUGH = 0.45, 0.85


@dataclass(frozen=True)
class PeopleMasks(Masks):
    models: tuple[str, ...] = DINOV2.identity, SAM2.identity

    def find(self, tracks: Tracks, frame: Frame, pixels: Array, memory: Any = None) -> tuple[Array, None]:
        likelihood, crops = search(pixels, tracks.live)
        if tracks.live:
            return ramp(likelihood, *_ROUGH), None
        try:
            mask = from_crops(
                likelihood.shape, crops, lambda crop: outlined(pixels[crop.slices], likelihood[crop.slices])
            )
        except NoModelError as error:
            tracks.shortfall = f"people have rough edges without {SAM2.name}: {error}; run `streamxfer model`"
            return ramp(likelihood, *_ROUGH), None
        return mask, None


@dataclass(frozen=True)
class OfPeople(Selection):
    """People, or a part of them. Without the model, it is whatever has the colour of skin."""

    models = (DINOV2,)
    masks: ClassVar[Masks]

    def is_followed(self, models: frozenset[Model]) -> bool:
        return DINOV2 in models

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (self.masks,) if self.is_followed(models) else found("faces").tracks(models)

    def matte(self, view: FrameView) -> Matte:
        return (self.masks if self.is_followed(view.tracks.models) else found("faces")).matte(view)


@dataclass(frozen=True)
class People(OfPeople):
    word = "people"
    later_models = (SAM2,)
    masks = PeopleMasks()


class Background(Selection):
    word = "background"

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        return Not(People.parse(argument))
