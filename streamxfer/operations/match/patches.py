"""The same things in two pictures that share no pixel: patches whose features are each other's nearest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import ramp, resized
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match import tuning
from streamxfer.operations.match.agreement import Pairs, squared_distances
from streamxfer.vision.models.heads import logits

# A patch has this many cells along each side. They are sorted by luma, and give this many colours.
_CELLS, _SHADES = 8, 4


class Patches(NamedTuple):
    # Unit vectors.
    features: Array
    # Of shape (n, _SHADES, 3).
    colours: Array
    # Whether each shows the place and no person, and whether a face.
    of_place: Array
    of_face: Array

    @staticmethod
    def of(rgba: Array, features: Array) -> Patches:
        """Transparent patches are left out."""
        rows, columns, _ = features.shape
        cells = resized(rgba[:3], (rows * _CELLS, columns * _CELLS)).reshape(3, rows, _CELLS, columns, _CELLS)
        cells = cells.transpose(1, 3, 2, 4, 0).reshape(rows * columns, -1, 3)
        ranked = np.take_along_axis(cells, (cells @ LUMA).argsort(axis=1)[..., None], axis=1)
        flat = features.reshape(rows * columns, -1)
        unit = flat / np.linalg.norm(flat, axis=1, keepdims=True)
        opacity = resized(rgba[3], (rows, columns)).ravel()
        shown = opacity >= tuning.OPAQUE * opacity.max()
        colours = ranked.reshape(len(cells), _SHADES, -1, 3).mean(axis=2, dtype=float)
        people, faces = (logits(flat[shown], head) > 0 for head in ("people", "faces"))
        return Patches(unit[shown], colours[shown], ~(people | faces), faces)

    @staticmethod
    def together(several: Sequence[Patches]) -> Patches:
        return Patches(*map(np.concatenate, zip(*several, strict=True)))

    def chosen(self, which: Array) -> Patches:
        return Patches(*(each[which] for each in self))

    def likeness(self, other: Patches, bare_discount: float = tuning.BARE_DISCOUNT) -> float:
        """The cosine of the best mutual matches: mostly over 0.75 for one scene, and under 0.65 for two.

        People are alike in any two rooms, and so are bare walls.
        """
        cosines = self.features[self.of_place] @ other.features[other.of_place].T
        if min(cosines.shape) < tuning.BEST_PATCHES:
            return 0.0
        nearest = cosines.argmax(axis=1)
        mutual = cosines.argmax(axis=0)[nearest] == np.arange(len(nearest))
        bareness = np.maximum(self._bareness(), other._bareness()[nearest])
        telling = cosines.max(axis=1) - bare_discount * bareness
        return float(np.sort(telling[mutual])[-tuning.BEST_PATCHES :].mean())

    def spoils_skin(self, other: Patches, model: Callable[[Array], Array]) -> bool:
        """Whether the model takes the colour of its faces well away from that of the other's."""
        if min(self.of_face.sum(), other.of_face.sum()) < tuning.LEAST_FACE:
            return False
        own, theirs = (np.median(each.colours[each.of_face].reshape(-1, 3), axis=0) for each in (self, other))
        before, after, wanted = (c / (c @ LUMA + tuning.RATIO_OFFSETS[0]) for c in (own, model(own[None])[0], theirs))
        return bool(np.linalg.norm(after - wanted) > np.linalg.norm(before - wanted) + tuning.SKIN_TOLERANCE)

    def _bareness(self) -> Array:
        luma, (contrast, offset) = self.colours[self.of_place] @ LUMA, tuning.BARE
        return ramp((luma[:, -1] - luma[:, 0]) / (luma.mean(axis=1) + offset), contrast, 0)

    def paired(self, other: Patches, guess: Callable[[Array], Array] | None) -> Pairs:
        """A pair counts as far as each of its patches would choose the other."""
        cosines = (self.features @ other.features.T).astype(float)
        odds = np.exp((cosines - 1) / tuning.TEMPERATURE)
        if guess:
            mine = guess(self.colours.reshape(-1, 3)).reshape(len(self.colours), -1)
            theirs = other.colours.reshape(len(other.colours), -1)
            squares = squared_distances(mine, theirs)
            odds *= (1 + squares / _SHADES / tuning.COLOUR_FALLOFF[0] ** 2) ** -tuning.COLOUR_FALLOFF[1]
        mutual = odds / odds.sum(axis=1, keepdims=True) * odds / odds.sum(axis=0)
        by_choice, by_likeness = tuning.PAIR_POWERS
        weights = mutual**by_choice * np.maximum(cosines - tuning.LEAST_COSINE, 0) ** by_likeness
        best = np.unravel_index(np.argsort(-weights, axis=None, kind="stable")[: tuning.PATCH_PAIRS], weights.shape)
        ends = self.colours[best[0]].reshape(-1, 3), other.colours[best[1]].reshape(-1, 3)
        return Pairs(*ends, weights[best].repeat(_SHADES) + 1e-12)
