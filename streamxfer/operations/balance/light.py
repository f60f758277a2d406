"""Automatic exposure and white balance. Faces say what the light can be, and the room chooses within that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamxfer.analysis.sample import Observation
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array, Curves, Transform, chain
from streamxfer.operations.balance import tuning
from streamxfer.operations.balance.casts import gains_of
from streamxfer.operations.balance.faces import FaceLight
from streamxfer.operations.balance.room import Room

_LEVELS = np.linspace(0, 1, 65)[:, None]


class Light(NamedTuple):
    """What a picture says of its light."""

    room: Room
    faces: FaceLight
    # 0 while the model is still to answer, as it is at the start of a live picture, and 1 otherwise.
    known: float
    # The logarithm of a gain that the picture was given before it was measured.
    given: float = 0.0

    @staticmethod
    def of(observed: Observation) -> Light:
        return Light(Room.of(observed), FaceLight.of(observed), float(not observed.masks or np.any(observed.content)))

    @staticmethod
    def by_colour(observed: Observation) -> Light:
        """With no sky known, a cool cast is most often the sky itself."""
        room = (light := Light.of(observed)).room
        cast = room.cast * (tuning.COOL_BY_COLOUR if room.cast[0] < 0 else 1, 1)
        return light._replace(room=room._replace(cast=cast))

    def distance(self, other: Light) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        return float(np.abs(np.log(self.gains() / other.gains())).max()) / 2

    def cast(self) -> Array:
        """The cast that is to be taken out."""
        room, faces = self.room, self.faces
        believed = room.variety / (1 + np.square(np.square(room.cast / tuning.BELIEVABLE).sum()))
        alone = believed * room.cast * tuning.CORRECTED
        sure = faces.cast - faces.cast.clip(np.negative(tuning.FACE_DOUBT), tuning.FACE_DOUBT)
        cast = sure + self._agreed(room.cast - faces.cast, tuning.AGREED_CAST) * (room.cast - sure)
        # A slight cast is the room's own, and no cast makes skin less like skin.
        plain = np.square(cast / tuning.SLIGHT_CAST).sum()
        palest, strongest = np.minimum(tuning.SKIN_CASTS[0], faces.skin), np.maximum(tuning.SKIN_CASTS[1], faces.skin)
        cast = faces.skin - (faces.skin - cast * plain / (1 + plain)).clip(palest, strongest)
        return self._trust(tuning.SUNSET_KEPT[0]) * (alone + faces.weight * (cast - alone))

    def exposure(self) -> float:
        """The logarithm of the gain that the picture lacks."""
        room, faces, (top, mean) = self.room, self.faces, np.log(tuning.TARGETS)
        alone = room.variety * (tuning.TOP_WEIGHT * (top - room.top) + (1 - tuning.TOP_WEIGHT) * (mean - room.mean))
        # A room that is darker than the faces may just be painted so. One that is lighter has had its light, unless a
        # window is burnt out, or the faces' whites are darker than anyone's can be in that light: that is backlight.
        darker = room.headroom + faces.level
        unsure = float(ramp(-darker * faces.presence, *tuning.PLAINLY_BACKLIT[::-1]))
        doubt = unsure * float(np.interp(room.burnt, *tuning.BACKLIT))
        lack = max(darker * self._agreed(max(darker, 0), tuning.AGREED_LEVEL), -doubt) - faces.level
        lack = alone + faces.weight * (lack - alone)
        lack *= self._trust(tuning.SUNSET_KEPT[1]) * (1 if lack > 0 else tuning.DARKENING)
        return float(lack / (1 + (lack / tuning.MOST_EXPOSURE) ** 4) ** (1 / 4))

    def _agreed(self, apart: Array | float, tolerance: ArrayLike) -> float:
        """How far the room is believed, where it is this far from what the faces say."""
        allowed = np.multiply(tolerance, 1 + tuning.VARIED_ROOM * self.room.variety)
        return float(1 / (1 + np.square(apart / allowed).sum() ** 2))

    def _trust(self, sunset_kept: float) -> float:
        return float(ramp(self.known, *tuning.KNOWN)) * (1 - sunset_kept * self.room.sunset)

    def gains(self) -> Array:
        return gains_of(-self.cast()) * np.exp(self.given + self.exposure())

    def gains_towards(self, other: Light) -> Array:
        """A mild step towards the exposure and the white balance of a picture of something else."""
        ratios = gains_of(-self.cast()) / gains_of(-other.cast())
        (power, limits), (share, most) = tuning.MILD_CAST, tuning.MILD_EXPOSURE
        lack = share * (other.room.top + other.room.mean - self.room.top - self.room.mean) / 2
        return (ratios**power).clip(*limits) * np.exp(np.clip(lack, -most, most))


def exposed(gains: Array, levels: Array = _LEVELS) -> Array:
    """The levels times the gains, with a shoulder that leaves white as white."""
    plain, knee = gains * levels, tuning.KNEE
    room, over = 1 - knee, np.maximum(plain - knee, 0)
    brighter = np.minimum(plain, knee) + over / (1 + over * (1 / room - 1 / np.maximum(gains - knee, room)))
    return np.where(gains >= 1, brighter, plain + (1 - gains) * np.square(ramp(levels, knee, 1)))


def gained(gains: Array) -> Transform:
    return chain(Curves(exposed(gains)))
