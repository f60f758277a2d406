"""What a picture says of its light, leaving faces aside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.filters import ramp
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Array
from streamxfer.operations.balance import tuning
from streamxfer.operations.balance.casts import cast_of


class Room(NamedTuple):
    cast: Array
    sunset: float
    # The logarithms of the luma of its brightest hundredth, and of its mean.
    top: float
    mean: float
    # The logarithm of the gain that its surfaces have room for. Lamps and windows are no surfaces.
    headroom: float
    # The share of it that is burnt out.
    burnt: float
    # From 0 to 1: how far it shows enough unlike things to tell its light. A wall alone may be of any colour and shade.
    variety: float

    @staticmethod
    def of(observed: Observation) -> Room:
        step = max(round(len(observed.colours) / tuning.SAMPLE_COLOURS), 1)
        colours = np.ascontiguousarray(observed.colours[::step].T)
        sky, shown = observed.mask("sky")[::step], 1 - observed.mask("faces")[::step] + 1e-6
        luma, peak, casts = LUMA @ colours, colours.max(axis=0), cast_of(colours) - np.array(tuning.WHITE)[:, None]
        whites = _brightest(colours * shown, tuning.BRIGHTEST[0])
        weights = np.minimum(luma / (whites.max() + 1e-3), 1) ** 3 * ramp(peak, *tuning.UNCLIPPED)
        cast = _greyest(casts, weights * (1 - tuning.SKY_DISCOUNT * sky) * shown + 1e-6)
        # The brightest of each channel, and the contrast in each, also follow the light. A bright thing of a strong
        # colour misleads them, so each counts less the further it is from the greys.
        for channels, weight in zip((whites, colours.std(axis=1)), tuning.CUE_WEIGHTS, strict=True):
            apart = cast_of(channels) - tuning.WHITE - cast
            cast = cast + weight * apart / (1 + np.square(apart / tuning.CUE_TOLERANCE).sum())
        warmth = float(sky @ casts[0] / (sky.sum() + 1e-6))
        sunset = float(ramp(warmth, *tuning.SUNSET[0]) * ramp(float(sky.mean()), *tuning.SUNSET[1]))
        burnt = ramp(luma, *tuning.BURNT)
        surfaces = _brightest(peak * shown * (1 - burnt), tuning.BRIGHTEST[2])
        surfaces = max(surfaces, np.average(luma * (1 - burnt), weights=shown) / tuning.LIGHTEST_ROOM)
        levels = _brightest(luma * shown, tuning.BRIGHTEST[1]), np.average(luma, weights=shown), surfaces
        top, mean, surfaces = np.log(np.array(levels) + tuning.LOG_OFFSETS[1]).tolist()
        return Room(cast, sunset, top, mean, -surfaces, float(np.average(burnt, weights=shown)), _variety(casts, luma))


def _brightest(values: Array, share: float) -> Array:
    """The mean of the brightest `share` of the values, along the last axis."""
    count = max(round(share * values.shape[-1]), 1)
    return np.partition(values, -count, axis=-1)[..., -count:].mean(axis=-1)


def _greyest(casts: Array, weights: Array) -> Array:
    """The crowd of colours that is nearest to grey, by mean shift: first widely, and then closely."""
    weights = weights / (1 + np.square(casts / np.array(tuning.LIKELY)[:, None]).sum(axis=0))
    found, one_grey = np.zeros(2), np.array(tuning.ONE_GREY)[:, None]
    for width in tuning.SEARCH_WIDTHS:
        near = weights / np.square(1 + np.square((casts - found[:, None]) / (width * one_grey)).sum(axis=0))
        found = casts @ near / near.sum()
    return found


def _variety(casts: Array, luma: Array) -> float:
    """From the chance that two pixels are of one surface, which neither a cast nor exposure changes."""
    points = np.c_[casts.T, np.log(luma + tuning.LOG_OFFSETS[0])] / tuning.ONE_SURFACE
    points = scatter(points.astype(np.float32), tuning.VARIETY_COLOURS)
    squares = np.vecdot(points, points)
    apart = squares[:, None] + squares - 2 * points @ points.T
    return float(ramp(np.mean(1 / np.square(1 + apart * apart)), *tuning.PLAIN))
