"""The sky, and the ground: all that is not sky."""

from __future__ import annotations

from typing import Any

import numpy as np

from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.filters import blur, ramp, shrink
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Not, Selection
from streamxfer.mattes.coarse import Coarse
from streamxfer.mattes.teachers.sky_rules import roughness, sky_by_rules, spread
from streamxfer.mattes.teachers.snapping import NO_MASK, voted
from streamxfer.vision.guided import Refinement

# Log-odds: as the model's best rise from the first to the second, a sky appears at all.
_SOME_SKY = 0.0, 1.0
# Log-odds from which sky is sure. If the model is in doubt about all of it, it is sure where it has least doubt.
_SURE = 2.0
_SKY_VOTE = 6.5
# The sky's own colour is taken from sure sky this far around, in half-size cells, and holds this far in colour.
_SKY_REACH_CELLS, _SKY_COLOUR = 22.0, 0.08
# Log-odds for having that colour, for being joined to sure sky with no edge between, and for being dark and rough.
_LIKE_SKY, _JOINED_TO_SKY, _DARK_AND_ROUGH = 4.0, 3.0, -8.0
# The roughness over which an edge comes to stop the sky from spreading, and the log-odds that do the same.
_EDGES, _SURELY_NOT = (0.025, 0.05), (-6.0, -5.0)
# Shares by which something is darker than the sky: foliage, and a wire or a branch right beside it.
_DARKER, _THIN = (0.1, 0.25), (0.08, 0.25)


class Sky(Coarse):
    word = "sky"
    refinements = (
        Refinement(smoothing_seconds=0.4, window_cells=2.5, edge=0.03, gain=1.4, bias=0.12),
        Refinement(smoothing_seconds=0.12, window_cells=2.0, edge=0.025, gain=1.6, bias=0.3),
    )

    @staticmethod
    def by_rules(view: FrameView, state: Any) -> tuple[Array, Any]:
        return sky_by_rules(view.restored, view.frame.seconds, state)

    @staticmethod
    def snapped(logits: Array, picture: Thumbnail) -> Array:
        best = float(logits.max())
        presence = float(ramp(best, *_SOME_SKY))
        if not presence:
            return NO_MASK
        colours, sure = np.sqrt(shrink(picture.rgb, 2) + 0.02), ramp(logits, 0, min(best, _SURE))
        sums = blur(np.concatenate([colours * sure, [sure]]), _SKY_REACH_CELLS)
        own, near = sums[:3] / (sums[3] + 1e-7), ramp(sums[3], 0.002, 0.02)
        rough = ramp(shrink(roughness(picture.luma), 2), *_EDGES)
        evidence = _LIKE_SKY * np.exp(-np.square((colours - own) / _SKY_COLOUR).sum(axis=0))
        evidence += _DARK_AND_ROUGH * rough * ramp(1 - colours.max(axis=0) / (own.max(axis=0) + 1e-6), *_DARKER)
        joined = spread(sure, (1 - rough) * ramp(logits, *_SURELY_NOT))
        mask = voted(logits + near * evidence + _JOINED_TO_SKY * joined, picture, _SKY_VOTE)

        light = picture.rgb.max(axis=0) + 0.05
        weights = mask * light**2
        sums = blur(np.stack([weights * light, weights]), 2.0)
        return presence * mask * ramp(1 - light * sums[1] / (sums[0] + 1e-9), *_THIN[::-1])


class Ground(Selection):
    word = "ground"

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        return Not(Sky.parse(argument))
