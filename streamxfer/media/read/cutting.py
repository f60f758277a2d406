"""Cuts frames to a span. A frame lasts until the next one, which in a screen recording may be minutes."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from math import inf

import av

# Timestamps are rounded, in Matroska to a millisecond, so both ends of a span are taken this much earlier.
SLACK_SECONDS = 0.0006


class Cutter:
    """Ordinary frames are kept whole, if they start in the span. One that is held for longer is cut at its ends.

    `span` gives the ends, in seconds.
    """

    def __init__(self, span: Callable[[], tuple[float, float]], usual_seconds: Fraction) -> None:
        self.is_past = False
        self._span, self._usual_seconds = span, float(usual_seconds)
        self._last: av.VideoFrame | None = None

    def cut(self, frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        for frame in frames:
            start, end = self._span()
            yield from self._ended(frame.time)
            if frame.time >= end:
                self.is_past = True
                return
            if frame.time >= start and end == inf:
                yield frame
            else:
                self._last = frame

    def finish(self) -> Iterator[av.VideoFrame]:
        if last := self._last:
            yield from self._ended(last.time + float(last.duration * (last.time_base or 0)))

    def _ended(self, seconds: float) -> Iterator[av.VideoFrame]:
        """The last frame, now that it is known to last until then."""
        frame, self._last, (start, end) = self._last, None, self._span()
        if frame is None or frame.time_base is None:
            return
        if frame.time < start:
            if seconds - start <= self._usual_seconds * 1.02:
                return
            frame.pts = round((start + SLACK_SECONDS) / frame.time_base)
        seconds = (
            max(end + SLACK_SECONDS, frame.time + self._usual_seconds)
            if seconds - end > self._usual_seconds * 1.02
            else seconds
        )
        frame.duration = max(round((seconds - frame.time) / frame.time_base), 1)
        yield frame
