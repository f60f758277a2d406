"""A LUT as files hold it, and Hald CLUT pictures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamxfer.colour.transform import MAX_LUT_POINTS, Affine, Array, Curves, Lut3D, Transform, chain
from streamxfer.errors import StreamxferError

UNIT_DOMAIN = np.array([[0.0] * 3, [1.0] * 3])


class Table(NamedTuple):
    """`values` has shape (points, 3), or (points, points, points, 3) indexed [red, green, blue].

    `domain` has two rows: the input at the first node, and at the last.
    """

    values: Array
    domain: Array = UNIT_DOMAIN


@dataclass(frozen=True, eq=False)
class Lut:
    """A 1D table, a 3D table, or the first followed by the second."""

    tables: tuple[Table, ...]

    @property
    def stays_in_gamut(self) -> bool:
        values = self.tables[-1].values
        return bool(values.min() >= 0 and values.max() <= 1)

    def equals(self, other: Lut) -> bool:
        mine, theirs = ([part for table in lut.tables for part in table] for lut in (self, other))
        return len(mine) == len(theirs) and all(map(np.array_equal, mine, theirs))

    def transform(self) -> Transform:
        """Not clipped."""
        transform = chain()
        for values, (low, high) in self.tables:
            look_up = Curves(values) if values.ndim == 2 else Lut3D(values)
            transform = transform.then(Affine.of(1 / (high - low), -low / (high - low)), look_up)
        return transform


def from_hald(pixels: Array, name: str) -> Lut:
    """A Hald picture of level L is L³ pixels square, and lists a cube of L² points with red running fastest."""
    height, width = pixels.shape[:2]
    level = round(width ** (1 / 3))
    if height != width or level**3 != width or not 2 <= level <= 16:
        raise StreamxferError(
            f"{name}: {width}×{height} is not the size of a Hald CLUT, such as 512×512; "
            "to take a picture's colours, use --ref"
        )
    points = level**2
    cube = pixels[..., :3].reshape(points, points, points, 3).transpose(2, 1, 0, 3)
    if points > MAX_LUT_POINTS:
        step = next(step for step in range(2, 8) if (points - 1) % step == 0)
        cube = cube[::step, ::step, ::step]
    return Lut((Table(cube / np.iinfo(pixels.dtype).max),))


def to_hald(cube: Array) -> Array:
    """16-bit pixels, from a cube in 0..1 whose number of points is a square."""
    side = round(len(cube) ** 1.5)
    return np.rint(cube.transpose(2, 1, 0, 3).reshape(side, side, 3) * 65535).astype(np.uint16)
