"""The small pictures in which things are followed, and the cache that keeps them from one decode."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, Frame
from streamxfer.analysis.input import Input
from streamxfer.base.errors import StreamxferError
from streamxfer.base.opencv import opencv
from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Area, Encoding, Picture, Planes, encoder
from streamxfer.colour.transform import Array, chain
from streamxfer.kernel.render import render_planes
from streamxfer.vision.working import LARGE_PIXELS, USER, scaled, size_for

# Beyond these, pictures are decoded again when they are needed. A block is followed once the next has been read.
_MOST_BYTES, _KEPT_SECONDS = 200 * 10**6, 2.5 * BLOCK_SECONDS
# Near enough to a display's, for taking means of light.
_GAMMA = np.float32(2.2)


def working_picture(
    picture: Picture, frame: Frame, shorter_pixels: int = LARGE_PIXELS, undoes_fade: bool = True
) -> Array:
    """Upright 8-bit RGB of what is between the bars, over black. The picture may be a smaller copy of the frame."""
    area = frame.area.scaled(frame.whole, picture.planes.area)
    small = shrunk_planes(picture.planes, area, size := size_for(area.width, area.height, shorter_pixels))
    pixels, nodes = (
        np.empty((*size[::-1], 3), np.uint8),
        (chain(frame.fade.undone),) * (undoes_fade and frame.fade.level < 1),
    )
    render_planes(Grade(nodes), small, Planes.packed(pixels), picture.pipeline.to_working)
    if small.alpha is not None:
        pixels[:] = pixels * (small.alpha[..., None] / np.float32(small.encoding.peak))
    return np.ascontiguousarray(picture.orientation.shown(pixels))


def shrunk_planes(planes: Planes, area: Area, size: tuple[int, int], keeps_light: bool = False) -> Planes:
    """An area at this width and height, with no subsampling. `keeps_light` takes means of light, not of codes."""
    (first, *others), encoding = planes.components, planes.encoding
    shrunk = partial(_mean_light, encoding=encoding) if keeps_light else scaled
    alpha = None if planes.alpha is None else scaled(planes.alpha[area.slices], size)
    if (pixels := planes.interleaved) is not None:
        return Planes(Planes.packed(shrunk(pixels[area.slices], size)).components, encoding, alpha=alpha)
    level = shrunk(first[area.slices], size)
    rest = (
        (shrunk if encoding.matrix == "rgb" else scaled)(each[area.shrunk(*planes.subsampling).slices], size)
        for each in others
    )
    return Planes(tuple(np.ascontiguousarray(each, level.dtype) for each in (level, *rest)), encoding, alpha=alpha)


def _mean_light(codes: Array, size: tuple[int, int], encoding: Encoding) -> Array:
    if codes.shape[1::-1] == size or not (encoding.depth or encoding.full_range):
        return scaled(codes, size)
    cv2, black = opencv(USER), np.float32(encoder(encoding).matrix[0, 3])
    if codes.dtype == np.uint8:
        light = cv2.LUT(codes, np.maximum(np.arange(256, dtype=np.float32) - black, 0) ** _GAMMA)
    else:
        light = np.maximum(codes - black, 0) ** _GAMMA
    return np.asarray(scaled(light, size) ** (1 / _GAMMA) + black)


class PictureCache:
    """Unless pictures are sure to be `wanted`, they are kept only while somebody has lately asked for some."""

    def __init__(self, input: Input, wanted: bool) -> None:
        self._input, self._kept, self._wanted = input, dict[float, Picture](), wanted
        # Those that have been asked for. Another track may want them too, so they stay until more are decoded.
        self._used, self._asked_seconds = set[float](), -np.inf

    def keep(self, frame: Frame, picture: Picture) -> None:
        self._kept = {
            id: each for id, each in self._kept.items() if abs(id - frame.id) < _KEPT_SECONDS and id not in self._used
        }
        self._used = set()
        size_bytes = sum(each.nbytes for each in picture.planes.components) / _factor(picture) ** 2
        is_wanted = self._wanted or abs(frame.seconds - self._asked_seconds) < _KEPT_SECONDS
        if is_wanted and size_bytes * len(self._kept) < _MOST_BYTES:
            self._kept[frame.id] = _reduced(picture)

    def of(self, frames: Sequence[Frame]) -> Iterator[Picture]:
        """For frames that follow each other. The last two stay, as the next block begins with one of them."""
        self._used |= {frame.id for frame in frames[:-2]}
        self._asked_seconds = frames[-1].seconds
        for number, frame in enumerate(frames):
            if (picture := self._kept.get(frame.id)) is None:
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
