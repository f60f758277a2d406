"""Colour models that make one camera agree with another, fitted to pairs of colours of the same things.

Each is a Gaussian process about no change at all: it bends only as far as the pairs support it, and beyond them it
goes on as gains and a matrix would (after HaCohen, Shechtman, Goldman and Lischinski 2011).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array, Transform, lattice, lut_of
from streamxfer.operations.match import tuning

Model = Callable[[Array], Array]

_LUMA = np.array([0.3, 0.59, 0.11])
_POINTS = 17
# Pairs are merged in this many bins of each channel.
_BINS = 16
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
    bins = np.unique((given.clip(0, 1 - 1e-4) * _BINS).astype(int) @ [_BINS**2, _BINS, 1], return_inverse=True)[1]
    trusted = weights + 1e-9
    for _ in range(tuning.ROBUST_ROUNDS):
        counts = np.bincount(bins, trusted)
        here, there = (
            np.stack([np.bincount(bins, trusted * channel) / counts for channel in colours.T], axis=1)
            for colours in (given, wanted)
        )
        model = _process(here, there, counts)
        misses = np.linalg.norm((model(here) - here)[bins] + given - wanted, axis=1)
        trusted = _discounted(weights, misses, *tuning.OUTLIER_MISS) + 1e-9
    return model


def without_movers(pairs: Pairs) -> Pairs:
    """Pairs that no one matrix explains count less. A close fit alone would bend to a large thing that has moved."""
    given, wanted, weights = pairs
    terms = np.hstack([given, np.ones((len(given), 1))])
    change, trusted = np.outer([0, 0, 0, 1], np.median(wanted - given, axis=0)), weights
    for _ in range(tuning.ROBUST_ROUNDS):
        misses = np.linalg.norm(given + terms @ change - wanted, axis=1)
        trusted = _discounted(weights, misses, *tuning.MOVED_MISS)
        change = np.linalg.solve(terms.T * trusted @ terms + 1e-3 * np.eye(4), terms.T * trusted @ (wanted - given))
    return Pairs(given, wanted, trusted)


def loose_fit(pairs: Pairs, colourless: float) -> Model:
    """For pairs of like objects: a tone curve, a saturation and a tint by zone. `colourless` is a `colourlessness`."""
    weights = pairs.weights / pairs.weights.sum()
    (luma, chroma), (its_luma, its_chroma) = _split(pairs.given), _split(pairs.wanted)
    had, wanted = (_quantiles(each, weights, _RANKS) for each in (luma, its_luma))
    tone_noise = tuning.TONE_NOISE**2 * np.eye(len(had))
    tone = np.linalg.solve(_tone_kernel(had, had, *tuning.TONE_PRIORS) + tone_noise, wanted - had)

    luma_offset, offset, _ = tuning.RATIO_OFFSETS
    gain = (weights @ its_luma + luma_offset) / (weights @ luma + luma_offset)
    ratio = (variety(pairs.wanted, weights) + offset) / (gain * variety(pairs.given, weights) + offset)
    saturation = gain * np.clip(ratio, *tuning.SATURATION_RATIOS) ** tuning.SATURATION_REACH * (1 - colourless)

    zones = np.maximum(1 - np.abs(luma - _ZONES[:, None]) * (len(_ZONES) - 1), 0) * weights
    shares = zones.sum(axis=1) + 1e-6
    middles = zones @ luma / shares
    noise = np.diag(tuning.TINT_NOISE**2 / shares * (1 + 1e-3 - colourless))
    lack = zones @ (its_chroma - saturation * chroma) / shares[:, None]
    tint = np.linalg.solve(_tone_kernel(middles, middles, *tuning.TINT_PRIORS) + noise, lack)

    def model(colours: Array) -> Array:
        tones, own = _split(colours)
        toned = tones + _tone_kernel(tones, had, *tuning.TONE_PRIORS) @ tone
        return toned[:, None] + saturation * own + _tone_kernel(tones, middles, *tuning.TINT_PRIORS) @ tint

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
    ratio = theirs / (variety(given) + tuning.RATIO_OFFSETS[2])
    return float(ramp(ratio, *tuning.MONOCHROME[1]) * ramp(theirs, *tuning.MONOCHROME[0]))


def squared_distances(first: Array, second: Array) -> Array:
    """From each row of the first to each row of the second."""
    return np.vecdot(first, first)[:, None] + np.vecdot(second, second) - 2 * first @ second.T


def _discounted(weights: Array, misses: Array, times: float, least: float) -> Array:
    """A pair that misses by `times` the median miss, plus `least`, keeps a quarter of its weight."""
    usual = _quantiles(misses, weights + 1e-9, np.array(0.5))
    return weights / (1 + np.square(misses / (times * usual + least))) ** 2


def _process(given: Array, wanted: Array, counts: Array) -> Model:
    """The Gaussian process. Saturation comes first, so a grey reference also greys colours that no pair shows."""
    chroma, its_chroma = _split(given)[1], _split(wanted)[1]
    shares = counts / counts.sum()
    chroma = chroma - shares @ chroma
    made_grey = np.abs(its_chroma).mean() <= tuning.GREY_CHROMA <= np.abs(given - wanted).mean()
    prior = 0 if made_grey else tuning.SATURATION_PRIOR
    agreement, spread = shares @ np.vecdot(chroma, its_chroma), shares @ np.vecdot(chroma, chroma)
    saturation = np.clip((agreement + prior) / (spread + tuning.SATURATION_PRIOR), 0, tuning.MOST_SATURATION)

    def plain(colours: Array) -> Array:
        return colours + (saturation - 1) * _split(colours)[1]

    noise = np.diag(tuning.PAIR_NOISE**2 * (1 / counts + 1 / tuning.MOST_PAIRS))
    amounts = np.linalg.solve(_kernel(given, given) + noise, wanted - plain(given))
    return lambda colours: plain(colours) + _kernel(colours, given) @ amounts


def _kernel(first: Array, second: Array) -> Array:
    """An offset, gains, a curve for each channel, a matrix that may vary with the tone, and a little of anything."""
    (luma, chroma), (its_luma, its_chroma) = _split(first), _split(second)
    squares = squared_distances(first, second)
    (fixed, by_tone), (free, width) = tuning.CHROMA_PRIORS, tuning.FREE_PRIOR
    matrix = chroma @ its_chroma.T * (fixed**2 + by_tone**2 * _bell(luma, its_luma, tuning.CURVE_WIDTH))
    tones = _tone_kernel(luma, its_luma, *tuning.LUMA_PRIORS, tuning.CURVE_WIDTH)
    return tones + matrix + free**2 * np.exp(-squares / (2 * width**2))


def _tone_kernel(first: Array, second: Array, gain: float, offset: float, curve: float, width: float) -> Array:
    return gain**2 * np.outer(first, second) + offset**2 + curve**2 * _bell(first, second, width)


def _split(colours: Array) -> tuple[Array, Array]:
    luma = colours @ _LUMA
    return luma, colours - luma[:, None]


def _bell(first: Array, second: Array, width: float) -> Array:
    return np.exp(-0.5 * np.square((first[:, None] - second) / width))


def _quantiles(values: Array, weights: Array, ranks: Array) -> Array:
    order = values.argsort()
    return np.interp(ranks, (weights[order].cumsum() - weights[order] / 2) / weights.sum(), values[order])
