"""A LUT as files hold it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamxfer.colour.transform import Affine, Array, Curves, Lut3D, Transform, chain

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
