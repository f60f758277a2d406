"""Fades. A fade's anchor is what it goes to: BLACK or WHITE. Towards white, all holds for the picture's negative."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.filters import ramp
from streamxfer.colour.statistics import Moments
from streamxfer.colour.transform import Affine, Array

BLACK, WHITE = 0, 1
# A flat frame within the first distance of the anchor counts as the anchor. Beyond the second it is a flat colour.
_AT_ANCHOR, _OFF_ANCHOR = 3 / 255, 12 / 255
# The floor of a fade's level, which is divided by. Nothing of the look shows this low.
_LOWEST_LEVEL = 1e-4
# Above this share of its usual light a shot is not fading. Ordinary motion stays above it.
_FADE_BEGINS = 0.8
# The state is held a little earlier, so that a slow fade does not drag it along.
_HOLD_BEGINS = 0.9
# A fade is over when its light has not moved this much further for this long.
_PROGRESS, _STALL_SECONDS = 1.012, 0.25
# A shot that rises out of black has no past. Until it has one, it is taken to be heading for this.
_NOMINAL_MEAN, _NOMINAL_TOP = 0.4, 0.85
_OPENING_TOP = 0.3
_RELEASE_SECONDS = 0.6
# In hindsight: a ramp goes on while it gains this share of its mean slope, within this many frames, and is a fade
# if it starts under this share of where it ends.
_RAMP_GAIN, _RAMP_PAUSE_FRAMES, _RAMP_START = 0.3, 3, 0.6


class Fade(NamedTuple):
    """`level` is 1 outside a fade, and 0 at the anchor."""

    level: float = 1.0
    anchor: int = BLACK

    @property
    def applied(self) -> Affine:
        level = max(self.level, _LOWEST_LEVEL)
        return Affine.of(level, self.anchor * (1 - level))

    @property
    def undone(self) -> Affine:
        level = max(self.level, _LOWEST_LEVEL)
        return Affine.of(1 / level, self.anchor - self.anchor / level)

    def undone_in(self, picture: Thumbnail) -> Thumbnail:
        return picture if self.level == 1 else picture.mapped(self.undone)

    def undone_moments(self, moments: Moments) -> Moments:
        return moments.mapped(self.undone.matrix[0, 0], self.undone.matrix[0, 3])


NO_FADE = Fade()


class Brightness(NamedTuple):
    """The mean luma and the highlights', as distances from an anchor.

    A fade lowers both. A dark object in front of the lens leaves the highlights.
    """

    mean: float
    top: float

    @staticmethod
    def of(levels: list[float], anchor: int) -> Brightness:
        mean, *ends = levels
        top = ends[1 - anchor]
        return Brightness(abs(mean - anchor) + 1e-6, abs(top - anchor) + 1e-6)

    @property
    def is_dim(self) -> bool:
        return self.top < _OPENING_TOP


def blankness(picture: Thumbnail) -> tuple[float, int]:
    """How far the picture is nothing but an anchor, from 0 to 1, and which."""
    anchor = WHITE if picture.ranked_cells[0] > 0.5 else BLACK
    if picture.detail == 1:
        return 0.0, anchor
    distance = float(np.abs(picture.cells - anchor).max())
    return (1 - picture.detail) * float(ramp(distance, _OFF_ANCHOR, _AT_ANCHOR)), anchor


class FadeFollower:
    """Follows one shot's light, with no sight of what comes."""

    def __init__(self, light: Brightness, from_anchor: bool) -> None:
        self.level = 1.0
        # While a shot opens, its statistics are taken afresh from each frame.
        self.opening = from_anchor and light.is_dim
        self.holding = False
        self._usual = light
        self._mark, self._stalled_seconds = light.mean, 0.0
        self._rising = self.opening
        self._released = 0.0

    def reached_anchor(self) -> None:
        self._rising, self._mark, self._stalled_seconds = True, 0.0, 0.0

    def update(self, light: Brightness, elapsed_seconds: float) -> None:
        further = light.mean > self._mark * _PROGRESS if self._rising else light.mean * _PROGRESS < self._mark
        if further:
            self._mark, self._stalled_seconds = light.mean, 0.0
        else:
            self._stalled_seconds += elapsed_seconds
        moving = self._stalled_seconds < _STALL_SECONDS
        if self.opening:
            if not moving:
                self._released = min(self._released + elapsed_seconds / _RELEASE_SECONDS, 1)
            nominal = min(max(light.mean / _NOMINAL_MEAN, light.top / _NOMINAL_TOP), 1)
            self.level = nominal + self._released * (1 - nominal)
            self._usual = light
            self.opening = moving or self.level < 1
            return
        share = max(light.mean / self._usual.mean, light.top / self._usual.top)
        self.level = min(share / _FADE_BEGINS, 1)
        self.holding = moving and share < _HOLD_BEGINS
        if not moving:
            self._rising, self._mark = False, max(self._mark, light.mean)

    def follow(self, light: Brightness, weight: float) -> None:
        """Keeps the usual light in step with the statistics."""
        self._usual = Brightness(*(old + weight * (new - old) for old, new in zip(self._usual, light, strict=True)))


def fade_levels(means: Array, black: Array, shots: Array) -> Array:
    """With the whole clip in view: each frame's level, from the ramps that lead into and out of black.

    For white, `means` is the negative.
    """
    levels = np.ones(len(means))
    for step in (1, -1):
        for edge in np.flatnonzero(black).tolist():
            first = top = edge + step
            if not 0 <= first < len(means) or black[first]:
                continue
            # Slow fades climb in steps, so a few frames without progress do not end the ramp.
            ahead = first + step
            while 0 <= ahead < len(means) and abs(ahead - top) <= _RAMP_PAUSE_FRAMES and shots[ahead] == shots[first]:
                if means[ahead] - means[top] > _RAMP_GAIN * means[top] / (abs(top - edge) + 1):
                    top = ahead
                ahead += step
            if means[first] < _RAMP_START * means[top]:
                frames = np.arange(first, top, step)
                levels[frames] = np.minimum(levels[frames], means[frames] / means[top])
    return levels
