"""Decoding, grading and encoding overlap."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import av

from streamxfer.colour.planes import Orientation
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.threads import Consumer, Producer
from streamxfer.media.frames import FrameFormat
from streamxfer.media.read.reader import CopiedPacket, Item, Reader
from streamxfer.media.write.video import VideoWriter

# Frames waiting between two stages. More would only cost memory.
_QUEUE_FRAMES = 2
_MOST_PACKETS = 64


class Grading(Protocol):
    """A FrameGrader, or something built around one."""

    def grade(
        self, frame: av.VideoFrame, seconds: float, orientation: Orientation, target: FrameFormat
    ) -> av.VideoFrame: ...


class Writer(Protocol):
    target: FrameFormat
    notices: list[str]

    def write(self, item: Item) -> None: ...
    def finish(self) -> None: ...
    def abandon(self) -> None: ...


def pump(source: Reader, items: Iterator[Item], grading: Grading, writer: Writer, progress: Progress | None) -> int:
    """Closes the writer and the source, as soon as no thread is inside them."""

    def write(batch: list[Item]) -> None:
        for item in batch:
            writer.write(item)

    def close() -> None:
        # Packets on their way to the writer still point into the source, so that comes last.
        writer.abandon()
        reader.stop(then=source.close)

    reader, encoder = Producer(_batches(items), _QUEUE_FRAMES), Consumer(write, writer.finish, _QUEUE_FRAMES)
    frames = 0
    try:
        for batch in reader:
            if not isinstance(frame := batch[-1], CopiedPacket):
                if isinstance(writer, VideoWriter):
                    writer.expect(frame)
                batch[-1] = grading.grade(frame, source.seconds_of(frame), source.orientation, writer.target)
                frames += 1
            encoder.put(batch)
            if progress and not isinstance(frame, CopiedPacket):
                progress("grading", frames, source.expected_frames)
        encoder.finish()
    finally:
        reader.stop()
        encoder.stop(then=close)
    return frames


def _batches(items: Iterator[Item]) -> Iterator[list[Item]]:
    """Each frame with the packets before it, so that a queue's length counts frames."""
    batch: list[Item] = []
    for item in items:
        batch.append(item)
        if not isinstance(item, CopiedPacket) or len(batch) > _MOST_PACKETS:
            yield batch
            batch = []
    if batch:
        yield batch
