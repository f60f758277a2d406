"""What a timeline shows in each frame. The topmost clip wins, also within a compound clip."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Clip, Edit, Footage, one_line, require_few
from streamxfer.media.timecodes import timecode_of

# An item is a clip, a gap, a track or a transition. Those of a compound clip count each time that it is used.
MOST_ITEMS, DEEPEST = 50_000, 32
# A text with more tags, or with more values, is not parsed at all.
MOST_PARTS = 1_500_000
_LONGEST_SECONDS = 86_400
TOO_DEEP = f"it nests more than {DEEPEST} deep; break its compound clips apart, and export it again"


class Place(NamedTuple):
    """Where something's own clock lies in the edit, in seconds. It shows only from `start` to `end`."""

    shift: float = 0.0
    start: float = 0.0
    end: float = math.inf
    # Its track or lane, after those of the compound clips that hold it.
    level: tuple[int, ...] = ()
    depth: int = 0

    def inside(self, at: float, length: float, own_start: float) -> Place:
        """For what an item holds. It lies `at` this time, where its own clock says `own_start`."""
        first = self.shift + at
        return self._replace(shift=first - own_start, start=max(self.start, first), end=min(self.end, first + length))

    def above(self, level: int) -> Place:
        return self._replace(level=(*self.level, level))


def require_small(text: str, separators: str) -> None:
    if sum(map(text.count, separators)) > MOST_PARTS:
        raise StreamxferError(f"it has more than {MOST_PARTS:,} parts; export it reel by reel")


class Layers:
    """Is told of each item of a timeline."""

    def __init__(self, footage: Footage) -> None:
        self.footage, self.dissolves, self._rate, self._count = footage, list[range](), float(footage.rate), 0
        self._clips: list[tuple[tuple[int, ...], range, Clip]] = []

    def __len__(self) -> int:
        return len(self._clips)

    def entered(self, place: Place, is_nested: bool = False) -> Place:
        """Counts one more item."""
        self._count += 1
        if self._count > MOST_ITEMS:
            raise StreamxferError(f"unfolded, it has more than {MOST_ITEMS:,} items; export it reel by reel")
        if place.depth + is_nested > DEEPEST:
            raise StreamxferError(TOO_DEEP)
        return place._replace(depth=place.depth + 1) if is_nested else place

    def frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

    def show(self, place: Place, clip: Clip) -> None:
        """The `place` is the one inside the clip, whose own clock is that of its camera's file."""
        if span := range(self.frames(place.start), self.frames(place.end)):
            self._clips.append((place.level, span, clip._replace(shift=self.frames(place.shift))))

    def dissolve(self, place: Place) -> None:
        self.dissolves.append(range(self.frames(place.start), self.frames(place.end)))

    def edit(self, seconds: float, origin_frames: int | None, drops: bool) -> Edit:
        if seconds > _LONGEST_SECONDS:
            raise StreamxferError("it lasts for more than a day; export it again")
        length, clips = self.frames(seconds), sorted(self._clips, key=lambda each: each[0])
        if not clips or length <= 0:
            raise StreamxferError("it has no video clip; export it with its video tracks")
        ends = np.array([(min(span.start, length), min(span.stop, length)) for _, span, _ in clips])
        edges = np.unique([0, length, *ends.ravel()])
        tops = np.full(len(edges) - 1, -1, np.int32)
        for number, (first, last) in enumerate(edges.searchsorted(ends).tolist()):
            tops[first:last] = number
        changes = np.flatnonzero(np.diff(tops, prepend=-2))
        require_few(len(changes))
        shown = {int(edges[at]): clips[tops[at]][2] if tops[at] >= 0 else None for at in changes}
        timecode = None if origin_frames is None else timecode_of(max(origin_frames, 0), self.footage.rate, drops)
        names = {start: one_line(clip.name) if clip else "" for start, clip in shown.items()}
        return Edit(names, length, self.dissolves, timecode, {start: clip for start, clip in shown.items() if clip})
