"""The parameter track of --even: a table for each shot, found from all of them at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

from streamxfer.analysis.frame import Frame
from streamxfer.base.shot_lists import scenes_of
from streamxfer.operations.even import Even, Evening
from streamxfer.operations.even.grouping import Groups, Shot
from streamxfer.operations.even.tables import even_tables
from streamxfer.solve.measuring import Meter
from streamxfer.solve.parameters import Fit, Parameters, shot_key

# A dissolve, or a shot that shows little, is graded with a look at its neighbours.
_NEAR_SHOTS = 4


class EvenedTrack:
    def __init__(self, meter: Meter) -> None:
        refusal = "even compares all of a clip's shots, and here frames come only once; grade a file"
        self.meter, self._tracks = meter, meter.tracks.seekable(refusal)
        self._fit = lru_cache(maxsize=3)(self._solve)
        self._handed_over: dict[int, Evening] = {}

    def at(self, frame: Frame) -> Parameters:
        outline = self._tracks.outline()
        return Parameters(self._fit(outline.shot_number(frame.seconds)), outline.fade_at(frame.seconds))

    def shots(self, times: Sequence[float] | None = None) -> list[Shot]:
        """All, or those at these times, as the earlier steps leave them. One that the step is not for is blank."""
        tracks, scope, shots = self._tracks, self.meter.step.scope, []
        for seconds in times or [tracks.outline().seconds[span[0]] for span in tracks.outline().shots]:
            span = (outline := tracks.outline(seconds)).shot_at(seconds)
            is_meant = not scope.shots or scope.strength_at(None, tracks.outline().shot_number(seconds))
            key = shot_key(self.meter, tracks, outline, outline.typical_times(span)[0]) if is_meant else None
            shots.append(Shot.of(key, float(outline.seconds[span[-1]] - outline.seconds[span[0]])))
        return shots

    def handover(self, first: Frame, last: Frame) -> dict[int, Evening]:
        """The tables of their shots and of those nearby, by the shots' numbers."""
        start, end = (self._tracks.outline().shot_number(frame.seconds) for frame in (first, last))
        return {n: table for n, table in enumerate(self._tables, 1) if start - _NEAR_SHOTS <= n <= end + _NEAR_SHOTS}

    def take_over(self, given: dict[int, Evening]) -> None:
        self._handed_over = given

    @cached_property
    def _tables(self) -> list[Evening]:
        tracks, operation = self._tracks, self.meter.step.operation
        assert isinstance(operation, Even)
        return [*self.meter.step.evened] or even_tables(
            Groups(self.shots(), tracks.by_model, lambda: tracks.tell(None), scenes_of(operation.scenes))
        )

    def _solve(self, shot: int) -> Fit:
        return Fit(
            self.meter.step.operation,
            None,
            self._handed_over[shot] if shot in self._handed_over else self._tables[shot - 1],
        )
