"""Numbered pictures as a clip. Each is read as it would be alone."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING

import av

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import numbered_files
from streamxfer.media.read.reader import Length, Reader, Span, empty_span
from streamxfer.media.timing import finer

if TYPE_CHECKING:
    from streamxfer.media.read.tags import Tags

_MOST_LISTED = 5
# More frames than this are never between the reader and the writer.
_KEPT_TAGS = 16


class SequenceReader(Reader):
    def __init__(self, name: str, span: Span, rate: Fraction | None, open_picture: Callable[[str], Reader]) -> None:
        super().__init__(name)
        files = numbered_files(name)
        if not files:
            raise StreamxferError(
                f"{name}: there is no such file, and no pictures are numbered like this; check the name"
            )
        self._open, self._count = open_picture, len(files)
        self._leader: tuple[Path, Reader] | None = None
        self._timecode: str | None = None
        with suppress(StreamxferError), open_picture(str(path := next(iter(files.values())))) as leader:
            self._leader, self._timecode, self.rate = (path, leader), leader.timecode, leader.stated_rate or self.rate
            self.pixel_aspect, self.is_film_log = leader.pixel_aspect, leader.is_film_log
            self.film_log_code = leader.film_log_code
        self.rate = rate or self.rate
        self.time_base = finer(1 / self.rate)
        ends = span.start_seconds, span.start_seconds + (span.duration_seconds or len(files) / self.rate)
        start, end = (ceil(seconds * self.rate - 0.01) for seconds in ends)
        self._files = list(files.items())[start:end]
        if not self._files:
            raise empty_span(name, float(len(files) / self.rate))
        self.expected_frames, self.shift_seconds = len(self._files), start / self.rate
        self.duration_seconds = float(len(self._files) / self.rate)
        gaps = [(a + 1, b - 1) for (a, _), (b, _) in pairwise(self._files) if b > a + 1]
        if gaps:
            listed = ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in gaps[:_MOST_LISTED])
            more = " and more" * (len(gaps) > _MOST_LISTED)
            self.notices.append(f"no picture has the number {listed}{more}; the rest follow with no gap")
        self._tags = deque[tuple[int | None, "Tags | None"]](maxlen=_KEPT_TAGS)
        self._faults: list[StreamxferError] = []
        self._rest = self._frames()
        if (first := next(self._rest, None)) is None:
            raise self._faults[0]
        self.first = first

    def items(self) -> Iterator[av.VideoFrame]:
        yield self.first
        yield from self._rest

    @property
    def timecode(self) -> str | None:
        return self._timecode

    def tags_at(self, frame: av.VideoFrame) -> Tags | None:
        return dict([*self._tags]).get(frame.pts)

    def length(self) -> Length:
        return Length(self._count, float(self._count / self.rate), 0.0)

    def damage(self) -> str | None:
        if not self._faults:
            return None
        count, first = len(self._faults), str(self._faults[0]).rpartition(";")[0]
        return f"{count} of its pictures cannot be read ({first})"

    def close(self) -> None:
        """Each picture is closed once it is read."""

    def _frames(self) -> Iterator[av.VideoFrame]:
        ticks = int(1 / (self.rate * self.time_base))
        for index, (number, path) in enumerate(self._files):
            try:
                leader, self._leader = self._leader, None
                with leader[1] if leader and leader[0] == path else self._open(str(path)) as picture:
                    frame = picture.first
            except StreamxferError as error:
                self._faults.append(error)
                continue
            self.notices += [notice for notice in picture.notices if notice not in self.notices]
            self.codec_name, self.extras = picture.codec_name, self.extras | picture.extras
            frame.pts, frame.duration, frame.time_base = index * ticks, ticks, self.time_base
            self.numbers.append(number)
            self._tags.append((frame.pts, picture.tags))
            yield frame
