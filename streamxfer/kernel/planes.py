"""The planes of mattes, shading and grain, laid out as the compiled code reads them."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from streamxfer.colour.filters import stretch_into
from streamxfer.colour.grade import Matte, Shading
from streamxfer.colour.planes import Area, Orientation
from streamxfer.colour.transform import Array
from streamxfer.kernel import layout as at

_rows: WeakKeyDictionary[Matte | Shading, dict[object, Array]] = WeakKeyDictionary()
_spans: WeakKeyDictionary[Matte, tuple[Array, Array]] = WeakKeyDictionary()
_tiled: list[tuple[Array, Array]] = []


def plane_rows(owner: Matte | Shading, width: int, orientation: Orientation, luma: Array | None = None) -> Array:
    """Of shape (rows, channels, pitch): stretched across, with margins for a stretch that starts early or ends late.

    With the weights of `luma`, the first three channels become one.
    """
    known = _rows.setdefault(owner, {})
    if (key := (width, orientation, None if luma is None else luma.tobytes())) not in known:
        plane = owner.plane if luma is None else np.dstack([owner.plane[..., :3] @ luma, owner.plane[..., 3]])
        plane = orientation.stored(plane).transpose(0, 2, 1)
        # The memory of rows that are all 0 is never touched.
        rows, used = np.zeros((*plane.shape[:2], 1 + width + at.MAX_LANES), np.float32), _used(plane.any(axis=(1, 2)))
        stretch_into(np.ascontiguousarray(plane[used], np.float32), rows[used, :, 1 : 1 + width])
        known[key] = rows
    return known[key]


def _used(flags: Array | np.bool_) -> slice:
    found = np.flatnonzero(flags)
    return slice(found[0], found[-1] + 1) if len(found) else slice(0)


def noise_rows(noise: Array, width: int) -> Array:
    """The tile, repeated across until a row of `width` can start anywhere in it."""
    length = noise.shape[1] + 1 + width + at.MAX_LANES
    for tile, rows in _tiled[:]:
        if tile is noise and rows.shape[1] >= length:
            return rows
    rows = np.ascontiguousarray(noise.take(np.arange(-1, length - 1), axis=1, mode="wrap"), np.float32)
    _tiled[:] = [*_tiled[-1:], (noise, rows)]
    return rows


def matte_box(matte: Matte, area: Area, orientation: Orientation) -> Area | None:
    """Where in the area its weight can be other than 0."""
    if matte not in _spans:
        used = np.asarray(matte.plane.any(axis=2) if matte.is_guided else matte.plane[..., 0] != 0)
        _spans[matte] = used.any(axis=1, keepdims=True), used.any(axis=0, keepdims=True)  # type: ignore[assignment]
    rows, columns = (orientation.stored(cells).ravel() for cells in _spans[matte])
    rows, columns = (columns, rows) if orientation.transpose else (rows, columns)
    if not rows.any():
        return None

    def span(cells: Array, start: int, length: int) -> tuple[int, int]:
        first, last = np.flatnonzero(cells)[[0, -1]].tolist()
        low, high = max(first - 1, 0) * length // len(cells), -(-(last + 2) * length // len(cells))
        return start + low, start + min(high, length)

    left, right = span(columns, area.left, area.width)
    top, bottom = span(rows, area.top, area.height)
    return Area(left, top, right, bottom)
