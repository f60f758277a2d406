"""A person at a camera, made to look good."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from streamxfer.operations.base import Keying, Needs, Operation, Solution, Source
from streamxfer.operations.call import tuning

if TYPE_CHECKING:
    from streamxfer.analysis.sample import Observation
    from streamxfer.operations.call.light import CallLight


@dataclass(frozen=True)
class Portrait(Operation):
    key = "portrait"
    measures = looks_closely = True
    keying = Keying(room=tuning.KEY_FROM_ROOM)

    @property
    def needs(self) -> Needs:
        return Needs(model_mattes=("faces",), whole_shot=True)

    def summarised(self, observed: Observation) -> CallLight:
        from streamxfer.operations.call.light import CallLight

        return CallLight.of(observed)

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(source.statistics.summary.transform(), in_range=True)
