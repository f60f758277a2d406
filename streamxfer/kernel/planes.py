"""The planes of mattes, shading and grain, laid out as the compiled code reads them."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from streamxfer.colour.filters import stretch, stretch_into
from streamxfer.colour.grade import Illumination, Matte, Shading, Sprites
from streamxfer.colour.planes import Orientation
from streamxfer.colour.transform import Array
from streamxfer.kernel import layout as at

_rows: WeakKeyDictionary[Matte | Shading | Illumination, dict[object, Array]] = WeakKeyDictionary()
_tiled: list[tuple[Array, tuple[int, int], Array]] = []


def plane_rows(
    owner: Matte | Shading | Illumination, width: int, orientation: Orientation, luma: Array | None = None
) -> Array:
    """Of shape (rows, channels, pitch): stretched across, with margins for a stretch that starts early or ends late.

    With the weights of `luma`, the first three channels become one.
    """
    known = _rows.setdefault(owner, {})
    if (key := (width, orientation, None if luma is None else luma.tobytes())) not in known:
        plane = owner.plane if luma is None else np.dstack([owner.plane[..., :3] @ luma, owner.plane[..., 3]])
        plane = orientation.stored(plane).transpose(0, 2, 1)
        known[key] = rows = np.empty((*plane.shape[:2], 1 + width + at.MAX_LANES), np.float32)
        rows[..., 0] = rows[..., 1 + width :] = 0
        stretch_into(np.ascontiguousarray(plane, np.float32), rows[..., 1 : 1 + width])
    return known[key]


def guided_rows(matte: Matte, width: int, orientation: Orientation) -> tuple[Array, int]:
    """Of shape (rows, pitch), with each cell's four numbers together; and how many cells a row has."""
    plane, known = orientation.stored(matte.plane), _rows.setdefault(matte, {})
    columns = min(plane.shape[1], width)
    if (key := (columns, orientation)) not in known:
        rows = np.empty((len(plane), columns + at.MAX_LANES, 4), np.float32)
        rows[:, :columns], rows[:, columns:] = stretch(plane, columns, 1), 0
        known[key] = rows.reshape(len(plane), -1)
    return known[key], columns


def sprite_table(sprites: Sprites, orientation: Orientation, luma: Array | None) -> Array:
    """With the weights of `luma`, each colour's first channel is its luma."""
    poses, count = sprites.stored(orientation), len(sprites.poses)
    middles, reaches, inverses = poses[..., 2], np.abs(poses[..., :2]).sum(axis=2), np.linalg.inv(poses[..., :2])
    bands = np.arange(at.SPRITE_BANDS + 1)
    apart = np.abs((bands[:-1, None] + 0.5) / at.SPRITE_BANDS - middles[:, 1])
    band, index = np.nonzero(apart < reaches[:, 1] + 0.5 / at.SPRITE_BANDS)
    starts = len(bands) + at.SPRITE_FLOATS * band.searchsorted(bands)
    matrices = np.dstack([inverses, -inverses @ middles[..., None]]).reshape(count, -1)
    colours = sprites.colours if luma is None else sprites.colours @ np.tile(luma, (3, 1)).T
    tiles = starts[-1] + np.arange(count) * sprites.tiles[0].size
    records = np.column_stack([middles - reaches, middles + reaches, matrices, sprites.keys, colours, tiles])
    return np.concatenate([starts, records[index].ravel(), sprites.tiles.ravel()], dtype=np.float32)


def noise_rows(noise: Array, width: int, steps: tuple[int, int]) -> Array:
    """The tile's values at these steps down and across, repeated until a row of `width` can start anywhere in it."""
    own = noise[:: steps[0], :: steps[1]]
    length = own.shape[1] + 1 + width + at.MAX_LANES
    for tile, its_steps, rows in _tiled[:]:
        if tile is noise and its_steps == steps and rows.shape[1] >= length:
            return rows
    rows = np.ascontiguousarray(own.take(np.arange(-1, length - 1), axis=1, mode="wrap"), np.float32)
    _tiled[:] = [*_tiled[-3:], (noise, steps, rows)]
    return rows
