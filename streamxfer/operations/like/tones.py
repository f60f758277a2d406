"""Tone curves, as values at the KNOTS, that take one Palette's light towards another's without stretching noise."""

from typing import Any

import numpy as np

from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like import tuning
from streamxfer.operations.like.palette import RANK_WEIGHTS, RANKS, Palette, ramp_to

KNOTS = np.linspace(0, 1, 21)
_SLOPES = np.diff(np.eye(len(KNOTS)), axis=0) * (len(KNOTS) - 1)
_BENDS = np.diff(_SLOPES, axis=0)
_STIFFNESS = tuning.STIFFNESS * _BENDS.T @ _BENDS
# Of the alternating direction method of multipliers, which keeps the slopes in bounds.
_PENALTY, _ROUNDS = 2e-4, 30
_MEDIAN = int(np.searchsorted(RANKS, 0.5))
_FLOORS = np.interp(RANKS, *tuning.TONE_FLOORS)
_SPARKLE = ramp_to(RANKS, *tuning.GLINTS)
_DIPS = np.array(tuning.DIPS)[:, None]
_BULK = RANK_WEIGHTS * (_SPARKLE == 0) / RANK_WEIGHTS[_SPARKLE == 0].sum()
_GREYS = np.linspace(0, 1, 256)
_GREY_TONES = Colours.of(_GREYS[:, None].repeat(3, axis=1)).tone


def linear(value: Any, offset: float, slope: float) -> Any:
    return offset + slope * value


def at(curve: Array, tones: Array | float) -> Array:
    return np.asarray(np.interp(tones, KNOTS, curve))


def ground_curve(source: Palette, reference: Palette, reach: float, skies: float) -> Array:
    """`reach` is how far the mid-tones go, and `skies` how far both have a sky, from 0 to 1."""
    had, ends = source.tones, max(reach, tuning.END_REACH)
    shares = np.interp(RANKS, tuning.REACH_RANKS, [1, ends, reach, reach, ends])
    wanted = np.clip(had + shares * (reference.tones - had), np.minimum(had, _FLOORS), linear(had, *tuning.BRIGHTEST))
    dimming = min((wanted[_MEDIAN] + 1e-3) / (had[_MEDIAN] + 1e-3), 1)
    wanted = wanted + _SPARKLE * np.maximum(min(tuning.GLINT_GAIN * dimming, 1) * had - wanted, 0)
    # A night's highlights are lamps. Broad ones under a sky are snow or a wall, which would outshine the clouds.
    rank, whites = tuning.BROAD_WHITE
    unlit = skies * ramp(np.interp(rank, RANKS, had), *whites) * ramp(reference.level, *tuning.NIGHT_LEVELS)
    wanted = wanted - unlit * np.maximum(wanted - had * dimming**tuning.BROAD_DIMMING, 0) * (RANKS > 0.5)

    gain = _dimming(wanted, source.level, tuning.GAIN_OFFSET)
    black = min(max(wanted[0] - had[0], 0), tuning.MOST_LIFT)
    white = min(wanted[-1] + tuning.WHITE_SLOPE * gain * (1 - had[-1]), 1)
    points = np.r_[0, had, 1], np.r_[black, wanted, white], np.insert(tuning.END_WEIGHTS, 1, RANK_WEIGHTS)
    # A darker picture keeps much of its contrast where most of its tones lie, or it would be muddy.
    middles = (KNOTS[1:] + KNOTS[:-1]) / 2
    shadow, light = np.interp(tuning.BULK_RANKS, RANKS, had)
    start, (below, above, beyond) = max(shadow, tuning.BULK_DARKEST), tuning.BULK_FEATHER
    bulk = ramp(middles, start - below, start + above) * ramp(middles, light + beyond, light)
    share = linear(np.maximum(bulk, tuning.ABOVE_BULK * (middles > shadow + above)), *tuning.SLOPE_SHARE)
    least = tuning.SLOPES[0] * gain ** linear(bulk, *tuning.SLOPE_DIMMING) * share
    return _steadied(_in_range(_fitted(*points, least, tuning.SLOPES[1])), had)


def sky_curve(source: Palette, reference: Palette, reach: float, ground: Array) -> Array:
    """It stays near the ground's curve, or every soft edge of the matte would be a halo."""
    had, under = source.tones, at(ground, source.tones)
    darkest = np.minimum(had, np.maximum(tuning.SKY_DARKEST[0] * under, tuning.SKY_DARKEST[1]))
    brightest = np.minimum(linear(under, *tuning.SKY_BRIGHTEST), linear(had, *tuning.BRIGHTEST))
    wanted, twig = np.clip(had + reach * (reference.tones - had), darkest, brightest), tuning.TWIG_TONE * had[0]
    shade = at(ground, twig) * _dimming(wanted, RANK_WEIGHTS @ under, tuning.GAIN_OFFSET) ** tuning.TWIG_DIMMING
    points = np.r_[0, twig, had], np.r_[ground[0], shade, wanted], np.r_[tuning.SKY_END_WEIGHTS, RANK_WEIGHTS]
    gain, (least, dimmed, most) = _dimming(wanted, source.level, 1e-3), tuning.SKY_SLOPES
    return _steadied(_in_range(_fitted(*points, least * gain + dimmed * gain * (1 - gain), most)), had)


def readable(curve: Array, face: float, presence: float) -> Array:
    """The curve, eased towards no change until a face of this tone is neither lost in the dark nor washed out."""
    limits = tuning.FACE_DARKEST, tuning.FACE_BRIGHTEST
    darkest, brightest = (max(gain * face, min(dark_gain * face, tone)) for gain, dark_gain, tone in limits)
    given = float(at(curve, face))
    lack, moved = min(max(given, darkest), brightest) - given, face - given
    return curve + presence * (KNOTS - curve) * lack * moved / (moved**2 + tuning.FACE_UNMOVED**2)


def _dimming(wanted: Array, level: float, offset: float) -> float:
    return min((RANK_WEIGHTS @ wanted + offset) / (level + offset), 1)


def _fitted(tones: Array, wanted: Array, weights: Array, least_slope: Array | float, most_slope: float) -> Array:
    """The smooth curve that is nearest to the points, in least squares, with its slope in bounds."""
    basis = np.maximum(1 - np.abs(tones[:, None] - KNOTS) * (len(KNOTS) - 1), 0)
    inverse = np.linalg.inv(basis.T * weights @ basis + _STIFFNESS + _PENALTY * _SLOPES.T @ _SLOPES)
    free, pull = _SLOPES @ inverse @ basis.T @ (weights * wanted), _PENALTY * _SLOPES @ inverse @ _SLOPES.T
    bounded, excess = np.ones(len(free)), np.zeros(len(free))
    for _ in range(_ROUNDS):
        asked = free + pull @ (bounded - excess) + excess
        bounded = np.minimum(np.maximum(asked, least_slope), most_slope)
        excess = asked - bounded
    curve = np.r_[0, bounded.cumsum()] / (len(KNOTS) - 1)
    return curve + weights @ (wanted - basis @ curve) / weights.sum()


def _in_range(curve: Array) -> Array:
    curve = curve - min(curve[0], 0) * (1 - KNOTS) ** 3 - max(curve[-1] - 1, 0) * KNOTS**4
    return np.maximum(curve, 1e-3 * KNOTS)


def _steadied(curve: Array, had: Array) -> Array:
    """The curve, flattened about the bulk of the picture if it would make much more of a dip in exposure."""
    shadow, light, glint = np.interp(tuning.DIP_RANKS, RANKS, had)
    (toe, shoulder), faint = tuning.DIP_ENDS, tuning.DIP_OFFSET
    ends = np.maximum(smoothstep(KNOTS, light, max(glint, light + shoulder)), smoothstep(KNOTS, toe * shadow + 1e-3, 0))
    # Stops are counted in codes, which near black fall faster than tones do.
    levels, bulk = _in_codes(curve), _in_codes(had)
    most = tuning.DIP_DEEPENING + float(ramp_to(light - shadow, *tuning.DIP_VARIED))
    own = np.log((_DIPS * bulk @ _BULK + faint) / (_BULK @ bulk + faint) - 1e-6)
    # Black and the glints stay where they are, which undoes a little of each round.
    for _ in range(2):
        full, dipped = (np.interp(gain * bulk, _in_codes(KNOTS), levels) @ _BULK + faint for gain in (1, _DIPS))
        if (deepening := (np.log(dipped / full) / own).max()) > most:
            flatter = full * ((levels + faint) / full) ** (most / deepening) - faint
            levels = flatter + ends * (levels - flatter)
    return np.maximum.accumulate(np.interp(levels, _GREYS, _GREY_TONES))


def _in_codes(tones: Array) -> Array:
    return np.interp(tones, _GREY_TONES, _GREYS)
