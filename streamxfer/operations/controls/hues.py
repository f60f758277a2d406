"""Controls that go by hue. Hue and saturation are a colour picker's, and lightness is Oklab's, which they keep."""

from collections.abc import Sequence

import numpy as np

from streamxfer.colour import oklab
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.hues import HUES_DEGREES, hue_band, hue_degrees, pure_colours
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import (
    IDENTITY,
    Array,
    Transform,
    lattice,
    lut_of,
    mix,
)
from streamxfer.operations.controls import tuning
from streamxfer.operations.controls.trims import GAMMA

# Each hue is a name, degrees, or "" for all.
Amounts = Sequence[tuple[str, float]]
_POINTS, _HALVINGS = 33, 13


def by_hue(density: float, turns: Amounts, saturations: Amounts, exposures: Amounts) -> Transform:
    changes = [(hue, turn % 360 and turn) for hue, turn in turns], [(hue, x - 1) for hue, x in saturations], exposures
    if not (density or any(amount for each in changes for _, amount in each)):
        return IDENTITY
    rgb, (tone, tint) = lattice(_POINTS).reshape(-1, 3), oklab.nodes(_POINTS)
    degrees, strength = hue_degrees(rgb), np.abs(tint)
    turn, more, stops = (_at(degrees, each) for each in changes)
    dense = density * tuning.DENSITY_STOPS * smoothstep(strength, *tuning.DENSE)
    gain = 2 ** ((stops * smoothstep(strength, *tuning.HAS_A_HUE) - dense) / GAMMA)
    # Upwards it is a hyperbola, so that no colour passes white.
    tone, used = gain * tone / (1 + np.maximum(gain - 1, 0) * tone**2), (turn != 0) | (more != 0) | (gain != 1)
    used &= np.ptp(rgb, axis=1) > 0
    high, changed = rgb[used].max(axis=1), rgb.copy()
    saturation = np.ptp(rgb[used], axis=1) / high
    saturation = _held(saturation * (1 + more[used]), saturation, tuning.SATURATION_KNEE)
    changed[used] = _of_tone(tone[used], pure_colours((degrees + turn)[used]), saturation, high)
    return lut_of(changed)


def _at(degrees: Array, amounts: Amounts) -> Array:
    """Where two hues' bands overlap, they share."""
    total, weights = np.zeros((2, len(degrees)))
    for hue, amount in amounts:
        centre = np.array([-1, 1]) * tuning.BAND_DEGREES / 2 + float(hue if hue and hue not in HUES_DEGREES else 0)
        first, last = HUES_DEGREES.get(hue, centre)
        soft = tuning.SOFT_DEGREES[hue in tuning.BESIDE_SKIN]
        weight = hue_band(degrees, first, (last - first) % 360, soft) if hue else 1
        total, weights = total + amount * weight, weights + weight
    return total / np.maximum(weights, 1)


def _held(share: Array, was: Array, knee: int) -> Array:
    """Compresses a value that has risen from `was`, so that it reaches 1 only if it was 1 already."""
    return share / (1 + np.maximum(share**knee - was**knee, 0)) ** (1 / knee)


def _of_tone(tone: Array, pure: Array, saturation: Array, high: Array) -> Array:
    """Colours of these hues and saturations, as bright as gives them this tone. `high` was their largest channel.

    What the largest channel cannot take goes to the others, so a hue that cannot be as light gets paler.
    """
    pure, saturation, high = (each.astype(np.float32) for each in (pure, saturation, high))
    level, step = high, np.float32(tuning.LEVEL_RANGE)
    for _ in range(_HALVINGS):
        top = _held(level, high, tuning.LEVEL_KNEE)
        low = np.minimum(level * (1 - saturation) + level - top, top)
        rgb = low[:, None] + (top - low)[:, None] * pure
        step = np.sqrt(step)
        level = np.where(Colours.of(rgb).tone + tuning.PALING * (level - top) < tone, level * step, level / step)
    return rgb


def recoloured(colour: Sequence[float], amount: float) -> Transform:
    """The paint's hue, at a tone that rises steadily with the pixel's shade, so that folds and sheen stay.

    The shade is part tone and part largest channel: by its tone alone, a red or a blue thing would be in shadow.
    """
    if not amount:
        return IDENTITY
    rgb, tone = lattice(_POINTS).reshape(-1, 3), oklab.nodes(_POINTS).tone
    paint = Colours.of(tuning.BLACK_PAINT + (1 - tuning.BLACK_PAINT) * np.array([colour]))
    shade = tone + tuning.SHADE_BY_LEVEL * (rgb.max(axis=1) - tone)
    top, (black_gain, white_gain) = paint.tone + tuning.SHEEN * (1 - paint.tone), tuning.SHADOW_GAINS
    gain = black_gain * (white_gain / black_gain) ** paint.tone
    tone = top * gain * shade / (1 + (gain - 1) * shade)
    # What is lighter than the paint is paint with white light on it, and has no more chroma.
    tint = tuning.PAINT_CHROMA * paint.tint * paint.tone / np.maximum(tone, paint.tone)
    return mix(IDENTITY, lut_of(Colours(tone, tint).rgb()), amount)
