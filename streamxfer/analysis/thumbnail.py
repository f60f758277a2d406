"""The few thousand pixels on which every decision is made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from streamxfer.colour.filters import ramp, shrink
from streamxfer.colour.planes import Area, Orientation, Picture, Planes, Rectangle
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import Moments, measure
from streamxfer.colour.transform import Affine, Array
from streamxfer.kernel.render import to_rgb

WIDTH, HEIGHT = 128, 72
_LUMA = LUMA.astype(np.float32)
_SIXTEENTHS = np.array([np.full(16, 1 / 16), np.eye(16)[0], np.eye(16)[-1]], np.float32)
_LEVELS = _SIXTEENTHS.repeat(WIDTH * HEIGHT // 256, axis=1) / (WIDTH * HEIGHT // 256)
# Cells that differ by less than the first are one flat colour, and by more than the second a picture.
_FLAT_RANGES = 1.5 / 255, 3.5 / 255
# A backdrop is even to within this share of the contrast above it, or to within a code.
_EVEN, _ONE_CODE = 0.015, 1.01 / 255
# It begins to count at the first of each pair, and counts in full at the second: its share of the frame, and its luma.
_BACKDROP_SHARES, _BLACKS = (0.6, 0.75), (0.1, 0.07)
# What stands on a backdrop is a whole scene from this share of the frame.
_SUBJECT_SHARE = 0.08
_LEAST_CONFIDENCE = 1e-3


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """`rgb` has shape (3, rows, columns), upright. These are single pixels: means would shrink the deviation."""

    rgb: Array
    opaque: Array | None = None

    @staticmethod
    def of(rgb: Array, opaque: Array | None) -> Thumbnail:
        """Transparent pixels get the mean of the others, so that nothing depends on the colours hidden there."""
        if opaque is None or opaque.all():
            return Thumbnail(rgb)
        if not opaque.any():
            return Thumbnail(np.zeros_like(rgb))
        return Thumbnail(np.where(opaque, rgb, rgb[:, opaque].mean(axis=1)[:, None, None]), opaque)

    @property
    def colours(self) -> Array:
        """Of shape (n, 3), without transparent pixels."""
        return self.rgb.reshape(3, -1).T if self.opaque is None else self.rgb[:, self.opaque].T

    @cached_property
    def moments(self) -> Moments:
        return measure(self.colours, ()).rgb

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

    @cached_property
    def levels(self) -> list[float]:
        """The mean luma of all the cells, of the darkest sixteenth, and of the brightest."""
        return (_LEVELS @ self.ranked_cells).tolist()

    @cached_property
    def detail(self) -> float:
        """From 0 for one flat colour, to 1."""
        if self.ranked_cells[-1] - self.ranked_cells[0] >= _FLAT_RANGES[1]:
            return 1.0
        return float(ramp(np.ptp(self.cells.reshape(3, -1), axis=1).max(), *_FLAT_RANGES))

    @property
    def is_flat(self) -> bool:
        return self.detail < 0.5

    @cached_property
    def _backdrop(self) -> tuple[float, float]:
        luma = self.luma.ravel() if self.opaque is None else self.luma[self.opaque]
        if np.count_nonzero(luma < 2 * _BLACKS[0]) < _BACKDROP_SHARES[0] * len(luma):
            return 0.0, 1.0
        is_black, level = backdrop_of(luma)
        share = float(is_black.mean())
        return float(ramp(share, *_BACKDROP_SHARES) * ramp(level, *_BLACKS)), 1 - share

    @property
    def backdrop(self) -> float:
        """How far it is something on one even black, as a title, a stage or a night is: from 0 to 1."""
        return self._backdrop[0]

    @property
    def confidence(self) -> float:
        """How much it shows of a scene."""
        backdrop, lit = self._backdrop
        shown = 1 - backdrop * (1 - min(lit / _SUBJECT_SHARE, 1))
        return max(self.detail * shown, _LEAST_CONFIDENCE)

    def mapped(self, affine: Affine) -> Thumbnail:
        return Thumbnail(affine(self.rgb.reshape(3, -1).T).T.reshape(self.rgb.shape).clip(0, 1), self.opaque)


def backdrop_of(luma: Array) -> tuple[Array, float]:
    """Which of the values are of the one even level that most of them have, and that level."""
    level = float(np.partition(luma, len(luma) // 2)[len(luma) // 2])
    return np.abs(luma - level) <= max(_EVEN * (float(luma.max()) - level), _ONE_CODE), level


def thumbnail(picture: Picture, area: Area) -> Thumbnail:
    planes = picture.planes

    def gathered(plane: Array, subsampling: tuple[int, int] = (1, 1)) -> Array:
        size, (height, width), (down, across) = plane.itemsize, plane.shape, plane.strides
        length = ((height - 1) * down + (width - 1) * across) // size + 1
        memory = plane.reshape(-1) if plane.flags.c_contiguous else as_strided(plane, (length,), (size,))
        places = _places(area, picture.orientation, subsampling, (down // size, across // size))
        return memory.take(places, mode="clip")

    first, *others = planes.components
    samples = (gathered(first), *(gathered(other, planes.subsampling) for other in others))
    rgb = to_rgb(Planes(samples, planes.encoding), picture.pipeline.to_working).reshape(3, HEIGHT, WIDTH)
    if planes.alpha is None:
        return Thumbnail(rgb)
    return Thumbnail.of(rgb, gathered(planes.alpha).reshape(HEIGHT, WIDTH) > planes.encoding.peak / 2)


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
    rgb = to_rgb(replace(planes, components=cropped, subsampling=(1, 1), alpha=None), picture.pipeline.to_working)
    opaque = None if planes.alpha is None else planes.alpha[area.slices] > planes.encoding.peak / 2
    upright = np.moveaxis(picture.orientation.shown(np.moveaxis(rgb, 0, -1)), -1, 0)
    return Thumbnail(upright, picture.orientation.shown(opaque) if opaque is not None and opaque.any() else None)


def stored_area(picture: Picture, rectangle: Rectangle) -> Area:
    """Where a rectangle of the picture as shown lies in its planes."""
    turn, whole = picture.orientation, picture.planes.area
    width, height = (whole.height, whole.width) if turn.transpose else (whole.width, whole.height)
    left, top, right, bottom = rectangle.within(width, height)
    left, right = (width - right, width - left) if turn.flip_across else (left, right)
    top, bottom = (height - bottom, height - top) if turn.flip_down else (top, bottom)
    return Area(top, left, bottom, right) if turn.transpose else Area(left, top, right, bottom)
