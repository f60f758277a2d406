"""Automatic exposure and white balance.

Warmth is log(red / blue) and greenness is log(green / √(red · blue)), both of gamma-encoded values, in which a change
of light is still a gain for each channel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.filters import ramp
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array, Curves, Transform, chain
from streamxfer.mattes.skin import Complexion
from streamxfer.operations.balance import tuning

# From the logarithms of red, green and blue to warmth and greenness, and back.
_TO_CAST = np.array([[1, 0, -1], [-0.5, 1, -0.5]])
_FROM_CAST = np.array([[0.5, 0], [0, 1], [-0.5, 0]])
_LEVELS = np.linspace(0, 1, 65)[:, None]


class Light(NamedTuple):
    """What a picture says of its light."""

    # Warmth and greenness.
    cast: Array
    sunset: float
    # The logarithms of the luma of its brightest hundredth, and of its mean.
    top: float
    mean: float
    faces: Complexion
    # The logarithm of a gain that it was given before it was measured.
    given: float = 0.0

    @staticmethod
    def of(observed: Observation) -> Light:
        step = max(round(len(observed.colours) / tuning.SAMPLE_COLOURS), 1)
        colours = np.ascontiguousarray(observed.colours[::step].T)
        sky, faces = observed.mask("sky")[::step], observed.mask("faces")[::step]
        luma, casts = LUMA @ colours, cast_of(colours) - np.array(tuning.WHITE)[:, None]
        whites = _brightest(colours, tuning.BRIGHTEST[0])
        weights = np.minimum(luma / (whites.max() + 1e-3), 1) ** 3 * ramp(colours.max(axis=0), *tuning.UNCLIPPED)
        cast = _greyest(casts, weights * (1 - tuning.SKY_DISCOUNT * sky) * (1 - faces) + 1e-6)
        # The brightest of each channel, and the contrast in each, also follow the light. A bright thing of a strong
        # colour misleads them, so each counts less the further it is from the greys.
        for channels, weight in zip((whites, colours.std(axis=1)), tuning.CUE_WEIGHTS, strict=True):
            apart = cast_of(channels) - tuning.WHITE - cast
            cast = cast + weight * apart / (1 + np.square(apart / tuning.CUE_TOLERANCE).sum())
        warmth = float(sky @ casts[0] / (sky.sum() + 1e-6))
        sunset = float(ramp(warmth, *tuning.SUNSET[0]) * ramp(float(sky.mean()), *tuning.SUNSET[1]))
        top, mean = np.log(np.array([_brightest(luma, tuning.BRIGHTEST[1]), luma.mean()]) + tuning.LOG_OFFSETS[1])
        return Light(cast, sunset, float(top), float(mean), Complexion.of(observed.colours, observed.mask("faces")))

    @staticmethod
    def by_colour(observed: Observation) -> Light:
        """With no sky known, a cool cast is most often the sky itself."""
        light = Light.of(observed)
        return light._replace(cast=light.cast * (tuning.COOL_BY_COLOUR if light.cast[0] < 0 else 1, 1))

    def distance(self, other: Light) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        return float(np.abs(np.log(self.gains() / other.gains())).max()) / 2

    def white_balance(self) -> Array:
        """Gains that take the cast out, and leave the luma of what was grey."""
        cast = tuning.CORRECTED * self.cast / (1 + np.square(np.square(self.cast / tuning.BELIEVABLE).sum()))
        by_faces = (cast_of(self.faces.colour) - tuning.SKIN - cast).clip(-0.5, 0.5)
        cast = cast + self.faces.presence * np.array(tuning.FACES_WEIGHT) * by_faces
        return gains_of(-cast * (1 - tuning.SUNSET_KEPT[0] * self.sunset))

    def exposure(self) -> float:
        """The logarithm of the gain that it lacks. Faces count only in part, or all skin would end alike."""
        (top, mean, face), (by_top, by_face) = tuning.TARGETS, tuning.TARGET_WEIGHTS
        lack = by_top * (np.log(top) - self.top) + (1 - by_top) * (np.log(mean) - self.mean)
        return float(lack + self.faces.presence * by_face * (np.log(face / (self.faces.colour @ LUMA)) - lack))

    def gains(self) -> Array:
        lack = self.exposure() * (1 - tuning.SUNSET_KEPT[1] * self.sunset)
        lack *= 1 if lack > 0 else tuning.DARKENING
        return self.white_balance() * np.exp(self.given + lack / (1 + (lack / tuning.MOST_EXPOSURE) ** 4) ** (1 / 4))

    def gains_towards(self, other: Light) -> Array:
        """A mild step towards the exposure and the white balance of a picture of something else."""
        ratios = self.white_balance() / other.white_balance()
        (power, limits), (share, most) = tuning.MILD_CAST, tuning.MILD_EXPOSURE
        lack = share * (other.top + other.mean - self.top - self.mean) / 2
        return (ratios**power).clip(*limits) * np.exp(np.clip(lack, -most, most))


def exposed(gains: Array, levels: Array = _LEVELS) -> Array:
    """The levels times the gains, with a shoulder that leaves white as white."""
    plain, knee = gains * levels, tuning.KNEE
    room, over = 1 - knee, np.maximum(plain - knee, 0)
    brighter = np.minimum(plain, knee) + over / (1 + over * (1 / room - 1 / np.maximum(gains - knee, room)))
    return np.where(gains >= 1, brighter, plain + (1 - gains) * np.square(ramp(levels, knee, 1)))


def gained(gains: Array) -> Transform:
    return chain(Curves(exposed(gains)))


def gains_of(cast: Array) -> Array:
    """The gains that add this warmth and greenness, and leave the luma of what they make grey."""
    gains = np.exp(_FROM_CAST @ cast)
    return gains * (LUMA @ (1 / gains))


def cast_of(colour: Array) -> Array:
    return _TO_CAST @ np.log(colour + tuning.LOG_OFFSETS[0])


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
