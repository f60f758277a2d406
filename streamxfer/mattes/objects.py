"""What is clicked or boxed, followed both ways through its shot.

The clicks at each time are followed as a thing of their own. So a later click adds to the matte or takes from it, and
can never exchange what was chosen for something else.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain, islice
from typing import Any, ClassVar

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import SLACK_SECONDS, Frame, block_of
from streamxfer.analysis.masks import NO_MASK, Masks
from streamxfer.analysis.pictures import working_picture
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.base.errors import UsageError
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.mattes.clicks import Click, parse_clicks, points_of
from streamxfer.mattes.followed import Followed
from streamxfer.mattes.teachers.outlining import tokens_of
from streamxfer.mattes.teachers.prompts import Reading, clicked_mask
from streamxfer.mattes.teachers.recalling import Recall
from streamxfer.vision import working
from streamxfer.vision.chain import Chain
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.models.registry import DINOV2, MOBILENET, SAM2, Model
from streamxfer.vision.models.sam2 import Memory, Tokens

# What is taken away is grown by this many pixels, so that no rim of it is left.
_TAKEN_PIXELS = 2
# It is gone up to the first of these times from its click, and back by the second. A part is easily lost, and must not
# be exchanged for the whole, so it grows by no more than this factor.
_TAKEN_SECONDS, _TAKEN_GROWTH = (1.0, 2.0), 2.0
_MOST_CLICKABLE = 6
_clickable: dict[tuple[str, float], tuple[Array, Callable[[], Tokens]]] = {}
_reading = threading.Lock()


def clickable(clip: ClipTracks, frame: Frame) -> tuple[Array, Callable[[], Tokens]]:
    """A frame's working picture, and a function that gives its tokens. The last few are kept for the next click."""
    with _reading:
        if not (known := _clickable.pop(key := (clip.input.identity, frame.id), None)):
            pixels = working_picture(next(clip.pictures.of([frame])), frame)
            known = pixels, cache(partial(tokens_of, pixels))
        _clickable[key] = known
        for old in [*_clickable][:-_MOST_CLICKABLE]:
            del _clickable[old]
        return known


@dataclass(frozen=True)
class ObjectMasks(Masks):
    """Of clicks at one time. At a block's ends, a value also holds SAM's memories, for the next block to go on from."""

    clicks: tuple[Click, ...]
    reading: Reading
    # Whether it is what a "not this" takes away.
    is_taken: bool = False
    models: tuple[str, ...] = SAM2.identity, MOBILENET.identity
    is_chained = True

    @property
    def seconds(self) -> float:
        return self.clicks[0].seconds

    def teacher(self, tracks: Tracks, frame: Frame) -> Recall | None:
        since = -np.inf if frame.previous is None else frame.seconds - frame.elapsed_seconds
        if not since < self.seconds - SLACK_SECONDS <= frame.seconds:
            return None
        return self._recall(partial(clicked_mask, points=points_of(self.clicks, frame), reading=self.reading))

    def share_at(self, seconds: float) -> float:
        return float(ramp(abs(seconds - self.seconds), *_TAKEN_SECONDS[::-1])) if self.is_taken else 1.0

    def _recall(self, first: Callable[[Array], Array], memories: Sequence[Memory] = ()) -> Recall:
        return Recall(first, memories, _TAKEN_GROWTH if self.is_taken else np.inf)

    def early(self, clip: ClipTracks, frame: Frame) -> list[Array] | None:
        """The frame that was clicked does not wait for its block."""
        if (block := block_of(frame.seconds)) != block_of(self.seconds) or clip.starting(self.seconds).id != frame.id:
            return None
        if clip.has(block, self):
            return None
        return Chain(Recall(lambda _: self._clicked(clip))).add(
            WorkingFrame.of(clickable(clip, frame)[0], frame.seconds)
        )

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        own, start = clip.block(block, ()), clip.starting(self.seconds)
        first_seconds, last_seconds = clip.shot_span(start.seconds)
        in_shot = (frame for frame in own if first_seconds <= frame.seconds <= last_seconds)
        if not (frames := [frame for frame in in_shot if frame.id == start.id or self.share_at(frame.seconds)]):
            return [None] * len(own)
        if (home := block_of(start.seconds)) == block:
            mask, memories = self._clicked(clip), []
        else:
            start = self._neighbour(clip, block, home)
            file, *stored = start.values[self]
            mask, memories = working.unpacked(file) / np.float32(255), [Memory(*each) for each in stored]
            frames = [start, *frames] if block > home else [*frames, start]
        origin, pictures = [frame.id for frame in frames].index(start.id), self.working_frames(clip, frames)
        earlier, first = (
            [(working.compressed(each.large), each.seconds) for each in islice(pictures, origin)],
            next(pictures),
        )
        backwards = (WorkingFrame.of(working.decompressed(file), seconds) for file, seconds in reversed(earlier))
        ways = (frames[origin:], pictures), (frames[origin::-1], backwards)
        found: dict[float, list[Any]] = {}
        for along, rest in ways:
            teacher = self._recall(lambda _: mask, memories)
            found = self.followed(clip, teacher, along, chain([first], rest)) | found
            found[along[-1].id][1:] = map(list, teacher.memories())
            memories = memories or teacher.memories()[:1]
        return [found.get(frame.id) for frame in own]

    def _clicked(self, clip: ClipTracks) -> Array:
        def read() -> Array:
            pixels, tokens = clickable(clip, frame := clip.starting(self.seconds))
            return clicked_mask(pixels, points_of(self.clicks, frame), self.reading, tokens)

        return clip.remembered(self, read)

    def _neighbour(self, clip: ClipTracks, block: int, home: int) -> Frame:
        """The nearest frame of the next block towards the click. Blocks are derived outwards, so none nests deep."""
        way = 1 if block > home else -1
        known = next((n for n in range(block - way, home, -way) if clip.has(n, self)), home)
        ends = [frames[::way][-1] for n in range(known, block, way) if (frames := clip.block(n, (self,)))]
        return ends[-1]


@dataclass(frozen=True)
class Object(Followed):
    clicks: tuple[Click, ...]
    word = "object"
    reading = Reading.THING
    example = "object:0.5,0.5"
    models: ClassVar[tuple[Model, ...]] = SAM2, MOBILENET
    requires_model = True

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        if not argument:
            raise UsageError(f"{cls.word} needs the place to click, as in {cls.word}:0.42,0.55@1.2")
        return cls(parse_clicks(argument, cls.word))

    @property
    def times(self) -> tuple[float, ...]:
        return tuple(click.seconds for click in self.clicks)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return tuple(self._pieces)

    @cached_property
    def _pieces(self) -> list[ObjectMasks]:
        """In their order. Clicks at the first time choose the thing together."""
        pieces = []
        for number, seconds in enumerate(dict.fromkeys(self.times)):
            clicks = [click for click in self.clicks if click.seconds == seconds]
            adding = tuple(click for click in clicks if click.is_inside or not number)
            pieces += [ObjectMasks(adding, self.reading)] * bool(adding)
            taking = (click._replace(is_inside=True) for click in clicks if click not in adding)
            pieces += [ObjectMasks((click,), Reading.PART, is_taken=True) for click in taking]
        return pieces

    def codes(self, view: FrameView) -> Array:
        """A correction fades out towards the earlier clicks in its shot, so those frames stay as they were chosen."""
        mask, seconds, earlier = NO_MASK, view.frame.seconds, list[float]()
        for masks in self._pieces:
            fades = (
                float(ramp(seconds, each, (each + masks.seconds) / 2)) for each in earlier if each != masks.seconds
            )
            if (
                not (share := min([masks.share_at(seconds), *fades]))
                or (own := masks.codes(view.tracks, view.frame)) is NO_MASK
            ):
                continue
            earlier.append(masks.seconds)
            if mask is NO_MASK:
                mask = mask if masks.is_taken else own
            elif masks.is_taken:
                own = working.grown(working.scaled(own, mask.shape[::-1]), _TAKEN_PIXELS)
                mask = np.minimum(mask, 255 - (share * own).astype(np.uint8))
            else:
                mask = np.maximum(mask, (share * working.scaled(own, mask.shape[::-1])).astype(np.uint8))
        return mask


@dataclass(frozen=True)
class Person(Object):
    word = "person"
    reading = Reading.PERSON
    example = "person:0.5,0.5"
    models = DINOV2, SAM2, MOBILENET


@dataclass(frozen=True)
class Part(Object):
    word = "part"
    reading = Reading.PART
    example = "part:0.5,0.5"
