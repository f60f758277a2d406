"""Where two pictures show the very same spot, from SIFT keypoints (Lowe 2004), and the colours that each has there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import blur
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match import tuning
from streamxfer.operations.match.agreement import Pairs


class Keypoints(NamedTuple):
    """Places are complex numbers: x + iy, in pixels."""

    places: Array
    sizes: Array
    descriptors: Array

    @staticmethod
    def of(rgb: Array) -> Keypoints:
        """For RGB of shape (3, rows, columns)."""
        from skimage.feature import SIFT

        luma = np.tensordot(LUMA, rgb, 1).astype(np.float32)
        low, high = np.quantile(luma, tuning.STRETCH_RANKS)
        if min(luma.shape) < 32 or high - low < tuning.LEAST_RANGE:
            return _NONE
        sift = SIFT(upsampling=1 + (luma.size < tuning.SMALL_PICTURE), c_dog=tuning.KEYPOINT_CONTRAST)
        try:
            sift.detect_and_extract(np.clip((luma - low) / (high - low), 0, 1))
        except RuntimeError:
            # SIFT raises this when it finds no keypoints.
            return _NONE
        kept = np.argsort(-sift.sigmas, kind="stable")[: tuning.MOST_KEYPOINTS]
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

    if min(len(first.places), len(second.places)) < tuning.LEAST_SUPPORT[0]:
        return None
    mine, theirs = match_descriptors(first.descriptors, second.descriptors, max_ratio=tuning.MATCH_RATIO).T
    if len(mine) < tuning.LEAST_SUPPORT[0]:
        return None
    here, there, growth = first.places[mine], second.places[theirs], second.sizes[theirs] / first.sizes[mine]
    one, other = np.random.default_rng(0).integers(len(mine), size=(2, tuning.TRIALS))
    apart = np.minimum(np.abs(here[one] - here[other]), np.abs(there[one] - there[other])) > tuning.LEAST_BASELINE
    if not apart.any():
        return None
    one, other = one[apart], other[apart]
    zooms = ((there[one] - there[other]) / (here[one] - here[other]))[:, None]
    fitting = np.abs(zooms * (here - here[one, None]) + there[one, None] - there) < tuning.PLACE_TOLERANCE
    fitting &= np.abs(np.log(np.abs(zooms) / growth)) < tuning.SIZE_TOLERANCE
    best = int(fitting.sum(axis=1).argmax())
    agreeing, found = fitting[best], None
    for kind, fewest in zip(("similarity", "affine", "projective"), tuning.LEAST_SUPPORT, strict=True):
        if (support := len(np.unique(there[agreeing]))) < fewest:
            break
        ends = (np.stack([places.real, places.imag], axis=1)[agreeing] for places in (here, there))
        if not (transform := estimate_transform(kind, *ends)):
            break
        found = Alignment(transform.params, float(np.abs(zooms[best, 0])), support)
        agreeing = np.abs(_mapped(found.homography, here) - there) < tuning.PLACE_TOLERANCE
    return found


def overlapping(first: Array, second: Array, alignment: Alignment) -> Pairs | None:
    """The colours of the same spots. Edges count for less, and so does whatever has moved, or lies at another depth.

    Each picture has a fourth plane, which is 1 where it is opaque.
    """
    from scipy.ndimage import map_coordinates

    softening = tuning.MISFIT_BLUR * max(1, 1 / alignment.scale)
    step = max(round(tuning.SAMPLE_STEP * softening), 3)
    down, across = np.mgrid[2 : first.shape[1] - 2 : step, 2 : first.shape[2] - 2 : step]
    if min(down.shape) < 4:
        return None
    there = _mapped(alignment.homography, across + 1j * down)
    inside = (np.minimum(there.real, there.imag) > 1) & (there.real < second.shape[2] - 2)
    inside &= there.imag < second.shape[1] - 2
    own = blur(first, softening)[:, down, across]
    softened = blur(second, softening * alignment.scale)
    other = np.stack([map_coordinates(plane, [there.imag, there.real], order=1, mode="nearest") for plane in softened])
    inside &= np.minimum(own[3], other[3]) > tuning.OPAQUE
    own, other, luma = own[:3], other[:3], np.tensordot(LUMA, own[:3], 1)
    weights = inside * _correlation(luma, np.tensordot(LUMA, other, 1)) ** 2
    covered = weights.sum() * step**2 / (min(first[3].sum(), second[3].sum() / alignment.scale**2) + 1)
    weights /= 1 + np.square(np.hypot(*np.gradient(luma)) / tuning.EDGE_SLOPE)
    return Pairs(own[:, inside].T, other[:, inside].T, weights[inside]) if covered >= tuning.LEAST_OVERLAP else None


def _mapped(homography: Array, places: Array) -> Array:
    across, down, divisor = np.tensordot(homography, [places.real, places.imag, np.ones(places.shape)], 1)
    return (across + 1j * down) / np.where(np.abs(divisor) > 1e-9, divisor, 1e-9)


def _correlation(first: Array, second: Array) -> Array:
    """Around each cell, from 0 to 1. Where both are flat it is 1, and where only one is it is less."""
    moments = np.stack([first, second, first * first, second * second, first * second])
    (a, b, aa, bb, ab), noise = blur(moments, tuning.CORRELATION_BLUR), tuning.CORRELATION_NOISE**2
    return np.clip((ab - a * b + noise) / np.sqrt((aa - a * a + noise) * (bb - b * b + noise)), 0, 1)
