"""Swatches: a transfer for each pair of rectangles, blended by nearness in colour."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamxfer.base.errors import UsageError
from streamxfer.colour.planes import Rectangle
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import Moments, Statistics
from streamxfer.colour.transform import Affine, Clamp, Regions, Sum, Transform, chain
from streamxfer.operations.transfer import tuning
from streamxfer.operations.transfer.methods import Fit
from streamxfer.operations.transfer.methods.linear import power


class Swatch(NamedTuple):
    source: Rectangle
    reference: Rectangle

    @staticmethod
    def parse(text: str) -> Swatch:
        try:
            swatch = Swatch(*(Rectangle(*map(float, side.split(","))) for side in str(text).split(":")))
        except (TypeError, ValueError):
            raise UsageError(
                f"swatch {text!r} is not two rectangles; write SX,SY,SW,SH:RX,RY,RW,RH, as in 0,0,1,0.3:0,0,1,0.4"
            ) from None
        for left, top, width, height in swatch:
            if not (left >= 0 and top >= 0 and 0 < width <= 1 + 1e-3 - left and 0 < height <= 1 + 1e-3 - top):
                raise UsageError(
                    f"swatch {text!r} is empty or leaves the picture; give left, top, width and height "
                    "as fractions from 0 to 1"
                )
        return swatch

    def __str__(self) -> str:
        return ":".join(",".join(map(repr, side)) for side in self)


def offset_from(cluster: Moments) -> Affine:
    """Gives a colour's offset from the cluster's mean, in its deviations."""
    whiten = power(cluster.covariance + tuning.SWATCH_LEAST_DEVIATION**2 * np.eye(3), -0.5)
    return Affine.of(whiten, -whiten @ cluster.mean)


def _gain(given: Statistics, wanted: Statistics) -> float:
    offset, most = tuning.SWATCH_GAIN
    return min(float((wanted.rgb.mean @ LUMA + offset) / (given.rgb.mean @ LUMA + offset)), most)


def _tamed(transform: Transform, given: Statistics, wanted: Statistics) -> Transform:
    """A swatch's transfer knows only its own colours, and would turn others garish.

    So it acts on the nearest colour that it knows, and the rest of the way is only brightened or dimmed.
    """
    box = Affine(Affine.of(0.5 / tuning.SWATCH_KNOWN, 0.5).matrix @ offset_from(given.rgb).matrix)
    gain = _gain(given, wanted)
    known = chain(box, Clamp(), box.inverse(), Sum(transform, chain(Affine.of(-gain))))
    return chain(Sum(known, chain(Affine.of(gain))))


def fit_swatches(fit: Fit, source: Statistics, reference: Statistics, previous: Any) -> tuple[Transform, Any]:
    regions, states = [], []
    for index, (given, wanted) in enumerate(zip(source.swatches, reference.swatches, strict=True)):
        transform, state = fit(given, wanted, previous and previous[index])
        regions.append((offset_from(given.rgb), transform if source.textbook else _tamed(transform, given, wanted)))
        states.append(state)
    if not source.textbook:
        gain = np.mean(list(map(_gain, source.swatches, reference.swatches)))
        regions.append((Affine.of(0.0, [tuning.SWATCH_STRANGE, 0, 0]), chain(Affine.of(gain))))
    return chain(Regions(tuple(regions))), tuple(states)
