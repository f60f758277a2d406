"""Steadies a mask over time: while a pixel looks the same, it is of the same thing, so its masks are averaged."""

from math import exp

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.transform import Array
from streamxfer.vision.working import USER

# An earlier frame counts for less with this time constant.
_MEMORY_SECONDS = 0.5
# The ranges of difference, in codes, over which a pixel counts as changed: its own, and the mean of a square around it.
_OWN_CODES, _AROUND_CODES, _AROUND_PIXELS = (7, 14), (4, 9), (7, 7)
# The averages over which a pixel goes from out to in, so that what was there for a moment leaves no trace.
_DECIDED = 40, 215
# Where the picture is still, the mask stays as it is until its average has moved by this much.
_SLACK = 38
# How far the average may move an edge.
_EDGE_PIXELS = 4
_CODES = np.arange(256)
_TABLES = [np.interp(_CODES, ends, (255, 0)).astype(np.uint8) for ends in (_OWN_CODES, _AROUND_CODES)]
_STRETCH = np.interp(_CODES, _DECIDED, (0, 255)).round().astype(np.uint8)


def unchanged(last: Array, now: Array) -> Array:
    """How far each pixel of two pictures is the same, from 0 to 255."""
    cv2 = opencv(USER)
    apart = cv2.transform(cv2.absdiff(last, now), np.full((1, 3), 1 / 3))
    return cv2.min(*map(cv2.LUT, (apart, cv2.blur(apart, _AROUND_PIXELS)), _TABLES))


def decided(codes: Array) -> Array:
    return opencv(USER).LUT(codes, _STRETCH)


def near_own_edge(steadied: Array, own: Array) -> Array:
    """A white dog on white ground changes no pixel as it leaves, so only the edge of a frame's own mask may differ."""
    cv2 = opencv(USER)
    least, most = (each(own, None, iterations=_EDGE_PIXELS) for each in (cv2.erode, cv2.dilate))
    return cv2.min(cv2.max(steadied, least), most)


class TemporalFilter:
    """A moving average for each pixel, which begins again where the picture changes. Masks are in 8 bits."""

    def __init__(self, first_weight: float = 1.0) -> None:
        self._first_weight = np.float32(first_weight)
        # For each pixel: the sum of its weighted masks, and of their weights.
        self._sums: tuple[Array, Array] | None = None
        self._shown: Array | None = None
        self._seconds = 0.0

    def after(self, codes: Array, same: Array, seconds: float) -> Array:
        cv2, average = opencv(USER), self._averaged(codes, same, seconds)
        slack = cv2.convertScaleAbs(same, alpha=_SLACK / 255)
        last = average if self._shown is None else self._shown
        self._shown = cv2.min(cv2.max(last, cv2.subtract(average, slack)), cv2.add(average, slack))
        return self._shown

    def backwards(self, masks: list[Array], sames: list[Array], times: list[float]) -> list[Array]:
        """Each frame's mask, averaged with those that follow. The arguments are those of `after`, for each frame."""
        if len(masks) == 1:
            return masks
        return [*map(self._averaged, masks[::-1], sames[:1] + sames[::-1], times[::-1])][::-1]

    def _averaged(self, codes: Array, same: Array, seconds: float) -> Array:
        cv2, gain = opencv(USER), exp(-abs(seconds - self._seconds) / _MEMORY_SECONDS) / 255
        if self._sums is None:
            total, weight = codes * self._first_weight, np.full(codes.shape, self._first_weight)
        else:
            (total, weight), kept = self._sums, same * np.float32(gain)
            total *= kept
            total += codes
            weight *= kept
            weight += 1
        self._sums, self._seconds = (total, weight), seconds
        return cv2.divide(total, weight, dtype=cv2.CV_8U)
