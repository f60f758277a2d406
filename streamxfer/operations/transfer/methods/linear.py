"""Transfers that match the mean and the covariance with one affine map in RGB."""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from streamxfer.colour.statistics import Statistics
from streamxfer.colour.transform import Affine, Array, Transform, chain
from streamxfer.operations.transfer.tuning import MAX_GAIN, NOISE_VARIANCE, PCCM_TURN

# The 48 ways to pair three axes with three others, each with either sign.
_PAIRINGS = np.array(
    [np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)]
)


class Turn(NamedTuple):
    """The rotation from the whitened source to the whitened reference, and when it was chosen."""

    rotation: Array
    seconds: float


def lhm(source: Statistics, reference: Statistics, previous: None) -> tuple[Transform, None]:
    """Linear histogram matching: Hertzmann 2001."""
    linear = power(covariance(reference), 0.5) @ power(covariance(source), -0.5)
    return _centred(linear, source, reference), None


def mkl(source: Statistics, reference: Statistics, previous: None) -> tuple[Transform, None]:
    """The linear map that moves colours least: Pitié and Kokaram 2007."""
    root, whiten = power(covariance(source), 0.5), power(covariance(source), -0.5)
    return _centred(whiten @ power(root @ covariance(reference) @ root, 0.5) @ whiten, source, reference), None


def pccm(source: Statistics, reference: Statistics, previous: Turn | None) -> tuple[Transform, Turn]:
    """Principal axes onto principal axes: Kotera 2005.

    Φt Λt^½ Λs^−½ Φsᵀ is written as Σt^½ Q Σs^−½ with Q = Φt Φsᵀ. Any rotation Q gives the reference's
    covariance, so Q can lag behind the axes without harm.
    """
    given, wanted = covariance(source), covariance(reference)
    rotations = np.linalg.eigh(wanted)[1] @ _PAIRINGS @ np.linalg.eigh(given)[1].T
    # The mean squared movement of colours falls as trace(Σt^½ Q Σs^½) rises.
    nearness = power(wanted, 0.5) @ power(given, 0.5) if previous is None else previous.rotation
    scores = (rotations * nearness).sum(axis=(1, 2))
    rotation = rotations[np.argmax(np.where(np.linalg.det(rotations) > 0, scores, -np.inf))]
    if previous is not None:
        angle = np.linalg.norm(rotation - previous.rotation) / 2**0.5
        allowed = PCCM_TURN * abs(source.seconds - previous.seconds)
        if angle > allowed:
            left, _, right = np.linalg.svd(previous.rotation + (rotation - previous.rotation) * allowed / angle)
            rotation = left @ right
    linear = power(wanted, 0.5) @ rotation @ power(given, -0.5)
    return _centred(linear, source, reference), Turn(rotation, source.seconds)


def covariance(statistics: Statistics) -> Array:
    return statistics.rgb.covariance + (0 if statistics.textbook else NOISE_VARIANCE * np.eye(3))


def power(symmetric: Array, exponent: float) -> Array:
    """A direction with no spread at all stays at 0, as in a pseudo-inverse."""
    values, axes = np.linalg.eigh(symmetric)
    spread = values > (1e-12 if exponent < 0 else 0)
    return axes * np.where(spread, np.where(spread, values, 1) ** exponent, 0) @ axes.T


def _centred(linear: Array, source: Statistics, reference: Statistics) -> Transform:
    if not source.textbook:
        left, gains, right = np.linalg.svd(linear)
        linear = left * np.minimum(gains, MAX_GAIN) @ right
    return chain(Affine.of(linear, reference.rgb.mean - linear @ source.rgb.mean))
