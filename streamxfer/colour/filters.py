"""Blurring, shrinking and stretching of planes. Each works on the last two axes, unless it is given one."""

from functools import lru_cache

import numpy as np

from streamxfer.colour.transform import Array

# Up to this length one product with a matrix is quicker than any other way.
_SHORT = 256
# A row is stretched in blocks, which each read about so many of its samples.
_BLOCK_SAMPLES = 16
# Under this deviation, samples of a Gaussian have too little variance. Three weights then give the right one.
_NARROW = 0.7


def ramp(values: Array | float, zero: Array | float, one: Array | float) -> Array:
    """0 at `zero`, 1 at `one`, straight between them and level beyond."""
    return np.minimum(np.maximum((values - zero) / (one - zero), 0), 1)


def smoothstep(values: Array, zero: float, one: float) -> Array:
    """Like `ramp`, with no corners."""
    share = ramp(values, zero, one)
    return share * share * (3 - 2 * share)


def grid_shape(size: tuple[int, ...], shorter: int, most: int) -> tuple[int, int]:
    """Rows and columns over a picture of this size: `shorter` along its shorter side, and at most `most` each way."""
    rows, columns = (min(round(shorter * side / min(size)), most) for side in size)
    return rows, columns


def shrink(planes: Array, factor: int) -> Array:
    """Means of blocks."""
    return area_means(planes, (planes.shape[-2] // factor, planes.shape[-1] // factor))


def area_means(planes: Array, shape: tuple[int, int]) -> Array:
    """For each cell of another grid, the mean of what it covers."""
    return _averager(planes.shape[-2], shape[0]).T @ planes @ _averager(planes.shape[-1], shape[1])


def resized(planes: Array, shape: tuple[int, int]) -> Array:
    """By area where they shrink, and linearly where they grow."""
    return _resizer(planes.shape[-2], shape[0]).T @ planes @ _resizer(planes.shape[-1], shape[1])


@lru_cache(maxsize=32)
def _resizer(length: int, count: int) -> Array:
    return _averager(length, count) if count <= length else stretch(np.eye(length, dtype=np.float32), count, 1)


@lru_cache
def _averager(length: int, count: int) -> Array:
    edges, starts = np.arange(count + 1) * length / count, np.arange(length)[:, None]
    covered = np.minimum(starts + 1, edges[1:]) - np.maximum(starts, edges[:-1])
    return (np.maximum(covered, 0) * count / length).astype(np.float32)


def stretch(plane: Array, length: int, axis: int) -> Array:
    """Resamples one axis linearly, with samples at the centres of their cells."""
    size = plane.shape[axis]
    if size == length:
        return plane
    position = np.clip((np.arange(length) + 0.5) * size / length - 0.5, 0, size - 1)
    before = position.astype(np.intp)
    share = (position - before).astype(plane.dtype).reshape(-1, *[1] * (plane.ndim - 1 - axis))
    first = plane.take(before, axis)
    return first + share * (plane.take(np.minimum(before + 1, size - 1), axis) - first)


def stretch_into(rows: Array, out: Array) -> None:
    """Like `stretch` along the last axis, for float32. The other axes of `out` must be evenly spaced in memory."""
    size, length = rows.shape[-1], out.shape[-1]
    if size == length or size > length > _SHORT or not rows.size:
        out[:] = stretch(rows, length, rows.ndim - 1)
        return
    rows, out = rows.reshape(-1, size), out.reshape(-1, length, copy=False)
    for given, wanted, weights in _stretchers(size, length):
        np.matmul(rows[:, given], weights, out=out[:, wanted])


@lru_cache(maxsize=16)
def _stretchers(size: int, length: int) -> list[tuple[slice, slice, Array]]:
    """The matrix that stretches a row is mostly zeros, so it is cut into the blocks that are not."""
    matrix, blocks = stretch(np.eye(size, dtype=np.float32), length, 0).T, []
    block = min(max(_BLOCK_SAMPLES * length // size, _BLOCK_SAMPLES), _SHORT)
    for start in range(0, length, block):
        wanted = slice(start, start + block)
        first, last = np.flatnonzero(matrix[:, wanted].any(axis=1))[[0, -1]]
        blocks.append((slice(first, last + 1), wanted, np.ascontiguousarray(matrix[first : last + 1, wanted])))
    return blocks


def blur(planes: Array, down: float, across: float | None = None) -> Array:
    """A Gaussian of these deviations, in samples."""
    planes = blur_along(planes, down if across is None else across)
    if planes.shape[-2] <= _SHORT:
        return gaussian(planes.shape[-2], down) @ planes
    return blur_along(planes.swapaxes(-1, -2), down).swapaxes(-1, -2)


def blur_along(values: Array, deviation: float) -> Array:
    """Along the last axis alone."""
    length = values.shape[-1]
    if length <= _SHORT:
        return values @ gaussian(length, deviation).T
    # In strips, each with the neighbours that reach it. At the ends, the weights that are left make up the whole.
    reach, strips = int(4.3 * deviation) + 1, []
    for start in range(0, length, _SHORT):
        end = min(start + _SHORT, length)
        low, high = max(start - reach, 0), min(end + reach, length)
        strips.append(values[..., low:high] @ _weights(start - low, end - low, high - low, deviation).T)
    return np.concatenate(strips, axis=-1)


def gaussian(length: int, deviation: float) -> Array:
    """The matrix that blurs a column. Each row adds up to 1."""
    return _weights(0, length, length, deviation)


@lru_cache(maxsize=64)
def _weights(start: int, end: int, length: int, deviation: float) -> Array:
    apart = np.abs(np.arange(start, end)[:, None] - np.arange(length))
    if deviation < _NARROW:
        weights = np.where(apart == 0, 1 - deviation**2, (apart == 1) * deviation**2 / 2)
    else:
        weights = np.exp(-0.5 * np.square(apart / deviation))
    # Tails would end as denormal numbers, which are slow.
    weights[weights < 1e-4] = 0
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
