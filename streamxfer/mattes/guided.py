"""From a coarse mask to a matte that follows edges at full resolution: a guided filter (He, Sun and Tang 2010)."""

from collections.abc import Callable
from math import exp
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


# By the matte, and whether its mask is the model's. A mask from colour rules is less sure, and is smoothed more.
REFINEMENTS = {
    ("sky", False): Refinement(0.4, 2.5, 0.03, 1.4, 0.12),
    ("sky", True): Refinement(0.12, 2.0, 0.025, 1.6, 0.3),
    ("faces", False): Refinement(0.12, 2.0, 0.03, 1.4, 0.12),
    ("faces", True): Refinement(0.08, 1.0, 0.04, 1.5, 0.2),
}
# Weights under this are dropped, so that the kernel can skip what the matte does not reach.
_NEGLIGIBLE = 0.01
_SETTLING_SECONDS = 0.4


class MatteRefiner:
    """What is smoothed over time is how the mask goes with colour. So when an edge moves, the matte moves with it at
    once, and leaves no trail."""

    def __init__(self, how: Refinement) -> None:
        self._how = how
        self._mask: Array | None = None
        self._found = self._moments = np.empty(0)
        # The mask at half its size, smoothed for long enough to light a whole picture by.
        self.settled = np.empty(0)

    def update(self, mask: Array, picture: Callable[[], Thumbnail], elapsed_seconds: float) -> Array:
        """The plane of a guided Matte. The picture is asked for when the mask is a new one, which was found in it."""
        how = self._how
        if mask is not self._mask:
            r, g, b = picture().rgb
            products = [r, g, b, mask, r * mask, g * mask, b * mask, r * r, r * g, r * b, g * g, g * b, b * b]
            self._mask, self._found = mask, blur(shrink(np.stack(products), 2), how.window_cells)
        moments = self._found
        if self._moments.size:
            moments = moments + (self._moments - moments) * exp(-elapsed_seconds / how.smoothing_seconds)
        self._moments, half = moments, shrink(mask, 2)
        self.settled = (
            half + (self.settled - half) * exp(-elapsed_seconds / _SETTLING_SECONDS) if self.settled.size else half
        )

        mean, share = moments[:3], moments[3]
        if share.max() <= _NEGLIGIBLE:
            return np.zeros((1, 1, 4), np.float32)
        cross = moments[4:7] - mean * share
        covariance = moments[[7, 8, 9, 8, 10, 11, 9, 11, 12]].reshape(3, 3, *share.shape) - mean[:, None] * mean
        covariance += how.edge**2 * np.eye(3, dtype=np.float32)[..., None, None]
        adjugate = np.cross(covariance[[1, 2, 0]], covariance[[2, 0, 1]], axis=1)
        slopes = (adjugate * cross).sum(axis=1) / (adjugate[0] * covariance[0]).sum(axis=0)
        plane = how.gain * blur(np.concatenate([slopes, [share - (slopes * mean).sum(axis=0)]]), how.window_cells)
        plane[3] -= how.bias
        presence = np.clip(blur(share, how.window_cells) / _NEGLIGIBLE - 1, 0, 1)
        return np.moveaxis(plane * presence, 0, -1)
