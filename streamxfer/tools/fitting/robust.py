"""Fits to the thousands of pixel pairs of two aligned pictures, of which some are titles, noise or clipped."""

import numpy as np

from streamxfer.colour.transform import Affine, Array
from streamxfer.tools.fitting.models import Model, fit_model, warp

_BINS = 14
_MOST_BINS = 700


def fit_robustly(name: str, pairs: Array, clamp_slopes: bool) -> Model:
    # A clipped pixel does not say where a matrix would have put it.
    unclipped = pairs[((pairs[:, 1] > 1 / 255) & (pairs[:, 1] < 254 / 255)).all(axis=1)]
    usable = unclipped if len(unclipped) > len(pairs) / 10 else pairs
    linear = "full" if name == "warp" else name
    # First the better-fitting share, which outliers cannot hold; then all that lie near that fit.
    model = fit_model(linear, usable, clamp_slopes)
    for trimming in (True,) * 8 + (False,) * 3:
        misses = _misses(model, usable)
        limit = np.quantile(misses, 0.6) if trimming else 3 * np.median(misses) + 1 / 255
        model = fit_model(linear, usable[misses <= limit], clamp_slopes)
    if name != "warp":
        return model
    assert isinstance(model, Affine)
    base, misses = model, _misses(model, pairs)
    kept = pairs[misses <= 6 * np.median(misses) + 24 / 255]
    for _ in range(3):
        model = warp(base, *_binned(kept, model))
        misses = _misses(model, pairs)
        kept = pairs[misses <= 6 * np.median(misses) + 6 / 255]
    return model


def _misses(model: Model, pairs: Array) -> Array:
    return np.linalg.norm(np.clip(model(pairs[:, 0]), 0, 1) - pairs[:, 1], axis=1)


def _binned(pairs: Array, guess: Model) -> tuple[Array, Array]:
    """A pair for each well-filled cell of colour space, and how little it is to be trusted."""
    cells = np.minimum(pairs[:, 0] * _BINS, _BINS - 1).astype(np.intp) @ [_BINS**2, _BINS, 1]
    numbers, counts = np.unique(cells, return_counts=True)
    fullest = np.argsort(-counts, kind="stable")[:_MOST_BINS]
    misses = pairs[:, 1] - guess(pairs[:, 0])
    members = [cells == number for number in numbers[fullest]]
    centres = np.array([pairs[inside, 0].mean(axis=0) for inside in members])
    wanted = guess(centres) + np.array([np.median(misses[inside], axis=0) for inside in members])
    return np.stack([centres, wanted], axis=1), 1e-4 + 0.02 / counts[fullest]
