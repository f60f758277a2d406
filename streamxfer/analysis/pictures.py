"""The pictures that the analysis has decoded, kept small until a matte has been followed through them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, Frame
from streamxfer.analysis.input import Input
from streamxfer.base.errors import StreamxferError
from streamxfer.base.opencv import opencv
from streamxfer.colour.planes import Picture
from streamxfer.colour.transform import Array

# Along the shorter side, a picture keeps at least this many pixels.
LARGE_PIXELS = 540
# Beyond this, pictures are decoded again when they are needed.
_MOST_BYTES = 200 * 10**6


class PictureCache:
    def __init__(self, input: Input) -> None:
        self._input, self._kept = input, dict[float, Picture]()

    def keep(self, frame: Frame, picture: Picture) -> None:
        self._kept = {id: each for id, each in self._kept.items() if abs(id - frame.id) < 2 * BLOCK_SECONDS}
        size_bytes = sum(each.nbytes for each in picture.planes.components) / _factor(picture) ** 2
        if size_bytes * len(self._kept) < _MOST_BYTES:
            self._kept[frame.id] = _reduced(picture)

    def of(self, frames: Sequence[Frame]) -> Iterator[Picture]:
        """For frames that follow each other. The last stays, as the next block begins with it."""
        for number, frame in enumerate(frames):
            picture = self._kept.get(frame.id) if frame is frames[-1] else self._kept.pop(frame.id, None)
            if picture is None:
                yield from self._decoded(frames[number:])
                return
            yield picture

    def _decoded(self, frames: Sequence[Frame]) -> Iterator[Picture]:
        count = 0
        if source := self._input.open(max(frames[0].seconds - 2 * SLACK_SECONDS, 0)):
            with source:
                for picture, seconds in self._input.pictures(source):
                    if seconds >= frames[count].seconds - SLACK_SECONDS:
                        yield _reduced(picture)
                        if (count := count + 1) == len(frames):
                            return
        raise StreamxferError(f"{self._input.name}: its frames were not the same when read again; convert it first")


def _factor(picture: Picture) -> int:
    return max(min(picture.planes.components[0].shape) // LARGE_PIXELS, 1)


def _reduced(picture: Picture) -> Picture:
    if (factor := _factor(picture)) == 1:
        return picture
    cv2, planes = opencv("a matte of people or objects"), picture.planes

    def shrunk(plane: Array) -> Array:
        size = -(-plane.shape[1] // factor), -(-plane.shape[0] // factor)
        return cv2.resize(np.ascontiguousarray(plane), size, interpolation=cv2.INTER_AREA)

    alpha = None if planes.alpha is None else shrunk(planes.alpha)
    return replace(picture, planes=replace(planes, components=tuple(map(shrunk, planes.components)), alpha=alpha))
