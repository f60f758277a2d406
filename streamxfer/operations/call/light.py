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
from streamxfer.operations.call import tuning
from streamxfer.operations.controls.trims import GAMMA

_LEVELS = np.linspace(0, 1, 129)[:, None]


class CallLight(NamedTuple):
    """What is measured of a call.

    People move all the time, and light seldom changes. So it is averaged very slowly, unless most of the picture
    has changed in the same way, as it does when a lamp is switched on.
    """

    light: Light
    # The logarithm of how much brighter the room is than the brightest of the face.
    backlight: float
    # The logarithms of the colours of a coarse grid.
    cells: Array
    # How much of a change of light is still to be followed, from 0 to 1.
    unsettled: float = 1.0

    @staticmethod
    def of(observed: Observation) -> CallLight:
        luma, (room, face), (offset, cell_offset) = observed.colours @ LUMA, tuning.BACKLIGHT_RANKS, tuning.LOG_OFFSETS
        own = luma[observed.mask("faces") > 0.5]
        ratio = (np.quantile(luma[::3], room) + offset) / (np.quantile(own, face) + offset) if len(own) else 1.0
        cells = observed.colours[np.linspace(0, len(luma) - 1, 96 * 16).astype(np.intp)].reshape(12, 8, 4, 4, 3)
        cells = np.log(cells.mean(axis=(1, 3)).reshape(-1, 3) + cell_offset)
        return CallLight(Light.of(observed), float(np.log(ratio)), cells)

    def towards(self, other: CallLight, weight: float) -> CallLight:
        change = np.median(other.cells - self.cells, axis=0)
        unsettled = max(float(ramp(np.abs(change).max(), *tuning.LAMP)), self.unsettled * (1 - weight / 3))
        share = weight * max(min(3 * unsettled, 1), tuning.SLOWLY)
        mine, theirs = self.light.faces, other.light.faces
        # A face that comes is learnt at once. One that has left is kept, as the light would now show it.
        learnt = max(share, weight * (theirs.presence > mine.presence + tuning.FACE_COMES))
        if theirs.presence < 0.5 * mine.presence:
            relit = np.exp(weight * change)
            faces = Complexion(mine.colour * relit, mine.presence * (1 - weight / tuning.FACE_MEMORY))
            backlight = self.backlight
        else:
            faces = mine.towards(theirs, learnt)
            backlight = self.backlight + learnt * (other.backlight - self.backlight)
        light = averages.towards(self.light, other.light, share)._replace(faces=faces)
        return CallLight(light, backlight, self.cells + weight * (other.cells - self.cells), unsettled)

    def distance(self, other: CallLight) -> float:
        return float(np.abs(self._curves() - other._curves()).max())

    def transform(self, key_stops: float) -> Transform:
        return chain(Curves(self._curves(2 ** (key_stops / GAMMA))))

    def _curves(self, key: float = 1.0) -> Array:
        light, presence = self.light, self.light.faces.presence
        face, lack = float(light.faces.colour @ LUMA), light.exposure()
        lack += presence * tuning.FACE_WEIGHT * (np.log(tuning.FACE_LEVEL / face) - lack)
        gain = float(np.clip(np.exp(tuning.FOLLOWED[int(lack > 0)] * lack), *tuning.GAINS))
        gain += presence * (min(gain, max(tuning.BRIGHTEST_FACE / face, 1) / key) - gain)
        levels = exposed(gain * (balance := _white_balance(light)), _LEVELS)

        backlit = presence * float(ramp(np.exp(self.backlight), *tuning.BACKLIT))
        share, most, brightest = tuning.LIFT
        shown = min(gain * face, brightest)
        wanted = shown * np.clip((tuning.FACE_LEVEL / shown) ** (share * backlit), 1, most)
        # A hyperbola through black, the face and white.
        lift = wanted * (1 - shown) / (shown * (1 - wanted))
        levels = lift * levels / (1 + (lift - 1) * levels)
        held = np.minimum(levels, _LEVELS * balance / balance.mean())
        return held + (levels - held) * (1 - np.exp(-np.square(_LEVELS / tuning.NOISE_LEVEL)))


def _white_balance(light: Light) -> Array:
    """A plain cast goes, and a slight one is the room's own, unless the camera is struggling in the dark as well.

    A coloured wall can pass for a cast, so skin is never taken out of the colours that it can have.
    """
    rate, most = tuning.DIM_CAMERA
    plain = np.square(light.cast / tuning.SLIGHT_CAST).sum() * np.exp(rate * np.clip(light.exposure(), 0, most))
    change, own = -tuning.CORRECTED * light.cast * plain / (1 + plain), cast_of(light.faces.colour)
    needed = own.clip(*tuning.SKIN_CASTS) - own
    nearer = own + tuning.SKIN_MENDED * needed
    lowest, highest = np.minimum(tuning.SKIN_CASTS[0], nearer), np.maximum(tuning.SKIN_CASTS[1], nearer)
    change += light.faces.presence * ((own + change).clip(lowest, highest) - own - change)
    return gains_of(change * (1 - light.sunset))
