"""Tone curves that take one Palette's light towards another's, and never stretch contrast into noise.

A curve is its values at the KNOTS.
"""

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like.palette import RANK_WEIGHTS, RANKS, Palette

KNOTS = np.linspace(0, 1, 21)
_SLOPES = np.diff(np.eye(len(KNOTS)), axis=0) * (len(KNOTS) - 1)
_BENDS = np.diff(_SLOPES, axis=0)
_STIFFNESS = 1e-4 * _BENDS.T @ _BENDS
# Of the alternating direction method of multipliers, which keeps the slopes in bounds.
_PENALTY, _ROUNDS = 2e-4, 30
_MEDIAN = int(np.searchsorted(RANKS, 0.5))
# A night can be seen: by rank, no tone is taken below these.
_FLOORS = np.interp(RANKS, [0, 0.5, 0.92, 1], [0, 0.15, 0.285, 0.375])
# Black and white go at least this far to the reference's, and black is lifted by at most this.
_ENDS, _MOST_LIFT = 0.85, 0.05
# The share of their lead that glints keep.
_SPARKLE = 0.6 * ramp(RANKS, 0.95, 1)
# What is white from this rank up is too broad to be a glint.
_BROAD_RANK = 0.96
_LEAST_SLOPE, _MOST_SLOPE = 0.8, 1.45
# If the camera's exposure dips to these shares, the graded picture dips at most this many times as far, in stops.
_DIPS, _DEEPENING, _FAINT = np.array([[0.5], [0.65]]), 1.03, 0.004
# A picture with such a range of tones needs its contrast, and a dip shows less in it. It is allowed this much more.
_VARIED, _VARIED_DEEPENING = (0.14, 0.23), 0.55
_BULK = RANK_WEIGHTS * (RANKS < 0.95) / RANK_WEIGHTS[RANKS < 0.95].sum()
_GREYS = np.linspace(0, 1, 256)
_GREY_TONES = Colours.of(_GREYS[:, None].repeat(3, axis=1)).tone


class Bounds(NamedTuple):
    least: Array | float
    most: float


def at(curve: Array, tones: Array | float) -> Array:
    return np.asarray(np.interp(tones, KNOTS, curve))


def ground_curve(source: Palette, reference: Palette, reach: float, skies: float) -> Array:
    """`reach` is how far the mid-tones go, and `skies` how far both have a sky, from 0 to 1."""
    had, ends = source.tones, max(reach, _ENDS)
    shares = np.interp(RANKS, [0, 0.15, 0.5, 0.85, 1], [1, ends, reach, reach, ends])
    wanted = np.clip(had + shares * (reference.tones - had), np.minimum(had, _FLOORS), _brightest(had))
    dimming = min((wanted[_MEDIAN] + 1e-3) / (had[_MEDIAN] + 1e-3), 1)
    wanted = wanted + _SPARKLE * np.maximum(min(1.8 * dimming, 1) * had - wanted, 0)
    # A night's highlights are lamps. Broad ones under a sky are snow or a wall, which would outshine the clouds.
    unlit = skies * ramp(np.interp(_BROAD_RANK, RANKS, had), 0.75, 0.9) * ramp(reference.level, 0.38, 0.3)
    wanted = wanted - unlit * np.maximum(wanted - had * dimming**0.65, 0) * (RANKS > 0.5)

    gain = min((RANK_WEIGHTS @ wanted + 0.01) / (source.level + 0.01), 1)
    black = min(max(wanted[0] - had[0], 0), _MOST_LIFT)
    white = min(wanted[-1] + 1.2 * gain * (1 - had[-1]), 1)
    points = np.r_[0, had, 1], np.r_[black, wanted, white], np.r_[0.5, RANK_WEIGHTS, 0.12]
    # A darker picture keeps much of its contrast where most of its tones lie, or it would be muddy.
    middles = (KNOTS[1:] + KNOTS[:-1]) / 2
    shadow, light = np.interp((0.06, 0.85), RANKS, had)
    crowded = ramp(middles, max(shadow, 0.16) - 0.08, max(shadow, 0.16) + 0.05) * ramp(middles, light + 0.15, light)
    least = (
        _LEAST_SLOPE
        * gain ** (1.1 - 0.85 * crowded)
        * (0.55 + 0.62 * np.maximum(crowded, 0.7 * (middles > shadow + 0.05)))
    )
    curve = _in_range(_fitted(*points, Bounds(least, _MOST_SLOPE)))
    return _steadied(curve, had)


def sky_curve(source: Palette, reference: Palette, reach: float, ground: Array) -> Array:
    """It stays within sight of the ground's curve, or every soft edge of the matte would be a halo."""
    had, under = source.tones, at(ground, source.tones)
    darkest, brightest = np.minimum(had, np.maximum(0.52 * under, 0.1)), np.minimum(1.7 * under + 0.05, _brightest(had))
    wanted = np.clip(had + reach * (reference.tones - had), darkest, brightest)
    # What is much darker than the sky is a branch or a wire in it.
    twig = 0.4 * had[0]
    shade = at(ground, twig) * min((RANK_WEIGHTS @ wanted + 0.01) / (RANK_WEIGHTS @ under + 0.01), 1) ** 0.7
    points = np.r_[0, twig, had], np.r_[ground[0], shade, wanted], np.r_[0.3, 0.15, RANK_WEIGHTS]
    gain = min((RANK_WEIGHTS @ wanted + 1e-3) / (source.level + 1e-3), 1)
    return _steadied(_in_range(_fitted(*points, Bounds(0.35 * gain + 0.55 * gain * (1 - gain), 1.35))), had)


def readable(curve: Array, face: float, presence: float) -> Array:
    """Eased towards no change until a face of this tone is neither lost in the dark nor washed out."""
    given = float(at(curve, face))
    wanted = min(max(given, 0.61 * face, min(0.88 * face, 0.33)), max(1.05 * face, min(1.2 * face, 0.74)))
    # Where the curve hardly moves the face, the way back must not be all the way.
    return curve + presence * (KNOTS - curve) * (wanted - given) * (face - given) / ((face - given) ** 2 + 0.04**2)


def _brightest(tones: Array) -> Array:
    return 1.7 * tones + 0.06


def _fitted(tones: Array, wanted: Array, weights: Array, slopes: Bounds) -> Array:
    """The smooth curve that is nearest to the points, in least squares, with its slope in bounds."""
    basis = np.maximum(1 - np.abs(tones[:, None] - KNOTS) * (len(KNOTS) - 1), 0)
    inverse = np.linalg.inv(basis.T * weights @ basis + _STIFFNESS + _PENALTY * _SLOPES.T @ _SLOPES)
    free, pull = _SLOPES @ inverse @ basis.T @ (weights * wanted), _PENALTY * _SLOPES @ inverse @ _SLOPES.T
    bounded, excess = np.ones(len(free)), np.zeros(len(free))
    for _ in range(_ROUNDS):
        asked = free + pull @ (bounded - excess) + excess
        bounded = np.minimum(np.maximum(asked, slopes.least), slopes.most)
        excess = asked - bounded
    curve = np.r_[0, bounded.cumsum()] / (len(KNOTS) - 1)
    return curve + weights @ (wanted - basis @ curve) / weights.sum()


def _in_range(curve: Array) -> Array:
    curve = curve - min(curve[0], 0) * (1 - KNOTS) ** 3 - max(curve[-1] - 1, 0) * KNOTS**4
    return np.maximum(curve, 1e-3 * KNOTS)


def _steadied(curve: Array, had: Array) -> Array:
    """Flattened about the bulk of the picture, if it would make much more of a dip in exposure."""
    shadow, light, glint = np.interp((0.14, 0.86, 0.985), RANKS, had)
    ends = np.maximum(smoothstep(KNOTS, light, max(glint, light + 0.2)), smoothstep(KNOTS, 0.3 * shadow + 1e-3, 0))
    # Stops are counted in codes, which near black fall faster than tones do.
    levels, bulk = _in_codes(curve), _in_codes(had)
    most = _DEEPENING + _VARIED_DEEPENING * float(ramp(light - shadow, *_VARIED))
    own = np.log((_DIPS * bulk @ _BULK + _FAINT) / (_BULK @ bulk + _FAINT) - 1e-6)
    # Black and the glints stay where they are, which undoes a little of each round.
    for _ in range(2):
        full, dipped = (np.interp(gain * bulk, _in_codes(KNOTS), levels) @ _BULK + _FAINT for gain in (1, _DIPS))
        if (deepening := (np.log(dipped / full) / own).max()) > most:
            flatter = full * ((levels + _FAINT) / full) ** (most / deepening) - _FAINT
            levels = flatter + ends * (levels - flatter)
    return np.maximum.accumulate(np.interp(levels, _GREYS, _GREY_TONES))


def _in_codes(tones: Array) -> Array:
    return np.interp(tones, _GREY_TONES, _GREYS)
