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

_COLOURS = 3072
# From the logarithms of red, green and blue to warmth and greenness, and back.
_TO_CAST = np.array([[1, 0, -1], [-0.5, 1, -0.5]])
_FROM_CAST = np.array([[0.5, 0], [0, 1], [-0.5, 0]])
# People like a white that is a little warm, and skin of every shade has about this cast.
_WHITE, _SKIN = np.array([0.07, 0.0]), np.array([0.72, -0.02])
# How far colours that are one grey lie apart, and how far from white a light is likely to be.
_ONE_GREY, _LIKELY = np.array([0.33, 0.06]), np.array([1.6, 0.09])
# Past these a cast is more likely to be the subject or the mood, as a lawn or a sunset is.
_BELIEVABLE = np.array([0.85, 0.13])
# The shares of a cast that are taken out, and the say that faces have in it.
_CORRECTED, _FACES_SAY = np.array([0.97, 0.55]), np.array([0.35, 0.25])
# A sky counts as a sunset from and in full at these warmths.
_SUNSET = 0.3, 0.65
# Where a well-exposed picture has its brightest hundredth, its mean and its faces, and the say that each has.
_TOP, _MEAN, _FACE = 0.79, 0.47, 0.62
_TOP_SAY, _FACE_SAY = 0.7, 0.25
# A bright picture is more often meant to be so than a dark one is.
_DARKENING = 0.25
# The logarithm of a gain: about two and a half stops.
_MOST_EXPOSURE = 0.8
_LEVELS = np.linspace(0, 1, 65)[:, None]
# Above this a brighter picture is compressed, so that nothing clips that did not.
_KNEE = 0.78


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
    def of(seen: Observation) -> Light:
        step = max(round(len(seen.colours) / _COLOURS), 1)
        colours, sky, faces = (
            np.ascontiguousarray(seen.colours[::step].T),
            seen.mask("sky")[::step],
            seen.mask("faces")[::step],
        )
        luma, casts = LUMA @ colours, _TO_CAST @ np.log(colours + 0.02) - _WHITE[:, None]
        whites = _brightest(colours, 0.02)
        weights = np.minimum(luma / (whites.max() + 1e-3), 1) ** 3 * ramp(colours.max(axis=0), 1, 0.97)
        cast = _greyest(casts, weights * (1 - 0.7 * sky) * (1 - faces) + 1e-6)
        # The brightest of each channel, and the contrast in each, also follow the light. A bright thing of a strong
        # colour misleads them, so each counts less the further it is from the greys.
        for channels, say in ((whites, 0.95), (colours.std(axis=1), 0.15)):
            apart = cast_of(channels) - _WHITE - cast
            cast = cast + say * apart / (1 + np.square(apart / (0.55, 0.12)).sum())
        warmth = float(sky @ casts[0] / (sky.sum() + 1e-6))
        sunset = float(ramp(warmth, *_SUNSET) * ramp(float(sky.mean()), 0.02, 0.1))
        top, mean = np.log(np.array([_brightest(luma, 0.01), luma.mean()]) + 0.01).tolist()
        return Light(cast, sunset, top, mean, Complexion.of(seen.colours, seen.mask("faces")))

    def distance(self, other: Light) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        return float(np.abs(np.log(self.gains() / other.gains())).max()) / 2

    def white_balance(self) -> Array:
        """Gains that take the cast out, and leave the luma of what was grey."""
        cast = _CORRECTED * self.cast / (1 + np.square(np.square(self.cast / _BELIEVABLE).sum()))
        cast = cast + self.faces.presence * _FACES_SAY * (cast_of(self.faces.colour) - _SKIN - cast).clip(-0.5, 0.5)
        return gains_of(-cast * (1 - 0.9 * self.sunset))

    def exposure(self) -> float:
        """The logarithm of the gain that it lacks. Faces have only a part of the say, or all skin would end alike."""
        lack = _TOP_SAY * (np.log(_TOP) - self.top) + (1 - _TOP_SAY) * (np.log(_MEAN) - self.mean)
        return float(lack + self.faces.presence * _FACE_SAY * (np.log(_FACE / (self.faces.colour @ LUMA)) - lack))

    def gains(self) -> Array:
        lack = self.exposure() * (1 - 0.7 * self.sunset)
        lack *= 1 if lack > 0 else _DARKENING
        return self.white_balance() * np.exp(self.given + lack / (1 + (lack / _MOST_EXPOSURE) ** 4) ** 0.25)

    def gains_towards(self, other: Light) -> Array:
        """A mild step towards the exposure and the white balance of a picture of something else."""
        ratios = self.white_balance() / other.white_balance()
        lack = 0.6 * (other.top + other.mean - self.top - self.mean) / 2
        return (ratios**0.8).clip(0.88, 1.14) * np.exp(np.clip(lack, -0.22, 0.22))


def exposed(gains: Array, levels: Array = _LEVELS) -> Array:
    """The levels times the gains, with a shoulder that leaves white as white."""
    plain = gains * levels
    room, over = 1 - _KNEE, np.maximum(plain - _KNEE, 0)
    brighter = np.minimum(plain, _KNEE) + over / (1 + over * (1 / room - 1 / np.maximum(gains - _KNEE, room)))
    return np.where(gains >= 1, brighter, plain + (1 - gains) * np.square(ramp(levels, _KNEE, 1)))


def gained(gains: Array) -> Transform:
    return chain(Curves(exposed(gains)))


def gains_of(cast: Array) -> Array:
    """Those that add this warmth and greenness, and leave the luma of what they make grey."""
    gains = np.exp(_FROM_CAST @ cast)
    return gains * (LUMA @ (1 / gains))


def cast_of(colour: Array) -> Array:
    return _TO_CAST @ np.log(colour + 0.02)


def _brightest(values: Array, share: float) -> Array:
    """The mean of this share of them, along the last axis."""
    count = max(round(share * values.shape[-1]), 1)
    return np.partition(values, -count, axis=-1)[..., -count:].mean(axis=-1)


def _greyest(casts: Array, weights: Array) -> Array:
    """The crowd of colours that is nearest to grey, by mean shift: first widely, and then closely."""
    weights = weights / (1 + np.square(casts / _LIKELY[:, None]).sum(axis=0))
    found = np.zeros(2)
    for width in (2.5, 2.5, 2.5, 1, 1, 1):
        near = weights / np.square(1 + np.square((casts - found[:, None]) / (width * _ONE_GREY[:, None])).sum(axis=0))
        found = casts @ near / near.sum()
    return found
