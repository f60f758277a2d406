"""Mattes with a mask on every frame. Each has a teacher, and a `Chain` does the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from xxhash import xxh3_128_digest

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame, block_of
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.opencv import Use
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import Picture
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.vision import working
from streamxfer.vision.chain import Chain, Teacher
from streamxfer.vision.edges import enlarging_plane
from streamxfer.vision.models.registry import MOBILENET, Model

NO_MASK = np.zeros((1, 1), np.float32)


@dataclass(frozen=True)
class Masks(Track):
    """A subclass gives the teacher. A value is a list that begins with a packed mask."""

    costly = on_demand = True
    opencv_use = Use(working.USER)

    def teacher(self, frame: Frame) -> Teacher | None:
        """For a chain that begins at this frame. None if none begins there."""
        raise NotImplementedError

    def observe(self, view: FrameView, chain: Chain | None) -> tuple[list[Array] | None, Chain | None]:
        frame, picture = view.frame, view.picture
        assert picture is not None
        if chain is None or frame.is_cut:
            teacher = self.teacher(frame)
            chain = Chain(teacher, waits=view.tracks.may_wait) if teacher else None
        masks = chain.add(working.picture_of(picture, frame), frame.seconds) if chain else []
        return [*map(working.packed, masks)] or None, chain

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        """A shot that goes on ends here with the next block's first frame, so the two blocks agree on it."""
        own, found = clip.block(block, ()), dict[float, list[Array]]()
        following = [frame for frame in clip.frames(block, (), block + 2) if block_of(frame.seconds) > block]
        frames = own + [frame for frame in following[:1] if not frame.is_cut]
        pictures = working.pictures_of(clip, frames)
        for shot in _shots(frames):
            teacher = self.teacher(shot[0])
            assert teacher is not None
            joins = shot[0].previous is not None and not shot[0].is_cut, block_of(shot[-1].seconds) > block
            sharing = _Sharing(teacher, clip.remembered(self, dict[bytes, Array]))
            found |= followed(clip, sharing, shot, pictures, joins)
        return [found.get(frame.id) for frame in own]

    def mask(self, view: FrameView) -> Array:
        """From 0 to 1, over the picture between its bars."""
        return _mask(self, view.tracks.having(view.frame, self))


def followed(
    clip: ClipTracks,
    teacher: Teacher,
    frames: Sequence[Frame],
    pictures: Iterable[Array],
    joins: tuple[bool, bool] = (True, False),
) -> dict[float, list[Any]]:
    """The values of these frames by their ids, from a chain with look-ahead."""
    chain, values = Chain(teacher, looks_ahead=True, joins=joins), list[list[Any]]()
    for frame, pixels in zip(frames, pictures, strict=False):
        if masks := chain.add(pixels, frame.seconds, abs(frames[-1].seconds - frame.seconds)):
            clip.report_followed(frames[max(len(values) - 1, 0)].seconds, frame.seconds, len(masks))
            values += ([working.packed(mask)] for mask in masks)
        clip.tell(None)
    return {frame.id: value for frame, value in zip(frames, values, strict=True)}


@dataclass
class _Sharing(Teacher):
    """Keeps its last answer, since a block begins with the keyframe that the block before it ended with."""

    teacher: Teacher
    last: dict[bytes, Array]

    def mask(self, pixels: Array, expected: Array | None) -> Array:
        if (digest := xxh3_128_digest(pixels.data)) not in self.last:
            self.last.clear()
            self.last[digest] = self.teacher.mask(pixels, expected)
        return self.last[digest]


class Followed(Selection):
    """A matte from the `Masks` that `tracks` gives."""

    models: ClassVar[tuple[Model, ...]] = (MOBILENET,)

    def mask(self, view: FrameView) -> Array:
        (masks,) = self.tracks(view.tracks.models)
        assert isinstance(masks, Masks)
        return masks.mask(view)

    def matte(self, view: FrameView) -> Matte:
        return matte_of(self.mask(view), view)


def matte_of(mask: Array, view: FrameView) -> Matte:
    """In a picture that is larger than the mask, the edge is guided by the picture's own pixels."""
    if not mask.any():
        return Matte.even(0)
    if not view.picture or min(view.size) <= min(mask.shape):
        return Matte(view.placed(mask[..., None]))
    return Matte(view.placed(_enlarged(_Same(mask), view.frame, view.picture)))


@dataclass(frozen=True)
class _Same:
    """An array as a key of a cache."""

    array: Array

    def __hash__(self) -> int:
        return id(self.array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.array is self.array


def _shots(frames: list[Frame]) -> Iterator[list[Frame]]:
    starts = [n for n, frame in enumerate(frames) if not n or frame.is_cut]
    return (frames[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))


# A key light reads each mask some frames before its own.
@lru_cache(maxsize=12)
def _mask(track: Masks, frame: Frame) -> Array:
    return working.unpacked(frame.values[track][0]) if track in frame.values else NO_MASK


@lru_cache(maxsize=2)
def _enlarged(mask: _Same, frame: Frame, picture: Picture) -> Array:
    colours = working.scaled(working.colours_of(picture, frame, min(mask.array.shape)), mask.array.shape[::-1])
    return enlarging_plane(mask.array, colours)
