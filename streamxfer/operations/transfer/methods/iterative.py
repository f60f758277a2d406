"""Iterative distribution transfer: Pitié, Kokaram and Dahyot 2005.

`mkl` does the coarse work. The rest is a smooth displacement on a lattice, which lies in the source's
whitened space so that its nodes are where the colours are. Each round matches the samples along rotated
axes, and spreads how far they moved over the lattice.
"""

from functools import cache
from math import exp
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import gaussian
from streamxfer.colour.statistics import Statistics
from streamxfer.colour.transform import Affine, Array, Lut3D, Sum, Transform, chain
from streamxfer.operations.transfer import tuning
from streamxfer.operations.transfer.methods.linear import covariance, mkl, power

_POINTS = 15
_ROTATIONS_PER_ROUND = 2
# Any irregular number would do, but another would change every picture.
_SCRAMBLE = 0.7311


class Lattice(NamedTuple):
    shown: Array
    seconds: float
    fitted: Array
    fitted_seconds: float


def idt(source: Statistics, reference: Statistics, previous: Lattice | None) -> tuple[Transform, Lattice]:
    coarse, _ = mkl(source, reference, None)
    whiten = power(covariance(source) + tuning.IDT_FINEST_VARIANCE * np.eye(3), -0.5) / (2 * tuning.IDT_REACH)
    place = Affine.of(whiten, 0.5 - whiten @ source.rgb.mean)
    now = source.seconds
    if previous is None or abs(now - previous.fitted_seconds) >= tuning.IDT_REFIT_SECONDS:
        fitted, fitted_seconds = _fit(place(source.sample), coarse(source.sample), _reachable(source, reference)), now
    else:
        fitted, fitted_seconds = previous.fitted, previous.fitted_seconds
    shown = fitted
    if previous is not None:
        shown = fitted + (previous.shown - fitted) * exp(-abs(now - previous.seconds) / tuning.IDT_BLEND_SECONDS)
    return chain(Sum(coarse, chain(place, Lut3D(_rounded(shown))))), Lattice(shown, now, fitted, fitted_seconds)


def _rounded(lattice: Array) -> Array:
    """With a node on a cubic between every two, so that a gradient shows no crease at the nodes."""
    away = np.abs(np.arange(2 * _POINTS - 1)[:, None] - 2 * np.arange(_POINTS))
    weights = np.select([away == 0, away == 1, away == 3], [16, 9, -1])
    for _ in range(3):
        lattice = np.moveaxis(np.tensordot(weights / weights.sum(axis=1, keepdims=True), lattice, 1), 0, 2)
    return np.ascontiguousarray(lattice)


def _reachable(source: Statistics, reference: Statistics) -> Array:
    """The reference's colours, drawn together wherever the source would have to be stretched too far to meet them."""
    if source.textbook:
        return reference.sample
    whiten = power(covariance(reference), -0.5)
    shares, axes = np.linalg.eigh(whiten @ source.rgb.covariance @ whiten)
    kept = np.minimum(tuning.IDT_STRETCH * tuning.MAX_GAIN * np.sqrt(np.maximum(shares, 0)), 1)
    shrink = power(covariance(reference), 0.5) @ (axes * kept) @ axes.T @ whiten
    return reference.rgb.mean + (reference.sample - reference.rgb.mean) @ shrink.T


def _fit(places: Array, start: Array, wanted_colours: Array) -> Array:
    corners, shares = _corners(places)
    flat, count = corners.ravel(), _POINTS**3
    density = np.bincount(flat, shares.ravel(), count)
    # Directions are spread evenly in the reference's own shape, or its long grey axis would take them all.
    shape = np.cov(wanted_colours.T, bias=True) + tuning.IDT_FINEST_VARIANCE * np.eye(3)
    squeeze, expand = power(shape, -1 / 4), power(shape, 1 / 4)
    lattice = np.zeros((3, count))
    for blur, axes in zip(tuning.IDT_BLURS, _axes(), strict=True):
        moved = start.T + (lattice.take(corners, axis=1) * shares).sum(axis=1)
        given = (axes @ squeeze @ moved).astype(np.float32)
        wanted = np.empty_like(given)
        ranked = np.sort((axes @ squeeze @ wanted_colours.T).astype(np.float32), axis=1)
        np.put_along_axis(wanted, given.argsort(axis=1), ranked, axis=1)
        steps = expand @ axes.T @ (wanted - given) / _ROTATIONS_PER_ROUND
        # The blur eats part of each step, so they go a little further. A long one would carry black past white.
        steps += steps.clip(-tuning.IDT_EXTRA_STEP, tuning.IDT_EXTRA_STEP) / 2
        sums = [np.bincount(flat, (shares * step).ravel(), count) for step in steps]
        spread = _blurred(np.stack([*sums, density]), blur)
        lattice += spread[:3] / (spread[3] + tuning.IDT_FEW_SAMPLES)
    return lattice.T.reshape(_POINTS, _POINTS, _POINTS, 3)


def _corners(places: Array) -> tuple[Array, Array]:
    """For each place, the eight nodes around it and their trilinear shares, each of shape (8, n)."""
    position = np.clip(places.T, 0, 1) * (_POINTS - 1)
    cell = np.minimum(position.astype(np.intp), _POINTS - 2)
    strides = np.array([_POINTS**2, _POINTS, 1])
    offsets = np.indices((2, 2, 2)).reshape(3, 8)
    fraction = (position - cell)[:, None]
    shares = np.where(offsets[..., None], fraction, 1 - fraction).prod(axis=0)
    return strides @ cell + (strides @ offsets)[:, None], shares


def _blurred(grids: Array, cells: float) -> Array:
    weights = gaussian(_POINTS, cells)
    cube = weights @ grids.reshape(-1, _POINTS, _POINTS) @ weights.T
    return (weights @ cube.reshape(len(grids), _POINTS, -1)).reshape(grids.shape)


@cache
def _axes() -> Array:
    """The same rotations on every frame and in every release: QR of numbers that need no generator."""
    numbers = np.sin(np.arange(len(tuning.IDT_BLURS) * _ROTATIONS_PER_ROUND * 9) ** 2 * _SCRAMBLE + 1)
    return np.linalg.qr(numbers.reshape(-1, 3, 3))[0].reshape(len(tuning.IDT_BLURS), -1, 3)
