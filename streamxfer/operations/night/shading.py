"""A night's one plane of light: the sky darkens upwards, the skyline is a silhouette, light falls off, lights glow.

Each region has its own copy, so a pixel is shaded once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import blur, ramp, smoothstep
from streamxfer.colour.grade import Matte, Shading
from streamxfer.colour.transform import Array
from streamxfer.operations.night import tuning
from streamxfer.operations.night.tables import Nocturne


class Gains(NamedTuple):
    """At full strength."""

    ground: Array
    sky: Array
    # The weight of the skyline's table, if there is a sky.
    skyline: Matte | None


def gains_of(recipe: Nocturne, sky: Array, people: Array | None, size: tuple[int, ...], fall_off: float) -> Gains:
    """The masks have one shape, and `size` is the picture's."""
    # Cells down and across in a length of the picture's shorter side.
    cells = np.array(sky.shape) * min(size) / size
    near = ramp(blur(sky, *(tuning.SKYLINE_REACH * cells)), *tuning.SKYLINE)
    # All that is as high up as the sky may be sky that was missed.
    rows, deviation, share = tuning.HIGH_GROUND
    near = np.maximum(near, share * blur(ramp(sky.mean(axis=1)[::-1].cumsum()[::-1, None], 0, rows), deviation, 0))
    above = np.broadcast_to(1 - recipe.zenith * _height_in(sky)[:, None], sky.shape)
    ground = 1 + fall_off * (_moonlight(sky.shape) - 1) * (1 - blur(sky.mean(axis=1, keepdims=True), deviation, 0))
    if people is not None and people.any():
        # Around people any change of light would look like a halo.
        (deviation, ends), weights = tuning.EVEN_AROUND_PEOPLE, people + 1e-6
        around = smoothstep(blur(people, *(deviation * cells)), *ends)
        above = above + around * (np.average(above, weights=weights) - above)
        ground += around * (min(np.average(ground, weights=weights), tuning.BEHIND_PEOPLE) - ground)
        near += ramp(people.mean(), *tuning.CLOSE_PEOPLE) * (ramp(sky.mean(), *tuning.SKY_BEHIND) - near)
    skyline = Matte(ramp(near, *tuning.MAY_BE_SKY)[..., None]) if near.max() > tuning.MAY_BE_SKY[0] else None
    return Gains(ground * (1 - recipe.silhouette * near * (2 - near)) * above, above, skyline)


def shading_of(gains: Array, strength: float, glow: Array | None = None) -> Shading:
    """`glow` has the channels of a Shading, with its gain less 1."""
    plane = np.zeros((*gains.shape, 4), np.float32) if glow is None else glow.copy()
    plane[..., 3] = (1 + plane[..., 3]) * (1 + strength * (gains - 1))
    return Shading(plane)


@lru_cache(maxsize=2)
def _moonlight(shape: tuple[int, ...]) -> Array:
    """Gains that are highest on the near ground."""
    (middle, radii), (inner, outer, ends) = tuning.POOL, tuning.FALL_OFF
    down, across = (
        ((np.arange(n) + 0.5) / n - at) / radius for n, at, radius in zip(shape, middle, radii, strict=True)
    )
    return inner + (outer - inner) * smoothstep(np.hypot(down[:, None], across), *ends)


def _height_in(sky: Array) -> Array:
    """For each row, from 0 at the skyline to about 1 at the top of an open sky.

    It rises slowly beside whatever stands in the sky, where a quick change would pass for a halo.
    """
    shares, (offset, deviation, full, slowing) = sky.mean(axis=1), tuning.SKY_EDGES
    edges = np.abs(np.diff(sky, axis=0, prepend=sky[:1])).mean(axis=1) + np.abs(np.diff(sky, axis=1)).mean(axis=1)
    crowded = ramp(blur((edges / (edges.sum() + offset))[:, None], deviation, 0)[:, 0], 0, full)
    rise = shares * shares * (1 - slowing * crowded)
    return np.tanh(rise[::-1].cumsum()[::-1] / (tuning.ZENITH_HEIGHT * len(sky)))
