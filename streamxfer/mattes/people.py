"""People, the nearest of them, and the background. A head says where they are, and SAM outlines them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.masks import Masks
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.base.errors import UsageError
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Not, Selection
from streamxfer.mattes.coarse import Coarse, coarse
from streamxfer.mattes.followed import Followed
from streamxfer.mattes.skin import skin_likeness
from streamxfer.mattes.teachers.outlining import outlined
from streamxfer.mattes.teachers.searching import SearchTeacher, from_crops, head_plane, search
from streamxfer.mattes.teachers.snapping import NO_MASK, voted_if_present
from streamxfer.vision.chain.teacher import Answers, Teacher
from streamxfer.vision.guided import Refinement
from streamxfer.vision.models.registry import DINOV2, MOBILENET, SAM2, Model
from streamxfer.vision.regions import is_in_pieces, without_islands
from streamxfer.vision.working import reduced, scaled

# Log-odds: the range over which figures fade in, a bias that keeps them inside their true edge, and the most that a
# pixel's neighbours can add.
_SOMEBODY, _BIAS, _VOTE = (1.0, 2.5), -1.0, 4.0
# Somebody with less than this share of the largest person's area is a bystander.
_NEAR_SHARE = 0.4
# Along the shorter side of the copy in which skin is told by its colour.
_SKIN_PIXELS = 90


@dataclass(frozen=True)
class PeopleMasks(Masks):
    models: tuple[str, ...] = DINOV2.identity, SAM2.identity, MOBILENET.identity

    def teacher(self, tracks: Tracks, frame: Frame) -> Teacher:
        return SearchTeacher(_outlines, tracks.remembered(PeopleMasks, lambda: Answers(1)))


def _outlines(pixels: Array) -> Array:
    likelihood, crops = search(pixels)
    return from_crops(likelihood.shape, crops, lambda crop: outlined(pixels[crop.slices], likelihood[crop.slices]))


@dataclass(frozen=True)
class CallerMasks(PeopleMasks):
    def teacher(self, tracks: Tracks, frame: Frame) -> Teacher:
        return SearchTeacher(_nearest, tracks.remembered(CallerMasks, lambda: Answers(1)))


def _nearest(pixels: Array) -> Array:
    """A shoulder with no face is no caller. A hand that is raised into the picture has none either, but it is bare."""
    if not is_in_pieces(mask := _outlines(pixels)):
        return mask
    skin = scaled(skin_likeness(reduced(pixels, _SKIN_PIXELS) / np.float32(255)), pixels.shape[1::-1])
    return without_islands(mask, _NEAR_SHARE, marked=head_plane(pixels, "faces") > 0, spared=skin)


@dataclass(frozen=True)
class OfPeople(Followed):
    """People, or a part of them. With --no-model, it is whatever has the colour of skin."""

    models: ClassVar[tuple[Model, ...]] = DINOV2, MOBILENET
    masks: ClassVar[Masks]

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (self.masks,) if DINOV2 in models else coarse("faces").tracks(models)

    def matte(self, view: FrameView) -> Matte:
        return super().matte(view) if view.tracks.by_model else coarse("faces").matte(view)


@dataclass(frozen=True)
class People(OfPeople):
    models = DINOV2, SAM2, MOBILENET
    masks = PeopleMasks()


@dataclass(frozen=True)
class Callers(People):
    word = "callers"
    masks = CallerMasks()


class Figures(Coarse):
    """People from the head alone, as looks measure them: cheap, and soft wherever colour does not tell the edge."""

    word = "people"
    refinements = (
        Refinement(smoothing_seconds=0.15, window_cells=1.6, edge=0.018, gain=1.5, bias=0.25, doubt=3.0),
    ) * 2

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        if argument is not None:
            raise UsageError("people takes everyone, and no place; for one of them, use person:X,Y")
        return People()

    @staticmethod
    def by_rules(view: FrameView, state: None) -> tuple[Array, None]:
        return NO_MASK, None

    @staticmethod
    def snapped(logits: Array, picture: Thumbnail) -> Array:
        return voted_if_present(logits, picture, _SOMEBODY, _BIAS, _VOTE)


class Background(Selection):
    word = "background"

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        return Not(Figures.parse(argument))
