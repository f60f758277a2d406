"""The frames of the open clip: from its proxy where that is quicker, while the real one is decoded."""

from __future__ import annotations

import threading
from collections.abc import Callable

from streamxfer.base.background import give_way, in_background
from streamxfer.media.read.seeking import Moment, Seeker
from streamxfer.page.proxy import Proxy

_NICENESS = 5
# The real frame is sought once the playhead has stood for so long.
_STANDS_SECONDS = 0.2


class Footage:
    """`found` is called when a real frame has come."""

    def __init__(self, name: str, found: Callable[[], None]) -> None:
        self._seeker, self._found = Seeker(name), found
        self.source = self._seeker.source
        self.proxy = Proxy(name, self.source)
        self._seeking, self._moved = threading.Lock(), threading.Event()
        self._sought: float | None = None
        # A time for which the proxy is of no more use: its real frame has been sought, whatever came of that.
        self._tried: float | None = None

    def at(self, seconds: float, slack_seconds: float, in_passing: bool) -> tuple[Moment, bool]:
        """The frame, and whether it is the real one. With `in_passing`, no real frame is sought in the background."""
        is_near = not self._seeking.locked() and self._seeker.is_near(seconds)
        if seconds != self._sought:
            self._moved.set()
            self._sought = None
        if is_near or seconds == self._tried or not (small := self.proxy.at(seconds)):
            with self._seeking:
                self._tried = None
                return self._seeker.at(seconds, slack_seconds), True
        if not in_passing and self._sought is None:
            self._sought, self._moved = seconds, (moved := threading.Event())
            in_background(lambda: self._seek(seconds, moved))
        return small, False

    def close(self) -> None:
        self._moved.set()
        with self._seeking:
            self._seeker.close()

    def _seek(self, seconds: float, moved: threading.Event) -> None:
        give_way(_NICENESS)
        moved.wait(_STANDS_SECONDS)
        try:
            with self._seeking:
                if not moved.is_set():
                    self._seeker.at(seconds)
        finally:
            if not moved.is_set():
                self._tried = seconds
                self._found()
