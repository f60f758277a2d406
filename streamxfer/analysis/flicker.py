"""Cancels flicker that is in the source: exposure and white balance that hunt."""

from math import exp

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.transform import Array

# The correction leaks away this many times more slowly than the tracker, so that slow hunting is caught too.
_SLOWER = 4.0
# A larger change than this, as a natural logarithm, is meant, and is let through quickly to leave room for flicker.
_MEANT, _MEANT_SECONDS = 0.25, 0.25
_LARGEST = 0.7


class Deflicker:
    """Adds up the gain from each frame to the next. Comparing like with like, cell by cell, leaves out
    what moves, which would pump the picture if whole-frame statistics were matched."""

    def __init__(self, smoothing_seconds: float) -> None:
        self._leak_seconds = _SLOWER * max(smoothing_seconds, 0.25)
        self._last: Array | None = None
        self._offset = np.zeros(3)

    def gains(self, picture: Thumbnail, elapsed_seconds: float) -> Array:
        cells = picture.cells.reshape(3, -1)
        last, self._last = self._last, cells
        if last is not None:
            self._offset -= (self._offset - self._offset.clip(-_MEANT, _MEANT)) * (
                1 - exp(-elapsed_seconds / _MEANT_SECONDS)
            )
            self._offset = self._offset * exp(-elapsed_seconds / self._leak_seconds) + _step(last, cells)
        return np.exp(-np.clip(self._offset, -_LARGEST, _LARGEST))


def _step(before: Array, after: Array) -> Array:
    usable = (np.maximum(before, after).max(axis=0) < 0.94) & (np.minimum(before, after).max(axis=0) > 0.04)
    if np.count_nonzero(usable) < 16:
        return np.zeros(3)
    before, after = before[:, usable] + 1e-3, after[:, usable] + 1e-3
    ratios = np.log(after / before)
    misses = np.abs(ratios - np.median(ratios, axis=1, keepdims=True)).sum(axis=0)
    still = misses <= 2.5 * np.median(misses)
    return np.log(after[:, still].sum(axis=1) / before[:, still].sum(axis=1), dtype=np.float64)
