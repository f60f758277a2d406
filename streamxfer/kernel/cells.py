"""The tables of `compiled.cells`. One serves a Transform for as long as it lasts, and is then wiped for another."""

from __future__ import annotations

import threading
from collections.abc import Hashable

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.kernel import layout as at

_FLOATS = 3 * at.CELL_COLUMNS * at.CELL_COLUMN * 4


class _Tables(threading.local):
    """Each thread has its own, because they are filled in while they are read."""

    def __init__(self) -> None:
        self._tables: dict[Hashable, Array] = {}

    def __call__(self, key: Hashable) -> Array:
        """The three planes, and after them a flag for each column that has been written."""
        table = self._tables.pop(key, None)
        if table is None and len(self._tables) < at.MOST_CELL_TABLES:
            # Memory that is never written is never really taken.
            table = np.zeros(_FLOATS + at.CELL_COLUMNS, np.float32)
        elif table is None:
            table = self._tables.pop(next(iter(self._tables)))
            table[:_FLOATS].reshape(3, at.CELL_COLUMNS, -1)[:, np.flatnonzero(table[_FLOATS:])] = 0
            table[_FLOATS:] = 0
        self._tables[key] = table
        return table


cell_table = _Tables()
