"""Controls that go by hue. They work on Oklab's tone and tint, so a turned hue is as light as it was."""

from collections.abc import Sequence

import numpy as np

from streamxfer.colour import oklab
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.hues import HUES_DEGREES, hue_band, hue_degrees, with_hue
from streamxfer.colour.oklab import Colours
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import (
    IDENTITY,
    LINEAR_TO_SRGB,
    SRGB_TO_LINEAR,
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
_POINTS = 33


def by_hue(density: float, turns: Amounts, saturations: Amounts, exposures: Amounts) -> Transform:
    changes = [(hue, turn % 360 and turn) for hue, turn in turns], [(hue, x - 1) for hue, x in saturations], exposures
    if not (density or any(amount for each in changes for _, amount in each)):
        return IDENTITY
    rgb, (tone, tint) = lattice(_POINTS).reshape(-1, 3), oklab.nodes(_POINTS)
    degrees, strength = hue_degrees(rgb), np.abs(tint)
    turn, more, stops = (_at(degrees, each) for each in changes)
    direction = np.exp(1j * np.angle(Colours.of(with_hue(rgb, degrees + turn)).tint))
    stops = stops * smoothstep(strength, *tuning.HAS_A_HUE) - density * tuning.DENSITY_STOPS * smoothstep(
        strength, *tuning.DENSE
    )
    gain = 2 ** (stops / GAMMA)
    # Upwards it is a hyperbola, so that no colour passes white.
    tone = gain * tone / (1 + np.maximum(gain - 1, 0) * tone**2)
    changed = within_gamut(Colours(tone, strength * (1 + more) * direction).light(), SRGB_TO_LINEAR(rgb).T)
    return lut_of(np.where(((turn == 0) & (more == 0) & (stops == 0))[:, None], rgb, changed))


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


def within_gamut(light: Array, was: Array) -> Array:
    """Gamma-encoded colours of shape (n, 3), from linear ones of shape (3, n) and what those were before a change.

    A colour that the change has taken towards the gamut's edge is drawn back to its grey, the more the nearer it has
    come. So only what was on the edge ends on it, and colours that differed still do.
    """

    def reach(light: Array) -> tuple[Array, Array]:
        grey = (LUMA @ light).clip(1e-6, 1 - 1e-6)
        return grey, np.maximum((light.max(axis=0) - grey) / (1 - grey), (grey - light.min(axis=0)) / grey)

    (grey, now), (_, before), power = reach(light), reach(was), tuning.GAMUT_HARDNESS
    kept = (1 + np.maximum(now**power - np.minimum(before, 1) ** power, 0)) ** (-1 / power)
    return LINEAR_TO_SRGB((grey + (light - grey) * kept).clip(0, 1)).T


def recoloured(colour: Sequence[float], amount: float) -> Transform:
    """A colour's largest channel says how much light falls there, and the paint gives back its share of that.

    On a coloured thing the paint is no darker than the thing was, as its folds and its sheen lie in the other channels.
    """
    if not amount:
        return IDENTITY
    rgb, (darkest, lightest) = lattice(_POINTS).reshape(-1, 3), tuning.PAINT
    lit, tone = rgb.max(axis=1), oklab.nodes(_POINTS).tone
    painted = Colours.of(lit[:, None] * (darkest + (lightest - darkest) * np.array(colour)))
    kept = tuning.TONE_KEPT * smoothstep(np.ptp(rgb, axis=1) / (lit + 1e-6), *tuning.COLOURED) * np.ptp(colour)
    tone = painted.tone + kept * np.maximum(tone - painted.tone, 0)
    return mix(IDENTITY, lut_of(Colours(tone, painted.tint * painted.tone / (tone + 1e-6)).rgb()), amount)
