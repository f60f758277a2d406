"""Mattes with a mask for every frame. A model finds it on some frames, and optical flow carries it to the others."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import lru_cache
from math import exp
from typing import Any, ClassVar, NamedTuple

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame, block_of
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import Picture
from streamxfer.colour.transform import Array
from streamxfer.mattes import working
from streamxfer.mattes.carrying import Way, flow
from streamxfer.mattes.edges import Edge, edged
from streamxfer.mattes.reel import Reel
from streamxfer.models.loading import started
from streamxfer.opencv import Use

# In a stream the model runs this often, and its new mask takes over with this time constant.
_ASKS_SECONDS, _TAKEOVER_SECONDS = 0.25, 0.06
# While optical flow fails to explain less than this share of the picture, it runs only this often.
_CHANGED_SHARE, _IDLE_SECONDS = 0.002, 2.0
# If optical flow fails to explain more than this share of the mask, it runs again this soon.
_LOST_SHARE, _SOONEST_SECONDS = 0.15, 0.09
# In a clip it runs at about this interval, and in between where the masks disagree.
_KEYS_APART_SECONDS = 0.8


class Following(NamedTuple):
    """The last answer and when it was asked for, the way from there, and how far the mask before it differs."""

    pixels: Array
    way: Way
    mask: Array
    lingering: Array
    seconds: float = -np.inf
    memory: Any = None
    asked: tuple[Future[tuple[Array, Any]], Way] | None = None


@dataclass(frozen=True)
class Masks(Track):
    """A value is a list that begins with a packed mask."""

    costly = on_demand = True
    opencv_use = Use(working.USER)
    edge: ClassVar[Edge] = Edge(doubt_pixels=1.6, reach_pixels=5.0)
    # For a mask from a head alone.
    rough_edge: ClassVar[Edge] = Edge(doubt_pixels=4.0, reach_pixels=9.0)
    # Whether in a clip its masks have their edges already, and the edge that takes them to a larger picture.
    has_edges: ClassVar[bool] = False
    fine_edge: ClassVar[Edge] = Edge(doubt_pixels=0.8, reach_pixels=3.5)

    def find(self, tracks: Tracks, frame: Frame, pixels: Array, memory: Any = None) -> tuple[Array, Any]:
        """The mask of a large working picture, at any size, and what to remember for the next."""
        raise NotImplementedError

    def is_due(self, frame: Frame, now: Following) -> bool:
        waited_seconds = abs(frame.seconds - now.seconds)
        if waited_seconds >= _IDLE_SECONDS or waited_seconds < _SOONEST_SECONDS:
            return waited_seconds >= _IDLE_SECONDS
        missed, mask = now.way.fit(now.pixels) < 0.5, now.way.carried(now.mask)
        is_lost = (mask * missed).sum() > _LOST_SHARE * mask.sum()
        return bool(is_lost or (waited_seconds >= _ASKS_SECONDS and missed.mean() > _CHANGED_SHARE))

    def observe(self, view: FrameView, last: Following | None) -> tuple[list[Array] | None, Following | None]:
        frame, picture, live = view.frame, view.picture, view.tracks.live
        assert picture is not None
        pixels = working.codes_of(picture, frame, working.LIVE_PIXELS if live else working.MASK_PIXELS)
        kept = exp(-frame.elapsed_seconds / _TAKEOVER_SECONDS)
        if last is None or frame.restarts or pixels.shape != last.pixels.shape:
            nothing = np.zeros(pixels.shape[:2], np.float32)
            now = Following(
                pixels, Way.at(pixels), nothing, nothing, memory=None if frame.is_cut else last and last.memory
            )
        else:
            step = flow(last.pixels, pixels)
            asked = last.asked and (last.asked[0], last.asked[1].on(step))
            now = last._replace(pixels=pixels, way=last.way.on(step), lingering=last.lingering * kept, asked=asked)
        is_first = now.seconds == -np.inf
        if not now.asked and self.is_due(frame, now):
            large, memory = working.codes_of(picture, frame, working.LARGE_PIXELS), now.memory
            if answer := started(lambda: self.find(view.tracks, frame, large, memory), wait=not live):
                now = now._replace(seconds=frame.seconds, asked=(answer, Way.at(pixels)))
        shown = now.way.carried(now.mask + now.lingering)
        if now.asked and now.asked[0].done():
            (found, memory), way = now.asked[0].result(), now.asked[1]
            mask = way.carried(working.scaled(found, shown.shape[::-1]))
            shown = mask + (shown - mask) * kept * (not is_first)
            now = Following(pixels, Way.at(pixels), mask, shown - mask, now.seconds, memory)
        return [working.packed(shown)], now

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        """A shot that goes on ends here with the next block's first frame, so the two blocks agree on it."""
        own, found = clip.block(block, self.sources(True)), dict[float, list[Array]]()
        near = clip.frames(block, self.sources(True), block + 2)
        following = [frame for frame in near if block_of(frame.seconds) > block]
        for frames in shots_of(own + following[:1]):
            if block_of(frames[0].seconds) == block and self.is_wanted(frames):
                found |= {frames[index].id: [mask] for index, mask in self._followed(clip, Reel(clip, frames)).items()}
        return [found.get(frame.id) for frame in own]

    def is_wanted(self, frames: list[Frame]) -> bool:
        """Whether there may be anything to find in this stretch of a shot."""
        return True

    def _followed(self, clip: ClipTracks, reel: Reel) -> dict[int, Array]:
        def ask(index: int, *_: int) -> Array:
            pixels = reel.large(index)
            return as_mask(self.find(clip, reel.frames[index], pixels)[0], pixels)

        def keys() -> Iterator[tuple[int, Array]]:
            latest = clip.remembered(self, dict[float, Array])
            for index in reel.keys(_KEYS_APART_SECONDS):
                id = reel.frames[index].id
                mask = latest[id] if id in latest else ask(index)
                latest.clear()
                latest[id] = mask
                yield index, mask

        return reel.filled(keys(), ask)

    def demanded(self, clip: ClipTracks, frame: Frame) -> Frame:
        """The frame, with its mask."""
        return clip.at(frame.seconds, (self,))

    def mask(self, view: FrameView) -> Array:
        return _mask(self, self._holder(view))

    def matte(self, view: FrameView) -> Matte:
        tracks, frame, picture, edge = view.tracks, self._holder(view), view.picture, self.edge
        if tracks.hindsight and self.has_edges:
            edge, picture = self.fine_edge, picture if min(view.size) > min(self.mask(view).shape) else None
        return Matte(view.placed(_plane(self, frame, picture, self.rough_edge if tracks.live else edge)))

    def _holder(self, view: FrameView) -> Frame:
        return self.demanded(view.tracks, view.frame) if isinstance(view.tracks, ClipTracks) else view.frame


def as_mask(found: Array, large: Array) -> Array:
    return working.scaled(found, working.size_for(large.shape[1], large.shape[0], working.MASK_PIXELS))


def shots_of(frames: list[Frame]) -> Iterator[list[Frame]]:
    """Runs of frames with no cut and the same bars."""
    starts = [n for n, frame in enumerate(frames) if not n or frame.is_cut or frame.area != frames[n - 1].area]
    return (frames[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))


# A key light reads each mask some frames before its own.
@lru_cache(maxsize=12)
def _mask(track: Masks, frame: Frame) -> Array:
    return working.unpacked(frame.values[track][0]) if track in frame.values else np.zeros((1, 1), np.float32)


@lru_cache(maxsize=2)
def _plane(track: Masks, frame: Frame, picture: Picture | None, edge: Edge) -> Array:
    mask = _mask(track, frame)
    if not mask.any():
        return Matte.even(0).plane
    if not picture:
        return mask[..., None]
    colours = working.scaled(working.colours_of(picture, frame, min(mask.shape)), mask.shape[::-1])
    return edged(mask, colours, edge)
