"""Makes a person at a camera look good: exposure and white balance for the face, and a backlit face lifted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour import averages
from streamxfer.colour.filters import ramp
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array, Curves, Transform, chain
from streamxfer.mattes.skin import Complexion
from streamxfer.operations.balance.light import Light, cast_of, exposed, gains_of

_LEVELS = np.linspace(0, 1, 129)[:, None]
# Where a face is taken, and the say that this has beside the room's own exposure. The rest is its owner's skin.
_FACE, _FACE_SAY = 0.64, 0.12
_MOST_GAIN, _LEAST_GAIN = 2.3, 0.9
# A face is backlit from and in full when the brightest fifth of the picture is this many times its own brightest.
_BACKLIT = 1.35, 2.0
# It is then lifted this share of the way to a face's level, in stops, by at most this gain.
_LIFT_SHARE, _MOST_LIFT = 0.75, 1.9
# Up to this level, where a camera's noise is, the gain is held back.
_NOISE_LEVEL = 0.09
# In the room's light: a change that is nothing, and one that is a lamp, as logarithms.
_LAMP = 0.04, 0.1
# A face is remembered so many times as long as it takes to be learnt, and follows its own changes so slowly.
_MEMORY, _SLOWLY = 400, 0.04
# Skin of any shade has a warmth and a greenness between these. One that does is changed by no more than the last.
_SKIN_CASTS, _SKIN_CHANGE = np.array([[0.18, -0.1], [1.0, 0.04]]), 0.3


class CallLight(NamedTuple):
    """What is measured of a call.

    People move all the time, and light seldom changes. So it is averaged very slowly, unless most of the picture
    has changed in the same way, as it does when a lamp is switched on.
    """

    light: Light
    # The logarithm of how much brighter the room is than the brightest of the face.
    against: float
    # The logarithms of the colours of a coarse grid.
    cells: Array
    # How much of a change of light is still to be followed, from 0 to 1.
    unsettled: float = 1.0

    @staticmethod
    def of(seen: Observation) -> CallLight:
        luma, light = seen.colours @ LUMA, Light.of(seen)
        own = luma[seen.mask("faces") > 0.5]
        against = np.log((np.quantile(luma[::3], 0.8) + 0.02) / (np.quantile(own, 0.9) + 0.02)) if len(own) else 0.0
        cells = seen.colours[np.linspace(0, len(luma) - 1, 96 * 16).astype(np.intp)].reshape(96, 16, 3)
        return CallLight(
            light, float(against), np.log(cells.reshape(12, 8, 4, 4, 3).mean(axis=(1, 3)).reshape(-1, 3) + 0.03)
        )

    def towards(self, other: CallLight, weight: float) -> CallLight:
        changed = np.abs(np.median(other.cells - self.cells, axis=0)).max()
        unsettled = max(float(ramp(changed, *_LAMP)), self.unsettled * (1 - weight / 3))
        share = weight * max(min(3 * unsettled, 1), _SLOWLY)
        mine, theirs = self.light.faces, other.light.faces
        # A face that comes is learnt at once. One that has left is kept, as the light would now show it.
        learnt = max(share, weight * (theirs.presence > mine.presence + 0.05))
        if theirs.presence < 0.5 * mine.presence:
            relit = np.exp(weight * np.median(other.cells - self.cells, axis=0))
            faces = Complexion(mine.colour * relit, mine.presence * (1 - weight / _MEMORY))
            against = self.against
        else:
            faces, against = mine.towards(theirs, learnt), self.against + learnt * (other.against - self.against)
        light = averages.towards(self.light, other.light, share)._replace(faces=faces)
        return CallLight(light, against, self.cells + weight * (other.cells - self.cells), unsettled)

    def distance(self, other: CallLight) -> float:
        return float(np.abs(self._curves() - other._curves()).max())

    def transform(self) -> Transform:
        return chain(Curves(self._curves()))

    def _curves(self) -> Array:
        light, presence = self.light, self.light.faces.presence
        face, lack = float(light.faces.colour @ LUMA), light.exposure()
        lack += presence * _FACE_SAY * (np.log(_FACE / face) - lack)
        gain = float(np.clip(np.exp(lack if lack > 0 else 0.3 * lack), _LEAST_GAIN, _MOST_GAIN))
        levels = exposed(gain * _true_to(light.faces, light.white_balance(), gain), _LEVELS)

        backlit = presence * float(ramp(np.exp(self.against), *_BACKLIT))
        shown = min(gain * face, 0.9)
        wanted = shown * np.clip((_FACE / shown) ** (_LIFT_SHARE * backlit), 1, _MOST_LIFT)
        # A hyperbola through black, the face and white.
        lift = wanted * (1 - shown) / (shown * (1 - wanted))
        levels = lift * levels / (1 + (lift - 1) * levels)
        held = np.minimum(levels, _LEVELS)
        return held + (levels - held) * (1 - np.exp(-np.square(_LEVELS / _NOISE_LEVEL)))


def _true_to(faces: Complexion, gains: Array, exposure: float) -> Array:
    """The white balance, as far as it leaves skin that is believable already as its owner's."""
    own, change = cast_of(faces.colour), cast_of(faces.colour * gains) - cast_of(faces.colour)
    needed = own.clip(*_SKIN_CASTS) - own
    # A dim picture is a poor camera's, whose colours are believed less.
    room = _SKIN_CHANGE * np.array([1, 0.15]) * max(own[0], 0.2) * (0.35 + 3 * max(np.log(exposure) - 0.2, 0))
    allowed = change.clip(np.minimum(needed, 0) - room, np.maximum(needed, 0) + room)
    return gains * gains_of(faces.presence * (allowed - change))
