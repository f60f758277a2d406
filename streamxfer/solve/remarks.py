"""What there is to say of the frames that were graded: their cuts, and notices."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.outline import CutList
from streamxfer.base.cuts import NO_CUTS
from streamxfer.colour.planes import Picture
from streamxfer.solve.timeline import Timeline
from streamxfer.steps.step import Step

_MOST_LISTED = 8


class Remarked(NamedTuple):
    """What was said of a stretch of frames. A shot goes by its first frame there, counted from 0."""

    standing: list[str]
    said: dict[int, list[str]]
    idle_steps: set[int]
    empty: dict[str, bool]


class Remarks:
    """Is given the frames in order. The `standing` notices hold for all of them."""

    def __init__(self, steps: Sequence[Step], standing: list[str]) -> None:
        self._steps, self._standing, self._shots = steps, standing, CutList()
        self._counts_shots = any(step.scope.shots for step in steps)
        # Counted from 1: those whose ramp or shots have so far kept them from applying at all.
        self.idle_steps = {number for number, step in enumerate(steps, start=1) if step.scope.strength}
        # By the shot. Each is warned of once, at its first frame that shows a scene.
        self._said: dict[int, list[str]] = {}
        self._warned: tuple[int, list[str]] = 0, []
        self._told: set[str] = set()
        # By their names, the watched mattes that have taken nothing so far, and whether each has been in use.
        self._empty: dict[str, bool] = {}

    def watch_mattes(self) -> None:
        """For frames that will end: only then can it be said that a matte stayed empty."""
        self._empty = {name: False for step in self._steps if (name := step.scope.matte_name)}

    @property
    def cuts(self) -> list[int]:
        return self._shots.cuts

    def go_on(self) -> None:
        """For a chunk that starts inside a shot: the earlier chunk gives that shot's warnings."""
        self._warned = 1, []

    def lists_cuts(self, timeline: Timeline) -> bool:
        return bool(timeline.tracks.needs or self._counts_shots or timeline.tracks.given != NO_CUTS)

    def so_far(self) -> Remarked:
        said = {[0, *self.cuts][shot - 1]: remarks for shot, remarks in self._said.items()}
        return Remarked(self._standing, said, self.idle_steps, self._empty)

    def gather(self, cuts: list[int], stretches: Iterable[tuple[int, Remarked]]) -> None:
        """Merges the remarks of chunks, in place of `add`. Each comes with the number of its first frame."""
        self._shots.cuts = cuts
        for first, stretch in stretches:
            for notice in stretch.standing:
                self.stand(notice)
            for frame, remarks in stretch.said.items():
                self._said.setdefault(1 + bisect_right(cuts, first + frame), []).extend(remarks)
            self.idle_steps &= stretch.idle_steps
            self._empty = {
                name: used or self._empty[name] for name, used in stretch.empty.items() if name in self._empty
            }

    def stand(self, notice: str | None) -> None:
        if notice and notice not in self._standing:
            self._standing = [*self._standing, notice]

    def add(self, timeline: Timeline, frame: Frame, picture: Picture) -> None:
        self.stand(removal_notice(frame))
        last = len(self.cuts) + 1
        if self.lists_cuts(timeline):
            self._shots.add(frame)
        shot = len(self.cuts) + 1
        # A cut that is withdrawn takes its remarks with it.
        for withdrawn in range(shot + 1, last + 1):
            self._said.pop(withdrawn, None)
        if self._warned[0] != shot and (warnings := timeline.warnings(frame)) is not None:
            self._warned = shot, warnings
        self._said.pop(shot, None)
        if said := timeline.notices(frame) + self._warned[1] * (self._warned[0] == shot):
            self._said[shot] = said
        self.idle_steps -= timeline.applying(frame)
        for name, is_empty in timeline.emptiness(frame, picture, self._empty) if self._empty else ():
            if is_empty:
                self._empty[name] = True
            else:
                del self._empty[name]

    @property
    def notices(self) -> list[str]:
        empty = [f"{name} is empty in every frame that was graded" for name, used in self._empty.items() if used]
        return self._standing + empty + by_shot(self._said.items(), len(self.cuts) + 1)

    def news(self) -> list[str]:
        """For frames that never end: each notice once, as soon as there is cause for it."""
        now = dict.fromkeys([*self._standing, *self._said.get(len(self.cuts) + 1, ())])
        fresh = [notice for notice in now if notice not in self._told]
        self._told.update(fresh)
        return fresh


def removal_notice(frame: Frame) -> str | None:
    if not frame.nothing_removed:
        return None
    return f"no cut was found at {frame.seconds:.2f} s, so --cuts removed none there; `streamxfer analyze` lists them"


def by_shot(said: Iterable[tuple[int, Sequence[str]]], shots: int) -> list[str]:
    """Each remark once, with the shots that it was made of, unless that is all of them."""
    found: dict[str, list[int]] = {}
    for shot, remarks in said:
        for remark in dict.fromkeys(remarks):
            found.setdefault(remark, []).append(shot)
    return [f"in {listed('shot', where)}, " * (len(where) < shots) + remark for remark, where in found.items()]


def listed(noun: str, numbers: Sequence[int]) -> str:
    some = ", ".join(map(str, numbers[:_MOST_LISTED])) + " and more" * (len(numbers) > _MOST_LISTED)
    return f"{noun}{'s' * (len(numbers) > 1)} {some}"
