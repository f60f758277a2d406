"""Takes one Palette's colours towards another's.

First the light is exchanged, zone by zone. Then each colour is drawn to the reference's colours that lie near it. So
green goes to its olive and blue to its teal, warm and cool stay apart, and its red chair does nothing to a grey wall.
"""

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like import tuning
from streamxfer.operations.like.palette import GRID, Palette, as_light, corners, nearness


def reach(ends: tuple[float, float], strong: float) -> float:
    """From what suits an ordinary reference to what suits one with a strong look."""
    return ends[0] + strong * (ends[1] - ends[0])


def tinted(colours: Colours, tones: Array, source: Palette, reference: Palette, strong: float, grey: float) -> Array:
    """Their new tints, given their new `tones`. `grey` is how far the reference is black and white, toned or not."""
    zones = np.exp(-0.5 * np.square((colours.tone - source.zones[:, None]) / tuning.ZONE_BLUR), dtype=np.float32) + 1e-6
    zones /= zones.sum(axis=0)
    own = colours.tint - (taken := source.cast.astype(np.complex64) @ zones)
    (moves, gain), (places, shares) = _moves(source, reference, strong), corners(own)
    pull = ((moves.astype(np.complex64).take(places, axis=1) * shares).sum(axis=1) * zones).sum(axis=0)
    pure = ramp(np.abs(own), *tuning.PURE) * tuning.PURE_SPARED * (1 - grey)
    rare = ramp(source.things.mean(axis=0) @ nearness(*tuning.NEAR), *tuning.COMMON).astype(np.float32)
    pure *= (rare.take(places) * shares).sum(axis=0)
    moved = (own + pull * (1 - pure * pure)) * (1 - grey) * (gain - pure * max(gain - 1, 0))
    change = (reference.cast - source.cast) * reach((reach(tuning.CAST_REACH, strong), 1), grey)
    change += (
        reach(tuning.WASH_REACH, strong) * (1 - grey) * _wash(source.common, gain * (GRID + moves), reference.common)
    )
    light = taken + _short_of_opposite(change.astype(np.complex64) @ zones, colours.tint, taken) * (1 - pure)
    plain = colours.tint * min(gain, 1) * (1 - grey)
    return plain + ramp(tones, 0, tuning.UNTINTED_ENDS[0]) * ramp(tones, 1, tuning.UNTINTED_ENDS[1]) * (
        light + moved - plain
    )


def with_skin(before: Colours, after: Colours, face: Colours, change: complex) -> Array:
    """The tints of `after`, with this change for the face. Skin is keyed by colour, so no patch shows around a face."""
    own = face.tint[0] + 1e-6
    skin = before.tint + (own * change - own) * ramp((before.tint / own).real, 0, 1)
    return after.tint + skin_coloured(before, face) * (skin - after.tint)


def skin_coloured(colours: Colours, face: Colours) -> Array:
    own = face.tint[0] + 1e-6
    apart = np.abs(colours.tint - own * (colours.tint / own).real.clip(*tuning.SKIN_SHADES))
    near = _bell(apart / max(tuning.SKIN_RADIUS[0] * abs(own), tuning.SKIN_RADIUS[1]))
    return near * _bell((colours.tone - face.tone) / tuning.SKIN_TONES)


def believable(face: Colours, tone: float, tint: complex) -> complex:
    """The factor that takes a face as near to this tint as skin can go."""
    own = complex(face.tint[0]) + 1e-6
    dimming = (float(face.tone[0]) + tuning.CHROMA_FLOOR) / (tone + tuning.CHROMA_FLOOR)
    turn = np.clip(np.angle(tint / own), *tuning.FACE_TURNS)
    gain = np.clip((tint / own * np.exp(-1j * turn)).real, *np.multiply(tuning.FACE_GAINS, dimming))
    return complex(gain * np.exp(1j * turn))


def _short_of_opposite(change: Array, tints: Array, cast: Array) -> Array:
    """A colour loses no more of a cast than it has. The cast may be a wall's, and a grey would get its opposite."""
    way = cast / (np.abs(cast) + 1e-6)
    lost, had = -(change * way.conj()).real, np.maximum((tints * way.conj()).real, 0)
    return change + tuning.GREYS_SPARED * way * np.clip(lost - had, 0, np.abs(cast))


def _moves(source: Palette, reference: Palette, strong: float) -> tuple[Array, float]:
    """For each zone and each tint of the GRID, where it goes; and then the gain of saturation."""
    # A thing draws colours like its own, and leaves greys to the light.
    greys, colours = (
        _middles(reference.common) - _middles(source.common),
        _middles(reference.things) - _middles(source.things),
    )
    moves = reach(tuning.PULL_REACH, strong) * (greys + ramp(np.abs(GRID), *tuning.COLOURED) * (colours - greys))
    share, least = tuning.FURTHEST_MOVE
    moves /= np.hypot(1, np.abs(moves) / (share * np.abs(GRID) + least))
    left = (source.things * np.abs(GRID + moves)).sum() / ((source.things * np.abs(GRID)).sum() + 1e-9)
    ratio = (reference.saturation + tuning.SATURATION_OFFSET) / (source.saturation + tuning.SATURATION_OFFSET)
    wanted = min(ratio ** reach(tuning.SATURATION_REACH, strong), tuning.MOST_SATURATION)
    return moves, float(np.clip(wanted / (left + 1e-6), *tuning.GAINS))


def _wash(shares: Array, tints: Array, theirs: Array) -> Array:
    """By zone, what is lacking of a hue that nearly all of the reference's things have: then it is the light's."""
    wanted = theirs @ GRID
    way, agreed = wanted / (np.abs(wanted) + 1e-9), np.abs(wanted.mean()) / ((theirs @ np.abs(GRID)).mean() + 1e-9)
    lack = np.clip(np.abs(wanted) - ((shares * tints).sum(axis=1) * way.conj()).real, 0, np.abs(wanted))
    return as_light(way * lack * ramp(agreed, *tuning.ONE_HUE))


def _middles(shares: Array) -> Array:
    """The middle of the colours that lie near each tint. A colour counts for less than its area."""
    things = (shares + shares.mean(axis=0) + 1e-9) ** tuning.AREA_EMPHASIS
    near = nearness(*tuning.NEAR)
    return ((things * GRID.real) @ near + 1j * ((things * GRID.imag) @ near)) / (things @ near)


def _bell(values: Array) -> Array:
    return 1 / (1 + np.square(values * values))
