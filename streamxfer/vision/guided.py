"""From a coarse mask to a matte that follows edges at full resolution: a guided filter (He, Sun and Tang 2010)."""

from typing import NamedTuple

import numpy as np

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


def local_moments(rgb: Array, mask: Array, how: Refinement) -> Array:
    """How the mask goes with colour, around each cell. These can be averaged over time."""
    r, g, b = rgb
    products = [r, g, b, mask, r * mask, g * mask, b * mask, r * r, r * g, r * b, g * g, g * b, b * b]
    return blur(shrink(np.stack(products), 2), how.window_cells)


def guided_plane(moments: Array, how: Refinement) -> Array:
    """The plane of a guided Matte."""
    mean, share = moments[:3], moments[3]
    cross = moments[4:7] - mean * share
    covariance = moments[[7, 8, 9, 8, 10, 11, 9, 11, 12]].reshape(3, 3, *share.shape) - mean[:, None] * mean
    slopes = slopes_for(covariance, cross, how.edge)
    offset = share - (slopes * mean).sum(axis=0) - how.doubt * (share - share * share - (slopes * cross).sum(axis=0))
    plane = how.gain * blur(np.concatenate([slopes, [offset]]), how.window_cells)
    plane[3] -= how.bias
    presence = np.clip(blur(share, how.window_cells) / _NEGLIGIBLE - 1, 0, 1)
    return np.moveaxis(plane * presence, 0, -1)


def slopes_for(covariance: Array, cross: Array, noise: float) -> Array:
    """Solves a symmetric 3×3 system in each cell, by its cofactors. `noise` is a deviation that each channel gains."""
    (a, b, c), (_, d, e), (_, _, f) = covariance
    a, d, f = a + noise**2, d + noise**2, f + noise**2
    rows = (d * f - e * e, c * e - b * f, b * e - c * d), (a * f - c * c, b * c - a * e), (a * d - b * b,)
    (aa, ab, ac), (bb, bc), (cc,), (x, y, z) = *rows, cross
    return np.array([aa * x + ab * y + ac * z, ab * x + bb * y + bc * z, ac * x + bc * y + cc * z]) / (
        a * aa + b * ab + c * ac
    )
