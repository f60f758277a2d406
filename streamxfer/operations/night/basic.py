"""Day for night: what a film crew does, with what the eye does in the dark."""

from math import log2
from typing import Annotated

import msgspec
import numpy as np

from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import QUANTILE_LEVELS, Statistics
from streamxfer.colour.transform import Affine, Array, Clamp, Power, Project, Transform, chain
from streamxfer.operations.controls.trims import GAMMA
from streamxfer.operations.night import tuning

_IN_KEY = np.logical_and(tuning.BASIC_KEY_RANKS[0] < QUANTILE_LEVELS, tuning.BASIC_KEY_RANKS[1] > QUANTILE_LEVELS)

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


def contrast_for(lumas: Array, ranks: Array, key: float, limits: tuple[float, float]) -> tuple[float, float]:
    """A gain of contrast, and the highlights' luma. Moonlight is hard, so a flat source gets more contrast."""
    low, high = np.maximum(np.interp(tuning.SPREAD_RANKS, ranks, lumas), (tuning.DEEPEST_SHADOW * key, key)).tolist()
    usual, offset, power = tuning.USUAL_SPREAD
    return min(max((usual / (log2(high / low) + offset)) ** power, limits[0]), limits[1]), high


def night(recipe: Night, source: Statistics, sky_stops: float | None = None) -> Transform:
    """The ground's Transform or, given `sky_stops`, the sky's."""
    lumas, (backlit, lowest) = source.quantiles @ LUMA, tuning.BASIC_LOWEST_KEY
    key = max(float(lumas[_IN_KEY].mean()), backlit * float(lumas.mean()), lowest)
    hardening, high = contrast_for(lumas, QUANTILE_LEVELS, key, tuning.BASIC_CONTRAST_GAINS)
    contrast = recipe.contrast * hardening
    vision = (1 - recipe.rods) * np.eye(3) + recipe.rods * np.tile(tuning.BASIC_RODS, (3, 1))
    # Light is counted in keys, so contrast pivots on the key, and bright and dull days end alike.
    exposed = chain(Clamp(), Power(GAMMA), Affine.of(vision / key**GAMMA), Power(contrast))

    level, ceiling = recipe.level**GAMMA, max(recipe.ceiling, tuning.LOWEST_CEILING * recipe.level) ** GAMMA
    gain, compression = level / (1 - level / ceiling), level / (ceiling - level)
    light = (lumas / key) ** (GAMMA * contrast)
    mean = np.mean((gain * light / (1 + compression * light)) ** (1 / GAMMA))
    dimming = min(tuning.BASIC_BRIGHTEST_MEAN * recipe.level / (mean + 1e-9), 1)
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
