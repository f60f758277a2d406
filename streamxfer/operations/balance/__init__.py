"""The operation behind --balance. It is no look of its own: it goes before a step's, as a part of that step."""

from __future__ import annotations

from dataclasses import dataclass

from streamxfer.analysis.frame import Needs
from streamxfer.analysis.sample import Observation
from streamxfer.operations.balance.light import Light, gained
from streamxfer.operations.base import Solution, Source
from streamxfer.operations.neutral import Neutral


@dataclass(frozen=True)
class Balance(Neutral):
    measures = looks_closely = True

    @property
    def needs(self) -> Needs:
        return Needs(masks=("sky", "faces"))

    def summarised(self, seen: Observation) -> Light:
        return Light.of(seen)

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(gained(source.statistics.summary.gains()), in_range=True)
