"""The frames of a file in any order."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import av

from streamxfer.base.errors import StreamxferError
from streamxfer.media.read.cutting import SLACK_SECONDS
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Reader, Span
from streamxfer.media.read.video import VideoReader

# Up to this far ahead, decoding on is quicker than seeking.
_AHEAD_SECONDS = 1.5
# Recent frames are kept, for stepping back.
_KEPT_PIXELS, _MOST_KEPT = 50_000_000, 100


@dataclass(frozen=True, eq=False)
class Moment:
    """A frame, its time as `Reader.seconds_of` has it, and that of the next if there is one."""

    frame: av.VideoFrame
    seconds: float
    next_seconds: float | None = None


class Seeker:
    def __init__(self, name: str) -> None:
        # The input as it was first opened, for its facts.
        self.source = self._reader = open_reader(name)
        self._name = name
        self._rough: Reader | None = None
        first = self.source.first
        self._kept: deque[Moment] = deque(maxlen=min(max(_KEPT_PIXELS // (first.width * first.height), 2), _MOST_KEPT))
        self._moments = moments_of(self.source)
        self._kept.append(next(self._moments))
        self._start_seconds = self._kept[0].seconds

    def at(self, seconds: float, slack_seconds: float = 0.0) -> Moment:
        """The frame that is shown then, or a keyframe within the slack before it."""
        is_near, earliest = self.is_near(seconds), self._kept[0]
        seconds = max(seconds, self._start_seconds) + SLACK_SECONDS
        if not is_near:
            if slack_seconds and (near := self._keyframe(seconds)) and 0 <= seconds - near.seconds <= slack_seconds:
                return near
            # One step back is usually followed by more, so earlier frames are decoded and kept too.
            steps_back = 0 < earliest.seconds - seconds < 2 / self.source.rate
            self._open(seconds, (self._kept.maxlen or 0) // 2 if steps_back else 1)
        while (following := self._kept[-1].next_seconds) is not None and following <= seconds:
            self._kept.append(next(self._moments))
        return next((each for each in reversed(self._kept) if each.seconds <= seconds), self._kept[0])

    def is_near(self, seconds: float) -> bool:
        """Whether that frame can be had without a seek."""
        seconds, following = max(seconds, self._start_seconds) + SLACK_SECONDS, self._kept[-1].next_seconds
        return self._kept[0].seconds <= seconds and (following is None or seconds < following + _AHEAD_SECONDS)

    def close(self) -> None:
        self._moments = iter(())
        for reader in {self.source, self._reader, self._rough or self.source}:
            reader.close()

    def _open(self, seconds: float, frames_before: int) -> None:
        lead = (frames_before + 0.01) / float(self.source.rate)
        while True:
            start = max(seconds - lead, 0)
            # Past the end, or in a gap, there is no frame, and a longer lead finds the one before.
            with suppress(*(StreamxferError,) * (start > 0)):
                moments = moments_of(reader := open_reader(self._name, Span(start)))
                if (first := next(moments)).seconds <= seconds or not start:
                    break
                reader.close()
            lead *= 4
        if self._reader is not self.source:
            self._reader.close()
        self._reader, self._moments = reader, moments
        self._kept.clear()
        self._kept.append(first)

    def _keyframe(self, seconds: float) -> Moment | None:
        if not (isinstance(self.source, VideoReader) and self.source.can_seek):
            return None
        self._rough = reader = self._rough or open_reader(self._name, threads=1)
        assert isinstance(reader, VideoReader)
        for frame in reader.frames_near([seconds], most_decoded=0):
            return Moment(frame, (frame.time or 0) - reader.origin_seconds, seconds)
        return None


def moments_of(reader: Reader) -> Iterator[Moment]:
    last = None
    for frame in reader.frames():
        moment = Moment(frame, reader.seconds_of(frame))
        if last:
            yield replace(last, next_seconds=moment.seconds)
        last = moment
    if last:
        yield last
