"""A file as the analysis reads it: from any time on, apart from the job's own reader."""

from __future__ import annotations

import hashlib
import os
import pickle
import secrets
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import av

from streamxfer.analysis.frame import SLACK_SECONDS
from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import NOW, Version, files_named
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.planes import Picture
from streamxfer.denoise import Denoiser
from streamxfer.media.frames import picture_of
from streamxfer.media.read.opening import TIMEOUT_SECONDS, open_version
from streamxfer.media.read.reader import Reader, Span


@dataclass(frozen=True)
class Input:
    name: str
    overrides: InputOverrides = AS_TAGGED
    # Whether wide primaries are converted, as they are for a look that measures.
    in_bt709: bool = True
    # The rate of numbered pictures.
    fps: float | str | None = None
    threads: int = 0
    timeout_seconds: float = TIMEOUT_SECONDS
    # Where several workers analyse it: the identity that they all go by, and the folder that they share.
    known_as: str | None = None
    shared: str | None = None
    # The file that every read must find. By default, the one that the name leads to now.
    version: Version = NOW

    def __post_init__(self) -> None:
        if self.version is NOW:
            object.__setattr__(self, "version", Version.of(self.name))

    @cached_property
    def identity(self) -> str:
        """It changes with the pictures. An address may hold others at any time, so it is new for each job."""
        if self.known_as:
            return self.known_as
        stamps = self.version.stamp
        reading = repr(replace(self.overrides, input_lut=None, model=None)), pickle.dumps(self.overrides.input_lut)
        facts = os.path.realpath(self.name), stamps or secrets.token_hex(), str(self.fps), self.in_bt709, reading
        return hashlib.sha256(ascii(facts).encode()).hexdigest()

    def open(self, start_seconds: float = 0.0) -> Reader | None:
        """None past the end."""
        options: dict[str, Any] = {"threads": self.threads, "timeout_seconds": self.timeout_seconds, "fps": self.fps}
        with suppress(*(StreamxferError,) * (start_seconds > 0)):
            return open_version(self.version, Span(start_seconds), **options)
        # A file that has changed or gone must not pass for one that has ended.
        self.version.require_unchanged()
        if self.version.stamp and not files_named(self.name):
            raise StreamxferError(f"{self.name}: it was moved or deleted while it was being read; put it back")
        return None

    def picture(self, source: Reader, frame: av.VideoFrame) -> Picture:
        return picture_of(frame, self.overrides, source.orientation, works_in_bt709=self.in_bt709, name=source.name)

    def pictures(self, source: Reader) -> Iterator[tuple[Picture, float]]:
        """The reader's remaining frames, denoised as they are for a look, each with its time."""
        denoiser = Denoiser(self.overrides.denoise)
        for frame in source.frames():
            seconds = source.seconds_of(frame)
            yield self.picture(source, denoiser.frame(frame, seconds)), seconds

    def between(self, start_seconds: float, end_seconds: float) -> Iterator[tuple[av.VideoFrame, float]]:
        """The frames before that end, each with its time."""
        if source := self.open(start_seconds):
            with source:
                timed = ((frame, source.seconds_of(frame)) for frame in source.frames())
                yield from takewhile(lambda each: each[1] < end_seconds - SLACK_SECONDS, timed)
