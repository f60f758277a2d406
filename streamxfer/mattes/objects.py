"""What is clicked or boxed, followed both ways through its shot by SAM's memory."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import SLACK_SECONDS, Frame, block_of
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.errors import UsageError
from streamxfer.mattes.base import Selection
from streamxfer.mattes.carrying import disagreement
from streamxfer.mattes.clicks import Click, parse_clicks, points_of
from streamxfer.mattes.followed import Following, Masks
from streamxfer.mattes.outlining import tokens_of
from streamxfer.mattes.recalling import Past, Seen, seen_in
from streamxfer.mattes.reel import Reel
from streamxfer.mattes.working import packed, unpacked
from streamxfer.models.registry import SAM2, Model
from streamxfer.models.sam2 import Memory, Tokens

# Pairs of seconds and a share: SAM runs again after that time if the mask has moved or changed by that share. While the
# object is hidden, it runs every _HIDDEN_STEP_SECONDS.
_STEPS, _HIDDEN_STEP_SECONDS = ((0.06, 0.7), (0.22, 0.25), (0.95, 0.0)), 0.35
# A step is halved if its mask disagrees with motion by this share, and it is longer than this.
_LEAP, _SHORTEST_HALVED_SECONDS = 0.6, 0.08
_MOST_CLICKABLE = 6
_clickable: dict[tuple[str, float], tuple[Array, Tokens]] = {}
_reading = threading.Lock()


def _next_key(reel: Reel, last: int, end: int, mask: Array) -> int:
    for index, way in reel.ways(last, end):
        seconds = abs(reel.frames[index].seconds - reel.frames[last].seconds)
        change = disagreement(mask, way.carried(mask) * way.fit(reel.small(index)))
        if any(seconds >= least and change >= share for least, share in _STEPS):
            return index
        if seconds >= _HIDDEN_STEP_SECONDS and not mask.any():
            return index
    return end


def _keys(reel: Reel, last: int, end: int, mask: Array, pasts: dict[int, Past]) -> Iterator[tuple[int, Array]]:
    """From a frame that is known. A mask that is not where motion takes the last may be of another thing."""
    yield last, mask
    waiting: list[tuple[int, Tokens]] = []
    while last != end:
        if not waiting:
            waiting.append((index := _next_key(reel, last, end, mask), tokens_of(reel.large(index))))
        index, tokens = waiting[-1]
        seen = seen_in(reel.large(index), pasts[last], tokens=tokens)
        is_long = abs(reel.frames[index].seconds - reel.frames[last].seconds) > _SHORTEST_HALVED_SECONDS
        if is_long and abs(index - last) > 1 and disagreement(seen.mask, reel.carried(mask, last, index)) > _LEAP:
            waiting.append((middle := (last + index) // 2, tokens_of(reel.large(middle))))
        else:
            mask, pasts[index], last = seen.mask, seen.past(), waiting.pop()[0]
            yield last, mask


def clickable(clip: ClipTracks, frame: Frame) -> tuple[Array, Tokens]:
    """A frame's working picture and its tokens. The last few are kept, as one click is seldom the last."""
    with _reading:
        if not (known := _clickable.pop(key := (clip.input.identity, frame.id), None)):
            known = (pixels := Reel(clip, [frame]).large(0)), tokens_of(pixels)
        _clickable[key] = known
        for old in [*_clickable][:-_MOST_CLICKABLE]:
            del _clickable[old]
        return known


class _Anchor(NamedTuple):
    """A clicked frame. It answers for the times from the first to the last, which reach halfway to the next."""

    frame: Frame
    first_seconds: float
    last_seconds: float
    mask: Array
    past: Past


@dataclass(frozen=True)
class ObjectMasks(Masks):
    """At either end of a stretch, the value also holds SAM's recent memories, from which the next block starts."""

    clicks: tuple[Click, ...]
    model: str = SAM2.identity
    is_chained = True

    def is_due(self, frame: Frame, now: Following) -> bool:
        return bool(self._new_clicks(frame, now.memory) or (now.memory and super().is_due(frame, now)))

    def find(self, tracks: Tracks, frame: Frame, pixels: Array, memory: Any = None) -> tuple[Array, Any]:
        """In a stream, the object is followed from its click to the next cut."""
        points = points_of(self._new_clicks(frame, memory), frame)
        mask, past = seen_in(pixels, memory[0]() if memory else Past(), points)
        return mask, (past, frame.seconds)

    def _new_clicks(self, frame: Frame, memory: Any) -> list[Click]:
        since = memory[1] if memory else -np.inf if frame.previous is None else frame.seconds - frame.elapsed_seconds
        return [click for click in self.clicks if since < click.seconds - SLACK_SECONDS <= frame.seconds]

    def demanded(self, clip: ClipTracks, frame: Frame) -> Frame:
        """A frame that was clicked does not wait for its block."""
        block = block_of(frame.seconds)
        near = (click.seconds for click in self.clicks if block_of(click.seconds) == block)
        if any(clip.starting(seconds).id == frame.id for seconds in near) and not clip.has(block, self):
            frame.values.setdefault(self, [packed(self._clicked(clip)[frame.id][1].mask)])
            return frame
        return super().demanded(clip, frame)

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        own, found = clip.block(block, ()), dict[float, list[Any]]()
        for anchor in clip.remembered((self, _Anchor), lambda: self._anchors(clip)):
            frames = [frame for frame in own if anchor.first_seconds <= frame.seconds <= anchor.last_seconds]
            if frames:
                found |= self._around(clip, block, anchor, frames)
        return [found.get(frame.id) for frame in own]

    def _clicked(self, clip: ClipTracks) -> dict[float, tuple[Frame, Seen]]:
        """The clicked frames by id. Clicks in one shot are on one thing, so SAM remembers the earlier ones for each."""

        def read() -> dict[float, tuple[Frame, Seen]]:
            frames = [clip.starting(click.seconds) for click in self.clicks]
            found: dict[float, tuple[Frame, Seen]] = {}
            for frame in {frame.id: frame for frame in frames}.values():
                clicks = [click for click, its in zip(self.clicks, frames, strict=True) if its.id == frame.id]
                earlier = [seen for id, (_, seen) in found.items() if clip.shot_span(id) == clip.shot_span(frame.id)]
                past = earlier[-1].past() if earlier else Past()
                points, (pixels, tokens) = points_of(clicks, frame), clickable(clip, frame)
                found[frame.id] = frame, seen_in(pixels, past, points, tokens)
            return found

        return clip.remembered(self, read)

    def _anchors(self, clip: ClipTracks) -> list[_Anchor]:
        clicked, anchors = self._clicked(clip), list[_Anchor]()
        spans = {id: clip.shot_span(id) for id in clicked}
        for (first, last), ids in groupby(sorted(clicked, key=spans.__getitem__), spans.__getitem__):
            times = sorted(as_given := [*ids])
            ends = [first, *np.convolve(times, [0.5, 0.5])[1:-1].tolist(), last]
            pasts = [clicked[id][1].past() for id in reversed(as_given)]
            for (frame, seen), span in zip(map(clicked.__getitem__, times), pairwise(ends), strict=True):
                # With all the clicks that are on the same thing.
                past = next(each for each in pasts if each.clicked[0] is seen.past().clicked[0])
                anchors.append(_Anchor(frame, *span, seen.mask, past))
        return anchors

    def _around(self, clip: ClipTracks, block: int, anchor: _Anchor, frames: list[Frame]) -> dict[float, list[Any]]:
        start, mask, past = anchor.frame, anchor.mask, anchor.past
        if (home := block_of(start.seconds)) != block:
            way = 1 if block > home else -1
            # Block by block from the nearest that is known, so that no long shot nests too deep.
            known = next((n for n in range(block - way, home, -way) if clip.has(n, self)), home)
            for number in range(known, block, way):
                start = [start, *clip.block(number, (self,))[::way]][-1]
            file, *recent = start.values[self]
            mask, past = unpacked(file), Past(past.clicked, tuple(Memory(*each) for each in recent))
            frames = [start, *frames] if way > 0 else [*frames, start]
        reel, origin = Reel(clip, frames), [frame.id for frame in frames].index(start.id)
        pasts, found = {origin: past}, {}
        for end in 0, len(frames) - 1:
            # Between two keys it is asked with both in mind.
            keys = _keys(reel, origin, end, mask, pasts)
            for index, file in reel.filled(keys, lambda n, key: seen_in(reel.large(n), pasts[key]).mask).items():
                recent = pasts[index].recent if index in (0, len(frames) - 1) else ()
                found[frames[index].id] = [file, *([each.tokens, each.pointer] for each in recent)]
        return found


@dataclass(frozen=True)
class Object(Selection):
    clicks: tuple[Click, ...]
    word = "object"
    example = "object:0.5,0.5"
    models = (SAM2,)
    requires_model = True

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        if not argument:
            raise UsageError("object needs the place to click, as in object:0.42,0.55@1.2")
        return cls(parse_clicks(argument))

    @property
    def times(self) -> tuple[float, ...]:
        return tuple(click.seconds for click in self.clicks)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return (ObjectMasks(self.clicks),)

    def matte(self, view: FrameView) -> Matte:
        return ObjectMasks(self.clicks).matte(view)
