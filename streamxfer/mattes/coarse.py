"""Coarse mattes, which cost little enough for every look: a mask on the thumbnail of each key frame, and a guided edge.

The teacher is a head of the model. With --no-model it is a colour rule, which is quick enough for every key frame.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import log2
from typing import Any, ClassVar

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.masks import Masks
from streamxfer.analysis.pictures import working_picture
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail
from streamxfer.analysis.tracks import Colours, FrameView, Track, Tracks, stored_thumbnail
from streamxfer.colour.filters import resized, shrink
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes import selections
from streamxfer.mattes.base import Selection
from streamxfer.mattes.teachers.searching import features_of
from streamxfer.mattes.teachers.snapping import NO_MASK
from streamxfer.vision import working
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.teacher import Teacher
from streamxfer.vision.guided import Refinement, guided_plane, local_moments
from streamxfer.vision.models.dinov2 import PATCH, grid_for
from streamxfer.vision.models.heads import clipped_logits, content_of
from streamxfer.vision.models.registry import DINOV2, MOBILENET, Model

# The picture that the model and the student are shown is made from one with at least this shorter side.
_LEAST_SHOWN_PIXELS = 240
# One run of the model gives them all.
_HEADS = "sky", "faces", "people", "street", "animals"
_NOTHING = Matte(np.zeros((1, 1, 4), np.float32))


@dataclass(frozen=True)
class Coarse(Selection):
    """Its word is also the name of its head."""

    models = DINOV2, MOBILENET
    # For a mask from colour rules, which is less sure and is smoothed more, and for the model's.
    refinements: ClassVar[tuple[Refinement, Refinement]]

    @staticmethod
    def snapped(logits: Array, picture: Thumbnail) -> Array:
        """The mask, from the head's log-odds on a grid of half the thumbnail's size."""
        raise NotImplementedError

    @staticmethod
    def by_rules(view: FrameView, state: Any) -> tuple[Array, Any]:
        """The mask, and a state for the shot's next key frame."""
        raise NotImplementedError

    def by_head(self, logits: Array, picture: Thumbnail) -> Array:
        """The mask, from the head's log-odds for each patch."""
        return self.snapped(resized(logits, (HEIGHT // 2, WIDTH // 2)), picture)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return Colours(), HeadMasks(self.word) if DINOV2 in models else RuleMasks(self.word)

    def mask(self, view: FrameView) -> Array:
        return _mask(self.word, view.tracks, view.tracks.key_of(view.frame))

    def content(self, view: FrameView) -> Array | None:
        """What kind of thing the picture shows, once the model has seen it."""
        return next(iter(view.tracks.key_of(view.frame).values.get(HeadMasks(self.word), ())[1:]), None)

    def settled(self, view: FrameView) -> Array:
        """The mask at half its size, smoothed for long enough to light a whole picture by."""
        return view.once((self, "settled"), lambda: view.settled(lambda key: _halved(self.word, view.tracks, key)))

    def matte(self, view: FrameView) -> Matte:
        """What is smoothed over time is how the mask goes with colour, so a moving edge leaves no trail."""
        planes = (share * _plane(self, view.tracks, each) for each, share in view.tracks.between_keys(view.frame))
        plane = sum(planes, _NOTHING.plane)
        # The kernel gives a matte the frame's own colours, with the fade in them.
        undone = view.frame.fade.undone.matrix.astype(np.float32)
        return Matte(view.canvas.placed(plane @ undone)) if plane.any() else _NOTHING


def coarse(word: str) -> Coarse:
    kind = selections()[word]
    assert issubclass(kind, Coarse)
    return kind()


@dataclass(frozen=True)
class ShownPictures(Track):
    """The key frames' pictures, as the model sees them."""

    stored = False

    def observe(self, view: FrameView, state: None) -> tuple[Array | None, None]:
        if not (view.frame.is_key and view.picture):
            return None, None
        # Only halving comes before the model's own size, as a softer picture loses it a faint sky.
        shorter = min(view.frame.area.width, view.frame.area.height)
        pixels = working_picture(view.picture, view.frame, shorter >> max(int(log2(shorter / _LEAST_SHOWN_PIXELS)), 0))
        rows, columns = grid_for(*pixels.shape[1::-1])
        return working.resampled(pixels, (columns * PATCH, rows * PATCH)), None


@dataclass(frozen=True)
class HeadMasks(Masks):
    word: str
    models: tuple[str, ...] = DINOV2.identity, MOBILENET.identity
    version = 3
    on_demand = False

    def sources(self) -> tuple[Track, ...]:
        return ShownPictures(), Colours()

    def teacher(self, tracks: Tracks, frame: Frame) -> Teacher:
        return _HeadTeacher(coarse(self.word), tracks)

    def is_for(self, frame: Frame) -> bool:
        return frame.is_key

    def working_frame(self, view: FrameView) -> WorkingFrame:
        return _working_frame(view.frame)

    def working_frames(self, clip: ClipTracks, frames: Sequence[Frame]) -> Iterator[WorkingFrame]:
        return map(_working_frame, frames)


@dataclass
class _HeadTeacher(Teacher):
    kind: Coarse
    tracks: Tracks
    is_coarse = True

    def mask(self, frame: WorkingFrame, expected: Array | None) -> Array:
        if (picture := Thumbnail(np.moveaxis(frame.small, -1, 0) / np.float32(255))).is_flat:
            return NO_MASK
        *logits, content, town = self.tracks.answer(HeadMasks(""), frame.large, lambda: _heads(frame.large))
        self.notes = [content, town]
        return self.kind.by_head(logits[_HEADS.index(self.kind.word)], picture)


def _heads(pixels: Array) -> list[Array]:
    features = features_of(pixels)
    town = np.array([clipped_logits(features, head).max() for head in ("buildings", "cars")])
    return [*(clipped_logits(features, head) for head in _HEADS), content_of(features), town]


def town_odds(key: Frame, masks: HeadMasks) -> Array:
    """The highest log-odds of buildings, and of cars, that the teacher last saw."""
    return next(iter(key.values.get(masks, ())[2:]), np.full(2, -np.inf))


@dataclass(frozen=True)
class RuleMasks(Track):
    word: str
    memory_seconds = 12.0

    def observe(self, view: FrameView, state: Any) -> tuple[Array | None, Any]:
        if not (frame := view.frame).is_key:
            return None, state
        mask, state = coarse(self.word).by_rules(view, None if frame.is_afresh else state)
        return working.mask_codes(mask), state


@lru_cache(maxsize=1)
def _working_frame(key: Frame) -> WorkingFrame:
    """The mask lies on the thumbnail's single pixels, which are what looks measure."""
    small = working.mask_codes(np.moveaxis(key.fade.undone_in(stored_thumbnail(key)).rgb, 0, -1))
    return WorkingFrame(key.seconds, key.values[ShownPictures()], np.ascontiguousarray(small), key.opening)


def _mask(word: str, tracks: Tracks, key: Frame) -> Array:
    codes = HeadMasks(word).codes(tracks, key) if tracks.by_model else key.values[RuleMasks(word)]
    return codes / np.float32(255) if codes.any() else NO_MASK


@lru_cache(maxsize=96)
def _halved(word: str, tracks: Tracks, key: Frame) -> Array:
    return shrink(_mask(word, tracks, key), 2)


@lru_cache(maxsize=8)
def _plane(kind: Coarse, tracks: Tracks, frame: Frame) -> Array:
    how = kind.refinements[tracks.by_model]
    keys, weights = tracks.weighted_keys(frame, how.smoothing_seconds)
    if not any(_halved(kind.word, tracks, key).any() for key in keys):
        return _NOTHING.plane
    return guided_plane(np.tensordot(weights, [_moments(kind.word, tracks, key, how) for key in keys], 1), how)


@lru_cache(maxsize=48)
def _moments(word: str, tracks: Tracks, key: Frame, how: Refinement) -> Array:
    return local_moments(key.fade.undone_in(stored_thumbnail(key)).rgb, _mask(word, tracks, key), how)
