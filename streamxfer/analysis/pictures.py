"""The small pictures in which things are followed, and the cache that keeps them from one decode."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, Frame
from streamxfer.analysis.input import Input
from streamxfer.base.errors import StreamxferError
from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Picture, Planes
from streamxfer.colour.transform import Array, chain
from streamxfer.kernel.render import render_planes
from streamxfer.vision.working import LARGE_PIXELS, scaled, size_for

# Beyond these, pictures are decoded again when they are needed. A block is followed once the next has been read.
_MOST_BYTES, _KEPT_SECONDS = 200 * 10**6, 2.5 * BLOCK_SECONDS


def working_picture(
    picture: Picture, frame: Frame, shorter_pixels: int = LARGE_PIXELS, undoes_fade: bool = True
) -> Array:
    """Upright 8-bit RGB of what is between the bars, over black. The picture may be a smaller copy of the frame."""
    planes, area = picture.planes, frame.area.scaled(frame.whole, picture.planes.area)
    size, (first, *others) = size_for(area.width, area.height, shorter_pixels), planes.components
    parts = first[area.slices], *(other[area.shrunk(*planes.subsampling).slices] for other in others)
    small = Planes(tuple(np.ascontiguousarray(scaled(part, size)) for part in parts), planes.encoding)
    pixels, nodes = (
        np.empty((*size[::-1], 3), np.uint8),
        (chain(frame.fade.undone),) * (undoes_fade and frame.fade.level < 1),
    )
    render_planes(Grade(nodes), small, Planes.packed(pixels), picture.pipeline.to_working)
    if planes.alpha is not None:
        pixels[:] = pixels * (scaled(planes.alpha[area.slices], size)[..., None] / np.float32(planes.encoding.peak))
    return np.ascontiguousarray(picture.orientation.shown(pixels))


class PictureCache:
    def __init__(self, input: Input) -> None:
        self._input, self._kept = input, dict[float, Picture]()

    def keep(self, frame: Frame, picture: Picture) -> None:
        self._kept = {id: each for id, each in self._kept.items() if abs(id - frame.id) < _KEPT_SECONDS}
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
    planes = picture.planes

    def shrunk(plane: Array) -> Array:
        size = -(-plane.shape[1] // factor), -(-plane.shape[0] // factor)
        return scaled(plane, size)

    alpha = None if planes.alpha is None else shrunk(planes.alpha)
    return replace(picture, planes=replace(planes, components=tuple(map(shrunk, planes.components)), alpha=alpha))
