"""The student: a tiny network on MobileNet's features, which learns one shot's mask from a teacher's keyframes.

This is online distillation (Mullapudi et al. 2019). It is seeded, so the same keyframes give the same student.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.planes import Area
from streamxfer.colour.transform import Array
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.mobilenet import STRIDE
from streamxfer.vision.models.registry import MOBILENET
from streamxfer.vision.working import USER, scaled


class Effort(NamedTuple):
    # A crop is scaled to about this many pixels.
    crop_pixels: int
    # A keyframe is seen as it is, and in so many turned and scaled copies. Each gives so many pixels to learn from.
    copies: int
    lesson_pixels: int
    # The steps of Adam for the first keyframe and for each later one, and the pixels in a step.
    first_steps: int
    later_steps: int
    batch_pixels: int


FINE, LIVE = Effort(270**2, 1, 3000, 120, 70, 384), Effort(210**2, 1, 3000, 120, 70, 384)
COARSE = Effort(140**2, 0, 1800, 60, 40, 192)
# A crop is enlarged by at most this factor.
_MOST_ENLARGED = 1.5
_HIDDEN = 32
# The deviations of a copy's turn, in degrees, and of the logarithm of its scale.
_TURN_DEGREES, _ZOOM = 10.0, 0.1
# Pixels are drawn from these distances to the edge, in the features' cells, in equal numbers.
_EDGE_CELLS = 3.0, 12.0, 1000.0
_RATE, _DECAY = 0.01, 0.02
# The newest keyframes are remembered, and each has this share of a step's pixels.
_KEYFRAME_SHARES = 0.42, 0.42, 0.16


class Features(NamedTuple):
    """Of a crop of a working picture: planes at strides 2, 4, 8 and 16. The first has the colours too."""

    crop: Area
    planes: list[Array]


class Student:
    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._random = np.random.default_rng(0)
        # For each remembered keyframe, newest first: normalised features, and how far each pixel is inside.
        self._lessons: list[tuple[Array, Array]] = []
        self._mean = self._deviation = np.zeros(0, np.float32)
        self._weights: list[Array] = []

    @property
    def has_learnt(self) -> bool:
        return bool(self._weights)

    def features(self, pixels: Array, crop: Area) -> Features:
        """`pixels` are the crop's, at any size."""
        return Features(crop, _planes(scaled(pixels, _size_of(pixels, self._effort.crop_pixels))))

    def remember(self, pixels: Array, mask: Array) -> None:
        """A crop of a keyframe, and its mask at any size."""
        pixels, mask = (scaled(each, _size_of(pixels, self._effort.crop_pixels)) for each in (pixels, mask))
        copies = [(pixels, mask), *(self._warped(pixels, mask) for _ in range(self._effort.copies))]
        features, targets = map(np.concatenate, zip(*(self._drawn(*copy) for copy in copies), strict=True))
        if not self._lessons:
            self._mean, self._deviation = features.mean(axis=0), features.std(axis=0) + np.float32(1e-3)
        normal = np.ones((len(features), len(self._mean) + 1), np.float32)
        normal[:, :-1] = (features - self._mean) / self._deviation
        self._lessons = [(normal, targets), *self._lessons][: len(_KEYFRAME_SHARES)]

    def logits(self, features: Features) -> Array:
        """The log-odds of being inside, over the crop. The first layer runs at each plane's own size."""
        first, second = self._weights
        scaled_first, hidden = first[:-1] / self._deviation[:, None], None
        ends = np.cumsum([0, *(plane.shape[2] for plane in features.planes)])
        for plane, start, end in reversed([*zip(features.planes, ends, ends[1:], strict=False)]):
            own = (plane.reshape(-1, end - start) @ scaled_first[start:end]).reshape(*plane.shape[:2], -1)
            own += first[-1] - self._mean @ scaled_first if hidden is None else scaled(hidden, plane.shape[1::-1])
            hidden = own
        return (np.maximum(own, 0, out=own).reshape(-1, _HIDDEN) @ second).reshape(own.shape[:2])

    def _warped(self, pixels: Array, mask: Array) -> tuple[Array, Array]:
        cv2, (turn, zoom), size = opencv(USER), self._random.choice([-1, 1], 2), mask.shape[::-1]
        matrix = cv2.getRotationMatrix2D(np.divide(size, 2), turn * _TURN_DEGREES, np.exp(zoom * _ZOOM))
        pixels, mask = (
            cv2.flip(cv2.warpAffine(each, matrix, size, borderMode=cv2.BORDER_REFLECT), 1) for each in (pixels, mask)
        )
        return pixels, mask

    def _drawn(self, pixels: Array, mask: Array) -> tuple[Array, Array]:
        """Pixels to learn from, most of them near the edge."""
        cv2, planes = opencv(USER), _planes(pixels)
        mask = scaled(mask, planes[0].shape[1::-1])
        distance = sum(cv2.distanceTransform(side.view(np.uint8), cv2.DIST_L2, 3) for side in (mask > 0.5, mask <= 0.5))
        bands = (np.flatnonzero(np.minimum(distance, _EDGE_CELLS[-1]) <= reach) for reach in _EDGE_CELLS)
        cells = np.concatenate(
            [self._random.choice(each, self._effort.lesson_pixels // len(_EDGE_CELLS)) for each in bands if len(each)]
        )
        rows, columns = np.divmod(cells, mask.shape[1])
        sampled = [_sampled(plane, (rows + 0.5) / len(mask), (columns + 0.5) / mask.shape[1]) for plane in planes]
        return np.hstack(sampled), mask.ravel()[cells]

    def fit(self) -> None:
        """Adam with weight decay, on the cross-entropy. Meanwhile another thread may go on using the old weights."""
        if not self._lessons:
            return
        shapes = (len(self._mean) + 1, _HIDDEN), (_HIDDEN,)
        steps = self._effort.later_steps if self._weights else self._effort.first_steps
        weights = [each.copy() for each in self._weights]
        weights = weights or [self._random.standard_normal(each, np.float32) / each[0] ** 0.5 for each in shapes]
        means, squares = ([np.zeros_like(each) for each in weights] for _ in range(2))
        shares = np.array(_KEYFRAME_SHARES[: len(self._lessons)])
        counts = np.rint(self._effort.batch_pixels * shares / shares.sum()).astype(int)
        for step in range(1, steps + 1):
            picks = [
                self._random.integers(len(targets), size=n)
                for (_, targets), n in zip(self._lessons, counts, strict=True)
            ]
            features, targets = (
                np.concatenate([lesson[part][pick] for lesson, pick in zip(self._lessons, picks, strict=True)])
                for part in (0, 1)
            )
            hidden = np.maximum(features @ weights[0], 0)
            errors = (0.5 + 0.5 * np.tanh(hidden @ weights[1] / 2) - targets) / len(targets)
            gradients = features.T @ (errors[:, None] * weights[1] * (hidden > 0)), errors @ hidden
            rate = _RATE * (1 - (step - 1) / steps)
            for weight, gradient, mean, square in zip(weights, gradients, means, squares, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient * gradient - square)
                weight -= rate * (
                    mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-8) + _DECAY * weight
                )
        self._weights = weights


def _size_of(pixels: Array, count: int) -> tuple[int, int]:
    scale = min((count / (pixels.shape[0] * pixels.shape[1])) ** 0.5, _MOST_ENLARGED)
    height, width = (max(round(scale * side / STRIDE), 3) * STRIDE for side in pixels.shape[:2])
    return width, height


def _planes(pixels: Array) -> list[Array]:
    first, second, third, *deepest = load_model(MOBILENET).features(pixels)
    colours = scaled(pixels, first.shape[1::-1]).astype(np.float32)
    return [np.concatenate([first, colours], axis=2), second, third, np.concatenate(deepest, axis=2)]


def _sampled(plane: Array, down: Array, across: Array) -> Array:
    """Bilinear, at shares of the plane's sides."""
    (rows, columns), flat = plane.shape[:2], plane.reshape(-1, plane.shape[2])
    y, x = ((place * side - 0.5).clip(0, side - 1.001) for place, side in ((down, rows), (across, columns)))
    cells, lower, right = (
        y.astype(int) * columns + x.astype(int),
        *((each % 1).astype(np.float32)[:, None] for each in (y, x)),
    )
    top, bottom = (flat[row] + right * (flat[row + 1] - flat[row]) for row in (cells, cells + columns))
    return top + lower * (bottom - top)
