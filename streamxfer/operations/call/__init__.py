"""A person at a camera, made to look good."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from streamxfer.operations.base import Keying, Needs, Operation, Solution, Source
from streamxfer.operations.call import tuning

if TYPE_CHECKING:
    from streamxfer.analysis.sample import Observation
    from streamxfer.operations.call.light import CallLight


@dataclass(frozen=True)
class Portrait(Operation):
    key = "portrait"
    measures = reads_content = True
    keying = Keying(room=tuning.KEY_FROM_ROOM)

    # What a key light will add to the face.
    key_stops: float = 0.0

    def under_key_light(self, stops: float) -> Self:
        return replace(self, key_stops=stops * (1 - self.keying.room))

    @property
    def needs(self) -> Needs:
        return Needs(model_mattes=("faces",), whole_shot=True)

    def summarised(self, observed: Observation) -> CallLight:
        from streamxfer.operations.call.light import CallLight

        return CallLight.of(observed)

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(source.statistics.summary.transform(self.key_stops), in_range=True)
