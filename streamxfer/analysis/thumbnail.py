"""The few thousand pixels on which every decision is made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from streamxfer.colour.planes import Area, Orientation, Picture, Planes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.swatches import Rectangle
from streamxfer.colour.transform import Array
from streamxfer.colour.trims import restoring
from streamxfer.kernel.render import to_rgb

WIDTH, HEIGHT = 128, 72
_LUMA = LUMA.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """`rgb` has shape (3, rows, columns), upright. These are single pixels: means would shrink the deviation."""

    rgb: Array
    opaque: Array | None = None

    @property
    def colours(self) -> Array:
        """Of shape (n, 3), without transparent pixels."""
        if self.opaque is None or not self.opaque.any():
            return self.rgb.reshape(3, -1).T
        return self.rgb[:, self.opaque].T

    @cached_property
    def luma(self) -> Array:
        return (_LUMA @ self.rgb.reshape(3, -1)).reshape(self.rgb.shape[1:])

    @cached_property
    def cells(self) -> Array:
        """Means of 4×4 samples, of shape (3, 18, 32)."""
        return shrink(self.rgb, 4)

    @cached_property
    def luma_cells(self) -> Array:
        return shrink(self.luma, 4)

    @cached_property
    def ranked_cells(self) -> Array:
        """The luma cells from darkest to brightest."""
        return np.sort(self.luma_cells, axis=None)

    def restored(self, level: float, anchor: int, gains: Array | None) -> Thumbnail:
        """With a fade and flicker undone."""
        if level == 1 and gains is None:
            return self
        return Thumbnail(
            restoring(level, anchor, gains)(self.rgb.reshape(3, -1).T).T.reshape(self.rgb.shape).clip(0, 1), self.opaque
        )


def shrink(planes: Array, factor: int) -> Array:
    """Means of blocks in the last two axes."""
    return _averager(planes.shape[-2], factor).T @ planes @ _averager(planes.shape[-1], factor)


@lru_cache
def _averager(length: int, factor: int) -> Array:
    return np.repeat(np.eye(length // factor, dtype=np.float32), factor, axis=0) / factor


def thumbnail(picture: Picture, area: Area) -> Thumbnail:
    planes = picture.planes

    def gathered(plane: Array, subsampling: tuple[int, int] = (1, 1)) -> Array:
        size, (height, width), (down, across) = plane.itemsize, plane.shape, plane.strides
        memory = as_strided(plane, (((height - 1) * down + (width - 1) * across) // size + 1,), (size,))
        places = _places(area, picture.orientation, subsampling, (down // size, across // size))
        return memory.take(places, mode="clip")

    first, *others = planes.components
    samples = (gathered(first), *(gathered(other, planes.subsampling) for other in others))
    rgb = to_rgb(Planes(samples, planes.encoding), picture.conversion).reshape(3, HEIGHT, WIDTH)
    if planes.alpha is None:
        return Thumbnail(rgb)
    return Thumbnail(rgb, gathered(planes.alpha).reshape(HEIGHT, WIDTH) > planes.encoding.peak / 2)


@lru_cache(maxsize=32)
def _places(area: Area, orientation: Orientation, subsampling: tuple[int, int], steps: tuple[int, int]) -> Array:
    """Offsets in memory. Each sample sits at a fixed, irregular spot of its cell, so stripes do not alias."""
    row, column = np.indices((HEIGHT, WIDTH))
    number = row * WIDTH + column
    across = (column + (number * 0.7548776662 + 0.5) % 1) / WIDTH
    down = (row + (number * 0.5698402910 + 0.5) % 1) / HEIGHT
    width, height = (area.height, area.width) if orientation.transpose else (area.width, area.height)
    x, y = (across * width).astype(np.intp), (down * height).astype(np.intp)
    x, y = width - 1 - x if orientation.flip_across else x, height - 1 - y if orientation.flip_down else y
    x, y = (y, x) if orientation.transpose else (x, y)
    offsets = (area.top + y) // subsampling[1] * steps[0] + (area.left + x) // subsampling[0] * steps[1]
    return offsets.reshape(1, -1)


def every_pixel(picture: Picture, area: Area) -> Thumbnail:
    """The area at full size. Subsampled chroma is repeated."""
    planes = picture.planes
    first, *others = planes.components
    across, down = planes.subsampling
    if across > 1:
        others = [other.repeat(down, axis=0).repeat(across, axis=1) for other in others]
    cropped = tuple(component[area.slices] for component in (first, *others))
    rgb = to_rgb(replace(planes, components=cropped, subsampling=(1, 1), alpha=None), picture.conversion)
    opaque = None if planes.alpha is None else planes.alpha[area.slices] > planes.encoding.peak / 2
    upright = np.moveaxis(picture.orientation.shown(np.moveaxis(rgb, 0, -1)), -1, 0)
    return Thumbnail(upright, None if opaque is None else picture.orientation.shown(opaque))


def stored_area(picture: Picture, rectangle: Rectangle) -> Area:
    """Where a rectangle of the picture as shown lies in its planes."""
    turn, whole = picture.orientation, picture.planes.area
    width, height = (whole.height, whole.width) if turn.transpose else (whole.width, whole.height)
    left, top, right, bottom = rectangle.within(width, height)
    left, right = (width - right, width - left) if turn.flip_across else (left, right)
    top, bottom = (height - bottom, height - top) if turn.flip_down else (top, bottom)
    return Area(top, left, bottom, right) if turn.transpose else Area(left, top, right, bottom)
