"""From a coarse mask to a matte that follows edges at full resolution: a guided filter (He, Sun and Tang 2010)."""

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.filters import blur, shrink
from streamxfer.colour.transform import Array


class Refinement(NamedTuple):
    smoothing_seconds: float
    # The blur, in cells of the 64×36 plane, over which the mask is explained by colour.
    window_cells: float
    # Colour differences smaller than this do not make an edge in the matte.
    edge: float
    # The weights are stretched and lowered, so that each side is wholly in or out, even beside the edge.
    gain: float
    bias: float
    # How far they are lowered where colour does not explain the mask, so that the matte draws back there.
    doubt: float = 0.0


# Weights under this are dropped, so that the kernel can skip what the matte does not reach.
_NEGLIGIBLE = 0.01


def local_moments(picture: Thumbnail, mask: Array, how: Refinement) -> Array:
    """How the mask goes with colour, around each cell. These can be averaged over time."""
    r, g, b = picture.rgb
    products = [r, g, b, mask, r * mask, g * mask, b * mask, r * r, r * g, r * b, g * g, g * b, b * b]
    return blur(shrink(np.stack(products), 2), how.window_cells)


def guided_plane(moments: Array, how: Refinement) -> Array:
    """The plane of a guided Matte."""
    mean, share = moments[:3], moments[3]
    cross = moments[4:7] - mean * share
    covariance = moments[[7, 8, 9, 8, 10, 11, 9, 11, 12]].reshape(3, 3, *share.shape) - mean[:, None] * mean
    covariance += how.edge**2 * np.eye(3, dtype=np.float32)[..., None, None]
    adjugate = np.cross(covariance[[1, 2, 0]], covariance[[2, 0, 1]], axis=1)
    slopes = (adjugate * cross).sum(axis=1) / (adjugate[0] * covariance[0]).sum(axis=0)
    offset = share - (slopes * mean).sum(axis=0) - how.doubt * (share - share * share - (slopes * cross).sum(axis=0))
    plane = how.gain * blur(np.concatenate([slopes, [offset]]), how.window_cells)
    plane[3] -= how.bias
    presence = np.clip(blur(share, how.window_cells) / _NEGLIGIBLE - 1, 0, 1)
    return np.moveaxis(plane * presence, 0, -1)
