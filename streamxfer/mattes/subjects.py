"""People, as a light falls on them. Live they are the head's soft figures; otherwise outlined."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from streamxfer.analysis.frame import Frame, block_of
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes import working
from streamxfer.mattes.base import Selection
from streamxfer.mattes.followed import Following
from streamxfer.mattes.logits import HEADS, Logits, ModelRuns
from streamxfer.mattes.people import Figures, PeopleMasks
from streamxfer.models.registry import DINOV2, SAM2, Model

# People are searched for only where their log-odds exceed this, in the model's runs that a look makes anyway.
_WORTH_A_SEARCH = 0.0
# How far to each side of a frame shapes are taken, the most frames back, and a shape's pixels along its shorter side.
_SHUTTER_SECONDS, _MOST_FRAMES, _SHAPE_PIXELS = 0.17, 14, 126
_PEOPLE = HEADS.index("people")


@dataclass(frozen=True)
class SubjectMasks(PeopleMasks):
    """Searched for only where a look has seen somebody, so that a landscape costs no more."""

    def sources(self, hindsight: bool) -> tuple[Track, ...]:
        return (ModelRuns(),) if hindsight else (Logits(),)

    def is_wanted(self, frames: list[Frame]) -> bool:
        runs = [frame.values[ModelRuns()][0][_PEOPLE].max() for frame in frames if ModelRuns() in frame.values]
        return bool(max(runs, default=-np.inf) > _WORTH_A_SEARCH)

    def observe(self, view: FrameView, last: Following | None) -> tuple[list[Array] | None, Following | None]:
        said = view.tracks.key_of(view.frame).values.get(Logits())
        goes_on = last and not view.frame.restarts and last.mask.any()
        is_wanted = goes_on or (said and said[0][_PEOPLE].max() > _WORTH_A_SEARCH)
        return super().observe(view, last) if is_wanted and not view.tracks.live else (None, None)


@dataclass(frozen=True, eq=False)
class Shape:
    """A small mask. It is the same object for as long as it is in use, so what is made of it can be kept."""

    mask: Array


@dataclass(frozen=True)
class Subjects(Selection):
    """Without the model there are none."""

    models = (DINOV2,)
    outline_models = (SAM2,)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (*Figures().tracks(models), SubjectMasks()) if DINOV2 in models else ()

    def are_outlined(self, view: FrameView) -> bool:
        return bool(SubjectMasks() in view.tracks.needs and view.picture and not view.tracks.live)

    def mask(self, view: FrameView) -> Array:
        """Over the picture between its bars, at any size."""
        return SubjectMasks().mask(view) if self.are_outlined(view) else Figures().mask(view)

    def shapes(self, view: FrameView) -> list[Shape]:
        """Those of the frames around this one. Light that goes by their mean never jumps."""
        if not self.are_outlined(view):
            return [Shape(Figures().mask(view))]
        frame, tracks = view.frame, view.tracks
        frames = [frame]
        while not frames[0].restarts and frame.seconds - frames[0].seconds < _SHUTTER_SECONDS:
            if not (before := tracks.frame(frames[0].previous)) or len(frames) > _MOST_FRAMES:
                break
            frames.insert(0, before)
        frames += tracks.later(frame, _SHUTTER_SECONDS)
        # Another block may not have been followed yet.
        near = (each for each in frames if not tracks.hindsight or block_of(each.seconds) == block_of(frame.seconds))
        return [_shape(tracks, each) for each in near]

    def matte(self, view: FrameView) -> Matte:
        return (SubjectMasks() if self.are_outlined(view) else Figures()).matte(view)


@lru_cache(maxsize=2 * _MOST_FRAMES + 4)
def _shape(tracks: Tracks, frame: Frame) -> Shape:
    width, height = (frame.area.width, frame.area.height)[:: -1 if frame.orientation.transpose else 1]
    mask = SubjectMasks().mask(FrameView(tracks, frame))
    return Shape(working.scaled(mask, working.size_for(width, height, _SHAPE_PIXELS)))
