"""What one camera makes of another's colours: an exposure, a cast, a gamma, a saturation and a black level.

So few numbers cannot turn one person's skin into another's and still fit their hair, their clothes and their wall.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match import tuning
from streamxfer.operations.match.agreement import Model, Pairs

_ROUNDS, _STEP = 8, 1e-4
_CASTS = np.array([[1, 0, -1], [-0.5, 1, -0.5]])


def wall_fit(pairs: Pairs) -> Model:
    """For backgrounds alone, whose few colours say little of what becomes of skin."""
    return camera_fit(pairs, tuning.WALL_PRIORS)


def camera_fit(pairs: Pairs, deviations: tuple[float, ...] = tuning.CAMERA_PRIORS) -> Model:
    """By reweighted Gauss-Newton. Both sides go half the way, as noise on one side alone would flatten the fit."""
    priors, numbers = np.repeat(deviations, (1, 2, 1, 1, 1)), np.zeros(6)
    luma_noise, chroma_noise, count = tuning.CAMERA_NOISE

    def misses(numbers: Array) -> Array:
        miss = _seen(numbers / 2, pairs.given) - _seen(numbers / 2, pairs.wanted, backwards=True)
        return np.column_stack([miss @ LUMA / luma_noise, miss @ _CASTS.T / 2 / chroma_noise])

    for _ in range(_ROUNDS):
        now = misses(numbers)
        slopes = np.stack([(misses(numbers + step) - now).ravel() / _STEP for step in _STEP * np.eye(6)])
        trust = (count * pairs.weights / pairs.weights.sum() / (1 + np.vecdot(now, now) / 3)).repeat(3)
        curvature = slopes * trust @ slopes.T + np.diag(1 / priors**2)
        numbers = numbers - np.linalg.solve(curvature, slopes * trust @ now.ravel() + numbers / priors**2)
    half = partial(_seen, numbers / 2)
    return lambda colours: half(half(colours))


def _seen(numbers: Array, colours: Array, backwards: bool = False) -> Array:
    exposure, _, _, gamma, saturation, black = -numbers if backwards else numbers
    gains = np.exp(exposure + (-1 if backwards else 1) * numbers[1:3] @ _CASTS)

    def saturated(colours: Array) -> Array:
        return (luma := (colours @ LUMA)[:, None]) + np.exp(saturation) * (colours - luma)

    if backwards:
        return (saturated(colours + black).clip(0) * gains) ** np.exp(gamma)
    return saturated(colours.clip(0) ** np.exp(gamma) * gains) + black
