"""Colours as a tone and a tint, from Oklab (Ottosson 2020). It is the space in which looks are reasoned about.

The tone is Oklab's lightness with Ottosson's toe, so it is close to a gamma-encoded grey. The tint is a complex number:
its angle is the hue, and its length is the chroma over the lightness, which exposure hardly changes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import LINEAR_TO_SRGB, SRGB_TO_LINEAR, Array, lattice

_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ],
    np.float32,
)
_AXES = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ],
    np.float32,
)
_FROM_CONES, _FROM_AXES = np.linalg.inv(_CONES), np.linalg.inv(_AXES)
_K1, _K2 = 0.206, 0.03
_K3 = (1 + _K1) / (1 + _K2)
# Added to the lightness under the chroma, so that noise in the blacks is no strong tint.
_DARK = 0.15
_LUMA = LUMA.astype(np.float32)


class Colours(NamedTuple):
    tone: Array
    tint: Array

    @staticmethod
    def of(rgb: Array) -> "Colours":
        """From gamma-encoded RGB of shape (n, 3)."""
        lightness, a, b = _AXES @ np.cbrt(_CONES @ SRGB_TO_LINEAR(np.asarray(rgb, np.float32).T))
        bent = _K3 * lightness - _K1
        tone = (bent + np.sqrt(bent * bent + 4 * _K2 * _K3 * lightness)) / 2
        return Colours(tone, (a + 1j * b) / (lightness + _DARK))

    def rgb(self) -> Array:
        """What is out of gamut is dimmed a little and moved towards grey, so that it keeps its hue."""
        tone = self.tone.astype(np.float32)
        lightness = tone * (tone + _K1) / (_K3 * (tone + _K2))
        chroma = self.tint * (lightness + _DARK)
        roots = _FROM_AXES @ np.array([lightness, chroma.real, chroma.imag], np.float32)
        light = _FROM_CONES @ (roots * roots * roots)
        grey = (_LUMA @ light).clip(0, 1)
        colour = light - grey
        colour *= np.minimum((grey + 1e-6) / np.maximum(-colour.min(axis=0), 1e-6), 1)
        dimming = np.maximum(grey + colour.max(axis=0), 1) ** -0.6
        grey, colour = grey * dimming, colour * dimming
        colour *= np.minimum((1 - grey + 1e-6) / np.maximum(colour.max(axis=0), 1e-6), 1)
        return LINEAR_TO_SRGB((grey + colour).clip(0, 1)).T


@cache
def nodes(points: int) -> Colours:
    return Colours.of(lattice(points).reshape(-1, 3))
