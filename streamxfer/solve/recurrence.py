"""A recursive filter that can be sought: each frame's state follows from the state of the frame before."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from streamxfer.analysis.frame import Change, Frame, block_of
from streamxfer.analysis.tracks import Tracks

State = TypeVar("State")
# Beside the newest, so many states are kept: from before changes that may not last, and from the ends of blocks.
_KEPT = 16
# An average pauses during what looks like a fade, so a seek must go further back. Each change in light by the share
# _CHANGE adds _LONGER times the memory, up to _LONGEST times in all.
_CHANGE, _LONGER, _LONGEST = 0.1, 0.4, 4.0


class Recurrence(Generic[State]):
    """`advance` makes a new state, from None at the start. It forgets in `memory_seconds`, or else only at a cut.

    What is kept saves time and nothing else: frames may be asked for in any order.
    """

    def __init__(
        self,
        tracks: Tracks,
        advance: Callable[[State | None, Frame], State],
        memory_seconds: float,
        whole_shot: bool = False,
    ) -> None:
        self._tracks, self._advance = tracks, advance
        self._memory_seconds, self._whole_shot = memory_seconds, whole_shot
        self._newest: dict[float | None, State] = {}
        self._kept: dict[float | None, State] = {}

    def at(self, frame: Frame) -> State:
        if (state := self._known(frame.id)) is not None:
            return state
        ids, first, is_exact = self._frames_to_replay(frame)
        state = self._known(first.previous)
        for id in reversed(ids):
            each = frame if id == frame.id else self._tracks.frame(id)
            assert each is not None
            is_worth_keeping = each.change != Change.NONE or starts_block(each)
            if state is not None and is_exact and is_worth_keeping:
                self._kept = dict([*self._kept.items()][1 - _KEPT :]) | {each.previous: state}
            state = self._advance(state, each)
        assert state is not None
        self._newest = {frame.id: state}
        return state

    def before(self, frame: Frame) -> tuple[float, State] | None:
        """What another Recurrence needs to go on from this frame without going back."""
        last = None if _begins(frame) else self._tracks.frame(frame.previous)
        return (last.id, self.at(last)) if last else None

    def go_on_from(self, id: float, state: State) -> None:
        self._kept[id] = state

    def _known(self, id: float | None) -> State | None:
        return self._newest.get(id, self._kept.get(id))

    def _frames_to_replay(self, frame: Frame) -> tuple[list[float], Frame, bool]:
        """The frames to go through, newest first; the oldest; and whether it begins from a true state."""
        ids, age_seconds, level, length = [frame.id], 0.0, frame.light.levels[0], 1.0
        while self._known(frame.previous) is None and not _begins(frame):
            if age_seconds >= length * self._memory_seconds and (frame.is_cut or not self._whole_shot):
                return ids, frame, False
            if (before := self._tracks.frame(frame.previous)) is None:
                break
            frame, age_seconds = before, age_seconds + frame.elapsed_seconds * frame.light.confidence
            ids.append(frame.id)
            if abs(frame.light.levels[0] - level) > _CHANGE * min(level, 1 - level):
                level, length = frame.light.levels[0], min(length + _LONGER, _LONGEST)
        return ids, frame, True


def starts_block(frame: Frame) -> bool:
    return block_of(frame.seconds) != block_of(frame.seconds - frame.elapsed_seconds)


def _begins(frame: Frame) -> bool:
    """Whether the state starts afresh here. After a cut with low confidence it carries on from the last shot."""
    return frame.is_cut and frame.light.confidence == 1
