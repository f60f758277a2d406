"""From a mask to a matte whose edge is the picture's own, at full resolution. Masks and pictures are in 8 bits.

Near the mask's edge a pixel is taken as a mix of the colours just inside and just outside, as hair and motion blur are.
Where those two are too alike, or too varied, to tell it by, the mask stands.
"""

from typing import NamedTuple

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.vision.guided import slopes_for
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
# The softened mask over which a cell comes to count as wholly of one side.
_PURE = 0.7, 0.97
# The weight of such cells around, over which a side's colour comes to be known.
_KNOWN = 0.005, 0.05
# The mix is stretched, so that each side is wholly in or out right beside the edge.
_GAIN = 1.25
# The colours of the two sides are worked out on a grid that is this much coarser.
_COARSER = 3
# OpenCV samples at most so many places in a row.
_ROW = 4096
_CODE = np.float32(1 / 255)


def with_edge(codes: Array, pixels: Array) -> Array:
    """The mask, with the edge of its picture, which has its size."""
    found = codes.copy()
    if part := _around(codes, _FOUND):
        band, planes = _mixes(codes[part], pixels[part], _FOUND)
        found[part][band] = mask_codes(np.einsum("nc,nc->n", planes[:, :3], pixels[part][band] * _CODE) + planes[:, 3])
    return found


def enlarging_plane(codes: Array, pixels: Array, edge: Edge = _ENLARGED) -> Array:
    """The plane of a guided Matte. `pixels` have the mask's size."""
    plane = np.zeros((*codes.shape, 4), np.float32)
    if part := _around(codes, edge):
        band, planes = _mixes(codes[part], pixels[part], edge)
        np.multiply(codes[part], _CODE, out=plane[part][..., 3])
        plane[part][band] = planes
    return plane


def _around(codes: Array, edge: Edge) -> tuple[slice, slice] | None:
    left, top, width, height = opencv(USER).boundingRect(codes)
    margin = round(3 * edge.doubt_pixels + edge.reach_pixels)
    part = slice(max(top - margin, 0), top + height + margin), slice(max(left - margin, 0), left + width + margin)
    return part if width else None


def _mixes(codes: Array, pixels: Array, edge: Edge) -> tuple[tuple[Array, Array], Array]:
    """The pixels of the band along the mask's edge, and for each the four values of a guided Matte."""
    cv2, size, soft = opencv(USER), codes.shape[::-1], blurred(codes, edge.doubt_pixels)
    coarse = -(-size[0] // _COARSER), -(-size[1] // _COARSER)
    cells = _mixes_by_cell(scaled(soft, coarse) * _CODE, scaled(pixels, coarse) * _CODE, edge)
    band = np.divmod(np.flatnonzero(cv2.inRange(soft, 255 * _BAND[0], 255 * (1 - _BAND[0]))), size[0])
    count = len(band[0])
    places = np.zeros((count // _ROW + 1, _ROW, 2), np.float32)
    for axis, own in enumerate(band[::-1]):
        places.reshape(-1, 2)[:count, axis] = (own + 0.5) * (coarse[axis] / size[axis]) - 0.5
    mixed, trust = (cv2.remap(each, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE) for each in cells)
    depth = ramp(0.5 - np.abs(soft[band] * _CODE - 0.5), *_BAND)
    mixed = mixed.reshape(-1, 4)[:count] * depth[:, None]
    mixed[:, 3] += codes[band] * _CODE * (1 - depth * trust.ravel()[:count])
    return band, mixed


def _mixes_by_cell(share: Array, colours: Array, edge: Edge) -> tuple[Array, Array]:
    """For each cell near the edge: the four values times the trust in them, and that trust."""
    near, (r, g, b) = np.flatnonzero((share > 0.01) & (share < 0.99)), opencv(USER).split(colours)
    moments = np.ones_like(r), r, g, b, r * r, r * g, r * b, g * g, g * b, b * b
    sums = [
        np.array([blurred(each * weights, edge.reach_pixels / _COARSER).take(near) for each in moments])
        for weights in (ramp(share, *_PURE), ramp(1 - share, *_PURE))
    ]
    inside, outside = (each[1:] / (each[0] + 1e-6) for each in sums)
    spread = (inside + outside)[[3, 4, 5, 4, 6, 7, 5, 7, 8]].reshape(3, 3, -1)
    spread -= inside[:3, None] * inside[:3] + outside[:3, None] * outside[:3]
    # Fisher's discriminant: the direction in colour that best tells the two sides apart.
    apart = inside[:3] - outside[:3]
    direction = slopes_for(spread, apart, _ALIKE)
    squared = np.maximum((direction * apart).sum(axis=0), 0) + 1e-6
    slopes = _GAIN * direction / squared
    offset = 0.5 - (slopes * (inside + outside)[:3]).sum(axis=0) / 2
    trust = ramp(np.sqrt(squared), *_CLEAR) * ramp(np.minimum(sums[0][0], sums[1][0]), *_KNOWN)
    trusted, trusts = np.zeros((*share.shape, 4), np.float32), np.zeros(share.shape, np.float32)
    trusted.reshape(-1, 4)[near], trusts.ravel()[near] = (np.vstack([slopes, offset]) * trust).T, trust
    return trusted, trusts
