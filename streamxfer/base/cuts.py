"""Cuts that a user gives: as they were typed or saved, and as times in some footage."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple


class Marks(NamedTuple):
    """Places just before frames: by time, or by number where frames have no rate."""

    seconds: tuple[float, ...] = ()
    frames: tuple[int, ...] = ()

    def passed(self, seconds: float, number: int) -> int:
        """How many lie before this frame."""
        return bisect_right(self.seconds, seconds) + bisect_right(self.frames, number)


class Dissolve(NamedTuple):
    """From `shot` to the next. `clear_seconds` has, for both shots, the time of the frame nearest the dissolve."""

    start_seconds: float
    end_seconds: float
    shot: int
    clear_seconds: tuple[float, float]


@dataclass(frozen=True)
class Placed:
    """Unless they are `complete`, cuts are also looked for, though not where they are `removed`."""

    added: Marks = field(default_factory=Marks)
    removed: Marks = field(default_factory=Marks)
    complete: bool = False
    # For each shot, its clip's name, which may be empty.
    names: tuple[str, ...] = ()
    dissolves: tuple[Dissolve, ...] = ()
    # The timecode of the edit's first frame, if the list gives one.
    timecode: str | None = None

    def name_of(self, shot: int) -> str:
        return self.names[shot - 1] if shot <= len(self.names) else ""

    def dissolves_ended(self, seconds: float) -> int:
        return bisect_right(self.dissolves, seconds, key=lambda each: each.end_seconds)

    def dissolve_at(self, seconds: float) -> Dissolve | None:
        coming = self.dissolves[(ended := self.dissolves_ended(seconds)) : ended + 1]
        return coming[0] if coming and coming[0].start_seconds <= seconds else None


NO_CUTS = Placed()


@dataclass(frozen=True)
class Cuts:
    """`text` is the whole of the file of this `name`, or else what was typed. A file's cuts may be `amended`."""

    text: str
    name: str = ""
    amended: str = ""
    placed: Placed | None = field(default=None, compare=False)


def is_typed(text: str) -> bool:
    """Whether it is meant as frames, times and timecodes, and not as a file's name."""
    return bool(re.fullmatch(r"[-+−–\d\s,;:.s\[\]]*\d[-+−–\d\s,;:.s\[\]]*", text))
