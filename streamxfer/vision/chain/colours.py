"""How much likelier each colour is inside a mask than around it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.transform import Array
from streamxfer.vision.working import USER

# The histogram's bins along each channel, and the share of the pixels that every bin is given to begin with.
_BINS, _LEAST_SHARE = 16, 2e-4
# The log-odds that a colour can have. It only counts against, since a thing's own colours are often elsewhere too.
_LIMITS = -3.0, 0.0
_CHANNELS, _RANGES = [0, 1, 2], [0, 256] * 3


class ColourOdds(NamedTuple):
    table: Array

    @staticmethod
    def of(pixels: Array, codes: Array) -> ColourOdds:
        """From a picture and its mask, in 8 bits."""
        sides = ((side.view(np.uint8), max(side.sum(), 1)) for side in (codes > 127, codes <= 127))
        inside, outside = (
            opencv(USER).calcHist([pixels], _CHANNELS, side, [_BINS] * 3, _RANGES) / count + _LEAST_SHARE
            for side, count in sides
        )
        return ColourOdds(np.log(inside / outside).clip(*_LIMITS).astype(np.float32).ravel())

    def over(self, pixels: Array) -> Array:
        red, green, blue = opencv(USER).split(pixels // (256 // _BINS))
        return self.table.take(red.astype(np.uint16) * _BINS**2 + (green * _BINS + blue))
