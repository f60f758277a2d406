"""What a night does by place: the sky darkens upwards, the skyline is a silhouette, light falls off, lights glow."""

from functools import lru_cache

import numpy as np

from streamxfer.colour.filters import area_means, blur, ramp, smoothstep
from streamxfer.colour.grade import Matte, Shading
from streamxfer.colour.transform import Array
from streamxfer.operations.base import Overlays
from streamxfer.operations.night import tuning
from streamxfer.operations.night.tables import Nocturne


def overlays(
    recipe: Nocturne,
    sky: Array,
    faces: Array | None,
    shine: Array | None,
    size: tuple[int, ...],
    strength: float,
    fall_off: float,
    people: Array | None,
) -> Overlays:
    """The masks have one shape. `shine` is what the lights give off, and `size` is the picture's."""
    height, width = size
    # Cells down and across in a length of the picture's shorter side.
    cells = np.array(sky.shape) * min(height, width) / (height, width)
    plane, mattes = np.zeros((*sky.shape, 4), np.float32), {}
    plane[..., 3], haze = 1, None
    if shine is not None and shine.any():
        shine, haze = area_means(shine, sky.shape), Shading(plane.copy())
        glow = sum(gain * blur(shine, *(deviation * cells)) for deviation, gain in tuning.BLOOMS)
        haze.plane[..., :3] = np.moveaxis(strength * glow / (1 + np.max(glow, axis=0) / tuning.BRIGHTEST_GLOW), 0, -1)
    if sky.max() > tuning.LEAST_SKY:
        near = ramp(blur(sky, *(tuning.SKYLINE_REACH * cells)), *tuning.SKYLINE[0])
        # All that is as high up as the sky may be sky that was missed.
        rows, deviation, share = tuning.HIGH_GROUND
        near = np.maximum(near, share * blur(ramp(sky.mean(axis=1)[::-1].cumsum()[::-1, None], 0, rows), deviation, 0))
        if faces is not None and faces.any():
            near *= ramp(blur(faces, *(tuning.SKYLINE_REACH * cells)), *tuning.SKYLINE[1])
        # Beside somebody who fills much of the picture it would be a halo.
        close = 0 if people is None else float(ramp(people.mean(), *tuning.CLOSE_PEOPLE))
        near = near * (2 - near)
        mattes["skyline"] = Matte((near + close * (ramp(sky.mean(), *tuning.SKY_BEHIND) - near))[..., None])
        plane[..., 3] -= strength * recipe.zenith * _height_in(sky)[:, None]
    plane[..., 3] = _evened(plane[..., 3], people, cells)
    shadings = {"sky": Shading(plane)} if mattes else {}
    if fall_off:
        open_rows = (1 - tuning.SKY_FALL_OFF) * blur(sky.mean(axis=1, keepdims=True), tuning.HIGH_GROUND[1], 0)
        gains = _evened(1 + (_moonlight(sky.shape) - 1) * (1 - open_rows), people, cells, tuning.BEHIND_PEOPLE)
        shadings["skyline"] = Shading(np.zeros_like(plane))
        shadings["skyline"].plane[..., 3] = 1 + strength * fall_off * (gains - 1)
    return Overlays(mattes, shadings, glow=haze)


def _evened(values: Array, people: Array | None, cells: Array, most: float = 1.0) -> Array:
    """Flattens the values around people, where any change of light would look like a halo."""
    if people is None or not people.any():
        return values
    (deviation, ends), weights = tuning.EVEN_AROUND_PEOPLE, people + 1e-6
    near = smoothstep(blur(people, *(deviation * cells)), *ends)
    return values + near * (min(np.average(values, weights=weights), most) - values)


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
