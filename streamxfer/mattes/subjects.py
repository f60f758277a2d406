"""People, as a light falls on them: it comes and goes slowly. Live they are the head's soft figures."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.mattes.followed import matte_of
from streamxfer.mattes.logits import HEADS, Logits, ModelRuns
from streamxfer.mattes.people import Figures, PeopleMasks
from streamxfer.vision import working
from streamxfer.vision.chain import Chain
from streamxfer.vision.models.registry import DINOV2, MOBILENET, SAM2, Model
from streamxfer.vision.regions import distances_from

# People are searched for only where their log-odds exceed this, in the model's runs that a look makes anyway.
_WORTH_A_SEARCH = 0.0
# How far to each side of a frame shapes are taken, and a shape's pixels along its shorter side.
_SHUTTER_SECONDS, _SHAPE_PIXELS = 0.17, 126
# Light on somebody takes twice this long to come or go, and no more than this many frames back are read for that.
_FADE_SECONDS, _MOST_FRAMES = 0.4, 48
# Somebody is the same person in another frame if they are this near, plus this much for each second between the two.
# Both are in shorter sides of the picture.
_NEAR, _FASTEST = 0.04, 0.6
# The share of the frames around that have somebody there, over which their light comes in.
_PRESENT = 0.35, 0.95
# The columns and rows on which that is worked out.
_GRID = 64, 48
_PEOPLE = HEADS.index("people")


@dataclass(frozen=True)
class SubjectMasks(PeopleMasks):
    """People's masks, but only where a look has seen somebody, so that a landscape costs no more."""

    stored = False

    def sources(self, hindsight: bool) -> tuple[Track, ...]:
        return (ModelRuns(),) if hindsight else (Logits(),)

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        frames = clip.block(block, (ModelRuns(),))
        runs = (frame.values[ModelRuns()][0] for frame in frames if ModelRuns() in frame.values)
        if not any(logits[_PEOPLE].max() > _WORTH_A_SEARCH for logits in runs):
            return [None] * len(frames)
        return [frame.values.get(PeopleMasks()) for frame in clip.block(block, (PeopleMasks(),))]

    def observe(self, view: FrameView, chain: Chain | None) -> tuple[list[Array] | None, Chain | None]:
        said = view.tracks.key_of(view.frame).values.get(Logits())
        goes_on = chain and not view.frame.is_cut and not chain.is_empty
        is_wanted = goes_on or (said and said[0][_PEOPLE].max() > _WORTH_A_SEARCH)
        return super().observe(view, chain) if is_wanted and view.tracks.may_wait else (None, None)


@dataclass(frozen=True, eq=False)
class Shape:
    """A small mask. It is the same object for as long as it is in use, so what is made of it can be kept."""

    mask: Array


@dataclass(frozen=True)
class Subjects(Selection):
    """Without the model there are none."""

    models = (DINOV2,)
    outline_models = SAM2, MOBILENET

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (*Figures().tracks(models), SubjectMasks()) if DINOV2 in models else ()

    def are_outlined(self, view: FrameView) -> bool:
        return bool(SubjectMasks() in view.tracks.needs and view.picture and view.tracks.may_wait)

    def mask(self, view: FrameView) -> Array:
        """Over the picture between its bars, at any size."""
        return _lit(view.tracks, view.frame) if self.are_outlined(view) else Figures().mask(view)

    def shapes(self, view: FrameView) -> list[Shape]:
        """Those of the frames around this one. Light that goes by their mean never jumps."""
        if not self.are_outlined(view):
            return [Shape(Figures().mask(view))]
        return [_shape(view.tracks, each) for each in _around(view.tracks, view.frame, _SHUTTER_SECONDS)]

    def matte(self, view: FrameView) -> Matte:
        return matte_of(self.mask(view), view) if self.are_outlined(view) else Figures().matte(view)


def _around(tracks: Tracks, frame: Frame, seconds: float) -> list[Frame]:
    """The frames of its shot within this time of it, as far as they are known."""
    frames = [frame]
    while not frames[0].restarts and frame.seconds - frames[0].seconds < seconds and len(frames) <= _MOST_FRAMES:
        if not (before := tracks.frame(frames[0].previous)):
            break
        frames.insert(0, before)
    return [*frames, *tracks.later(frame, seconds)]


@lru_cache(maxsize=2)
def _lit(tracks: Tracks, frame: Frame) -> Array:
    """The frame's mask, in which each person counts by how many of the frames around have them too."""
    if not (mask := SubjectMasks().mask(FrameView(tracks, frame))).any():
        return mask
    present = [
        _distances(tracks, each) < _NEAR + _FASTEST * abs(each.seconds - frame.seconds)
        for each in _around(tracks, frame, _FADE_SECONDS)
    ]
    shares = smoothstep(np.array(present, np.float32).mean(axis=0), *_PRESENT)
    is_whole = shares[_distances(tracks, frame) == 0].min(initial=1) == 1
    return mask if is_whole else mask * working.scaled(working.grown(shares, 1), mask.shape[::-1])


@lru_cache(maxsize=2 * _MOST_FRAMES + 4)
def _shape(tracks: Tracks, frame: Frame) -> Shape:
    width, height = (frame.area.width, frame.area.height)[:: -1 if frame.orientation.transpose else 1]
    mask = SubjectMasks().mask(FrameView(tracks, frame))
    return Shape(working.scaled(mask, working.size_for(width, height, _SHAPE_PIXELS)))


@lru_cache(maxsize=2 * _MOST_FRAMES + 4)
def _distances(tracks: Tracks, frame: Frame) -> Array:
    """To the nearest person, on a small grid, in shorter sides of the picture."""
    return distances_from(working.scaled(_shape(tracks, frame).mask, _GRID) > 0.25) / _GRID[1]
