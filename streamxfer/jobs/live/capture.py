"""Captures on a thread of its own and keeps only the newest frame, so that delay never builds up."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import av

from streamxfer.base.background import awaited, in_background
from streamxfer.base.errors import StreamxferError, require_range
from streamxfer.base.names import is_address
from streamxfer.media.read.camera import Camera, Mode, is_camera
from streamxfer.media.read.opening import TIMEOUT_SECONDS, check_timeout, open_reader
from streamxfer.media.read.reader import Reader

_RETRY_SECONDS = 0.5
# A file that has fallen this far behind its clock goes on from where it is, and does not race to catch up.
_MOST_BEHIND_SECONDS = 0.1


class Captured(NamedTuple):
    frame: av.VideoFrame
    # By `time.monotonic`.
    at: float


@dataclass(frozen=True)
class CaptureOptions:
    name: str = "0"
    mode: Mode = Mode()
    loop: bool = False
    timeout_seconds: float = TIMEOUT_SECONDS
    reconnect_seconds: float = 30.0

    def __post_init__(self) -> None:
        check_timeout(self.timeout_seconds)
        require_range("reconnect", self.reconnect_seconds, 0, 1e9)
        require_range("fps", 30 if self.mode.fps is None else self.mode.fps, 1, 480)

    def open(self) -> Reader:
        if is_camera(self.name):
            return Camera(self.name, self.mode)
        return open_reader(self.name, timeout_seconds=self.timeout_seconds, live=True, fps=self.mode.fps)


class Capture:
    """`source` describes what was first opened. Times go on rising over a loop or a reconnection."""

    def __init__(self, options: CaptureOptions, tell: Callable[[str], None]) -> None:
        self.dropped = 0
        # Only the main thread can ask for macOS's permission to use a camera.
        asks = sys.platform == "darwin" and is_camera(options.name)
        self.source = source = options.open() if asks else awaited(in_background(options.open))
        self._options, self._tell = options, tell
        # A camera or a stream sets the pace itself. A source with a duration is paced by its timestamps.
        self._is_live = is_camera(options.name) or (is_address(options.name) and not source.duration_seconds)
        self._newest: Captured | None = None
        self._changed, self._stop = threading.Condition(), threading.Event()
        self._last_seconds, self._last_at = 0.0, 0.0
        self._capturing: Future[None] | None = None
        if options.mode != Mode() and not (is_camera(options.name) or source.numbers):
            source.notices.append("--size and --fps choose a camera's mode; this source is taken as it comes")

    def start(self) -> None:
        self._capturing = in_background(self._run)
        self._capturing.add_done_callback(lambda _: self._wake())

    @property
    def ended(self) -> bool:
        """Raises whatever ended the capture badly."""
        if self._capturing and self._capturing.done() and self._newest is None:
            self._capturing.result()
            return True
        return False

    def take(self, wait_seconds: float) -> Captured | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or (self._capturing and self._capturing.done()), wait_seconds)
            captured, self._newest = self._newest, None
        return captured

    def close(self) -> None:
        self._stop.set()
        if self._capturing is None:
            self.source.close()
        else:
            wait([self._capturing], timeout=1)

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _run(self) -> None:
        source: Reader | None = self.source
        offset_seconds = 0.0
        while source:
            with source:
                self._play(source, offset_seconds)
                trouble = source.damage() or ("the stream ended" if self._is_live else None)
            if self._stop.is_set() or not (trouble or self._options.loop or source.is_still):
                return
            if trouble and not self._is_live:
                raise StreamxferError(f"{source.name}: {trouble}; copy it again")
            source = self._reconnected(trouble) if trouble else self._options.open()
            if source:
                gap = time.monotonic() - self._last_at if trouble else float(1 / source.rate)
                offset_seconds = self._last_seconds + gap - source.first.time

    def _play(self, source: Reader, offset_seconds: float) -> None:
        for frame in source.frames():
            frame.pts = (frame.pts or 0) + round(offset_seconds / source.time_base)
            now = time.monotonic()
            due = self._last_at + frame.time - self._last_seconds
            due = now if self._is_live or due < now - _MOST_BEHIND_SECONDS else due
            if self._stop.wait(due - now):
                return
            self._last_seconds, self._last_at = frame.time, due
            with self._changed:
                self.dropped += self._newest is not None
                self._newest = Captured(frame, time.monotonic())
                self._changed.notify_all()

    def _reconnected(self, trouble: str) -> Reader | None:
        name, patience = self.source.name, self._options.reconnect_seconds
        deadline = time.monotonic() + patience
        if patience:
            self._tell(f"{name}: {trouble}; trying to reconnect")
        while time.monotonic() < deadline:
            if self._stop.wait(_RETRY_SECONDS):
                return None
            with suppress(StreamxferError):
                source = self._options.open()
                self._tell(f"{name}: reconnected")
                return source
        raise StreamxferError(
            f"{name}: {trouble}, and did not come back in {patience:g} s; check it, or raise --reconnect"
        )
