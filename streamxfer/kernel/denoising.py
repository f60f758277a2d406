"""One plane through the compiled loop that takes noise out. `compiled.denoise` has the maths."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamxfer.colour.transform import Array

# Motion and the past's worth are known for blocks of this size.
BLOCK_ROWS, BLOCK_COLUMNS = 8, 16
# A row has this many more samples on each side, which repeat its ends.
MARGIN = 32
# The past is kept in 16 bits, of which this is white.
WHITE = 65535
# A job: each plane's address and the bytes between its rows, the addresses of arrays, and sizes.
SOURCE, SOURCE_STRIDE, TARGET, TARGET_STRIDE, LAST, KEPT, FLOW, DOUBT, SCRATCH, NUMBERS = range(10)
WIDTH, HEIGHT, PITCH, BYTES, REACH = range(10, 15)


class Filter(NamedTuple):
    """Variances are those of samples from 0 to WHITE."""

    # How far apart the nine samples of a neighbourhood are.
    reach: int
    # The variance of the noise, and of its mean over a neighbourhood.
    variance: float
    mean_variance: float
    # For a pixel and for a block: how many times the noise a difference from the past must be, and its weight beyond.
    pixel_floor: float
    pixel_weight: float
    block_floor: float
    block_weight: float
    # Neighbours that differ by less than this many variances are smoothed, in full from this share of new picture.
    alike: float
    young: float


def blocks_of(plane: Array) -> tuple[int, int]:
    return -(-plane.shape[0] // BLOCK_ROWS), -(-plane.shape[1] // BLOCK_COLUMNS)


def room_for(plane: Array) -> Array:
    """For what is kept of it."""
    return np.empty((len(plane), blocks_of(plane)[1] * BLOCK_COLUMNS + 2 * MARGIN), np.uint16)


def filter_plane(
    run: Callable[[int], None],
    planes: tuple[Array, Array],
    peak: int,
    how: Filter,
    kept: Array,
    past: tuple[Array, Array, Array] | None = None,
) -> None:
    """From the first plane into the second, and in 16 bits into `kept`.

    `past` is what was kept of the last frame, and for each block the way back to it and its doubt: its variance over
    that of the noise. The doubt is replaced by the share of this frame in the result.
    """
    (source, target), (last, flow, doubt) = planes, (each.ctypes.data for each in past) if past else (0, 0, 0)
    scratch = np.zeros((3 * BLOCK_ROWS + 4 * how.reach + 2) * kept.shape[1] + 64 * BLOCK_COLUMNS, np.float32)
    numbers = np.array([WHITE / peak, *how[1:]], np.float32)
    addresses = last, kept.ctypes.data, flow, doubt, scratch.ctypes.data, numbers.ctypes.data
    ends = (each for plane in (source, target) for each in (plane.ctypes.data, plane.strides[0]))
    job = array("q", (*ends, *addresses, *source.shape[::-1], kept.shape[1], source.itemsize, how.reach))
    run(job.buffer_info()[0])
