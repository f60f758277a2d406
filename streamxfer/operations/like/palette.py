"""The tones and colours of one region of a picture, in figures that can be averaged over time."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like import tuning

# The ranks at which tones are read, and how much each counts.
RANKS = np.array([4, 15, 40, 80, 140, 220, 310, 400, 500, 600, 690, 780, 860, 920, 960, 985, 996]) / 1000
RANK_WEIGHTS = np.gradient(RANKS) ** tuning.RANK_EMPHASIS / (np.gradient(RANKS) ** tuning.RANK_EMPHASIS).sum()
# Tints are counted on a square grid, which is finest near grey.
AXIS = (tuning.GRID[0] * np.sinh(np.arange(-7, 8) * tuning.GRID[1])).astype(np.float32)
GRID = (AXIS[:, None] + 1j * AXIS).ravel()
_ZONES, _ZONE_WIDTHS = np.array(tuning.ZONES, np.float32)[..., None]
_LEAVES = np.exp(1j * np.radians(tuning.LEAVES_DEGREES))
# Squared deviations stop at this, short of denormal numbers, which are slow.
_MOST_SQUARE = 60


class Palette(NamedTuple):
    # By rank.
    tones: Array
    # By zone, from the shadows to the highlights: its tone, and the colour of its light.
    zones: Array
    cast: Array
    # By zone: the share of its things at each tint of the GRID, with that light taken out. In `common`, a colour counts
    # only as far as the picture's parts agree on it.
    things: Array
    common: Array
    # How far the common tints lie from grey, and how far all tints lie from the mean of their zone.
    saturation: float
    variety: float

    @staticmethod
    def of(colours: Colours, weights: Array, telling: Array, agreed: Array | None) -> Palette:
        """`colours` are sorted by tone, and `telling` is how much each says of colour. A sky is light itself, so
        nothing in it need be `agreed`.
        """
        tone, tint = colours
        tones = np.interp(RANKS, _ranks(weights + 1e-6), tone)
        weights = (weights * telling + 1e-6) * (ramp(tone, *tuning.VISIBLE_TONES) + tuning.DARK_WEIGHT)
        weights = (weights / weights.sum()).astype(np.float32)
        rank = _ranks(weights)
        zones = np.exp(-0.5 * np.minimum(np.square((rank - _ZONES) / _ZONE_WIDTHS), _MOST_SQUARE)) * weights
        zones /= zones.sum(axis=1, keepdims=True)
        cast = mean = _means(zones, tint)
        shared, usual = zones, weights
        if agreed is not None:
            shared, usual = zones * agreed / (zones @ agreed)[:, None], weights * agreed / (weights @ agreed)
            cast = _light_of(shared * (1 - ramp(tone, *tuning.CLIPPED_WHITE) + tuning.DARK_WEIGHT), tint)
        own = tint - np.interp(rank, _ZONES[:, 0], cast)
        places, shares = corners(own)
        things, common = (
            np.array([np.bincount(places.ravel(), (shares * zone).ravel(), len(GRID)) for zone in each])
            for each in (zones, shared)
        )
        variety = weights @ np.abs(tint - np.interp(rank, _ZONES[:, 0], mean))
        return Palette(tones, zones @ tone, cast, things, common, float(usual @ np.abs(own)), float(variety))

    @property
    def level(self) -> float:
        return float(RANK_WEIGHTS @ self.tones)

    def distance(self, other: Palette) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        tints = np.abs(self.cast - other.cast).mean() + np.abs((self.things - other.things) @ GRID).mean()
        return float(RANK_WEIGHTS @ np.abs(self.tones - other.tones) + tints + abs(self.saturation - other.saturation))


def corners(tints: Array) -> tuple[Array, Array]:
    """The four places of the GRID around each tint, and their shares. Both have shape (4, tints)."""
    steps = np.arcsinh(np.array([tints.real, tints.imag], np.float32) / np.float32(tuning.GRID[0])) / np.float32(
        tuning.GRID[1]
    )
    places = (steps + len(AXIS) // 2).clip(0, len(AXIS) - 1 - 1e-3)
    cells = places.astype(np.intp)
    down, across = places - cells.astype(np.float32)
    shares = np.array([(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across])
    return cells[0] * len(AXIS) + cells[1] + np.array([[0], [1], [len(AXIS)], [len(AXIS) + 1]]), shares


@lru_cache(maxsize=2)
def nearness(radius: float, widening: float) -> Array:
    """How far each tint of the GRID counts as near each other one."""
    return (1 + np.square(np.abs(GRID[:, None] - GRID) / (radius + widening * np.abs(GRID)))) ** -3


def _light_of(zones: Array, tint: Array) -> Array:
    """For each zone, the cast of the cluster of colours that is nearest to grey."""
    cast = np.zeros(len(zones), np.complex64)
    for _ in range(tuning.CAST_ROUNDS):
        cast = _means(zones / np.square(np.square(np.abs(tint - cast[:, None])) + tuning.NEARLY_GREY**2), tint)
    return as_light(cast)


def as_light(cast: Array) -> Array:
    """Limits a cast to what a light can have. Green is limited most, as it is more likely foliage."""
    usual, green = tuning.STRONGEST_LIGHT
    most = usual + (green - usual) * np.maximum((cast / (np.abs(cast) + 1e-6) / _LEAVES).real, 0) ** 8
    return cast / (1 + (np.abs(cast) / most) ** 4) ** (1 / 4)


def _ranks(weights: Array) -> Array:
    return (weights.cumsum() - weights / 2) / weights.sum()


def _means(weights: Array, tints: Array) -> Array:
    return ((weights @ tints.real + 1j * (weights @ tints.imag)) / weights.sum(axis=1)).astype(np.complex64)
