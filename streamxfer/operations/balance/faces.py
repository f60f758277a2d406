"""The light that falls on faces. It is read from what is alike in everyone: the whites of eyes, teeth, and shine."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.filters import ramp
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.balance import tuning
from streamxfer.operations.balance.casts import cast_of


class FaceLight(NamedTuple):
    # The logarithm of the light's level. It is 0 on a well-lit face of any shade.
    level: float = 0.0
    # The cast of the light, and that of the skin in it.
    cast: Array = np.zeros(2)
    skin: Array = np.mean(tuning.SKIN_CASTS, axis=0)
    # From 0 to 1: how far there are faces that are large enough to read.
    presence: float = 0.0

    @staticmethod
    def of(observed: Observation) -> FaceLight:
        weights = observed.interior("faces") * ramp(observed.colours @ LUMA, *tuning.BURNT[::-1])
        if not (presence := float(ramp(weights.mean(), *tuning.READABLE_FACE))):
            return FaceLight()
        colours, weights = observed.colours[weights > 0], weights[weights > 0]
        ranks = _ranks(colours @ LUMA, weights)
        skin = np.average(colours, 0, weights * np.exp(-np.square((ranks - 0.5) / tuning.SKIN_RANKS)))
        share, least = tuning.FACE_WHITES
        whitest = _ranks(-colours.min(axis=1), weights) / max(share, least / weights.sum())
        whites = np.average(colours, 0, weights * np.exp(-whitest))
        # The whitest pixels are still part skin. Going on from the skin through them takes the skin out again.
        shade, shine = np.log(np.array([skin, whites]) @ LUMA + tuning.LOG_OFFSETS[1])
        level = shine + tuning.BEYOND_WHITES[0] * min(shine - shade, tuning.MOST_SHINE) - np.log(tuning.WELL_LIT)
        cast = cast_of(whites) + tuning.BEYOND_WHITES[1] * (cast_of(whites) - cast_of(skin)) - tuning.FACE_WHITE
        return FaceLight(float(level), cast, cast_of(skin), presence)

    def towards(self, other: FaceLight, weight: float) -> FaceLight:
        """One step of a moving average, in which a frame with no face says nothing of their light."""
        presence = self.presence + weight * (other.presence - self.presence)
        share = weight * other.presence / presence if presence else 0.0
        return FaceLight(
            self.level + share * (other.level - self.level),
            self.cast + share * (other.cast - self.cast),
            self.skin + share * (other.skin - self.skin),
            presence,
        )

    @property
    def weight(self) -> float:
        """How far the faces are gone by. It is whole well before their average presence is, so the room never leads."""
        return float(ramp(self.presence, 0, tuning.SURELY_THERE))

    def middling_skin(self) -> float:
        """The luma of middling skin in this light. A look exposes for that, whoever is there."""
        return tuning.MIDDLING_SKIN * float(np.exp(self.weight * min(self.level, 0)))

    def relit(self, log_gains: Array) -> FaceLight:
        """As it would be measured after this change of each channel."""
        change = cast_of(np.exp(log_gains))
        return self._replace(
            level=self.level + float(LUMA @ log_gains), cast=self.cast + change, skin=self.skin + change
        )


def _ranks(values: Array, weights: Array) -> Array:
    """For each value, the share of the weight that lies below it."""
    order, ranks = values.argsort(), np.empty(len(values))
    ranks[order] = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
    return ranks
