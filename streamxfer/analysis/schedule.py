"""Two-pass tracking: statistics for each shot and for the whole clip, gathered before any frame is graded."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from streamxfer.analysis.fades import BLACK, WHITE, fade_levels
from streamxfer.analysis.shot import Interest, Reading
from streamxfer.analysis.watcher import Watcher
from streamxfer.colour.planes import Picture
from streamxfer.colour.statistics import Statistics, pool
from streamxfer.colour.transform import Array

_FRAMES_KEPT = 128


@dataclass(frozen=True, eq=False)
class Schedule:
    """`starts`, `start_seconds` and `shots` have an entry for each shot. A blank shot has no statistics."""

    starts: list[int]
    start_seconds: list[float]
    shots: list[Statistics | None]
    clip: Statistics | None
    # For each frame, its level towards black and towards white.
    fade_levels: Array
    # The time of the last frame.
    end_seconds: float

    def amend(self, reading: Reading, frame: int, per_shot: bool) -> Reading:
        """The reading as it is with hindsight."""
        number = bisect_right(self.starts, frame) - 1 if per_shot else 0
        statistics = (self.shots[number] if per_shot else self.clip) or self.clip or reading.statistics
        levels = self.fade_levels[frame] if frame < len(self.fade_levels) else np.ones(2)
        anchor = reading.anchor if reading.at_anchor else int(levels.argmin())
        return replace(
            reading, statistics=statistics, shot=self.starts[number], anchor=anchor, fade_level=float(levels.min())
        )


class _Sieve:
    """Keeps evenly spaced frames, and never more than a fixed number."""

    def __init__(self) -> None:
        self.kept: list[tuple[int, Statistics]] = []
        self._stride, self.count = 1, 0

    def add(self, frame: int, statistics: Statistics) -> None:
        if self.count % self._stride == 0:
            self.kept.append((frame, statistics))
            if len(self.kept) > _FRAMES_KEPT:
                self.kept, self._stride = self.kept[::2], 2 * self._stride
        self.count += 1

    def pooled(self, levels: Array, first: int = 0) -> Statistics | None:
        """`levels` starts at frame `first`. Frames in a fade are left out, unless there are no others."""
        frames = [s for frame, s in self.kept if levels[frame - first].min() == 1] or [s for _, s in self.kept]
        return pool(frames) if frames else None


def make_schedule(
    frames: Iterable[tuple[Picture, float]], interest: Interest, observe: Callable[[Reading, float], None] | None = None
) -> Schedule:
    watcher = Watcher(replace(interest, sky=False))
    means, anchors, times = array("d"), array("b"), array("d")
    whole = _Sieve()
    # The newest shots stay open: a cut can be taken back, and a fade is known only at its end.
    sieves: dict[object, _Sieve] = {}
    closed: list[tuple[int, int, Statistics | None]] = []

    def levels(first: int) -> Array:
        if interest.textbook:
            return np.ones((len(means) - first, 2))
        starts = [cut - first for cut in watcher.cuts if cut >= first]
        lights, reached = np.array(means[first:]), np.array(anchors[first:])
        return np.stack([fade_levels(abs(lights - a), reached == a, starts) for a in (BLACK, WHITE)], axis=1)

    def close(shot: object) -> None:
        sieve = sieves.pop(shot)
        start = sieve.kept[0][0]
        closed.append((sieve.count, start, sieve.pooled(levels(max(start - 1, 0)), max(start - 1, 0))))

    for frame, (picture, seconds) in enumerate(frames):
        reading = watcher.watch(picture, seconds)
        if observe:
            observe(reading, seconds)
        means.append(reading.mean_luma)
        anchors.append(reading.anchor if reading.at_anchor else -1)
        times.append(seconds)
        if reading.measured:
            whole.add(frame, reading.measured)
            sieves.setdefault(reading.shot, _Sieve()).add(frame, reading.measured)
            if len(sieves) > 8:
                close(next(iter(sieves)))
    for shot in list(sieves):
        close(shot)

    starts = [0, *watcher.cuts]
    # A flash at a shot's start leaves a scrap of a shot beside the real one, which is the longer.
    longest = {
        bisect_right(starts, start) - 1: statistics for _, start, statistics in sorted(closed, key=lambda c: c[:2])
    }
    shots = [longest.get(number) for number in range(len(starts))]
    every_level = levels(0)
    return Schedule(
        starts, [times[start] for start in starts], shots, whole.pooled(every_level), every_level, times[-1]
    )
