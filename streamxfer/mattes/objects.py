"""What is clicked or boxed, followed both ways through its shot by SAM's memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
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
from streamxfer.mattes.followed import Following, Masks, as_mask
from streamxfer.mattes.outlining import soft_mask, tokens_of
from streamxfer.mattes.reel import Reel
from streamxfer.mattes.working import unpacked
from streamxfer.models.loading import load_model
from streamxfer.models.registry import SAM2, Model
from streamxfer.models.sam2 import OLDEST_POINTER, Label, Memory, Point, Tokens

# The object is looked for this often. SAM remembers so many pictures whole, beside those that were clicked.
_STEP_SECONDS, _REMEMBERED = 0.24, 3
# Of the ways to read one click, the largest is taken whose quality is within this of the best.
_NEARLY_AS_GOOD = 0.12
# A step is halved if its mask disagrees with motion by this share, and it is longer than this.
_LEAP, _SHORTEST_HALVED_SECONDS = 0.6, 0.08
# So many pictures are made ready at once.
_AHEAD = 4


class _Past(NamedTuple):
    """The pictures that were clicked, and the others, newest first."""

    clicked: tuple[Memory, ...] = ()
    recent: tuple[Memory, ...] = ()

    def aged(self) -> list[tuple[int, Memory]]:
        oldest = min(len(self.recent) + 1, OLDEST_POINTER)
        return [*((oldest, each) for each in self.clicked), *enumerate(self.recent, start=1)]

    def after(self, memory: Memory) -> _Past:
        if memory.prompted:
            return _Past((*self.clicked, memory))
        recent = (memory, *self.recent)[: OLDEST_POINTER - 1]
        kept = (each if n < _REMEMBERED else each._replace(tokens=each.tokens[:0]) for n, each in enumerate(recent))
        return _Past(self.clicked, tuple(kept))


def _seen(tokens: Tokens, past: _Past, pixels: Array, points: Sequence[Point] = ()) -> tuple[Array, _Past]:
    """The mask, and the past with this picture in it. If the object is hidden, what it looked like is not forgotten."""
    network = load_model(SAM2)
    answer = network.answer(tokens, points, past.aged())
    chosen = 0 if len(points) > 1 else 1 + int(answer.qualities[1:].argmax())
    if len(points) == 1 and not past.clicked:
        good = answer.qualities >= answer.qualities[1:].max() - _NEARLY_AS_GOOD
        chosen = int(((answer.masks > 0).sum(axis=(1, 2)) * good).argmax())
    if any(point.label != Label.OUTSIDE for point in points):
        answer = answer._replace(presence=max(answer.presence, 1))
    is_there = answer.presence > 0
    mask = as_mask(soft_mask(answer.masks[chosen], pixels.shape[1::-1]) * is_there, pixels)
    return mask, past.after(network.memory(tokens, answer, chosen, bool(points))) if is_there or points else past


def _follow(reel: Reel, keys: list[int], masks: dict[int, Array], pasts: dict[int, _Past]) -> None:
    """From the first key, which is known. A mask that is not where motion takes the last may be of another thing."""
    last = keys[0]
    for batch in (keys[n : n + _AHEAD] for n in range(1, len(keys), _AHEAD)):
        waiting = [*zip(batch, reel.each(lambda n: tokens_of(reel.large(n)), batch), strict=True)]
        while waiting:
            index, tokens = waiting[0]
            mask, past = _seen(tokens, pasts[last], reel.large(index))
            is_long = abs(reel.frames[index].seconds - reel.frames[last].seconds) > _SHORTEST_HALVED_SECONDS
            if (
                is_long
                and abs(index - last) > 1
                and disagreement(mask, reel.ways(last, index)[index].carried(masks[last])) > _LEAP
            ):
                waiting.insert(0, (middle := (last + index) // 2, tokens_of(reel.large(middle))))
            else:
                masks[index], pasts[index], last = mask, past, waiting.pop(0)[0]


class _Anchor(NamedTuple):
    """A clicked frame. It answers for the times from the first to the last, which reach halfway to the next."""

    frame: Frame
    first_seconds: float
    last_seconds: float
    mask: Array
    past: _Past


@dataclass(frozen=True)
class ObjectMasks(Masks):
    """Where the following leaves a block, the frame's value goes on with SAM's recent memories."""

    clicks: tuple[Click, ...]
    model: str = SAM2.identity

    def is_due(self, frame: Frame, now: Following) -> bool:
        return bool(self._new_clicks(frame, now.memory) or (now.memory and super().is_due(frame, now)))

    def find(self, tracks: Tracks, frame: Frame, pixels: Array, memory: Any = None) -> tuple[Array, Any]:
        """From the past alone, it is followed from its click to the next cut."""
        points = points_of(self._new_clicks(frame, memory), frame)
        mask, past = _seen(tokens_of(pixels), memory[0] if memory else _Past(), pixels, points)
        return mask, (past, frame.seconds)

    def _new_clicks(self, frame: Frame, memory: Any) -> list[Click]:
        since = memory[1] if memory else -np.inf if frame.previous is None else frame.seconds - frame.elapsed_seconds
        return [click for click in self.clicks if since < click.seconds - SLACK_SECONDS <= frame.seconds]

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        own, found = clip.block(block, ()), dict[float, list[Any]]()
        for anchor in clip.remembered(self, lambda: self._anchors(clip)):
            frames = [frame for frame in own if anchor.first_seconds <= frame.seconds <= anchor.last_seconds]
            if frames:
                found |= self._around(clip, block, anchor, frames)
        return [found.get(frame.id) for frame in own]

    def _anchors(self, clip: ClipTracks) -> list[_Anchor]:
        """Clicks in one shot are on one thing, and each is read with those before it in mind."""
        by_frame: dict[float, tuple[Frame, list[Click]]] = {}
        for click in self.clicks:
            frame = clip.at(click.seconds, ())
            by_frame.setdefault(frame.id, (frame, []))[1].append(click)
        anchors, spans = [], {id: clip.shot_span(id) for id in by_frame}
        for (first, last), ids in groupby(sorted(by_frame, key=spans.__getitem__), spans.__getitem__):
            past, masks = _Past(), {}
            for frame, clicks in map(by_frame.__getitem__, ids):
                pixels = Reel(clip, [frame]).large(0)
                masks[frame.id], past = _seen(tokens_of(pixels), past, pixels, points_of(clicks, frame))
            times = sorted(masks)
            ends = [first, *np.convolve(times, [0.5, 0.5])[1:-1].tolist(), last]
            anchors += [_Anchor(by_frame[id][0], ends[n], ends[n + 1], masks[id], past) for n, id in enumerate(times)]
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
            mask, past = unpacked(file), _Past(past.clicked, tuple(Memory(*each) for each in recent))
            frames = [start, *frames] if way > 0 else [*frames, start]
        reel, origin = Reel(clip, frames), [frame.id for frame in frames].index(start.id)
        masks, pasts = {origin: mask}, {origin: past}
        for end in 0, len(frames) - 1:
            _follow(reel, reel.keys(origin, end, _STEP_SECONDS), masks, pasts)

        def ask(index: int) -> Array:
            """With the keys on both sides in mind."""
            further = min(
                (key for key in pasts if (key - index) * (index - origin) > 0), key=lambda key: abs(key - index)
            )
            return _seen(tokens_of(pixels := reel.large(index)), pasts[further], pixels)[0]

        ends = {end: [[each.tokens, each.pointer] for each in pasts[end].recent] for end in (0, len(frames) - 1)}
        return {frames[index].id: [file, *ends.get(index, ())] for index, file in reel.filled(masks, ask).items()}


@dataclass(frozen=True)
class Object(Selection):
    clicks: tuple[Click, ...]
    word = "object"
    example = "object:0.5,0.5"
    models = required_models = (SAM2,)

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
