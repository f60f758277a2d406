"""What a night does by place: the sky darkens upwards, the skyline is a silhouette, and lights glow."""

from __future__ import annotations

import numpy as np

from streamxfer.analysis.frame import FrameAnalysis
from streamxfer.colour.filters import area_means, blur, ramp, shrink
from streamxfer.colour.grade import Shading
from streamxfer.colour.nocturne import Nocturne
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array

# The planes are this many times smaller than the masks.
_SHRUNK = 2
# The ground darkens towards the sky over this share of the picture's height.
_SKYLINE_REACH = 0.085
# A tight halo and a wide veil: the deviation of each as a share of the height, and its gain.
_BLOOMS = (0.015, 2.2), (0.06, 2.6)
_BRIGHTEST_GLOW = 0.3


def shadings(recipe: Nocturne, frame: FrameAnalysis, sky_level: float, strength: float) -> dict[str, Shading]:
    """For the ground, which has no name, and for the sky."""
    sky = shrink(frame.masks["sky"], _SHRUNK)
    size = (
        (frame.area.width, frame.area.height) if frame.orientation.transpose else (frame.area.height, frame.area.width)
    )
    # Cells down and across in a length of the picture's shorter side.
    cells = np.array(sky.shape) * min(size) / size
    ground, above = planes = np.zeros((2, *sky.shape, 4), np.float32)
    planes[..., 3] = 1
    if frame.shine is not None and frame.shine.any():
        shine = area_means(frame.shine, sky.shape)
        glow = recipe.lights * sum(gain * blur(shine, *(deviation * cells)) for deviation, gain in _BLOOMS)
        planes[..., :3] = np.moveaxis(strength * glow / (1 + np.max(glow, axis=0) / _BRIGHTEST_GLOW), 0, -1)
    if sky.any():
        near = ramp(blur(sky, *(_SKYLINE_REACH * cells)), 0, 0.4)
        # All that is as high up as the sky may be sky that was missed.
        near = np.maximum(near, 0.6 * blur(ramp(sky.mean(axis=1)[::-1].cumsum()[::-1, None], 0, 1.5), 2.0, 0))
        if frame.by_model and (faces := frame.masks["faces"]).any():
            near *= ramp(blur(shrink(faces, _SHRUNK), *(_SKYLINE_REACH * cells)), 0.2, 0)
        ground[..., 3] -= strength * recipe.silhouette * near * (2 - near)
        darker = strength * recipe.zenith * _height_in(sky)[:, None]
        # Half of it is taken away and not multiplied, so clouds keep their contrast.
        tint = np.array(recipe.skylight) + 1e-3
        above[..., 3] -= darker / 2
        above[..., :3] -= (darker / 2 * sky_level)[..., None] * tint / (tint @ LUMA)
    return {"": Shading(ground), "sky": Shading(above)}


def _height_in(sky: Array) -> Array:
    """For each row, from 0 at the skyline to about 1 at the top of an open sky.

    It rises slowly beside whatever stands in the sky, where a quick change would pass for a halo.
    """
    shares = sky.mean(axis=1)
    edges = np.abs(np.diff(sky, axis=0, prepend=sky[:1])).mean(axis=1) + np.abs(np.diff(sky, axis=1)).mean(axis=1)
    crowded = ramp(blur((edges / (edges.sum() + 0.1))[:, None], 2.5, 0)[:, 0], 0, 0.03)
    rise = shares * shares * (1 - 0.92 * crowded)
    return np.tanh(rise[::-1].cumsum()[::-1] / (0.25 * len(sky)))
