"""The small change of colour that makes pairs of colours of the same surfaces agree."""

from __future__ import annotations

from math import exp
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.surfaces import SurfacePairs
from streamxfer.colour.transform import Affine, Array

# Pairs whose channels lie beyond these are clipped, and show no change.
_DARKEST, _BRIGHTEST = 0.02, 0.98
# Rounds of fitting and discounting outliers. A pair counts a quarter if it misses by _OUTLIER_MISSES times the median
# miss, plus _OUTLIER_COLOUR.
_ROUNDS, _OUTLIER_MISSES, _OUTLIER_COLOUR = 5, 2.0, 0.002
# A round that changes no number by more than this is the last.
_SETTLED = 0.004
# The deviations that a change is expected to have: of a gain for each channel, of saturation, of any other entry of
# the matrix, of an offset, and of the logarithm of the gamma.
_GAIN, _SATURATION, _MIXING, _OFFSET, _GAMMA = 0.2, 0.2, 0.01, 0.004, 0.15
_MOST_GAMMA = 2.0
# Neighbouring pairs err together, so all count as this many.
_INDEPENDENT_PAIRS = 60
_GREYS = np.linspace(0.15, 0.75, 5)[None].repeat(3, axis=0)
_PROBES = np.hstack([_GREYS, 0.35 + 0.2 * np.eye(3)])


class Correction(NamedTuple):
    """A 3×4 matrix, and then a gamma."""

    matrix: Array = np.eye(3, 4)
    gamma: float = 1.0

    def __call__(self, colours: Array) -> Array:
        """Of shape (3, n)."""
        matrix = self.matrix.astype(colours.dtype)
        return np.maximum(matrix[:, :3] @ colours + matrix[:, 3:], 1e-4) ** float(self.gamma)

    @property
    def affine(self) -> Affine:
        return Affine.of(self.matrix[:, :3], self.matrix[:, 3])

    @property
    def level(self) -> float:
        """The logarithm of the gain that it gives to greys."""
        return float(np.log(self(_GREYS).sum() / _GREYS.sum()))

    def distance(self, other: Correction) -> float:
        return float(np.abs(self(_PROBES) - other(_PROBES)).mean())


UNCHANGED = Correction()


def fitted(pairs: SurfacePairs, keyframe_correction: Correction, guess: Correction) -> Correction:
    """By Gauss–Newton steps from the last frame's, with outliers counting less in each."""
    both = np.vstack([pairs.colours.T, pairs.in_keyframe.T])
    usable = (both.min(axis=0) > _DARKEST) & (both.max(axis=0) < _BRIGHTEST)
    if usable.sum() < _INDEPENDENT_PAIRS:
        return guess
    both, weights = np.ascontiguousarray(both[:, usable]), pairs.weights[usable]
    wanted, terms = keyframe_correction(both[3:]), np.ones((7, len(weights)))
    for _ in range(_ROUNDS):
        given = guess(both[:3])
        misses = wanted - given
        sizes = np.square(misses).sum(axis=0)
        usual = float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) ** 0.5
        trusted = weights / np.square(1 + sizes / (_OUTLIER_MISSES * usual + _OUTLIER_COLOUR) ** 2)
        trusted *= _INDEPENDENT_PAIRS / trusted.sum() / (usual + _OUTLIER_COLOUR) ** 2
        # Both colours of a pair err alike. A slope that was fitted to either alone would come out too flat.
        terms[:3] = middle = (given + wanted) / 2
        terms[4:] = middle * np.log(middle)
        weighted = terms * trusted
        normal = _PRECISION + (_PICKS.mT @ (weighted @ terms.T) @ _PICKS).sum(axis=0)
        step = np.linalg.solve(normal, (misses @ weighted.T).ravel() @ _PICKS.reshape(-1, 13))
        guess = _stepped(guess, step)
        if np.abs(step).max() < _SETTLED:
            break
    return guess


def _stepped(last: Correction, step: Array) -> Correction:
    change = np.eye(4)
    change[:3] += step[:12].reshape(3, 4) / last.gamma
    gamma = min(max(last.gamma * exp(step[12]), 1 / _MOST_GAMMA), _MOST_GAMMA)
    return Correction(change[:3] @ last.affine.matrix, gamma)


def _precision() -> Array:
    """Of the twelve entries of the matrix, row by row, and the gamma."""
    gains = np.eye(13)[[0, 5, 10]]
    saturation = np.append(np.eye(3, 4) - [1 / 3, 1 / 3, 1 / 3, 0], 0)
    alone = np.diag(np.square([*[_MIXING, _MIXING, _MIXING, _OFFSET] * 3, _GAMMA]))
    return np.linalg.inv(alone + _GAIN**2 * gains.T @ gains + _SATURATION**2 * np.outer(saturation, saturation))


_PRECISION = _precision()
# For each channel, which of the 13 parameters goes with each of the 7 terms in `fitted`.
_PICKS = np.array(
    [np.vstack([np.eye(13)[4 * c : 4 * c + 4], np.outer(np.eye(3)[c], np.eye(13)[12])]) for c in range(3)]
)
