"""A camera that finds its exposure as a shot begins: the same picture gets steadily lighter, or darker."""

from __future__ import annotations

from math import copysign, log
from typing import NamedTuple

from streamxfer.analysis.cuts import is_alike, is_dim
from streamxfer.analysis.thumbnail import Thumbnail

# In natural logarithms of the mean luma: the least change that is a waking, the least step that is progress, and the
# step back that ends it.
_CHANGE, _STEP, _STEP_BACK = 0.22, 0.012, 0.04
# It is over after this long, and when the light has stood still for this long.
WAKING_SECONDS, _STALL_SECONDS = 2.5, 0.2
# A change that has not begun by then is no waking.
_BEGINS_SECONDS = 1.5


class Waking(NamedTuple):
    """Averages begin again while it `is_waking`. A fall may be a fade, so it counts only once it has stopped."""

    first: Thumbnail | None = None
    # The furthest that the light has gone from the first frame's.
    reached: float = 0.0
    age_seconds: float = 0.0
    stalled_seconds: float = 0.0
    is_waking: bool = False

    @staticmethod
    def at(first: Thumbnail) -> Waking:
        return Waking(None if first.is_flat else first)

    def after(self, small: Thumbnail, elapsed_seconds: float) -> Waking:
        counts, age_seconds = abs(self.reached) > _CHANGE, self.age_seconds + elapsed_seconds
        if not self.first or age_seconds > (WAKING_SECONDS if counts else _BEGINS_SECONDS):
            return Waking()
        moved = log((small.levels[0] + 1e-3) / (self.first.levels[0] + 1e-3))
        went_back = abs(self.reached) > _STEP_BACK < copysign(1, self.reached) * (self.reached - moved)
        if went_back or (abs(moved) > _CHANGE and not counts and not is_alike(self.first, small)):
            return Waking()
        if abs(moved) > abs(self.reached) + _STEP:
            return Waking(self.first, moved, age_seconds, is_waking=moved > _CHANGE)
        stalled_seconds = self.stalled_seconds + elapsed_seconds
        if counts and stalled_seconds > _STALL_SECONDS:
            return Waking(is_waking=moved < 0 and not is_dim(small))
        return self._replace(age_seconds=age_seconds, stalled_seconds=stalled_seconds)
