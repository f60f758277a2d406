"""Tells the colours of a picture's light from those of single things in it, such as a red chair."""

import numpy as np

from streamxfer.analysis.thumbnail import HEIGHT, WIDTH
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.operations.like import tuning
from streamxfer.operations.like.palette import GRID, corners, nearness


def agreed(tints: Array, places: Array, weights: Array) -> Array:
    """For each colour, from 0 to 1: how far the picture's parts bear it out. `places` are cells of the thumbnail.

    Light tints all parts alike. So a colour is a thing's if it is far from the others, less grey than they
    are, and in few parts.
    """
    rows, columns = tuning.PARTS
    parts = places // WIDTH * rows // HEIGHT * columns + places % WIDTH * columns // WIDTH
    cells, shares = corners(tints)
    binned = np.bincount((parts * len(GRID) + cells).ravel(), (shares * weights).ravel(), rows * columns * len(GRID))
    counts = binned.reshape(-1, len(GRID)) + 1e-9
    alike = counts @ nearness(*tuning.ONE_COLOUR)
    spread = np.square(alike.mean(axis=0)) / np.square(alike).mean(axis=0)
    shared = ramp(spread, *tuning.WIDESPREAD)
    common = counts.sum(axis=0) * spread**tuning.SPREAD_EMPHASIS
    middle = common @ GRID / common.sum()
    radius, (least, times) = common @ np.abs(GRID - middle) / common.sum(), tuning.ORDINARY
    ordinary = 1 / (1 + (np.abs(GRID - middle) / (least + times * radius)) ** 4)
    ordinary = np.maximum(ordinary, ramp(np.abs(GRID), abs(middle) + least, abs(middle)))
    return ((ordinary + shared * (1 - ordinary)).astype(np.float32).take(cells) * shares).sum(axis=0)
