"""What a night does by place: the sky darkens upwards, the skyline is a silhouette, and lights glow."""

from __future__ import annotations

import numpy as np

from streamxfer.colour.filters import area_means, blur, ramp
from streamxfer.colour.grade import Matte, Shading
from streamxfer.colour.transform import Array
from streamxfer.operations.base import Overlays
from streamxfer.operations.night.tables import Nocturne

# The ground darkens towards the sky over this share of the picture's height.
_SKYLINE_REACH = 0.085
# A tight halo and a wide veil: the deviation of each as a share of the height, and its gain.
_BLOOMS = (0.015, 2.2), (0.06, 2.6)
_BRIGHTEST_GLOW = 0.3


def overlays(
    recipe: Nocturne, sky: Array, faces: Array | None, shine: Array | None, size: tuple[int, ...], strength: float
) -> Overlays:
    """`sky` and `faces` are masks of one shape, `shine` is what the lights give off, and `size` the picture's."""
    height, width = size
    # Cells down and across in a length of the picture's shorter side.
    cells = np.array(sky.shape) * min(height, width) / (height, width)
    plane, mattes = np.zeros((*sky.shape, 4), np.float32), {}
    plane[..., 3] = 1
    if shine is not None and shine.any():
        shine = area_means(shine, sky.shape)
        glow = recipe.lights * sum(gain * blur(shine, *(deviation * cells)) for deviation, gain in _BLOOMS)
        plane[..., :3] = np.moveaxis(strength * glow / (1 + np.max(glow, axis=0) / _BRIGHTEST_GLOW), 0, -1)
    if sky.max() > 0.002:
        near = ramp(blur(sky, *(_SKYLINE_REACH * cells)), 0.005, 0.25)
        # All that is as high up as the sky may be sky that was missed.
        near = np.maximum(near, 0.8 * blur(ramp(sky.mean(axis=1)[::-1].cumsum()[::-1, None], 0, 1.5), 2.0, 0))
        darker = strength * recipe.zenith * _height_in(sky)[:, None]
        if faces is not None and faces.any():
            near *= ramp(blur(faces, *(_SKYLINE_REACH * cells)), 0.2, 0)
        mattes["skyline"] = Matte((near * (2 - near))[..., None])
        plane[..., 3] -= darker
    return Overlays(mattes, {"sky": Shading(plane)} if mattes or plane[..., :3].any() else {})


def _height_in(sky: Array) -> Array:
    """For each row, from 0 at the skyline to about 1 at the top of an open sky.

    It rises slowly beside whatever stands in the sky, where a quick change would pass for a halo.
    """
    shares = sky.mean(axis=1)
    edges = np.abs(np.diff(sky, axis=0, prepend=sky[:1])).mean(axis=1) + np.abs(np.diff(sky, axis=1)).mean(axis=1)
    crowded = ramp(blur((edges / (edges.sum() + 0.1))[:, None], 2.5, 0)[:, 0], 0, 0.03)
    rise = shares * shares * (1 - 0.92 * crowded)
    return np.tanh(rise[::-1].cumsum()[::-1] / (0.25 * len(sky)))
