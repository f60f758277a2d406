"""Where two pictures show the very same spot, from SIFT keypoints (Lowe 2004), and the colours that each has there."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis.key_pictures import USER
from streamxfer.base.opencv import opencv
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match import tuning
from streamxfer.operations.match.agreement import Pairs


class Keypoints(NamedTuple):
    # Across and down, in pixels.
    places: Array
    sizes: Array
    descriptors: Array

    @staticmethod
    def of(rgb: Array) -> Keypoints:
        """For RGB of shape (3, rows, columns)."""
        cv2, luma = opencv(USER), np.tensordot(LUMA, rgb, 1)
        low, high = np.quantile(luma, tuning.STRETCH_RANKS)
        if high - low < tuning.LEAST_RANGE:
            return _NONE
        codes = np.rint(255 * ((luma - low) / (high - low)).clip(0, 1)).astype(np.uint8)
        found, descriptors = cv2.SIFT_create(contrastThreshold=tuning.KEYPOINT_CONTRAST).detectAndCompute(codes, None)
        if not found:
            return _NONE
        sizes = np.array([each.size for each in found])
        kept = np.argsort(-sizes, kind="stable")[: tuning.MOST_KEYPOINTS]
        return Keypoints(cv2.KeyPoint_convert(found)[kept], sizes[kept], descriptors[kept])


_NONE = Keypoints(np.empty((0, 2)), np.empty(0), np.empty((0, 128), np.float32))


class Alignment(NamedTuple):
    # Takes (across, down, 1) in the first picture to the second.
    homography: Array
    # How much larger things are in the second, and the places in the first of the keypoints that agree.
    scale: float
    places: Array

    @property
    def support(self) -> int:
        return len(self.places)


def aligned(first: Keypoints, second: Keypoints) -> Alignment | None:
    """RANSAC finds a turn, a zoom and a shift. More freedom is allowed as more keypoints agree."""
    cv2, (for_similarity, for_affine, for_projective) = opencv(USER), tuning.LEAST_SUPPORT
    if min(len(first.places), len(second.places)) < for_similarity:
        return None
    mine, theirs = _matches(first.descriptors, second.descriptors)
    # SIFT gives a place one keypoint for each of its orientations, and they must not count twice.
    distinct = np.unique(second.places[theirs], axis=0, return_index=True)[1]
    mine, theirs = mine[distinct], theirs[distinct]
    if len(mine) < for_similarity:
        return None
    here, there = first.places[mine], second.places[theirs]
    ransac: dict[str, Any] = {"method": cv2.RANSAC, "ransacReprojThreshold": tuning.PLACE_TOLERANCE}
    cv2.setRNGSeed(0)
    similarity, inliers = cv2.estimateAffinePartial2D(here, there, **ransac)
    if similarity is None or not (scale := float(np.hypot(*similarity[0, :2]))) > 0:
        return None
    # Keypoints that agree by chance seldom grow by the zoom too.
    grows_alike = np.abs(np.log(scale * first.sizes[mine] / second.sizes[theirs])) < tuning.SIZE_TOLERANCE
    agreeing, here, there = here[grows_alike & (inliers.ravel() > 0)], here[grows_alike], there[grows_alike]
    if len(agreeing) < for_similarity:
        return None
    found = Alignment(np.vstack([similarity, [0, 0, 1]]), scale, agreeing)
    for estimate, fewest in (cv2.estimateAffine2D, for_affine), (cv2.findHomography, for_projective):
        if found.support < fewest:
            break
        matrix, inliers = estimate(here, there, **ransac)
        if matrix is not None:
            found = Alignment(np.vstack([matrix, [0, 0, 1]])[:3], scale, here[inliers.ravel() > 0])
    return found


def overlapping(first: Array, second: Array, alignment: Alignment) -> Pairs | None:
    """The colours of the same spots. Edges count for less, and so does whatever has moved, or lies at another depth.

    Each picture has a fourth plane, which is 1 where it is opaque.
    """
    cv2, softening = opencv(USER), tuning.MISFIT_BLUR * max(1, 1 / alignment.scale)
    step = max(round(tuning.SAMPLE_STEP * softening), 3)
    down, across = np.mgrid[2 : first.shape[1] - 2 : step, 2 : first.shape[2] - 2 : step]
    if min(down.shape) < 4:
        return None
    there = cv2.perspectiveTransform(np.dstack([across, down]).astype(np.float32), alignment.homography)
    own = _blurred(first, softening)[down, across]
    softened = _blurred(second, softening * alignment.scale)
    other = cv2.remap(softened, there, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    inside = ((there > 1) & (there < np.array(second.shape[:0:-1]) - 2)).all(axis=-1)
    inside &= np.minimum(own[..., 3], other[..., 3]) > tuning.OPAQUE
    own, other = own[..., :3], other[..., :3]
    weights = inside * _correlation(luma := own @ LUMA, other @ LUMA) ** 2
    covered = weights.sum() * step**2 / (min(first[3].sum(), second[3].sum() / alignment.scale**2) + 1)
    weights /= 1 + np.square(np.hypot(*np.gradient(luma)) / tuning.EDGE_SLOPE)
    return Pairs(own[inside], other[inside], weights[inside]) if covered >= tuning.LEAST_OVERLAP else None


def _matches(first: Array, second: Array) -> Array:
    """The indices, in each, of descriptors that are each other's nearest and pass Lowe's ratio test."""
    matcher = opencv(USER).BFMatcher()
    nearest = matcher.knnMatch(first, second, k=2)
    clear = [best for best, runner_up in nearest if best.distance < tuning.MATCH_RATIO * runner_up.distance]
    back = matcher.match(second[[match.trainIdx for match in clear]], first)
    mutual = (match for match, reverse in zip(clear, back, strict=True) if reverse.trainIdx == match.queryIdx)
    return np.array([(match.queryIdx, match.trainIdx) for match in mutual], int).reshape(-1, 2).T


def _blurred(planes: Array, deviation: float) -> Array:
    """With the planes last."""
    return opencv(USER).GaussianBlur(np.dstack([*planes]), (0, 0), deviation)


def _correlation(first: Array, second: Array) -> Array:
    """Around each cell, from 0 to 1. Where both are flat it is 1, and where only one is it is less."""
    moments = np.stack([first, second, first * first, second * second, first * second])
    a, b, aa, bb, ab = np.moveaxis(_blurred(moments, tuning.CORRELATION_BLUR), -1, 0)
    noise = tuning.CORRELATION_NOISE**2
    return np.clip((ab - a * b + noise) / np.sqrt((aa - a * a + noise) * (bb - b * b + noise)), 0, 1)
