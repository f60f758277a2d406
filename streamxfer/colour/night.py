"""Day for night: what a film crew does, with what the eye does in the dark."""

from typing import Annotated

import msgspec
import numpy as np

from streamxfer.colour.spaces import GREY, LUMA
from streamxfer.colour.statistics import QUANTILE_LEVELS, Statistics
from streamxfer.colour.transform import Affine, Clip, Power, Project, Transform, chain
from streamxfer.colour.trims import GAMMA

# How rods weigh linear BT.709 light: nearly blind to red.
_RODS = np.array([0.03, 0.66, 0.31])
# The key is the mean of the darker part of the picture, so that the amount of sky does not move it.
_KEY_LEVELS = (QUANTILE_LEVELS > 0.1) & (QUANTILE_LEVELS < 0.65)
# A source with a lower key is night already, and is not lifted any further.
_LOWEST_KEY = 0.1

# Night has few codes to draw gradients with. This much grain survives an encoder, where plain dither does not.
NIGHT_DITHER_CODES = 0.98

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Gains = tuple[Share, Share, Share]


class Night(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Levels are gamma-encoded luma, as shares of full scale."""

    # Where the middle of the ground ends up.
    level: Annotated[float, msgspec.Meta(ge=0.01, le=0.5)] = 0.13
    # What highlights are compressed towards. At 1 they stay nearly as they are.
    ceiling: Annotated[float, msgspec.Meta(ge=0.05, le=1)] = 0.5
    # The slope of the mid-tones against the source's, in stops per stop. 1 keeps it.
    contrast: Annotated[float, msgspec.Meta(ge=0.5, le=2)] = 1.15
    # How much of vision is by rods, which see no colour. 0 keeps every colour.
    rods: Share = 0.8
    # The colour of moonlight and of the sky. Only the ratios count; equal numbers give grey.
    moonlight: Gains = (0.62, 0.8, 1.0)
    skylight: Gains = (0.5, 0.7, 1.0)


def night(recipe: Night, source: Statistics, sky_stops: float | None = None) -> Transform:
    """The ground's Transform or, given `sky_stops`, the sky's."""
    key = max(float(source.quantiles[_KEY_LEVELS].mean(axis=0) @ LUMA), _LOWEST_KEY)
    tint = np.array(recipe.moonlight if sky_stops is None else recipe.skylight) + 1e-3
    tint /= tint @ LUMA
    seen = (1 - recipe.rods) * np.eye(3) + recipe.rods * np.tile(_RODS, (3, 1))
    # Light is counted in keys, so contrast pivots on the key, and bright and dull days end alike.
    level, ceiling = recipe.level**GAMMA, max(recipe.ceiling, 1.2 * recipe.level) ** GAMMA
    gain = level / (1 - level / ceiling)
    compress = np.diag([gain, gain, gain, 1.0])
    compress[3, :3] = gain / ceiling * GREY[0]
    return chain(
        Clip(),
        Power(GAMMA),
        Affine.of(seen / key**GAMMA),
        Power(recipe.contrast),
        Project(compress),
        Power(1 / GAMMA),
        Affine.of(tint * 2 ** (-(sky_stops or 0) / GAMMA)),
    )
