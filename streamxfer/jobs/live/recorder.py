"""Writes live frames to a file or a stream, on a thread that the preview never waits for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import av

from streamxfer.base.errors import UsageError
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.threads import Consumer
from streamxfer.media.frames import convert, pipeline_of
from streamxfer.media.read.reader import Reader
from streamxfer.media.write.failures import failure, opened
from streamxfer.media.write.options import OutputOptions
from streamxfer.media.write.video import VideoWriter

# A recording can ride out a slow moment. A stream should rather skip than lag.
_FILE_QUEUE, _STREAM_QUEUE = 12, 3
# At the end, how long a reader that has stopped reading is waited for.
_STREAM_PATIENCE_SECONDS = 3.0


class _Graded(Reader):
    """Describes graded frames to a VideoWriter: the source's geometry and timing, and none of its other streams."""

    def __init__(self, source: Reader, first: av.VideoFrame) -> None:
        super().__init__(source.name)
        self.first, self.pixel_aspect = first, source.pixel_aspect
        self.time_base, self.rate = source.time_base, source.rate
        self.bottom_field_first, self.chroma_location = source.bottom_field_first, source.chroma_location
        self.display_matrix, self.orientation = source.display_matrix, source.orientation

    def items(self) -> Iterator[av.VideoFrame]:
        yield self.first

    def close(self) -> None:
        """It holds nothing open."""


class Recorder:
    """A file is written under its own name, in pieces that each play, so a kill loses only the last moment."""

    def __init__(
        self,
        destination: Destination,
        options: OutputOptions,
        source: Reader,
        like: av.VideoFrame,
        dark: bool,
        timeout_seconds: float,
    ) -> None:
        self.name, self.skipped = destination.name, 0
        if options.output_space not in (None, "sdr"):
            raise UsageError("live frames are graded in standard range; drop --output-space, or use `grade`")
        if destination.is_picture:
            raise UsageError(f"{self.name}: a recording is a video; end the name in .mkv or .mp4")
        tags, graded = pipeline_of(like).output, _Graded(source, like)
        options = replace(options, speed=options.speed or "ultrafast")
        with destination.opening_in_place() as url:
            self._video = opened(
                self.name,
                timeout_seconds,
                lambda: VideoWriter(
                    self.name,
                    url,
                    destination.format,
                    graded,
                    tags,
                    options,
                    dark=dark,
                    streaming=True,
                    live=True,
                    timeout_seconds=timeout_seconds,
                ),
            )
        self._patience_seconds = _STREAM_PATIENCE_SECONDS if destination.is_stream else None
        self._start_seconds: float | None = None
        self._time_base = source.time_base
        self._writer = Consumer(
            self._write, self._video.finish, _STREAM_QUEUE if destination.is_stream else _FILE_QUEUE
        )

    def send(self, frame: av.VideoFrame) -> None:
        with failure(self.name):
            self.skipped += not self._writer.offer(frame)

    def close(self) -> list[str]:
        """Returns notices."""
        with failure(self.name):
            if not self._writer.finish(patience_seconds=self._patience_seconds):
                return [f"{self.name}: its last frames were not taken"]
        behind = [f"{self.name}: {self.skipped} frames were skipped because it fell behind; try a smaller --size"]
        return self._video.notices + (behind if self.skipped else [])

    def _write(self, frame: av.VideoFrame) -> None:
        # Always a copy: the other outputs are reading the same frame.
        copy = convert(frame, self._video.target)
        self._start_seconds = frame.time if self._start_seconds is None else self._start_seconds
        copy.pts, copy.time_base = round((frame.time - self._start_seconds) / self._time_base), self._time_base
        self._video.write(copy)
