"""From a mask to a matte whose edge is the picture's own, at full resolution.

Near the mask's edge a pixel is taken as a mix of the colours just inside and just outside, as hair and motion blur are.
Where those two are too alike, or too varied, to tell it by, the mask stands.
"""

from typing import NamedTuple

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.vision.working import USER, blurred, mask_codes, scaled


class Edge(NamedTuple):
    """In the mask's pixels: how far its edge may be wrong, and from how far the two colours are taken."""

    doubt_pixels: float
    reach_pixels: float


# For a mask as a model gives it, and for one that has its edge already and goes to a larger picture.
_FOUND, _ENLARGED = Edge(doubt_pixels=1.6, reach_pixels=5.0), Edge(doubt_pixels=0.8, reach_pixels=3.5)
# Colours that differ by less than this are not told apart.
_ALIKE = 0.03
# The distance between the two sides' colours over their spread: where colour begins to decide, and decides wholly.
_CLEAR = 1.2, 3.5
# The softened mask's distance from 0 and 1 at which the band along its edge begins, and is whole.
_BAND = 0.03, 0.25
# The mix is stretched, so that each side is wholly in or out right beside the edge.
_GAIN = 1.25
# The colours of the two sides are worked out on a grid that is this much coarser.
_COARSER = 3
_SUM = np.ones(3, np.float32)


def with_edge(codes: Array, pixels: Array) -> Array:
    """A mask in 8 bits, with the edge of its picture, which has its size."""
    found = codes.copy()
    if part := _around(codes, _FOUND):
        colours = pixels[part] / np.float32(255)
        band, planes = _mixes(codes[part] / np.float32(255), colours, _FOUND)
        found[part][band] = mask_codes(np.vecdot(planes[:, :3], colours[band]) + planes[:, 3])
    return found


def enlarging_plane(mask: Array, colours: Array) -> Array:
    return edged(mask, colours, _ENLARGED)


def edged(mask: Array, colours: Array, edge: Edge) -> Array:
    """The plane of a guided Matte. `colours` have the mask's size."""
    plane = np.zeros((*mask.shape, 4), np.float32)
    plane[..., 3] = mask
    if part := _around((mask > 0.01).view(np.uint8), edge):
        band, planes = _mixes(mask[part], colours[part], edge)
        plane[part][band] = planes
    return plane


def _around(codes: Array, edge: Edge) -> tuple[slice, slice] | None:
    left, top, width, height = opencv(USER).boundingRect(codes)
    margin = round(3 * edge.doubt_pixels + edge.reach_pixels)
    part = slice(max(top - margin, 0), top + height + margin), slice(max(left - margin, 0), left + width + margin)
    return part if width else None


def _mixes(mask: Array, colours: Array, edge: Edge) -> tuple[tuple[Array, Array], Array]:
    """The pixels of the band along the mask's edge, and for each the four values of a guided Matte."""
    size, soft = mask.shape[::-1], blurred(mask, edge.doubt_pixels)
    coarse = -(-size[0] // _COARSER), -(-size[1] // _COARSER)
    small, share = scaled(colours, coarse), scaled(soft, coarse)
    near, (r, g, b) = _where((share > 0.01) & (share < 0.99)), opencv(USER).split(small)
    moments = np.stack([np.ones_like(r), r, g, b, r * r, r * g, r * b, g * g, g * b, b * b])
    sums = [
        np.stack([blurred(each, edge.reach_pixels / _COARSER)[near] for each in moments * ramp(side, 0.7, 0.97)], 1)
        for side in (share, 1 - share)
    ]
    counts = [each[:, :1] for each in sums]
    inside, outside = (each[:, 1:] / (count + 1e-6) for each, count in zip(sums, counts, strict=True))
    spreads = [
        each[:, [3, 4, 5, 4, 6, 7, 5, 7, 8]].reshape(-1, 3, 3) - each[:, :3, None] * each[:, None, :3]
        for each in (inside, outside)
    ]
    # Fisher's discriminant: the direction in colour that best tells the two sides apart.
    apart, spread = (inside - outside)[:, :3], spreads[0] + spreads[1] + _ALIKE**2 * np.eye(3, dtype=np.float32)
    direction = np.linalg.solve(spread, apart[..., None])[..., 0]
    squared = (direction * apart) @ _SUM + 1e-6
    slopes = _GAIN * direction / squared[:, None]
    offset = 0.5 - (slopes * (inside + outside)[:, :3]) @ _SUM / 2
    trust = ramp(np.sqrt(squared), *_CLEAR) * ramp(np.minimum(*counts)[:, 0], 0.005, 0.05)
    trusted, trusts = np.zeros((*share.shape, 4), np.float32), np.zeros(share.shape, np.float32)
    trusted[near], trusts[near] = np.c_[slopes, offset] * trust[:, None], trust
    band = _where((soft > _BAND[0]) & (soft < 1 - _BAND[0]))
    depth = ramp(np.minimum(soft[band], 1 - soft[band]), *_BAND)
    mixed = scaled(trusted, size)[band] * depth[:, None]
    mixed[:, 3] += mask[band] * (1 - depth * scaled(trusts, size)[band])
    return band, mixed


def _where(chosen: Array) -> tuple[Array, Array]:
    """Rows and columns. For few cells this is much quicker than `np.nonzero`."""
    return np.divmod(np.flatnonzero(chosen), chosen.shape[1])
