"""The same surfaces in two frames of a shot, by dense optical flow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.proxy import proxy_of
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.opencv import Use, opencv
from streamxfer.colour.transform import Array
from streamxfer.vision.flow import contrast_normalised, dense_flow

USER = "--steady"
# Along the longer and the shorter side of the copy, whatever the picture's shape.
_SIZE = 160, 90
# The most lines that are read of each cell, and the step of the grid on which colours are compared.
_LINES, _STEP_CELLS = 3, 4
# The side of the square over which contrast is evened, and the contrast that is only noise.
_CONTRAST_CELLS, _NOISE_CODES = 15, 4.0
# A pair of colours counts half on an edge this steep, or if their evened-out surroundings differ by this much.
_EDGE_CODES, _UNLIKE_CODES = 12.0, 14.0


@dataclass(frozen=True)
class Surfaces(Track):
    """A small copy of every frame, in 8 bits, on its longer side and with the channels last."""

    stored = False
    opencv_use = Use(USER, "--no-steady")

    def observe(self, view: FrameView, state: None) -> tuple[Array, None]:
        assert view.picture is not None
        cv2, rgb = opencv(USER), proxy_of(view.picture, view.frame.area, _SIZE[1], _LINES)
        rgb = _channels_last(np.fmax(rgb.mT if rgb.shape[1] > rgb.shape[2] else rgb, 0))
        return cv2.convertScaleAbs(cv2.resize(rgb, _SIZE, interpolation=cv2.INTER_AREA), alpha=255), None


def _channels_last(planes: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(planes, 0, -1))


class Textured(NamedTuple):
    """A frame's colours, and the texture by which its surfaces are found in another."""

    # Softened, from 0 to 1.
    rgb: Array
    detail: Array
    # On the grid, in codes for each cell.
    slopes: Array

    @staticmethod
    def of(codes: Array) -> Textured:
        cv2 = opencv(USER)
        colours = codes.astype(np.float32)
        grey = cv2.transform(colours, np.full((1, 3), 1 / 3, np.float32))
        slopes = _on_grid(cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))) / 2
        rgb = cv2.GaussianBlur(colours, (3, 3), 0) * np.float32(1 / 255)
        return Textured(rgb, contrast_normalised(grey, _CONTRAST_CELLS, _NOISE_CODES, USER), slopes)


class SurfacePairs(NamedTuple):
    """Colours of the grid's places in a frame, of shape (n, 3), and those of the same surfaces in a keyframe."""

    colours: Array
    in_keyframe: Array
    weights: Array
    # From the frame to the keyframe, as the next guess.
    flow: Array
    # The share of the frame that was found in the keyframe.
    share: float


def paired(now: Textured, keyframe: Textured, guess: Array | None) -> SurfacePairs:
    cv2 = opencv(USER)
    flow = dense_flow(now.detail, keyframe.detail, USER, guess=guess)
    places = _places(*now.detail.shape) + flow
    unlike = cv2.absdiff(now.detail, cv2.remap(keyframe.detail, places, None, cv2.INTER_LINEAR))
    unlike, places = _on_grid(cv2.blur(unlike, (7, 7))) / np.float32(_UNLIKE_CODES), _on_grid(places).copy()
    kept = cv2.inRange(places, (0, 0), (keyframe.detail.shape[1] - 1, len(keyframe.detail) - 1)) > 0
    alike = 1 / (1 + np.square(np.square(unlike[kept])))
    weights = alike / (1 + np.square(now.slopes[kept] / _EDGE_CODES))
    in_keyframe = cv2.remap(keyframe.rgb, places, None, cv2.INTER_LINEAR)
    return SurfacePairs(_on_grid(now.rgb)[kept], in_keyframe[kept], weights, flow, float(alike.sum()) / kept.size)


def _on_grid(plane: Array) -> Array:
    return plane[1:-1:_STEP_CELLS, 1:-1:_STEP_CELLS]


@cache
def _places(rows: int, columns: int) -> Array:
    return _channels_last(np.indices((rows, columns), np.float32)[::-1])
