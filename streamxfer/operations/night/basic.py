"""Day for night: what a film crew does, with what the eye does in the dark."""

from math import log2
from typing import Annotated

import msgspec
import numpy as np

from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import QUANTILE_LEVELS, Statistics
from streamxfer.colour.transform import Affine, Clamp, Power, Project, Transform, chain
from streamxfer.operations.controls.trims import GAMMA

# How rods weigh linear BT.709 light: nearly blind to red.
_RODS = np.array([0.03, 0.66, 0.31])
# The key is the mean of the darker part of the picture, so that the amount of sky does not move it.
_KEY_LEVELS = (QUANTILE_LEVELS > 0.1) & (QUANTILE_LEVELS < 0.55)
# Against the light the darker part is very dark. The key is then this share of the whole picture's mean.
_BACKLIT = 0.68
# A source with a lower key is night already, and is not lifted any further.
_LOWEST_KEY = 0.1
# The whole picture's mean is at most this many times `level`.
_BRIGHTEST_MEAN = 1.3
# From shadows to highlights in a sunlit picture, as log₂ of the ratio of their codes.
USUAL_SPREAD = 2.0

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Level = Annotated[float, msgspec.Meta(ge=0.01, le=0.5)]
Ceiling = Annotated[float, msgspec.Meta(ge=0.05, le=1)]
Contrast = Annotated[float, msgspec.Meta(ge=0.5, le=2)]
Floor = Annotated[float, msgspec.Meta(ge=0, le=0.1)]
Gains = tuple[Share, Share, Share]


class Night(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Levels are gamma-encoded luma, as shares of full scale."""

    # Where the middle of the ground ends up.
    level: Level = 0.142
    # What highlights are compressed towards. At 1 they stay nearly as they are.
    ceiling: Ceiling = 0.7
    # The slope of the mid-tones against the source's, in stops per stop. 1 keeps it.
    contrast: Contrast = 1.2
    # Where black ends up. A little lift keeps shadows from closing. 0 leaves black alone.
    floor: Floor = 0.012
    # How much of vision is by rods, which see no colour. 0 keeps every colour.
    rods: Share = 0.75
    # The colour of moonlight and of the sky. Only the ratios count; equal numbers give grey.
    moonlight: Gains = (0.55, 0.76, 1.0)
    skylight: Gains = (0.44, 0.66, 1.0)


def night(recipe: Night, source: Statistics, sky_stops: float | None = None) -> Transform:
    """The ground's Transform or, given `sky_stops`, the sky's."""
    lumas = source.quantiles @ LUMA
    key = max(float(lumas[_KEY_LEVELS].mean()), _BACKLIT * float(lumas.mean()), _LOWEST_KEY)
    low, high = np.maximum(np.interp((0.1, 0.92), QUANTILE_LEVELS, lumas), (0.1 * key, key)).tolist()
    # Haze and overcast light are flat, and moonlight is hard, so a flat source gets more contrast.
    contrast = recipe.contrast * min(max((USUAL_SPREAD / (log2(high / low) + 0.1)) ** 0.35, 0.9), 1.35)
    seen = (1 - recipe.rods) * np.eye(3) + recipe.rods * np.tile(_RODS, (3, 1))
    # Light is counted in keys, so contrast pivots on the key, and bright and dull days end alike.
    exposed = chain(Clamp(), Power(GAMMA), Affine.of(seen / key**GAMMA), Power(contrast))

    level, ceiling = recipe.level**GAMMA, max(recipe.ceiling, 1.2 * recipe.level) ** GAMMA
    gain, compression = level / (1 - level / ceiling), level / (ceiling - level)
    # A picture with much that is bright beside deep shadow would still come out as dusk.
    light = (lumas / key) ** (GAMMA * contrast)
    dimming = min(
        _BRIGHTEST_MEAN * recipe.level / (np.mean((gain * light / (1 + compression * light)) ** (1 / GAMMA)) + 1e-9), 1
    )
    if sky_stops is not None:
        # The sky is exposed for itself. Pulled down after the ground's compression, its clouds would be flat.
        above_key = (high / key) ** GAMMA
        gain *= 2**-sky_stops * above_key ** (1 - contrast) / (1 + compression * above_key)
        compression = gain / ceiling
    tones = np.diag([gain, gain, gain, 1.0])
    tones[3, :3] = compression * LUMA
    tint = np.array(recipe.moonlight if sky_stops is None else recipe.skylight) + 1e-3
    tint *= dimming / (tint @ LUMA)
    return exposed.then(Project(tones), Power(1 / GAMMA), Affine.of(tint, tint * recipe.floor))
