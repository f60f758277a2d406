"""Smooths compressed chroma for a key, which would otherwise magnify its blocks.

It is a guided filter (He, Sun and Tang 2010) of chroma by itself, fitted on a small copy of the picture.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.filters import blur, shrink
from streamxfer.colour.grade import Layer, Matte, Nodes
from streamxfer.colour.planes import Encoding, encoder
from streamxfer.colour.transform import Affine, chain

# In shares of the picture's shorter side: the blur, which is about a block of a small video.
_WINDOW_SHARE = 0.025
# Of full scale: chroma that varies by more than this within the blur is an edge, and is left alone.
_EDGE = 5 / 255
# Of full scale: no pixel's chroma moves further, so details that the small copy lacks are kept.
_MOST_CHANGE = 6 / 255

_TO_YCBCR = encoder(Encoding("bt709")).matrix[:3, :3] / 255
_CHROMA = _TO_YCBCR[1:].astype(np.float32)
# For Cb and Cr: the most that is added, and the most that is taken away.
_SIDES = [
    [(chain(Affine.of(1.0, sign * _MOST_CHANGE * axis)),) for sign in (1, -1)]
    for axis in np.linalg.inv(_TO_YCBCR).T[1:]
]


@lru_cache(maxsize=1)
def smoothed_chroma(view: FrameView) -> Nodes:
    """Nothing for RGB. Subsampling cannot be the sign, because a frame on its way to RGB is upsampled first."""
    if (
        view.picture is None
        or view.picture.planes.encoding.matrix in ("rgb", "bgr")
        or min(view.canvas.proxy.shape[1:]) < 2
    ):
        return ()
    chroma = np.tensordot(_CHROMA, view.canvas.proxy, 1)
    moments = shrink(np.concatenate([chroma, np.square(chroma).sum(axis=0, keepdims=True)]), 2)
    window = _WINDOW_SHARE * min(moments.shape[1:])
    means, squares = np.split(blur(moments, window), [2])
    flatness = 1 / (1 + np.square((squares - np.square(means).sum(axis=0)) / _EDGE**2))
    pull, *aims = blur(np.concatenate([flatness, flatness * means]), window) / (2 * _MOST_CHANGE)
    # A weight of one half changes nothing, and a weight is clipped, which limits the change.
    planes = (
        view.canvas.placed(np.dstack([-pull[..., None] * row, aim])) for row, aim in zip(_CHROMA, aims, strict=True)
    )
    half = np.array([0, 0, 0, 0.5], np.float32)
    return tuple(Layer(Matte(plane + half), *sides) for plane, sides in zip(planes, _SIDES, strict=True))
