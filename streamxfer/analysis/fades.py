"""Fades, blank frames and title cards: frames whose statistics say nothing about the scene.

A fade's anchor is what it goes to: BLACK or WHITE. Towards white, all that is said of light holds for its negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.transform import Array

BLACK, WHITE = 0, 1
_BLANK_RANGE = 2.5 / 255
_NEAR_ANCHOR = 0.08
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


class Light(NamedTuple):
    """A fade lowers both. A dark object in front of the lens leaves the highlights."""

    mean: float
    top: float

    @staticmethod
    def of(picture: Thumbnail, anchor: int) -> Light:
        cells, few = picture.ranked_cells, len(picture.ranked_cells) // 16
        mean, top = float(cells.sum()) / len(cells), float((cells[:few] if anchor else cells[-few:]).sum()) / few
        return Light(abs(mean - anchor) + 1e-6, abs(top - anchor) + 1e-6)

    @property
    def is_dim(self) -> bool:
        return self.top < _OPENING_TOP


def is_blank(picture: Thumbnail) -> bool:
    if picture.ranked_cells[-1] - picture.ranked_cells[0] >= _BLANK_RANGE:
        return False
    cells = picture.cells.reshape(3, -1)
    return bool((cells.max(axis=1) - cells.min(axis=1)).max() < _BLANK_RANGE)


def anchor_of(blank: Thumbnail) -> int | None:
    """None for any other colour."""
    return next((anchor for anchor in (BLACK, WHITE) if np.abs(blank.cells - anchor).max() < _NEAR_ANCHOR), None)


def is_title_card(picture: Thumbnail, was: bool) -> bool:
    """Mostly one even black, with something on it. It takes less to stay a card than to become one."""
    luma = picture.luma.ravel()
    ground = float(np.partition(luma, len(luma) // 2)[len(luma) // 2])
    contrast = float(luma.max()) - ground
    if ground > _NEAR_ANCHOR or (contrast < 0.05 and not was):
        return False
    return bool(np.mean(np.abs(luma - ground) <= 0.015 * contrast) > (0.5 if was else 0.75))


class Fade:
    """Follows one shot's light. `level` is 1 outside a fade, and 0 at the anchor."""

    def __init__(self, light: Light, from_anchor: bool) -> None:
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

    def update(self, light: Light, elapsed_seconds: float) -> None:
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

    def follow(self, light: Light, weight: float) -> None:
        """Keeps the usual light in step with the tracker."""
        self._usual = Light(*(old + weight * (new - old) for old, new in zip(self._usual, light, strict=True)))


def fade_levels(means: Array, black: Array, starts: list[int]) -> Array:
    """With the whole clip in view: each frame's level, from the ramps that lead into and out of black.

    For white, `means` is the negative.
    """
    levels = np.ones(len(means))
    shot = np.searchsorted(starts, np.arange(len(means)), side="right")
    for step in (1, -1):
        for edge in np.flatnonzero(black).tolist():
            first = top = edge + step
            if not 0 <= first < len(means) or black[first]:
                continue
            # Slow fades climb in steps, so a few frames without progress do not end the ramp.
            ahead = first + step
            while 0 <= ahead < len(means) and abs(ahead - top) <= 3 and shot[ahead] == shot[first]:
                if means[ahead] - means[top] > 0.3 * means[top] / (abs(top - edge) + 1):
                    top = ahead
                ahead += step
            if means[first] < 0.6 * means[top]:
                ramp = np.arange(first, top, step)
                levels[ramp] = np.minimum(levels[ramp], means[ramp] / means[top])
    return levels
