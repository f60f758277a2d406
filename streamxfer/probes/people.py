"""People, as a light falls on them: it comes and goes slowly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.masks import NO_MASK
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Probe
from streamxfer.mattes.coarse import HeadMasks
from streamxfer.mattes.followed import matte_of
from streamxfer.mattes.people import CallerMasks, Figures, People, PeopleMasks
from streamxfer.vision import working
from streamxfer.vision.chain import Chain
from streamxfer.vision.models.registry import DINOV2, Model
from streamxfer.vision.regions import distances_from

# How far to each side of a frame shapes are taken, and a shape's pixels along its shorter side.
_SHUTTER_SECONDS, _SHAPE_PIXELS = 0.17, 126
# Light on somebody takes this long to come or go, and no more than this many frames back are read for that.
_FADE_SECONDS, _MOST_FRAMES = 0.4, 48
# Somebody is the same person in another frame if they are this near, plus this much for each second between the two.
# Both are in shorter sides of the picture.
_NEAR, _FASTEST = 0.04, 0.6
# The share of the frames around that have somebody there, over which their light comes in.
_PRESENT = 0.35, 0.95
# A cell of the grid below has somebody in it from this mask on.
_OCCUPIED = 0.25
# The columns and rows on which that is worked out.
_GRID = 64, 48
# A small figure that is lit in full looks cut out. The mask is blurred by so many cells of that grid; over the second
# range of that, the light rises from the last share to all.
_LARGE = 4, (0.35, 0.6), 0.4
_FIGURES = HeadMasks(Figures.word)


@dataclass(frozen=True, eq=False)
class Shape:
    """A small mask. It is the same object for as long as it is in use, so what is made of it can be kept."""

    mask: Array


class Subjects(NamedTuple):
    """`matte` is None if nobody is there. The `shapes` are of the frames around, so their mean never jumps."""

    matte: Matte | None
    shapes: list[Shape]
    is_outlined: bool = False
    # From 0 to 1. Live, nobody is found at first, and turning the room down then would darken the person too.
    certainty: float = 1.0


@dataclass(frozen=True)
class CoarseSubjects(Probe):
    """Reads Subjects, or None with --no-model."""

    models: ClassVar[tuple[Model, ...]] = Figures.models

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return Figures().tracks(models) if DINOV2 in models else ()

    def read(self, view: FrameView) -> Subjects | None:
        if not view.tracks.by_model:
            return None
        mask = Figures().mask(view)
        return Subjects(Figures().matte(view) if mask.any() else None, [Shape(mask)])


@dataclass(frozen=True)
class OutlinedSubjects(CoarseSubjects):
    """A fit goes through past frames with no picture. Nobody is followed for it: it gets any coarse ones, or none."""

    models = People.models

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (SubjectMasks(),) if DINOV2 in models else ()

    def read(self, view: FrameView) -> Subjects | None:
        if not (view.picture and view.tracks.by_model):
            return super().read(view) if _FIGURES in view.tracks.needs else None
        tracks, around = view.tracks, _around(view.tracks, view.frame, _FADE_SECONDS)
        masks, codes = _masks(tracks), _lit(tracks, view.frame, around)
        near = [each for each in around if abs(each.seconds - view.frame.seconds) <= _SHUTTER_SECONDS]
        shapes = [_shape(tracks, each) for each in (near if codes.any() else [view.frame])]
        known = np.mean([masks in tracks.having(each, masks).values for each in around])
        return Subjects(
            matte_of(codes, view) if codes.any() else None,
            shapes,
            True,
            float(smoothstep(np.asarray(known), *_PRESENT)),
        )


@dataclass(frozen=True)
class SubjectMasks(PeopleMasks):
    """People's masks, but only where the coarse matte has somebody, so that a landscape costs no more."""

    stored = False
    substitutes = PeopleMasks(), CallerMasks()

    def sources(self) -> tuple[Track, ...]:
        return (_FIGURES,)

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        frames = clip.block(block, self.sources())
        before = _around(clip, frames[0], _FADE_SECONDS) if frames else []
        if not any(_FIGURES.codes(clip, frame).any() for frame in before + frames if frame.is_key):
            return [[NO_MASK]] * len(frames)
        return [frame.values.get(PeopleMasks()) for frame in clip.block(block, (PeopleMasks(),))]

    def observe(self, view: FrameView, chain: Chain | None) -> tuple[list[Array] | None, Chain | None]:
        key = view.tracks.key_of(view.frame)
        if (chain and not view.frame.is_cut and not chain.is_empty) or _FIGURES.codes(view.tracks, key).any():
            return super().observe(view, chain)
        return [NO_MASK] if _FIGURES in key.values else None, None


def _masks(tracks: Tracks) -> PeopleMasks:
    """Where a matte has people followed anyway, a light shares that."""
    return next((each for each in (PeopleMasks(), CallerMasks()) if each in tracks.needs), SubjectMasks())


def _around(tracks: Tracks, frame: Frame, seconds: float) -> list[Frame]:
    """The frames of its shot within this time of it, as far as they are known."""
    frames = [frame]
    while not frames[0].restarts and frame.seconds - frames[0].seconds < seconds and len(frames) <= _MOST_FRAMES:
        if not (before := tracks.frame(frames[0].previous)):
            break
        frames.insert(0, before)
    return [*frames, *tracks.later(frame, seconds)]


def _lit(tracks: Tracks, frame: Frame, around: list[Frame]) -> Array:
    """The frame's mask in 8 bits, in which each person counts by their size, and by how many of the frames before
    and after have them too.
    """
    if not (codes := _masks(tracks).codes(tracks, frame)).any():
        return codes
    present = [_distances(tracks, each) < _NEAR + _FASTEST * abs(each.seconds - frame.seconds) for each in around]
    now = around.index(frame)
    lasting = np.min([np.mean(side, axis=0, dtype=np.float32) for side in (present[: now + 1], present[now:])], axis=0)
    reach, ends, least = _LARGE
    bulk = working.blurred(working.scaled(_shape(tracks, frame).mask, _GRID), reach)
    shares = smoothstep(lasting, *_PRESENT) * (least + (1 - least) * smoothstep(working.grown(bulk, 2 * reach), *ends))
    if shares[_distances(tracks, frame) == 0].min(initial=1) == 1:
        return codes
    return (codes * working.scaled(working.grown(shares, 1), codes.shape[::-1]) + 0.5).astype(np.uint8)


@lru_cache(maxsize=2 * _MOST_FRAMES + 4)
def _shape(tracks: Tracks, frame: Frame) -> Shape:
    width, height = (frame.area.width, frame.area.height)[:: -1 if frame.orientation.transpose else 1]
    codes = working.scaled(_masks(tracks).codes(tracks, frame), working.size_for(width, height, _SHAPE_PIXELS))
    return Shape(codes / np.float32(255))


@lru_cache(maxsize=2 * _MOST_FRAMES + 4)
def _distances(tracks: Tracks, frame: Frame) -> Array:
    """To the nearest person, on a small grid, in shorter sides of the picture."""
    return distances_from(working.scaled(_shape(tracks, frame).mask, _GRID) > _OCCUPIED) / _GRID[1]
