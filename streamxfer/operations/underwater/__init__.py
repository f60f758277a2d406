"""Gives a dive back the red and the contrast that the water took."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from streamxfer.operations.base import Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.analysis.sample import Observation
    from streamxfer.operations.underwater.water import Water


@dataclass(frozen=True)
class Underwater(Operation):
    key = "underwater"
    measures = reads_content = True

    def summarised(self, observed: Observation) -> Water:
        from streamxfer.operations.underwater.water import Water

        return Water.of(observed.colours)

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(source.statistics.summary.transform(), in_range=True)
