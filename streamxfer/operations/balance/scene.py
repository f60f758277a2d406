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
from streamxfer.operations.balance.tuning import SCENE_GAINS, SCENE_MIDDLE, SCENE_SHARE
from streamxfer.operations.base import Solution, Source
from streamxfer.operations.controls.transforms import adaptation
from streamxfer.operations.controls.trims import GAMMA
from streamxfer.operations.neutral import Neutral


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

    def summarised(self, observed: Observation) -> Light:
        colours = np.maximum(Rendering(undone=True)(observed.colours), 0) ** (1 / GAMMA)
        gain = np.clip(SCENE_MIDDLE / (np.median(colours @ LUMA) + 1e-3), *SCENE_GAINS) ** SCENE_SHARE
        return Light.of(observed._replace(colours=np.minimum(gain * colours, 1)))._replace(given=float(np.log(gain)))

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(in_scene_light(Affine.of(source.statistics.summary.gains() ** GAMMA)), in_range=True)
