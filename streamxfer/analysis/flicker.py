"""Cancels flicker that is in the source: exposure and white balance that hunt.

Flicker goes both ways. A change that goes one way, as a sunset or a new exposure does, is meant and is let through.
Levels are natural logarithms, one for each channel. Times are for the default smoothing, and scale with it.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from math import exp

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.filters import ramp, shrink
from streamxfer.colour.transform import Array

_USUAL_SMOOTHING_SECONDS, _LEAST_SMOOTHING_SECONDS = 2.0, 0.25
# The time constant with which the correction decays, long enough to catch slow hunting, and how many of those it takes
# to be forgotten.
_LEAK_SECONDS, _MEMORY_LEAKS = 8.0, 4
# A quick follower, which lags no steady trend, tells how much flicker there is and which way the light is going.
_FOLLOWER_RADIANS_PER_SECOND = 1.3
_FLICKER_SECONDS, _TREND_SECONDS = 4.0, 3.0
# A jolt counts as this much flicker at once, before it has gone both ways, and is forgotten in this time.
_JOLT_SHARE, _JOLT_SECONDS = 0.5, 1.0
# The correction stays within this many times the flicker.
_REACH = 3.0
# As the trend rises through this range, in multiples of the flicker a second, the change is taken as meant: the
# correction decays to the follower's, with this time constant.
_TRENDS, _GIVE_WAY_SECONDS = (0.4, 0.8), 0.5
# A longer step would make the follower ring.
_LONGEST_STEP_SECONDS = 0.3
_LARGEST = 0.7
# Samples that are clipped, and cells that are nearly black, do not show a gain.
_CLIPPED, _TOO_DARK = 0.97, 0.03
# A cell is still if its gain is within this many median misses of the median gain, or within rounding of it.
_STILL_MISSES, _ROUNDING = 2.5, 0.5 / 255
# A gain is ignored under the first multiple of its standard error, and counts in full from the second.
_PROOF = 1.5, 3.0


@dataclass(frozen=True)
class Steps(Track):
    """The gain from the last frame to this one. Comparing like with like, cell by cell, leaves out what moves, which
    would pump the picture if whole-frame statistics were matched."""

    memory_seconds = 1.0

    def observe(self, view: FrameView, last: Thumbnail | None) -> tuple[Array | None, Thumbnail | None]:
        if view.frame.opening:
            return None, None
        return _step(last, view.thumbnail) if last and not view.frame.restarts else None, view.thumbnail


class Deflicker:
    """Adds up the Steps of one shot. `after` gives a new Deflicker, and leaves this one as it is."""

    def __init__(self, smoothing_seconds: float) -> None:
        self._pace = _USUAL_SMOOTHING_SECONDS / max(smoothing_seconds, _LEAST_SMOOTHING_SECONDS)
        self.memory_seconds = _MEMORY_LEAKS * _LEAK_SECONDS / self._pace
        self._age_seconds = 0.0
        # How far the light is above the steady level, and above the follower's.
        self._offset = self._miss = self._slope = self._trend = self._last_step = self._jolt = np.zeros(3)
        # The mean square of the misses above, and of those below.
        self._sides = np.zeros((2, 3))

    @property
    def gains(self) -> Array:
        return np.exp(-np.clip(self._offset, -_LARGEST, _LARGEST))

    def after(self, step: Array, elapsed_seconds: float) -> Deflicker:
        new = copy(self)
        new._advance(step, min(elapsed_seconds * self._pace, _LONGEST_STEP_SECONDS))
        return new

    def _advance(self, step: Array, seconds: float) -> None:
        self._age_seconds += seconds
        miss = self._miss + step - self._slope * seconds
        self._slope = self._slope + _FOLLOWER_RADIANS_PER_SECOND**2 * seconds * miss
        self._miss = miss = miss * exp(-2 * _FOLLOWER_RADIANS_PER_SECOND * seconds)
        self._trend = self._slope + (self._trend - self._slope) * exp(-seconds / _TREND_SECONDS)
        weight = max(seconds / (self._age_seconds + seconds + 1e-9), 1 - exp(-seconds / _FLICKER_SECONDS))
        self._sides = self._sides + weight * (np.square([np.maximum(miss, 0), np.minimum(miss, 0)]) - self._sides)
        self._jolt = np.maximum(self._jolt * exp(-seconds / _JOLT_SECONDS), np.abs(step - self._last_step))
        self._last_step = step
        flicker = np.maximum(np.sqrt(2 * self._sides.min(axis=0)), _JOLT_SHARE * self._jolt) + 1e-9

        offset = self._offset * exp(-seconds / _LEAK_SECONDS) + step
        meant = ramp(np.abs(self._trend) / flicker, *_TRENDS)
        offset = miss + (offset - miss) * np.exp(-seconds * meant / _GIVE_WAY_SECONDS)
        self._offset = np.clip(offset, -_REACH * flicker, _REACH * flicker)


def _step(first: Thumbnail, second: Thumbnail) -> Array:
    unclipped = np.maximum(first.rgb, second.rgb).max(axis=0) < _CLIPPED
    before, after = (shrink(picture.rgb * unclipped, 4).reshape(3, -1) for picture in (first, second))
    usable = np.minimum(before.max(axis=0), after.max(axis=0)) > _TOO_DARK
    if not usable.any():
        return np.zeros(3)
    before, after = before[:, usable] + 1e-3, after[:, usable] + 1e-3
    ratios = np.log(after / before)
    misses = np.abs(ratios - np.median(ratios, axis=1, keepdims=True)).sum(axis=0)
    still = misses <= np.maximum(_STILL_MISSES * np.median(misses), (_ROUNDING / before).sum(axis=0))
    before, after = before[:, still], after[:, still]
    gains = after.sum(axis=1) / before.sum(axis=1)
    # Where small lights move, each cell has a gain of its own, and their sum proves nothing.
    doubt = np.sqrt(np.square((after - gains[:, None] * before).sum(axis=0)).sum()) / after.sum()
    step = np.log(gains, dtype=np.float64)
    return step * ramp(float(np.abs(step).max()) / (doubt + 1e-9), *_PROOF)
