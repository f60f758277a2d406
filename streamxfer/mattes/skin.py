"""The colours of skin, in general and of the faces in a picture."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Affine, Array

# A colour this many deviations from skin, or more, is not skin at all.
EDGE = 2.0
# One person's skin in shade, as it is, and in light.
_SHADES = np.array([[0.62], [1.0], [1.25]])
# For a face's own colour: the deviations on the face, and elsewhere, where only what is just like it is skin too.
_ON_A_FACE, _ELSEWHERE = np.array([0.2, 0.09, 0.045]), np.array([0.1, 0.018, 0.006])
# Faces begin to count at the first share of the picture, and count in full at the second.
_PRESENCE = 0.0005, 0.002


class Skin(NamedTuple):
    """Three colours, and the deviations about each in brightness, saturation and hue."""

    colours: Array
    deviations: Array

    def offsets(self) -> list[Affine]:
        offsets = []
        for colour in self.colours:
            # A face in a grey picture has no hue, so it is given the least of skin's.
            along, hue = colour / np.linalg.norm(colour), np.cross(colour + 1e-3 * ANY_SKIN.colours[1], np.ones(3))
            hue /= np.linalg.norm(hue)
            axes = np.array([along, np.cross(hue, along), hue]) / self.deviations[:, None]
            offsets.append(Affine.of(axes, -axes @ colour))
        return offsets


# Dark, middling and light skin, which lie along one hue.
ANY_SKIN = Skin(np.array([[0.40, 0.27, 0.20], [0.64, 0.46, 0.37], [0.86, 0.70, 0.60]]), np.array([0.15, 0.075, 0.035]))


class Complexion(NamedTuple):
    """The colour of the faces in a picture, and how far there are any: from 0 to 1."""

    colour: Array = ANY_SKIN.colours[1]
    presence: float = 0.0

    @staticmethod
    def of(colours: Array, weights: Array) -> Complexion:
        """From a picture's colours, and how far each is of a face. Eyes, lips and hair count for little."""
        presence = float(ramp(float(weights.mean()), *_PRESENCE))
        if not presence:
            return NO_FACES
        colours, weights = colours[weights > 0], weights[weights > 0] ** 2
        lighter = weights * (colours @ LUMA + 0.01)
        colour = lighter @ colours / lighter.sum()
        for _ in range(2):
            near = weights / (1 + np.square((colours - colour) / (0.25 * colour.max() + 0.01)).sum(axis=1)) ** 2
            colour = near @ colours / near.sum()
        return Complexion(np.maximum(colour, 0.01), presence)

    def towards(self, other: Complexion, weight: float) -> Complexion:
        """One step of a moving average, in which a frame with no face says nothing of their colour."""
        presence = self.presence + weight * (other.presence - self.presence)
        share = weight * other.presence / presence if presence else 0.0
        return Complexion(self.colour + share * (other.colour - self.colour), presence)

    def distance(self, other: Complexion) -> float:
        return abs(self.presence - other.presence) + float(np.abs(self.colour - other.colour).max())

    def skin(self, on_a_face: bool) -> Skin:
        own = Skin(_SHADES * self.colour, _ON_A_FACE if on_a_face else _ELSEWHERE * (0.4 + self.colour.max()))
        return Skin(*(usual + self.presence * (found - usual) for usual, found in zip(ANY_SKIN, own, strict=True)))


NO_FACES = Complexion()


def skin_likeness(rgb: Array) -> Array:
    """From 0 to 1, for colours of shape (..., 3)."""
    nearest = np.min([np.square(offset(rgb)).sum(axis=-1) for offset in ANY_SKIN.offsets()], axis=0)
    return ramp(nearest, EDGE**2, 1).astype(np.float32)
