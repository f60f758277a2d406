"""Tone curves, as values at the KNOTS, that take one Palette's light towards another's without stretching noise."""

import numpy as np

from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import SRGB_TO_LINEAR, Array
from streamxfer.operations.like import tuning
from streamxfer.operations.like.palette import RANK_WEIGHTS, RANKS, Palette

KNOTS = np.linspace(0, 1, 21)
_SLOPES = np.diff(np.eye(len(KNOTS)), axis=0) * (len(KNOTS) - 1)
_BENDS = np.diff(_SLOPES, axis=0)
_STIFFNESS = tuning.STIFFNESS * _BENDS.T @ _BENDS
# Of the alternating direction method of multipliers, which keeps the slopes in bounds.
_PENALTY, _ROUNDS = 2e-4, 30
_DIPS = np.array(tuning.DIPS)[:, None]
_GREYS = np.linspace(0, 1, 256)
_GREY_TONES = Colours.of(_GREYS[:, None].repeat(3, axis=1)).tone
_GREY_LIGHTS = SRGB_TO_LINEAR(_GREYS)


def at(curve: Array, tones: Array | float) -> Array:
    return np.asarray(np.interp(tones, KNOTS, curve))


def curve_between(source: Palette, reference: Palette, reach: float, skies: float) -> Array:
    """`reach` is how far the mid-tones go. The ends go further, and the highlights stay alive."""
    had, (offset, most) = source.tones, tuning.BRIGHTEST
    ends = reach + tuning.END_REACH * (1 - reach)
    wanted = had + np.interp(RANKS, tuning.REACH_RANKS, [1, ends, reach, reach, ends]) * (reference.tones - had)
    wanted = np.clip(wanted, np.minimum(had, np.interp(RANKS, *tuning.TONE_FLOORS)), offset + most * had)
    gain = min((RANK_WEIGHTS @ wanted + tuning.GAIN_OFFSET) / (source.level + tuning.GAIN_OFFSET), 1)
    # Broad whites under a sky are snow or a wall. As bright as a night's lamps, they would outshine the clouds.
    unlit = skies * ramp(had[-1] - had[-3], *tuning.BROAD)
    wanted -= (
        unlit * np.maximum(wanted - had * gain**tuning.BROAD_DIMMING, 0) * (RANKS > 0.5) * ramp(gain, *tuning.NIGHTS)
    )
    black, white = np.clip(wanted[0] - had[0], 0, tuning.MOST_LIFT), min(wanted[-1] + gain * (1 - had[-1]), 1)
    # Where many pixels lie, a flat curve would be mud and a steep one noise.
    crowded = ramp(np.diff(np.interp(KNOTS, had, RANKS)), *tuning.CROWDED)
    least, steepest = (few + crowded * (many - few) for few, many in (tuning.LEAST_SLOPE, tuning.MOST_SLOPE))
    points = np.r_[0, had, 1], np.r_[black, wanted, white], np.insert(tuning.END_WEIGHTS, 1, RANK_WEIGHTS)
    curve = _steadied(_in_range(_fitted(*points, least * gain**tuning.SLOPE_DIMMING, steepest)), had)
    lack = max(min(had[-1], max(reference.tones[-1], tuning.LIVING_TONE)) - float(at(curve, had[-1])), 0)
    # A flat picture has no highlights.
    lack *= ramp(had[-1] - source.level, *tuning.STANDS_OUT) * (1 - unlit)
    start = min(np.interp(tuning.HIGHLIGHTS[0], RANKS, had), had[-1] - tuning.HIGHLIGHTS[1])
    return _in_range(curve + lack * ramp(KNOTS, max(start, 0), had[-1] + 1e-3) ** 2)


def through(curve: Array, tone: float, change: float) -> Array:
    """The curve, changed by so much at this tone. Shadows stay deep, and white stays."""
    bump = np.minimum((KNOTS / (tone + 1e-3)) ** tuning.LIFT_POWER, ramp(KNOTS, 1, min(tone, 1 - 1e-3)))
    return np.maximum.accumulate(curve + change * bump)


def modelled(curve: Array, tone: float, share: float) -> Array:
    """The curve, kept steep enough above a face's tone for the face to keep its shape."""
    level, (slope, span) = float(at(curve, tone)), tuning.FACE_SLOPE
    least = level + slope * min(level / (tone + 1e-3), 1) * span * np.tanh((KNOTS - tone) / span)
    return curve + share * np.maximum(np.minimum(least, 1) - curve, 0) * (tone < KNOTS)


def stops_between(tone: float, other: float) -> float:
    return float(np.log2(_in_light(other) / _in_light(tone)))


def exposed(tone: float, stops: float) -> float:
    return float(np.interp(_in_light(tone) * 2**stops, _GREY_LIGHTS, _GREY_TONES))


def dimmed(curve: Array, gain: float, top: float) -> Array:
    """With this gain in the shadows, and less and less of it up to the tone `top`."""
    return gain * curve / (1 + (gain - 1) * np.minimum(curve / (at(curve, top) + 1e-3), 1))


def _fitted(tones: Array, wanted: Array, weights: Array, least_slope: Array, most_slope: Array) -> Array:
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
    most = tuning.DIP_DEEPENING + tuning.DIP_HIDDEN * float(ramp(light - shadow, *tuning.DIP_VARIED))
    own = np.log((_DIPS * bulk @ RANK_WEIGHTS + faint) / (RANK_WEIGHTS @ bulk + faint) - 1e-6)
    # Black and the glints stay where they are, which undoes a little of each round.
    for _ in range(2):
        full, dipped = (np.interp(gain * bulk, _in_codes(KNOTS), levels) @ RANK_WEIGHTS + faint for gain in (1, _DIPS))
        if (deepening := (np.log(dipped / full) / own).max()) > most:
            flatter = full * ((levels + faint) / full) ** (most / deepening) - faint
            levels = flatter + ends * (levels - flatter)
    return np.maximum.accumulate(np.interp(levels, _GREYS, _GREY_TONES))


def _in_codes(tones: Array) -> Array:
    return np.interp(tones, _GREY_TONES, _GREYS)


def _in_light(tone: float) -> float:
    return float(np.interp(tone, _GREY_TONES, _GREY_LIGHTS)) + 1e-6
