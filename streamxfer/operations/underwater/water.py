"""What water has done to a picture, and its undoing. Lost channels borrow from green, as in Ancuti et al. 2018."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array, RollOff, Transform, lattice, lut_of
from streamxfer.operations.underwater import tuning

_POINTS = 17


class Water(NamedTuple):
    # The mean colour of what is lit and near, which should have been about grey.
    light: Array
    # Each channel's darkest: what the water scatters into everything.
    veil: Array
    # The luma of the brightest, and the mean.
    top: float
    mean: float

    @staticmethod
    def of(colours: Array) -> Water:
        luma = colours @ LUMA
        weights = (1 - _openness(colours)) * luma + tuning.LEAST_WEIGHT
        (dark, bright), light = tuning.RANKS, weights @ colours / weights.sum()
        return Water(light, np.quantile(colours, dark, axis=0), float(np.quantile(luma, bright)), float(luma.mean()))

    def distance(self, other: Water) -> float:
        return float(np.abs(np.hstack(self) - np.hstack(other)).max())

    def transform(self) -> Transform:
        given, veil = lattice(_POINTS).reshape(-1, 3), np.minimum(tuning.VEIL[0] * self.veil, tuning.VEIL[1])
        clear, light = (_unveiled(each, veil) for each in (given, self.light))
        # A channel is judged by its ratio to green. Things that are near, or under a lamp, have lost less of it.
        usual, own = light / (light[1] + 1e-3), clear / (clear[:, 1:2] + 1e-3)
        lacks = np.clip(np.array(tuning.LIT) - usual, 0, tuning.MOST_LACK)
        less, more = (
            ramp(own, usual - tuning.LOST[0], usual),
            np.exp(-np.maximum(own - usual, 0) / (lacks + tuning.NEAR)),
        )
        restored = clear + clear[:, 1:2] * lacks * more * (1 - tuning.LOST[1] * (1 - less))
        # Open water stays water, and what is nearly white stays white.
        kept = np.maximum(tuning.WATER_KEPT * _openness(given), smoothstep(given.min(axis=1), *tuning.WHITES))
        restored += kept[:, None] * (clear - restored)
        # Pink is red and blue both over green. None is made.
        pink = _pinkness(restored) - _pinkness(given)
        restored[:, 0] -= np.maximum(pink, 0) * (restored[:, 0] <= restored[:, 2])
        restored[:, 2] -= np.maximum(pink, 0) * (restored[:, 0] > restored[:, 2])
        return lut_of(RollOff(0, tuning.SHOULDER)(self._toned(restored, clear, veil)))

    def _toned(self, restored: Array, clear: Array, veil: Array) -> Array:
        """At the luma that it had without the veil, stretched to white, with its mean part of the way to the usual."""
        top, mean = (max(float(_unveiled(each, veil) @ LUMA), tuning.DARKEST) for each in (self.top, self.mean))
        gain = float(np.clip(tuning.TOP / top, *tuning.STRETCH))
        wanted = self.mean + tuning.MEAN[1] * (tuning.MEAN[0] - self.mean)
        power = np.clip(np.log(wanted) / np.log(min(gain * mean, tuning.TOP)), *tuning.POWERS)
        luma = np.maximum(clear @ LUMA, 1e-6)
        stretched = gain * luma / (1 + (gain - 1) * luma**tuning.STRETCH_KNEE)
        return restored * (stretched**power / np.maximum(restored @ LUMA, 1e-6))[:, None]


def _unveiled(levels: Array | float, veil: Array) -> Array:
    """Less the veil, with a toe: what is darker than it keeps its hue."""
    return levels * levels / (levels + veil + 1e-6) * (1 + veil)


def _openness(colours: Array) -> Array:
    """How far a colour is that of open water: blue, with next to no red."""
    red, green, blue = colours.T / (colours.max(axis=1) + tuning.DARKEST)
    return smoothstep(blue - green, *tuning.BLUISH) * ramp(red, *tuning.REDLESS)


def _pinkness(colours: Array) -> Array:
    return np.maximum(np.minimum(colours[:, 0], colours[:, 2]) - tuning.PINK_FROM * colours[:, 1], 0)
