"""Follows swatches through a shot by their colours, wherever those move in the picture."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from streamxfer.colour.statistics import SAMPLE_SIZE, Statistics, measure, scatter
from streamxfer.colour.transform import Array
from streamxfer.operations.transfer.swatches import offset_from
from streamxfer.operations.transfer.tuning import SWATCH_LOST, SWATCH_SPREAD


class Cluster:
    """A swatch's own colours, shifted by as much as the colours like them have shifted since.

    Measuring the members themselves would creep away from the swatch, even in a still picture.
    """

    def __init__(self, swatch: Array, picture: Array, parts: Collection[str], textbook: bool) -> None:
        self._first = measure(swatch, parts, textbook=textbook)
        self._colours, self._parts = scatter(swatch, SAMPLE_SIZE), parts
        self._offset = offset_from(self._first.rgb)
        self._shift = np.zeros(3)
        self._members, self._centre = self._pull(picture)

    def follow(self, picture: Array, seconds: float) -> Statistics:
        members, centre = self._pull(picture)
        if members > SWATCH_LOST * self._members:
            self._shift = self._shift + centre - self._centre
        if not self._shift.any():
            return replace(self._first, seconds=seconds)
        shifted = np.clip(self._colours + self._shift, 0, 1)
        return replace(measure(shifted, self._parts, textbook=self._first.textbook), seconds=seconds)

    def _pull(self, picture: Array) -> tuple[float, Array]:
        """How many colours are near the shifted cluster, and their mean with the shift taken off."""
        colours = scatter(picture, SAMPLE_SIZE).T - self._shift[:, None]
        weights = np.exp(-np.square(self._offset(colours.T).T).sum(axis=0) / SWATCH_SPREAD)
        total = float(weights.sum()) + 1e-12
        return total, colours @ weights / total
