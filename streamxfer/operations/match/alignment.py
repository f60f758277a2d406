"""Where two pictures show the very same spot, from SIFT keypoints (Lowe 2004), and the colours that each has there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import blur
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match.agreement import Pairs

# So many keypoints must agree, to this many pixels. Between unrelated pictures three do by chance.
_FEWEST, _TOLERANCE = 5, 3.0
# With so many, the views may also differ by a shear, and with so many by perspective.
_FOR_AFFINE, _FOR_PERSPECTIVE = 10, 24
_TRIALS, _MOST_KEYPOINTS = 2000, 2000
# In pixels of the coarser picture: the blur that forgives a small misfit.
_SOFTENING = 1.5
# Less of an overlap than this share of either picture shows too few of its colours.
_LEAST_OVERLAP = 0.08


class Keypoints(NamedTuple):
    """A place is across + i · down."""

    places: Array
    sizes: Array
    descriptors: Array

    @staticmethod
    def of(rgb: Array) -> Keypoints:
        """For RGB of shape (3, rows, columns)."""
        from skimage.feature import SIFT

        luma = np.tensordot(LUMA, rgb, 1).astype(np.float32)
        low, high = np.quantile(luma, (0.01, 0.99))
        if min(luma.shape) < 32 or high - low < 0.01:
            return _NONE
        sift = SIFT(upsampling=1, c_dog=0.006)
        try:
            sift.detect_and_extract(np.clip((luma - low) / (high - low), 0, 1))
        except RuntimeError:
            # It found none.
            return _NONE
        kept = np.argsort(-sift.sigmas, kind="stable")[:_MOST_KEYPOINTS]
        return Keypoints(sift.positions[kept] @ [1j, 1], sift.sigmas[kept], sift.descriptors[kept].astype(np.float32))


_NONE = Keypoints(np.empty(0, complex), np.empty(0), np.empty((0, 128), np.float32))


class Alignment(NamedTuple):
    # Takes (across, down, 1) in the first picture to the second.
    homography: Array
    # How much larger things are in the second, and how many keypoints agree.
    scale: float
    support: int


def aligned(first: Keypoints, second: Keypoints) -> Alignment | None:
    """By RANSAC on turns, zooms and shifts, which two keypoints fix. More freedom is allowed as more of them agree."""
    from skimage.feature import match_descriptors
    from skimage.transform import estimate_transform

    if min(len(first.places), len(second.places)) < _FEWEST:
        return None
    mine, theirs = match_descriptors(first.descriptors, second.descriptors, max_ratio=0.85, cross_check=True).T
    if len(mine) < _FEWEST:
        return None
    here, there, growth = first.places[mine], second.places[theirs], second.sizes[theirs] / first.sizes[mine]
    one, other = np.random.default_rng(0).integers(len(mine), size=(2, _TRIALS))
    apart = np.minimum(np.abs(here[one] - here[other]), np.abs(there[one] - there[other])) > 10
    if not apart.any():
        return None
    one, other = one[apart], other[apart]
    zooms = ((there[one] - there[other]) / (here[one] - here[other]))[:, None]
    fitting = np.abs(zooms * (here - here[one, None]) + there[one, None] - there) < _TOLERANCE
    fitting &= np.abs(np.log(np.abs(zooms) / growth)) < 0.4
    best = int(fitting.sum(axis=1).argmax())
    agreeing, found = fitting[best], None
    for kind, fewest in (("similarity", _FEWEST), ("affine", _FOR_AFFINE), ("projective", _FOR_PERSPECTIVE)):
        if (support := len(np.unique(there[agreeing]))) < fewest:
            break
        ends = (np.stack([places.real, places.imag], axis=1)[agreeing] for places in (here, there))
        if not (transform := estimate_transform(kind, *ends)):
            break
        found = Alignment(transform.params, float(np.abs(zooms[best, 0])), support)
        agreeing = np.abs(_mapped(found.homography, here) - there) < _TOLERANCE
    return found


def overlapping(first: Array, second: Array, alignment: Alignment) -> Pairs | None:
    """Edges count for less, and so does whatever has moved, or lies at another depth."""
    from scipy.ndimage import map_coordinates

    softening = _SOFTENING * max(1, 1 / alignment.scale)
    step = max(round(1.6 * softening), 3)
    down, across = np.mgrid[2 : first.shape[1] - 2 : step, 2 : first.shape[2] - 2 : step]
    if min(down.shape) < 4:
        return None
    there = _mapped(alignment.homography, across + 1j * down)
    inside = (np.minimum(there.real, there.imag) > 1) & (there.real < second.shape[2] - 2)
    inside &= there.imag < second.shape[1] - 2
    own = blur(first, softening)[:, down, across]
    other = np.stack(
        [
            map_coordinates(plane, [there.imag, there.real], order=1, mode="nearest")
            for plane in blur(second, softening * alignment.scale)
        ]
    )
    luma = np.tensordot(LUMA, own, 1)
    weights = inside * _correlation(luma, np.tensordot(LUMA, other, 1)) ** 2
    covered = weights.sum() * step**2 / min(first[0].size, second[0].size / alignment.scale**2)
    weights /= 1 + np.square(np.hypot(*np.gradient(luma)) / 0.04)
    return Pairs(own[:, inside].T, other[:, inside].T, weights[inside]) if covered >= _LEAST_OVERLAP else None


def _mapped(homography: Array, places: Array) -> Array:
    across, down, divisor = np.tensordot(homography, [places.real, places.imag, np.ones(places.shape)], 1)
    return (across + 1j * down) / np.where(np.abs(divisor) > 1e-9, divisor, 1e-9)


def _correlation(first: Array, second: Array) -> Array:
    """Around each cell, from 0 to 1. Where both are flat it is 1, and where only one is it is less."""
    a, b, aa, bb, ab = blur(np.stack([first, second, first * first, second * second, first * second]), 2.5)
    noise = 0.012**2
    return np.clip((ab - a * b + noise) / np.sqrt((aa - a * a + noise) * (bb - b * b + noise)), 0, 1)
