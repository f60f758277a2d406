"""The colour statistics of a picture. One function measures sources and references alike."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from streamxfer.colour import averages
from streamxfer.colour.spaces import LAB, lalphabeta
from streamxfer.colour.transform import IDENTITY, Array, Transform

# The parts that cost time are measured only when a look needs them.
PARTS = ("lalphabeta", "lab", "quantiles", "sample")
QUANTILE_LEVELS = np.linspace(0, 1, 257)
SAMPLE_SIZE = 2048
_CHUNK = 1 << 14


class Moments(NamedTuple):
    """Population values."""

    mean: Array
    covariance: Array

    @property
    def deviation(self) -> Array:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))

    def towards(self, other: Moments, weight: float) -> Moments:
        if self is other:
            return self
        mean, covariance = self
        return Moments(mean + weight * (other.mean - mean), covariance + weight * (other.covariance - covariance))

    def mapped(self, gains: Array | float, offset: float = 0.0) -> Moments:
        return Moments(gains * self.mean + offset, np.outer(gains, gains) * self.covariance)

    def is_near(self, other: Moments, share: float) -> bool:
        """Whether, along each principal axis, the means and the deviations differ by less than this share of these."""
        if not len(self.mean):
            return True
        variances, axes = np.linalg.eigh(self.covariance)
        whitening = axes / np.sqrt(np.abs(variances) + 1e-12)
        moved, spread = (
            (other.mean - self.mean) @ whitening,
            whitening.T @ (other.covariance - self.covariance) @ whitening,
        )
        return bool(max(np.abs(moved).max(), np.abs(spread).max() / 2) <= share)

    def imposed_on(self, colours: Array) -> Array:
        """A few RGB colours, moved so that each channel has this mean and deviation."""
        had = _moments(colours, IDENTITY, np.float32)
        gains = (self.deviation + 1e-3) / (had.deviation + 1e-3)
        return ((colours.T - had.mean[:, None]) * gains[:, None] + self.mean[:, None]).clip(0, 1).astype(np.float32).T


_UNMEASURED = Moments(np.empty(0), np.empty((0, 0)))
_NONE = np.empty((0, 3))
_NOTHING: Mapping[str, Moments] = {}


@dataclass(frozen=True, eq=False)
class Statistics:
    """Parts that were not measured are empty. `swatches` describes each swatch in the same way."""

    rgb: Moments
    lalphabeta: Moments = _UNMEASURED
    lab: Moments = _UNMEASURED
    quantiles: Array = field(default_factory=lambda: _NONE)
    sample: Array = field(default_factory=lambda: _NONE)
    swatches: tuple[Statistics, ...] = ()
    textbook: bool = False
    # The time of the newest frame behind these figures, for methods that limit how fast they move.
    seconds: float = 0.0
    # How many colours of the sample have been replaced so far. The oldest go first.
    turnover: float = 0.0
    # What an operation has measured in its own way. `colour.averages` says how it is averaged.
    summary: Any = None

    def towards(self, other: Statistics, weight: float) -> Statistics:
        """One step of a moving average."""
        turnover = self.turnover + weight * len(self.sample)
        sample = self.sample
        if int(turnover) > int(self.turnover):
            oldest = np.arange(int(self.turnover), int(turnover)) % len(sample)
            sample = sample.copy()
            sample[oldest] = other.sample[oldest]
        return Statistics(
            self.rgb.towards(other.rgb, weight),
            self.lalphabeta.towards(other.lalphabeta, weight),
            self.lab.towards(other.lab, weight),
            self.quantiles + weight * (other.quantiles - self.quantiles) if len(self.quantiles) else _NONE,
            sample,
            tuple(a.towards(b, weight) for a, b in zip(self.swatches, other.swatches, strict=True)),
            other.textbook,
            other.seconds,
            turnover,
            averages.towards(self.summary, other.summary, weight),
        )


def measure(
    colours: Array, parts: Collection[str] = PARTS, *, textbook: bool = False, known: Mapping[str, Moments] = _NOTHING
) -> Statistics:
    """`colours` has shape (n, 3): gamma-encoded RGB in 0..1. Moments that are `known` are not measured again."""
    # Sampling a thumbnail is far less exact than float32 is.
    dtype = np.float64 if textbook else np.float32

    def moments(name: str, space: Transform) -> Moments:
        return (known.get(name) or _moments(colours, space, dtype)) if name in ("rgb", *parts) else _UNMEASURED

    return Statistics(
        rgb=moments("rgb", IDENTITY),
        lalphabeta=moments("lalphabeta", lalphabeta(textbook).into),
        lab=moments("lab", LAB.into),
        quantiles=_quantiles(colours) if "quantiles" in parts else _NONE,
        sample=scatter(colours, SAMPLE_SIZE).astype(np.float64) if "sample" in parts else _NONE,
        textbook=textbook,
    )


def pool(frames: Sequence[Statistics]) -> Statistics:
    """The statistics of several frames taken together, each with the same say."""
    evenly = np.ones(len(frames))
    first = frames[0]
    if len(frames) == 1:
        return replace(first, seconds=0.0)
    turns = np.arange(len(first.sample))
    return Statistics(
        rgb=_together([frame.rgb for frame in frames], evenly),
        lalphabeta=_together([frame.lalphabeta for frame in frames], evenly),
        lab=_together([frame.lab for frame in frames], evenly),
        quantiles=_quantiles(np.concatenate([f.quantiles for f in frames])) if len(first.quantiles) else _NONE,
        sample=np.stack([frame.sample for frame in frames])[turns * len(frames) // SAMPLE_SIZE, turns],
        swatches=tuple(map(pool, zip(*(frame.swatches for frame in frames), strict=True))),
        textbook=first.textbook,
        summary=averages.mean([frame.summary for frame in frames]),
    )


def scatter(colours: Array, count: int) -> Array:
    """`count` of the colours, in an order such that any run of them is spread over the whole picture."""
    return colours[(_golden_sequence(count) * len(colours)).astype(np.intp)]


@lru_cache(maxsize=16)
def _golden_sequence(count: int) -> Array:
    return (np.arange(count) * (5**0.5 - 1) / 2) % 1


def _moments(colours: Array, space: Transform, dtype: type) -> Moments:
    """In chunks, so that every pixel of a large picture costs no memory; centred, so that nothing cancels."""
    chunks = []
    for start in range(0, len(colours), _CHUNK):
        values = space(colours[start : start + _CHUNK], dtype).T
        count = values.shape[1]
        mean = values.sum(axis=1, keepdims=True) / count
        values = values - mean
        chunks.append(Moments(mean[:, 0].astype(float), np.vecdot(values[:, None], values).astype(float) / count))
    return (
        chunks[0] if len(chunks) == 1 else _together(chunks, np.diff([*range(0, len(colours), _CHUNK), len(colours)]))
    )


def _together(parts: Sequence[Moments], sizes: Array) -> Moments:
    """The law of total covariance."""
    shares = sizes / sizes.sum()
    means = np.array([part.mean for part in parts])
    apart = means - shares @ means
    return Moments(
        shares @ means, np.tensordot(shares, [part.covariance for part in parts], 1) + apart.T * shares @ apart
    )


def _quantiles(colours: Array) -> Array:
    ranks = np.rint(QUANTILE_LEVELS * (len(colours) - 1)).astype(np.intp)
    return np.stack([np.sort(channel)[ranks] for channel in colours.T], axis=1).astype(np.float64)


def sliced_wasserstein(first: Array, second: Array) -> float:
    """The distance between two sets of colours: how far apart their quantiles lie along 64 directions."""
    height = (np.arange(64) + 0.5) / 64
    turn = 2 * np.pi * _golden_sequence(64)
    directions = np.stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])
    levels = (np.arange(256) + 0.5) / 256
    ends = [np.sort(c @ directions, axis=0)[(levels * len(c)).astype(np.intp)] for c in (first, second)]
    return float(np.sqrt(np.mean(np.square(ends[0] - ends[1]))))
