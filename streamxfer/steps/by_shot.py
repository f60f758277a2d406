"""Which steps apply in a shot, so that the others cost nothing there."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from streamxfer.steps.step import Step

_EVERY_SHOT = range(1 << 31)


class StepsByShot:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.is_limited = any(step.scope.shots for step in steps)
        spans = [
            (number, span.start, span.stop)
            for number, step in enumerate(steps)
            for span in (step.scope.shot_ranges if step.scope.shots else [_EVERY_SHOT])
        ]
        self._numbers, self._starts, self._stops = np.array(spans, np.int64).reshape(-1, 3).T
        self.within = lru_cache(maxsize=4)(self._within)

    def _within(self, first: int, last: int) -> list[int]:
        """The indices, in order, of the steps that apply in any shot from `first` to `last`."""
        return sorted({*self._numbers[(self._starts <= last) & (first < self._stops)].tolist()})

    def most_at_once(self) -> int:
        """The most steps that apply in any one shot. Shots that are given by a clip's name do not count."""
        starts, stops = np.sort(self._starts), np.sort(self._stops)
        return int((np.arange(1, len(starts) + 1) - stops.searchsorted(starts, "right")).max(initial=0))
