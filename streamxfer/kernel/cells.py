"""The tables of `compiled.cells`. One serves a Transform for as long as it lasts, and is then wiped for another."""

import threading
from collections.abc import Collection, Hashable

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.kernel import layout as at

_FLOATS = 3 * at.CELL_COLUMNS * at.CELL_COLUMN * 4


class _Tables(threading.local):
    """Each thread has its own, because they are filled in while they are read.

    A table is 16 MB, so there are only as many as one frame needs.
    """

    def __init__(self) -> None:
        self._tables: dict[Hashable, Array] = {}

    def __call__(self, keys: Collection[Hashable]) -> dict[Hashable, Array]:
        """For each key of a frame, the three planes, and after them a flag for each column that has been written."""
        spare = [key for key in self._tables if key not in keys]
        for key in keys:
            if key not in self._tables:
                self._tables[key] = (
                    _wiped(self._tables.pop(spare.pop())) if spare else np.zeros(_FLOATS + at.CELL_COLUMNS, np.float32)
                )
        return self._tables


def _wiped(table: Array) -> Array:
    table[:_FLOATS].reshape(3, at.CELL_COLUMNS, -1)[:, np.flatnonzero(table[_FLOATS:])] = 0
    table[_FLOATS:] = 0
    return table


cell_tables = _Tables()
