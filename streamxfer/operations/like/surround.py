"""Where a low-key look is darkest: towards the frame's edges, and behind any people that are outlined."""

from functools import lru_cache

import numpy as np

from streamxfer.colour.filters import smoothstep
from streamxfer.colour.grade import Layer, Matte, Weights
from streamxfer.mattes.base import FULL, NONE
from streamxfer.operations.like import tuning
from streamxfer.probes.people import Subjects

_PLACES = (np.arange(36) + 0.5) / 18 - 1


def surround_of(people: Subjects | None) -> Matte | Weights:
    if not (people and people.is_outlined):
        return _edges(0)
    edges = _edges(tuning.BEHIND_PEOPLE * people.certainty)
    return Weights((Layer(people.matte, NONE, (Layer(edges, FULL, NONE),)),)) if people.matte else edges


@lru_cache(maxsize=2)
def _edges(middle: float) -> Matte:
    weights = smoothstep(np.hypot(_PLACES[:, None], _PLACES) / 2**0.5, *tuning.FALL_OFF)
    return Matte((middle + (1 - middle) * weights)[..., None].astype(np.float32))
