"""From a name to an open input."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import av

from streamxfer.base.errors import StreamxferError, UsageError, require_range
from streamxfer.base.files import require_file
from streamxfer.base.names import PIPE, Name, Version, exists, is_address, is_file, split_numbered
from streamxfer.media.read.reader import WHOLE, Reader, Span
from streamxfer.media.read.sequence import SequenceReader
from streamxfer.media.read.video import VideoReader
from streamxfer.media.timing import as_ntsc

TIMEOUT_SECONDS = 10.0
# Clips up to this long are decoded right through. Longer ones are quicker to seek in.
_SEEK_FROM_FRAMES = 600
# Enough of the usual containers' first bytes to know that Pillow need not be loaded.
_VIDEO_MARKS = (b"\x1aE\xdf\xa3", b"YUV4MPEG2", b"ftypisom", b"ftypmp4", b"ftypqt", b"AVI LIST", b"nut/")


def check_timeout(seconds: float) -> None:
    require_range("timeout", seconds, 0.1, 86400)


def can_be_read_twice(name: Name) -> bool:
    name = os.fspath(name)
    if name == PIPE or is_address(name):
        return name.lower().startswith("http")
    return is_file(name) or not exists(name)


def frame_rate(fps: object) -> Fraction | None:
    """23.976 and its like stand for NTSC's rates."""
    if fps is None:
        return None
    try:
        rate = Fraction(str(fps)[:30].strip().lower().replace("e", "?")).limit_denominator(1001)
    except (ValueError, ZeroDivisionError):
        raise UsageError(f"fps {fps!r:.60} is not a rate; write it as 24, 23.976 or 30000/1001") from None
    require_range("fps", float(rate), 0.01, 480)
    return as_ntsc(rate, 0.0002)


def open_reader(
    name: Name,
    span: Span = WHOLE,
    *,
    threads: int = 0,
    timeout_seconds: float = TIMEOUT_SECONDS,
    live: bool = False,
    fps: object = None,
) -> Reader:
    """`live` reads a stream with as little delay as can be. `fps` is the rate of numbered pictures."""
    name = os.fspath(name)

    def open_video() -> Reader:
        return VideoReader(name, span, threads=threads, timeout_seconds=timeout_seconds, live=live)

    if name == PIPE or is_address(name):
        return open_video()
    if split_numbered(name) and not exists(name):
        return SequenceReader(name, span, frame_rate(fps), open_reader)
    path = require_file(name)
    if path.is_file() and not _is_video(path):
        from streamxfer.media.read.images import open_image

        return open_image(name, span, open_video) or open_video()
    return open_video()


def open_version(version: Version, span: Span = WHOLE, **options: Any) -> Reader:
    """As `open_reader`, but it refuses if the name now leads to another file."""
    with ExitStack() as opened:
        with version.unchanged():
            source = opened.enter_context(open_reader(version.name, span, **options))
        opened.pop_all()
    return source


def _is_video(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError as error:
        raise StreamxferError(f"{path}: cannot be read ({error.strerror}); check the disk") from None
    return any(mark in head for mark in _VIDEO_MARKS)


def spread_frames(source: Reader, count: int) -> Iterator[av.VideoFrame]:
    """Up to about `count` frames, evenly spread over an input that has just been opened."""
    total = source.expected_frames
    if total is None or total <= count:
        # With no length to go by: one frame a second, from the first minutes.
        step = 1 if total else max(round(source.rate), 1)
        yield from islice(source.frames(), 0, count * step, step)
    elif total > _SEEK_FROM_FRAMES and isinstance(source, VideoReader) and source.can_seek and source.duration_seconds:
        yield from source.frames_near([(n + 0.5) / count * source.duration_seconds for n in range(count)])
    else:
        wanted = {int((n + 0.5) * total / count) for n in range(count)}
        picked = (frame for index, frame in enumerate(islice(source.frames(), max(wanted) + 1)) if index in wanted)
        # The length was only an estimate.
        yield next(picked, source.first)
        yield from picked
