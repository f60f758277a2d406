"""Optical flow carries a mask from the frame that a model saw to the frames around it."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.mattes.working import USER, blurred
from streamxfer.opencv import opencv

# Colours that differ by this many codes, over this many pixels, were not carried well.
_MISS_CODES, _MISS_PIXELS = 12.0, 2.0
# Two masks are compared as if they covered at least this share of the picture.
_LEAST_SHARE = 0.004


def flow(last: Array, now: Array) -> Array:
    """For each pixel of `now`, the offset to where it was in `last`."""
    cv2 = opencv(USER)
    finder = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    finder.setFinestScale(1)
    finder.setVariationalRefinementIterations(2)
    return finder.calc(*(cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (now, last)), None)


@lru_cache(maxsize=2)
def _places(rows: int, columns: int) -> Array:
    return np.ascontiguousarray(np.indices((rows, columns), np.float32)[::-1].transpose(1, 2, 0))


def _sampled(plane: Array, places: Array) -> Array:
    cv2 = opencv(USER)
    return cv2.remap(plane, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


class Way(NamedTuple):
    """From a picture to a later or an earlier one. Places are carried, not masks, which would blur at each frame."""

    pixels: Array
    places: Array

    @staticmethod
    def at(pixels: Array) -> Way:
        return Way(pixels, _places(*pixels.shape[:2]))

    def on(self, step: Array) -> Way:
        return Way(self.pixels, _sampled(self.places, _places(*step.shape[:2]) + step))

    def carried(self, mask: Array) -> Array:
        return _sampled(mask, self.places)

    def fit(self, now: Array, part: tuple[slice, ...] = ()) -> Array:
        """How well the way explains each pixel, from 0 to 1."""
        cv2 = opencv(USER)
        apart = cv2.absdiff(_sampled(self.pixels, self.places[part]), now[part]).astype(np.float32)
        apart = cv2.transform(apart, np.full((1, 3), 1 / 3))
        return 1 / (1 + np.square(np.square(blurred(apart, _MISS_PIXELS) / _MISS_CODES)))


def disagreement(first: Array, second: Array) -> float:
    """The area that only one of two masks covers, as a share of the area that either covers."""
    return float(np.abs(first - second).mean() / (np.maximum(first, second).mean() + _LEAST_SHARE))
