"""Makes a person at a camera look good: the room is balanced for the light on their face, and held there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour import averages
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array, Curves, Transform, chain
from streamxfer.operations.balance.casts import gains_of
from streamxfer.operations.balance.light import Light, exposed
from streamxfer.operations.call import tuning
from streamxfer.operations.controls.trims import GAMMA

_LEVELS = np.linspace(0, 1, 129)[:, None]


class CallLight(NamedTuple):
    """What is measured of a call.

    People move all the time, and light seldom changes. So it is averaged very slowly, unless most of the picture
    has changed in the same way, as it does when a lamp is switched on.
    """

    light: Light
    # The logarithms of the colours of a coarse grid.
    cells: Array
    # How much of a change of light is still to be followed, from 0 to 1.
    unsettled: float = 1.0

    @staticmethod
    def of(observed: Observation) -> CallLight:
        colours = observed.colours
        cells = colours[np.linspace(0, len(colours) - 1, 96 * 16).astype(np.intp)].reshape(12, 8, 4, 4, 3)
        return CallLight(Light.of(observed), np.log(cells.mean(axis=(1, 3)).reshape(-1, 3) + tuning.LOG_OFFSET))

    def towards(self, other: CallLight, weight: float) -> CallLight:
        change = np.median(other.cells - self.cells, axis=0)
        unsettled = max(float(ramp(np.abs(change).max(), *tuning.LAMP)), self.unsettled * (1 - weight / 3))
        unsettled = max(unsettled, 1 - self.light.known)
        share = weight * max(min(3 * unsettled, 1), tuning.SLOWLY)
        mine, theirs = self.light.faces, other.light.faces
        # A face that comes is learnt at once. One that has left is kept, as the light would now show it.
        if theirs.presence < 0.5 * mine.presence:
            faces = mine.relit(weight * change)._replace(presence=mine.presence * (1 - weight / tuning.FACE_MEMORY))
        else:
            faces = mine.towards(theirs, max(share, weight * (theirs.presence > mine.presence + tuning.FACE_COMES)))
        light = averages.towards(self.light, other.light, share)._replace(faces=faces)
        return CallLight(light, self.cells + weight * (other.cells - self.cells), unsettled)

    def distance(self, other: CallLight) -> float:
        return float(np.abs(self._curves() - other._curves()).max())

    def transform(self, key_stops: float) -> Transform:
        return chain(Curves(self._curves(key_stops)))

    def _curves(self, key_stops: float = 0.0) -> Array:
        """A key light of `key_stops` makes up that much of the lack itself."""
        lack, balance = self.light.exposure(), gains_of(-self.light.cast())
        lack -= np.clip(lack, 0, self.light.faces.weight * key_stops * np.log(2) / GAMMA)
        levels = exposed(np.exp(lack) * balance, _LEVELS)
        held = np.minimum(levels, _LEVELS * balance / balance.mean())
        return held + (levels - held) * (1 - np.exp(-np.square(_LEVELS / tuning.NOISE_LEVEL)))
