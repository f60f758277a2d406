"""The same things in two pictures that share no pixel: patches whose features are each other's nearest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import resized
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match.agreement import Pairs

# A patch has this many cells along each side. They are sorted by luma, and give this many colours.
_CELLS, _SHADES = 8, 4
# Cosines this far apart differ by a factor of e in how likely a match is.
_TEMPERATURE = 0.04
# Once there is a guess at the grade, colours this far from it make a match less likely, to this power.
_COLOUR_TOLERANCE, _COLOUR_POWER = 0.048, 2.6
_PAIRS, _BEST = 1200, 12


class Patches(NamedTuple):
    # Of length 1.
    features: Array
    # Of shape (n, _SHADES, 3).
    colours: Array

    @staticmethod
    def of(rgb: Array, features: Array) -> Patches:
        rows, columns, _ = features.shape
        cells = resized(rgb, (rows * _CELLS, columns * _CELLS)).reshape(3, rows, _CELLS, columns, _CELLS)
        cells = cells.transpose(1, 3, 2, 4, 0).reshape(rows * columns, -1, 3)
        ranked = np.take_along_axis(cells, (cells @ LUMA).argsort(axis=1)[..., None], axis=1)
        return Patches(_unit(features), ranked.reshape(len(cells), _SHADES, -1, 3).mean(axis=2, dtype=float))

    @staticmethod
    def together(several: Sequence[Patches]) -> Patches:
        return Patches(*map(np.concatenate, zip(*several, strict=True)))

    def kinship(self, other: Patches) -> float:
        """The cosine of the best mutual matches: mostly over 0.75 for one scene, and under 0.65 for two."""
        cosines = self.features @ other.features.T
        nearest = cosines.argmax(axis=1)
        mutual = cosines.argmax(axis=0)[nearest] == np.arange(len(nearest))
        return float(np.sort(cosines.max(axis=1)[mutual])[-_BEST:].mean())

    def paired(self, other: Patches, guess: Callable[[Array], Array] | None) -> Pairs:
        """A pair counts as far as each of its patches would choose the other."""
        cosines = (self.features @ other.features.T).astype(float)
        odds = np.exp((cosines - 1) / _TEMPERATURE)
        if guess:
            mine = guess(self.colours.reshape(-1, 3)).reshape(len(self.colours), -1)
            theirs = other.colours.reshape(len(other.colours), -1)
            squares = np.vecdot(mine, mine)[:, None] + np.vecdot(theirs, theirs) - 2 * mine @ theirs.T
            odds *= (1 + squares / _SHADES / _COLOUR_TOLERANCE**2) ** -_COLOUR_POWER
        mutual = odds / odds.sum(axis=1, keepdims=True) * odds / odds.sum(axis=0)
        weights = mutual**0.4 * np.maximum(cosines - 0.2, 0) ** 1.6
        best = np.unravel_index(np.argsort(-weights, axis=None, kind="stable")[:_PAIRS], weights.shape)
        ends = self.colours[best[0]].reshape(-1, 3), other.colours[best[1]].reshape(-1, 3)
        return Pairs(*ends, weights[best].repeat(_SHADES) + 1e-12)


def _unit(features: Array) -> Array:
    rows = features.reshape(-1, features.shape[-1])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
