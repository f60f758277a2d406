"""The tones and colours of one region of a picture, in figures that can be averaged over time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like import tuning

# The ranks at which tones are read, and how much each counts.
RANKS = np.array([4, 15, 40, 80, 140, 220, 310, 400, 500, 600, 690, 780, 860, 920, 960, 985, 997]) / 1000
RANK_WEIGHTS = np.gradient(RANKS) ** tuning.RANK_EMPHASIS / (np.gradient(RANKS) ** tuning.RANK_EMPHASIS).sum()
# Zones are bands of rank, from the shadows to the glints: the middle of each, and its deviation.
_ZONES = np.array([0.08, 0.28, 0.5, 0.7, 0.87, 0.975], np.float32)
_ZONE_WIDTHS = np.array([0.11, 0.12, 0.12, 0.11, 0.07, 0.03], np.float32)
HUES = np.exp(2j * np.pi * np.arange(12) / 12).astype(np.complex64)
_HUE_AXES = np.stack([HUES.real, HUES.imag], axis=1)
# Squared deviations and cosines stop at these, short of denormal numbers, which are slow.
_MOST_SQUARE, _LEAST_COSINE = 60, 0.1


class Palette(NamedTuple):
    # By rank.
    tones: Array
    # By zone: its tone; the tint of its greyest colours, which is the light's; its mean tint; and its chief hue's.
    zones: Array
    cast: Array
    mean: Array
    main: Array
    # How far tints lie from their zone's mean, and from its cast.
    variety: float
    saturation: float
    # By hue, with the cast taken out: its share of the picture, and that times its saturation.
    mass: Array
    vividness: Array
    # By hue, with the cast left in: the chroma up to which the picture shows it.
    held: Array

    @staticmethod
    def of(colours: Colours, weights: Array) -> Palette:
        """`colours` must be sorted by tone."""
        tone, tint = colours
        tones = np.interp(RANKS, _ranks(weights + 1e-6), tone)
        weights = (weights + 1e-6) * (ramp(tone, *tuning.VISIBLE_TONES) + tuning.DARK_WEIGHT)
        weights /= weights.sum()
        rank = _ranks(weights)
        squares = np.minimum(np.square((rank - _ZONES[:, None]) / _ZONE_WIDTHS[:, None]), _MOST_SQUARE)
        zones, length = np.exp(-0.5 * squares) * weights, np.abs(tint)
        # A clipped white is grey whatever the light.
        greyness = (1 - ramp_to(tone, *tuning.CLIPPED_WHITE)) / np.square(length * length + tuning.NEARLY_GREY**2)
        cast, mean = _means(zones * greyness, tint), _means(zones, tint)

        own = tint - np.interp(rank, _ZONES, cast).astype(np.complex64)
        saturation = np.abs(own)
        near = _nearness(own, saturation, 3)
        coloured, votes = weights * ramp(saturation, *tuning.COLOURED), near * ramp(saturation, *tuning.VOTING)
        main = _means(zones * ((zones / zones.sum(axis=1, keepdims=True)) @ votes.T @ votes + tuning.LEAST_VOTE), tint)

        chroma, shown = length * (tone + tuning.CHROMA_FLOOR), _nearness(tint, length, 4) * weights
        squares = chroma * chroma
        held = shown @ (squares * chroma) / (shown @ squares + 1e-9)
        held = held * np.minimum(shown @ ramp(chroma, *tuning.HELD_CHROMAS) / tuning.HELD_SHARE, 1)
        variety = float(np.sqrt(weights @ np.square(np.abs(tint - np.interp(rank, _ZONES, mean)))))
        zone_tones, mass, vividness = np.interp(_ZONES, rank, tone), near @ coloured, near @ (coloured * saturation)
        return Palette(tones, zone_tones, cast, mean, main, variety, float(weights @ saturation), mass, vividness, held)

    @property
    def level(self) -> float:
        return float(RANK_WEIGHTS @ self.tones)

    def distance(self, other: Palette) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        tints = np.abs(self.cast - other.cast).mean() + np.abs(self.main - other.main).mean()
        hues = abs(self.saturation - other.saturation) + tuning.HELD_DISTANCE * np.abs(self.held - other.held).mean()
        return float(RANK_WEIGHTS @ np.abs(self.tones - other.tones) + tints + hues)


def by_hue(values: Array, tints: Array) -> Array:
    """Values that are given for each of HUES, at the hue of each tint."""
    place = np.angle(tints) * (len(HUES) / (2 * np.pi)) + len(HUES)
    before = place.astype(np.intp)
    twice = np.concatenate([values, values])
    return twice[before] + (place - before) * np.diff(twice)[before]


def ramp_to(values: Array | float, zero: float, full: float, height: float) -> Array:
    return height * ramp(values, zero, full)


def _ranks(weights: Array) -> Array:
    return (weights.cumsum() - weights / 2) / weights.sum()


def _means(weights: Array, tints: Array) -> Array:
    return (weights @ tints.real + 1j * (weights @ tints.imag)) / weights.sum(axis=1)


def _nearness(tints: Array, lengths: Array, squarings: int) -> Array:
    """For each of HUES and each tint, a power of the cosine between them."""
    near = np.maximum(_HUE_AXES @ (np.array([tints.real, tints.imag]) / (lengths + 1e-6)), _LEAST_COSINE)
    for _ in range(squarings):
        near *= near
    return near
