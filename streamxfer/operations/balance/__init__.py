"""The operation behind --balance. It is no look of its own: it goes before a step's, as a part of that step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from streamxfer.operations.base import Needs, Solution, Source
from streamxfer.operations.neutral import Neutral

if TYPE_CHECKING:
    from streamxfer.analysis.sample import Observation
    from streamxfer.operations.balance.light import Light

# The mattes that `Light.of` reads.
LIGHT_MATTES = "sky", "faces"


@dataclass(frozen=True)
class Balance(Neutral):
    measures = reads_content = True

    by_colour: bool = False

    @property
    def needs(self) -> Needs:
        return Needs() if self.by_colour else Needs(model_mattes=LIGHT_MATTES)

    def summarised(self, observed: Observation) -> Light:
        from streamxfer.operations.balance.light import Light

        return Light.by_colour(observed) if self.by_colour else Light.of(observed)

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.operations.balance.light import gained

        assert source is not None
        return Solution(gained(source.statistics.summary.gains()), in_range=True)
