"""What a job is asked to do, and what it reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from streamxfer.base.background import awaited, in_background
from streamxfer.base.names import NOW, Version
from streamxfer.media.read.opening import TIMEOUT_SECONDS, check_timeout, frame_rate, open_version
from streamxfer.media.read.reader import WHOLE, Reader, Span
from streamxfer.media.write.options import OutputOptions


@dataclass(frozen=True)
class GradeResult:
    """What `--json` prints. `seconds` is how long the job took, and `cuts` the frames that start a new shot."""

    input: str
    output: str
    frames: int
    seconds: float
    cuts: list[int]
    notices: list[str]


@dataclass(frozen=True)
class Job:
    input: str
    output: str
    options: OutputOptions = field(default_factory=OutputOptions)
    span: Span = WHOLE
    overwrite: bool = False
    timeout_seconds: float = TIMEOUT_SECONDS
    # For each of decoding and encoding. 0 takes the whole machine.
    threads: int = 0
    # The grading fills in whatever is transparent.
    opaque: bool = False
    # The output is only a grey picture, with no other stream.
    bare: bool = False
    # Whether %04d in the output's name stands for a frame's number.
    numbers_frames: bool = True
    # The rate of numbered pictures that are read.
    fps: float | str | None = None
    # Pictures that the output shows beside the input.
    backgrounds: tuple[str, ...] = ()
    # The file that every read of the input must find. By default, the one that its name leads to now.
    version: Version = NOW

    def __post_init__(self) -> None:
        check_timeout(self.timeout_seconds)
        frame_rate(self.fps)
        if self.version is NOW:
            object.__setattr__(self, "version", Version.of(self.input))

    def open(self) -> Reader:
        # In the background, because a pipe or a server can block inside FFmpeg, where Ctrl-C does not reach.
        details: dict[str, Any] = {"threads": self.threads, "timeout_seconds": self.timeout_seconds, "fps": self.fps}
        return awaited(in_background(lambda: open_version(self.version, self.span, **details)))
