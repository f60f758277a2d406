"""Colour models that make one camera agree with another, fitted to pairs of colours of the same things.

Each is a Gaussian process about no change at all: it bends only as far as the pairs support it, and beyond them it
goes on as gains and a matrix would (after HaCohen, Shechtman, Goldman and Lischinski 2011).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array, Transform, lattice, lut_of

Model = Callable[[Array], Array]

_LUMA = np.array([0.3, 0.59, 0.11])
_POINTS = 17
# Pairs are merged in this many bins of each channel.
_BINS, _ROBUST_ROUNDS = 16, 4
# The error of one pair, and how many pairs' worth a bin is believed at most.
_NOISE, _MOST_PAIRS = 0.02, 15
_RANKS, _ZONES = np.linspace(0.03, 0.97, 14), np.linspace(0, 1, 8)


class Pairs(NamedTuple):
    """Each colour of `given`, of shape (n, 3), should become that of `wanted`."""

    given: Array
    wanted: Array
    weights: Array


def tabled(model: Model) -> Transform:
    return lut_of(model(lattice(_POINTS).reshape(-1, 3)))


def close_fit(pairs: Pairs) -> Model:
    """For pairs of the very same spots. Those that disagree with the rest count less in each round."""
    given, wanted, weights = (np.asarray(each, float) for each in pairs)
    bins = np.unique((given.clip(0, 0.9999) * _BINS).astype(int) @ [_BINS**2, _BINS, 1], return_inverse=True)[1]
    trusted = weights + 1e-9
    for _ in range(_ROBUST_ROUNDS):
        counts = np.bincount(bins, trusted)
        here, there = (
            np.stack([np.bincount(bins, trusted * channel) / counts for channel in colours.T], axis=1)
            for colours in (given, wanted)
        )
        model = _process(here, there, counts)
        misses = np.linalg.norm((model(here) - here)[bins] + given - wanted, axis=1)
        usual = _quantiles(misses, weights + 1e-9, np.array(0.5))
        trusted = weights / (1 + np.square(misses / (2.5 * usual + 0.004))) ** 2 + 1e-9
    return model


def loose_fit(pairs: Pairs, colourless: float) -> Model:
    """For pairs that are only of the same kind of thing: a tone curve, a saturation, and a tint by zone.

    `colourless` is how far the wanted picture is a black and white one.
    """
    weights = pairs.weights / pairs.weights.sum()
    (luma, chroma), (its_luma, its_chroma) = _split(pairs.given), _split(pairs.wanted)
    had, wanted = (_quantiles(each, weights, _RANKS) for each in (luma, its_luma))

    def tone_kernel(tones: Array) -> Array:
        return 0.12**2 * np.outer(tones, had) + 0.03**2 + 0.03**2 * _bell(tones, had, 0.3)

    tone = np.linalg.solve(tone_kernel(had) + 0.07**2 * np.eye(len(had)), wanted - had)
    gain = (weights @ its_luma + 0.02) / (weights @ luma + 0.02)
    ratio = (variety(pairs.wanted, weights) + 0.01) / (gain * variety(pairs.given, weights) + 0.01)
    saturation = gain * np.clip(ratio, 0.4, 1.8) ** 0.6 * (1 - colourless)

    zones = np.maximum(1 - np.abs(luma - _ZONES[:, None]) * (len(_ZONES) - 1), 0) * weights
    shares = zones.sum(axis=1) + 1e-6
    middles = zones @ luma / shares

    def tint_kernel(tones: Array) -> Array:
        return 0.085**2 * np.outer(tones, middles) + 0.06**2 * _bell(tones, middles, 0.35)

    noise = np.diag(0.012**2 / shares * (1.001 - colourless))
    tint = np.linalg.solve(tint_kernel(middles) + noise, zones @ (its_chroma - saturation * chroma) / shares[:, None])

    def model(colours: Array) -> Array:
        tones, own = _split(colours)
        return (tones + tone_kernel(tones) @ tone)[:, None] + saturation * own + tint_kernel(tones) @ tint

    return model


def variety(colours: Array, weights: Array | None = None) -> float:
    """How far the colours lie from any one tinted grey scale."""
    weights = np.full(len(colours), 1 / len(colours)) if weights is None else weights
    luma, chroma = _split(colours)
    basis = np.vander(luma, 3)
    left = chroma - basis @ np.linalg.solve(basis.T * weights @ basis + 1e-6 * np.eye(3), basis.T * weights @ chroma)
    return float(np.sqrt(weights @ np.vecdot(left, left)))


def colourlessness(given: Array, wanted: Array) -> float:
    """How far the wanted colours are black and white, toned or not, where the given ones are not."""
    theirs = variety(wanted)
    return float(ramp(theirs / (variety(given) + 0.002), 0.3, 0.1) * ramp(theirs, 0.012, 0.005))


def _process(given: Array, wanted: Array, counts: Array) -> Model:
    """Saturation comes first, so that a grey reference also makes grey of colours that no pair shows."""
    chroma, its_chroma = _split(given)[1], _split(wanted)[1]
    shares = counts / counts.sum()
    chroma = chroma - shares @ chroma
    doubt = 1e-4 * (np.abs(its_chroma).mean() > 0.003 or np.abs(given - wanted).mean() < 0.003)
    agreement, spread = shares @ np.vecdot(chroma, its_chroma), shares @ np.vecdot(chroma, chroma)
    saturation = np.clip((agreement + doubt) / (spread + 1e-4), 0, 1.5)

    def plain(colours: Array) -> Array:
        return colours + (saturation - 1) * _split(colours)[1]

    noise = np.diag(_NOISE**2 * (1 / counts + 1 / _MOST_PAIRS))
    amounts = np.linalg.solve(_kernel(given, given) + noise, wanted - plain(given))
    return lambda colours: plain(colours) + _kernel(colours, given) @ amounts


def _kernel(first: Array, second: Array) -> Array:
    """An offset, gains, a curve for each channel, a matrix that may vary with the tone, and a little of anything."""
    (luma, chroma), (its_luma, its_chroma) = _split(first), _split(second)
    tones = _bell(luma, its_luma, 0.27)
    squares = np.vecdot(first, first)[:, None] + np.vecdot(second, second) - 2 * first @ second.T
    smooth = 0.05**2 + 0.2**2 * np.outer(luma, its_luma) + 0.1**2 * tones
    return smooth + chroma @ its_chroma.T * (0.4**2 + 0.15**2 * tones) + 0.03**2 * np.exp(-squares / (2 * 0.3**2))


def _split(colours: Array) -> tuple[Array, Array]:
    luma = colours @ _LUMA
    return luma, colours - luma[:, None]


def _bell(first: Array, second: Array, width: float) -> Array:
    return np.exp(-0.5 * np.square((first[:, None] - second) / width))


def _quantiles(values: Array, weights: Array, ranks: Array) -> Array:
    order = values.argsort()
    return np.interp(ranks, (weights[order].cumsum() - weights[order] / 2) / weights.sum(), values[order])
