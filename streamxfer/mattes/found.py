"""Mattes of things that are found in the picture: by a head of the model or, without it, by colour rules."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import Colours, FrameView, Track, Tracks, stored_thumbnail
from streamxfer.colour.filters import shrink
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes import selections
from streamxfer.mattes.base import Selection
from streamxfer.mattes.logits import HEADS, Logits
from streamxfer.vision.guided import Refinement, guided_plane, local_moments
from streamxfer.vision.models.registry import DINOV2, Model

# Key frames are never further apart, unless frames are.
_KEYS_APART_SECONDS = 0.3


@dataclass(frozen=True)
class Found(Selection):
    """Its word is also the name of its head. It has a mask on each key frame's thumbnail."""

    models = (DINOV2,)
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

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return Colours(), self._track(DINOV2 in models)

    def mask(self, view: FrameView) -> Array:
        return view.tracks.key_of(view.frame).values[self._track(view.tracks.by_model)] / np.float32(255)

    def settled(self, view: FrameView) -> Array:
        """The mask at half its size, smoothed for long enough to light a whole picture by."""
        track = self._track(view.tracks.by_model)
        return view.settled(lambda key: _halved(key, track))

    def matte(self, view: FrameView) -> Matte:
        """What is smoothed over time is how the mask goes with colour, so a moving edge leaves no trail."""
        frame, tracks = view.frame, view.tracks
        if tracks.hindsight and tracks.by_model:
            # The key frames on both sides are known, so two planes serve all the frames between.
            key = tracks.key_of(frame)
            following = next((each for each in tracks.later(frame, _KEYS_APART_SECONDS) if each.is_key), key)
            share = (frame.seconds - key.seconds) / ((following.seconds - key.seconds) or 1)
            first, second = (_plane(self, tracks, each) for each in (key, following))
            plane = first + share * (second - first)
        else:
            plane = _plane(self, tracks, frame)
        # The kernel gives a matte the frame's own colours, with the fade in them.
        return Matte(view.placed(plane @ frame.fade.undone.matrix.astype(np.float32))) if plane.any() else _NOTHING

    def _track(self, by_model: bool) -> Track:
        return HeadMask(self.word) if by_model else RuleMask(self.word)


_NOTHING = Matte(np.zeros((1, 1, 4), np.float32))


def found(word: str) -> Found:
    kind = selections()[word]
    assert issubclass(kind, Found)
    return kind()


@dataclass(frozen=True)
class HeadMask(Track):
    word: str
    model: str = DINOV2.identity

    def sources(self, hindsight: bool) -> tuple[Track, ...]:
        return Logits(), Colours()

    def observe(self, view: FrameView, state: None) -> tuple[Array | None, None]:
        if not view.frame.is_key:
            return None, None
        logits = view.frame.values[Logits()][0][HEADS.index(self.word)]
        return _as_codes(found(self.word).snapped(logits, view.restored)), None


@dataclass(frozen=True)
class RuleMask(Track):
    word: str
    memory_seconds = 12.0

    def observe(self, view: FrameView, state: Any) -> tuple[Array | None, Any]:
        if not (frame := view.frame).is_key:
            return None, state
        mask, state = found(self.word).by_rules(view, None if frame.is_afresh else state)
        return _as_codes(mask), state


def _as_codes(mask: Array) -> Array:
    return (255 * mask + 0.5).astype(np.uint8)


@lru_cache(maxsize=96)
def _halved(key: Frame, track: Track) -> Array:
    return shrink(key.values[track] / np.float32(255), 2)


@lru_cache(maxsize=8)
def _plane(what: Found, tracks: Tracks, frame: Frame) -> Array:
    track, how = what._track(tracks.by_model), what.refinements[tracks.by_model]
    keys, weights = FrameView(tracks, frame).weighted_keys(how.smoothing_seconds)
    if not any(key.values[track].any() for key in keys):
        return _NOTHING.plane
    return guided_plane(np.tensordot(weights, [_moments(key, track, how) for key in keys], 1), how)


@lru_cache(maxsize=48)
def _moments(key: Frame, track: Track, how: Refinement) -> Array:
    return local_moments(key.fade.undone_in(stored_thumbnail(key)), key.values[track] / np.float32(255), how)
