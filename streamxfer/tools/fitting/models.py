"""Looks learnt from pairs of colours. Pairs have shape (n, 2, 3): a colour, and what it should become."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from streamxfer.colour.transform import Affine, Array, lattice

MODELS = ("scale", "diagonal", "full", "white", "warp")
# Along a direction in which the samples spread less than this, a slope would be fitted to noise.
LEAST_SPREAD = 2 / 255
# Up to this spread a slope is also left unfitted, if its standard error is over _LOOSEST_SLOPE.
NARROW_SPREAD = 6 / 255
_LOOSEST_SLOPE = 0.2
# How far from a pair its correction reaches in `warp`.
_REACH = 0.2


@dataclass(frozen=True, eq=False)
class Warp:
    """Radial basis functions on top of a matrix."""

    base: Affine
    centres: Array
    weights: Array
    basis: Callable[[Array], Array]

    def __call__(self, rgb: Array) -> Array:
        colours = rgb.reshape(-1, 3)
        chunks = np.array_split(colours, len(colours) // 2048 + 1)
        bends = np.concatenate([self.basis(_distances(chunk, self.centres)) @ self.weights for chunk in chunks])
        return self.base(rgb) + bends.reshape(rgb.shape)


Model = Affine | Warp


def fit_model(name: str, pairs: Array, clamp_slopes: bool = False) -> Model:
    before, after = pairs[:, 0], pairs[:, 1]
    if name == "scale":
        level = before.mean(axis=0)
        return Affine.of(np.divide(after.mean(axis=0), level, out=np.ones(3), where=level > LEAST_SPREAD))
    if name == "diagonal":
        variance = before.var(axis=0)
        products = ((before - before.mean(axis=0)) * after).mean(axis=0)
        slopes = np.divide(products, variance, out=np.ones(3), where=variance > LEAST_SPREAD**2)
        slopes = np.maximum(slopes, 0) if clamp_slopes else slopes
        return Affine.of(slopes, after.mean(axis=0) - slopes * before.mean(axis=0))
    if name == "white":
        change = np.linalg.lstsq(_denoised(before - 1, after - before), after - before, rcond=1e-9)[0].T
        return Affine.of(np.eye(3) + change, -change.sum(axis=1))
    return _full(before, after) if name == "full" else warp(_full(before, after), merged(pairs))


def _full(before: Array, after: Array) -> Affine:
    """What is fitted is the change, so where the samples leave it open the result is nearest the identity."""
    middle = before.mean(axis=0)
    known = np.column_stack([_denoised(before - middle, after - after.mean(axis=0)) + middle, np.ones(len(before))])
    change = np.linalg.lstsq(known, after - before, rcond=1e-9)[0].T
    return Affine.of(np.eye(3) + change[:, :3], change[:, 3])


def _denoised(offsets: Array, results: Array) -> Array:
    """Flattened along the directions in which they hardly spread."""
    variances, axes = np.linalg.eigh(offsets.T @ offsets / len(offsets))
    misses = results - offsets @ np.linalg.lstsq(offsets, results)[0]
    noise = np.sqrt(np.square(misses).sum(axis=0).max() / max(len(offsets) - 4, 1) / len(offsets))
    kept = axes[:, variances > np.clip(noise / _LOOSEST_SLOPE, LEAST_SPREAD, NARROW_SPREAD) ** 2]
    return offsets @ kept @ kept.T


def merged(pairs: Array) -> Array:
    """One pair for each colour, with the mean of what it should become."""
    colours, which = np.unique(pairs[:, 0].round(6), axis=0, return_inverse=True)
    sums = np.zeros((len(colours), 2, 3))
    np.add.at(sums, which.ravel(), pairs)
    return sums / np.bincount(which.ravel())[:, None, None]


def warp(base: Affine, pairs: Array, slack: Array | float = 0.0) -> Warp:
    """With no `slack` it passes through every pair.

    The smooth basis swings wide between near colours that should become different ones. The peaked one cannot.
    """
    centres, misses = pairs[:, 0], pairs[:, 1] - base(pairs[:, 0])
    apart, probes = _distances(centres, centres), lattice(6)
    for basis in (_smooth, _peaked):
        weights = np.linalg.solve(basis(apart) + np.eye(len(centres)) * (slack + 1e-12), misses)
        found = Warp(base, centres, weights, basis)
        if np.abs(found(probes) - base(probes)).max() <= 2 * np.abs(misses).max() + 1e-9:
            break
    return found


def _smooth(distance: Array) -> Array:
    """Matérn, with ν = 3/2."""
    return (1 + distance / _REACH) * np.exp(-distance / _REACH)


def _peaked(distance: Array) -> Array:
    return np.exp(-distance / _REACH)


def _distances(first: Array, second: Array) -> Array:
    return np.sqrt(sum(np.square(first[:, None, c] - second[:, c]) for c in range(3)))
