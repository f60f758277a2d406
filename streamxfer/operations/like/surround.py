"""Where a low-key look is darkest: towards the frame's edges, and behind any people that are outlined."""

from functools import cache

import numpy as np

from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.grade import Layer, Matte, Weights
from streamxfer.mattes.base import FULL, NONE
from streamxfer.mattes.subjects import Subjects
from streamxfer.operations.like import tuning

_PLACES = (np.arange(36) + 0.5) / 18 - 1


def surround_of(view: FrameView) -> Matte | Weights:
    if not Subjects().are_outlined(view):
        return _edges(0)
    edges = _edges(tuning.BEHIND_PEOPLE)
    people = Layer(Subjects().matte(view), NONE, (Layer(edges, FULL, NONE),))
    return Weights((people,)) if Subjects().mask(view).any() else edges


@cache
def _edges(middle: float) -> Matte:
    weights = smoothstep(np.hypot(_PLACES[:, None], _PLACES) / 2**0.5, *tuning.FALL_OFF)
    return Matte((middle + (1 - middle) * weights)[..., None].astype(np.float32))
