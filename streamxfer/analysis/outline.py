"""Shots, and with hindsight their fades and their typical frames."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from streamxfer.analysis.fades import BLACK, NO_FADE, WHITE, Fade, fade_levels
from streamxfer.analysis.frame import SLACK_SECONDS, Change, Frame
from streamxfer.colour.transform import Array

# A shot or a clip is measured on at most this many frames.
_POOLED_FRAMES = 128
_ROW = np.dtype([("seconds", "f8"), *((name, "f4") for name in ("confidence", "blank", "anchor", "luma", "afresh"))])


class CutList:
    """Takes frames in order. `cuts` are the indices of those that start a shot. The last few may yet be withdrawn."""

    def __init__(self) -> None:
        self.cuts: list[int] = []
        self._ids: list[float] = []
        self._count = 0

    def add(self, frame: Frame) -> None:
        """Blank frames are no shot of their own if they did not last, or if the clip begins with them."""
        kept = len(self._ids) if frame.previous is None else bisect_right(self._ids, frame.previous)
        is_cut = frame.is_cut and self._count > 0 and (kept > 0 or frame.change == Change.CUT)
        kept -= is_cut and frame.change == Change.CUT_FROM_BLINK
        self._ids[kept:], self.cuts[kept:] = [frame.id] * is_cut, [self._count] * is_cut
        self._count += 1

    def shot_number(self, frame: Frame) -> int:
        return bisect_right(self._ids, frame.id) + 1


class Outline:
    """A few numbers for each frame of a stretch of a clip. Its frames are counted from the stretch's first."""

    def __init__(self, frames: Iterable[Frame]) -> None:
        listed, rows, lost = CutList(), bytearray(), list[tuple[float, int]]()
        last = start = 0.0
        for index, frame in enumerate(frames):
            listed.add(frame)
            light, afresh = frame.light, frame.is_afresh
            row = frame.seconds, light.confidence, light.blank, light.anchor, light.levels[0], afresh
            rows += np.array(row, _ROW).tobytes()
            if frame.previous is not None and index and frame.previous != last:
                lost.append((frame.previous + 2 * SLACK_SECONDS, index))
            if frame.is_cut or not index:
                start = frame.seconds
            elif frame.change == Change.RESTART or frame.waking:
                lost.append((start, index))
            last = frame.id
        self.cuts, self.rows = listed.cuts, np.frombuffer(rows, _ROW)
        self.seconds: Array = self.rows["seconds"].copy()
        self.shots = [range(start, end) for start, end in pairwise([0, *self.cuts, len(self)])]
        # Frames that did not last, or after which their shot began again, show nothing of it.
        for seconds, end in lost:
            self.rows[["confidence", "afresh"]][self.seconds.searchsorted(seconds - SLACK_SECONDS) : end] = 0, 0

    def __len__(self) -> int:
        return len(self.rows)

    def index_at(self, seconds: float) -> int:
        """The frame that is shown at this time."""
        return max(int(self.seconds.searchsorted(seconds + SLACK_SECONDS, "right")) - 1, 0)

    def shot_at(self, seconds: float) -> range:
        return self.shots[self.shot_number(seconds) - 1]

    def shot_number(self, seconds: float) -> int:
        return bisect_right(self.cuts, self.index_at(seconds)) + 1

    def fade_at(self, seconds: float) -> Fade:
        """With hindsight, which knows where each fade is going."""
        fade = min(Fade(float(level), anchor) for anchor, level in enumerate(self._levels[:, self.index_at(seconds)]))
        return fade if fade.level < 1 else NO_FADE

    def run_start(self, seconds: float) -> float:
        """The time of the last frame up to then at which averages began again."""
        starts = np.flatnonzero(self.rows["afresh"][: self.index_at(seconds) + 1])
        return float(self.seconds[starts[-1] if len(starts) else 0])

    def confidence(self, span: range) -> float:
        return float(self.rows["confidence"][span.start : span.stop].max())

    def typical_times(self, span: range, textbook: bool = False) -> list[float]:
        """Spread evenly over what the span shows of a scene. Fades are left out, unless there is nothing else."""
        weights = self.rows["confidence"][span.start : span.stop].astype(float) + 1e-9
        unfaded = weights * (self._levels[:, span.start : span.stop].min(axis=0) == 1)
        weights = np.ones(len(span)) if textbook else unfaded if unfaded.any() else weights
        count = min(round(weights.sum() / weights.max()), _POOLED_FRAMES)
        wanted = (np.arange(count) + 0.5) / count * weights.sum()
        return self.seconds[span.start + weights.cumsum().searchsorted(wanted)].tolist()

    @cached_property
    def _levels(self) -> Array:
        rows, levels = self.rows, np.ones((2, len(self)))
        shots = np.searchsorted(self.cuts, np.arange(len(self)), side="right")
        for anchor in (BLACK, WHITE):
            blank = rows["blank"] * (rows["anchor"] == anchor)
            levels[anchor] = np.minimum(fade_levels(abs(rows["luma"] - anchor), blank > 0.5, shots), 1 - blank)
        return levels
