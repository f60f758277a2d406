"""Finds the sky in a thumbnail, and keeps the mask steady over time."""

from functools import cache
from math import exp

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.temporal.thumbnail import Thumbnail, shrink

_SMOOTHING_SECONDS = 0.4
# The blur, in cells of the 64×36 plane, over which the mask is explained by colour.
_WINDOW_CELLS = 2.5
# Colour differences smaller than this do not make an edge in the mask.
_EDGE_VARIANCE = 0.03**2
# Weights under this are dropped, so that the kernel can skip the ground.
_NEGLIGIBLE = 0.01


class SkyMask:
    def __init__(self) -> None:
        self._moments: Array | None = None

    def update(self, picture: Thumbnail, elapsed_seconds: float, *, afresh: bool) -> Array:
        """The plane of `colour.grade.Sky`, upright: a guided filter (He, Sun and Tang 2010) of the mask.

        What is smoothed over time is how the mask goes with colour. So when the horizon moves, the edge
        moves with it at once, and leaves no trail.
        """
        mask = _mask(picture)
        r, g, b = picture.rgb
        products = np.stack([r, g, b, mask, r * mask, g * mask, b * mask, r * r, r * g, r * b, g * g, g * b, b * b])
        moments = _blur(shrink(products, 2))
        if self._moments is not None and not afresh:
            moments += (self._moments - moments) * exp(-elapsed_seconds / _SMOOTHING_SECONDS)
        self._moments = moments

        mean, share = moments[:3], moments[3]
        cross = moments[4:7] - mean * share
        covariance = moments[[7, 8, 9, 8, 10, 11, 9, 11, 12]].reshape(3, 3, *share.shape) - mean[:, None] * mean
        covariance += _EDGE_VARIANCE * np.eye(3, dtype=np.float32)[..., None, None]
        adjugate = np.cross(covariance[[1, 2, 0]], covariance[[2, 0, 1]], axis=1)
        slopes = (adjugate * cross).sum(axis=1) / (adjugate[0] * covariance[0]).sum(axis=0)
        plane = _blur(np.concatenate([slopes, [share - (slopes * mean).sum(axis=0)]]))
        presence = np.clip(_blur(share) / _NEGLIGIBLE - 1, 0, 1)
        return np.moveaxis(plane * presence, 0, -1)


def _mask(picture: Thumbnail) -> Array:
    return np.zeros_like(picture.luma)


def _blur(planes: Array) -> Array:
    return _gaussian(planes.shape[-2], _WINDOW_CELLS) @ planes @ _gaussian(planes.shape[-1], _WINDOW_CELLS).T


@cache
def _gaussian(length: int, cells: float) -> Array:
    weights = np.exp(-0.5 * np.square((np.arange(length)[:, None] - np.arange(length)) / cells))
    weights[weights < 1e-4] = 0
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
