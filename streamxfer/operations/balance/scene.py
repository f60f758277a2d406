"""Exposure and white balance of log or linear footage, where they act on the scene's light."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.cameras import in_scene_light
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Affine, Rendering
from streamxfer.operations.balance import Balance
from streamxfer.operations.balance.light import Light
from streamxfer.operations.base import Solution, Source
from streamxfer.operations.controls.transforms import adaptation
from streamxfer.operations.controls.trims import GAMMA
from streamxfer.operations.neutral import Neutral

# The middle of a picture is taken this share of the way to this level, as a gamma-encoded value, before it is judged.
_SHARE, _MIDDLE = 0.8, 0.42


@dataclass(frozen=True)
class SceneLight(Neutral):
    exposure_stops: float = 0.0
    temperature: float = 0.0
    magenta: float = 0.0

    def solve(self, source: Source | None, previous: None) -> Solution:
        change = Affine.of(2**self.exposure_stops * adaptation(self.temperature, self.magenta))
        return Solution(in_scene_light(change), in_range=True)


@dataclass(frozen=True)
class SceneBalance(Balance):
    """Nothing has clipped yet, so a picture that is far too bright can be brought down too."""

    def summarised(self, seen: Observation) -> Light:
        colours = np.maximum(Rendering(undone=True)(seen.colours), 0) ** (1 / GAMMA)
        gain = np.clip(_MIDDLE / (np.median(colours @ LUMA) + 1e-3), 0.2, 2) ** _SHARE
        return Light.of(seen._replace(colours=np.minimum(gain * colours, 1)))._replace(given=float(np.log(gain)))

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(in_scene_light(Affine.of(source.statistics.summary.gains() ** GAMMA)), in_range=True)
