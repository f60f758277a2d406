"""A whole matte as one small plane, which can be grown, feathered and looked at."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from streamxfer.analysis.proxy import proxy_of
from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.filters import blur, resized
from streamxfer.colour.grade import Grain, Matte, Nodes, is_guided
from streamxfer.colour.planes import FLOAT_RGB, Area, Planes
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import to_rgb
from streamxfer.mattes.base import FULL, NONE, Selection

# The plane's rows: at least and at most, and for a matte that is only measured.
_ROWS, _MEASURED_ROWS = (270, 540), 72
# Within those limits, the cells that it has across the feather, and across the distance that it grows by.
_FEATHER_CELLS, _GROW_CELLS = 5, 16
# A disc is close to a polygon of 16 sides, which is a sum of lines. These are the knight's moves and the diagonal
# steps for each cell of radius; straight steps make up the rest.
_KNIGHT_STEPS, _DIAGONAL_STEPS = 0.089, 0.115


def shaped(selection: Selection, view: FrameView, before: Nodes, feather: float, grow: float, rows: float = 0) -> Matte:
    """`before` gives the colours that its keys see. The sizes are in shares of the whole picture's height.

    The plane has as many rows as they need, unless `rows` are given.
    """
    frame, cell = view.frame, max(feather / _FEATHER_CELLS, abs(grow) / _GROW_CELLS) or 1
    rows = rows or (np.clip(1 / cell, *_ROWS) if view.picture else _MEASURED_ROWS)
    scale = min(rows / (frame.whole.width if frame.orientation.transpose else frame.whole.height), 1)
    whole = Area(0, 0, max(round(frame.whole.width * scale), 1), max(round(frame.whole.height * scale), 1))
    area = frame.whole if view.canvas.area == view.canvas.whole else frame.area
    small = FrameView(view.tracks, frame, view.picture, (whole, area.scaled(frame.whole, whole)))
    nodes, height = selection.layered(small, FULL, NONE), frame.shown_part(frame.whole, area).height
    if selection.has_keys:
        nodes = (*(node for node in before if not isinstance(node, Grain)), *nodes)
    elif not is_guided(nodes):
        return _by_place(nodes, small.canvas.size, feather / height, grow / height)
    colours = (
        proxy_of(view.picture, area, min(small.canvas.size))
        if view.picture
        else resized(view.canvas.proxy, small.canvas.size)
    )
    return _shaped(nodes, colours, feather / height, grow / height)


@lru_cache(maxsize=4)
def _by_place(nodes: Nodes, size: tuple[int, ...], feather: float, grow: float) -> Matte:
    return _shaped(nodes, np.zeros((3, *size), np.float32), feather, grow)


def _shaped(nodes: Nodes, colours: Array, feather: float, grow: float) -> Matte:
    plane = to_rgb(Planes(tuple(colours), FLOAT_RGB), nodes=nodes)[0]
    if grow:
        plane = _grown(plane, grow * len(plane)) if grow > 0 else 1 - _grown(1 - plane, -grow * len(plane))
    return Matte((blur(plane, feather / 2 * len(plane)) if feather else plane)[..., None])


def _grown(plane: Array, radius_cells: float) -> Array:
    """The largest weight within the radius. What lies beyond the frame does not count."""
    radius, rest = divmod(radius_cells, 1)
    knights = int(_KNIGHT_STEPS * radius + 0.2)
    diagonals = round(_DIAGONAL_STEPS * radius + 2 * (_KNIGHT_STEPS * radius - knights))
    lines = {(0, 1): int(radius) - 6 * knights - 2 * diagonals, (1, 1): diagonals, (1, 2): knights, (2, 1): knights}
    # A slanting line leaves the frame, and the next comes back into it.
    margin = max(2 * knights, diagonals, 1)
    plane = np.pad(plane, margin, mode="edge")
    for (down, across), steps in lines.items():
        reached = 0
        while reached < steps:
            stride = min(reached + 1, steps - reached)
            plane = _spread(_spread(plane, stride * down, stride * across), stride * across, -stride * down)
            reached += stride
    plane = plane + np.float32(rest) * (np.maximum(_spread(plane, 0, 1), _spread(plane, 1, 0)) - plane)
    return plane[margin:-margin, margin:-margin]


def _spread(plane: Array, down: int, across: int) -> Array:
    """The largest of each cell and the two that lie this far to either side of it."""

    def overlap(shift: int) -> slice:
        return slice(shift, None) if shift >= 0 else slice(shift)

    out, one, other = plane.copy(), (overlap(down), overlap(across)), (overlap(-down), overlap(-across))
    np.maximum(out[one], plane[other], out=out[one])
    np.maximum(out[other], plane[one], out=out[other])
    return out
