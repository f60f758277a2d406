"""Where each part of a frame was in an earlier one: dense Lucas–Kanade flow, on a few thousand cells."""

from __future__ import annotations

from functools import cache

import numpy as np

from streamxfer.colour.filters import blur, shrink
from streamxfer.colour.transform import Array

# In cells: the window in which a part moves as one, and the blur that tames the aliasing of single pixels.
_WINDOW_CELLS, _SOFTENING_CELLS = 2.5, 0.9
# Where a window has little detail, as in a sky, it moves as the whole picture does. This is the whole's weight.
_WHOLE_SHARE = 0.3
# Gradients under about this are noise. The picture has a deviation of 1.
_NOISE = 0.03
# Rounds on the half-size picture, which catch a fast move, and on the full one.
_ROUNDS = 2, 1
# Each frame smooths the flow by this share, so that what has passed through leaves no dent in it.
_RELAXATION = 0.15


def levels_of(luma: Array) -> tuple[Array, Array]:
    """A thumbnail's luma at a quarter and at half of its size, whatever its exposure."""
    fine = blur(shrink(luma, 2), _SOFTENING_CELLS)
    fine = (fine - fine.mean()) / (fine.std() + 0.02)
    return blur(shrink(fine, 2), _SOFTENING_CELLS), fine


def followed(earlier: tuple[Array, Array], now: tuple[Array, Array], flow: Array) -> Array:
    """From a guess. A flow has shape (2, rows, columns): down and across, in the finer cells, from now to earlier."""
    coarse = shrink(flow, 2) / 2
    found = coarse
    for _ in range(_ROUNDS[0]):
        found = found + _correction(warped(earlier[0], found), now[0])
    flow = flow + 2 * (found - coarse).repeat(2, axis=1).repeat(2, axis=2)
    flow += _RELAXATION * (blur(flow, _WINDOW_CELLS) - flow)
    for _ in range(_ROUNDS[1]):
        flow = flow + _correction(warped(earlier[1], flow), now[1], seen(flow))
    return flow


def warped(planes: Array, flow: Array) -> Array:
    """The earlier planes as they lie now. What has come into view continues their edge."""
    rows, columns = flow.shape[1:]
    places = np.clip(_grid(rows, columns) + flow, 0, _limits(rows, columns))
    cells = places.astype(np.intp)
    down, across = places - cells.astype(np.float32)
    first, values = cells[0] * columns + cells[1], planes.reshape(*planes.shape[:-2], -1)
    a, b, c, d = (values.take(first + step, axis=-1) for step in (0, 1, columns, columns + 1))
    upper, lower = a + across * (b - a), c + across * (d - c)
    return upper + down * (lower - upper)


def seen(flow: Array) -> Array:
    """Whether each cell was in the earlier frame."""
    places = _grid(*flow.shape[1:]) + flow
    return np.asarray(((places > -0.5) & (places < _limits(*flow.shape[1:]) + 0.5)).all(axis=0))


def _correction(earlier: Array, now: Array, counted: Array | bool = True) -> Array:
    both = (earlier + now) / 4
    down, across = np.zeros((2, *now.shape), np.float32)
    down[1:-1], across[:, 1:-1] = both[2:] - both[:-2], both[:, 2:] - both[:, :-2]
    miss = now - earlier
    # What no motion explains, such as something that has come in front, counts less.
    slopes = np.stack([down, across]) * (counted / (1 + 4 * miss * miss))
    products = np.concatenate([slopes * down, slopes[1:] * across, slopes * miss])
    sums = blur(products, _WINDOW_CELLS) + _WHOLE_SHARE * products.mean(axis=(1, 2), keepdims=True)
    yy, xy, xx, ym, xm = sums[0] + _NOISE**2, sums[1], sums[2] + _NOISE**2, sums[3], sums[4]
    return np.clip(np.stack([xx * ym - xy * xm, yy * xm - xy * ym]) / (xx * yy - xy * xy), -1.5, 1.5)


@cache
def _grid(rows: int, columns: int) -> Array:
    return np.indices((rows, columns), np.float32)


@cache
def _limits(rows: int, columns: int) -> Array:
    return np.array([rows, columns], np.float32)[:, None, None] - 1.001
