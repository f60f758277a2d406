"""Long work, one piece at a time. It runs on the main thread, where Ctrl-C stops it as it stops any job."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, Queue
from typing import Any, NamedTuple, NoReturn

from streamxfer.base.errors import BusyError, in_words
from streamxfer.page.wording import worded


class Done(NamedTuple):
    message: str
    notices: Sequence[str] = ()
    # A file's name and its bytes.
    download: tuple[str, bytes] | None = None
    failed: bool = False


# Told what is being done, and the share that is done if that is known.
Told = Callable[[str, float | None], None]
Work = Callable[[Told], Done]


class _Cancelled(BaseException):
    pass


class Tasks:
    def __init__(self) -> None:
        self.done: Done | None = None
        self._queue: Queue[Work] = Queue()
        self._lock, self._cancelled = threading.Lock(), False
        self.status: dict[str, Any] = {"number": 0, "running": False}

    def start(self, title: str, work: Work) -> None:
        with self._lock:
            if self.status["running"]:
                raise BusyError(f"{self.status['title']} is still going on; wait for it, or cancel it")
            self._cancelled, self.done = False, None
            self.status = {"number": self.status["number"] + 1, "running": True, "title": title, "stage": "starting"}
            self._queue.put(work)

    def cancel(self) -> None:
        self._cancelled = True

    def run(self, check: Callable[[], None]) -> NoReturn:
        """`check` is called while there is nothing to do, and may raise."""
        while True:
            check()
            with suppress(Empty):
                self.done = done = self._outcome(self._queue.get(timeout=0.1))
                told = {"message": worded(done.message), "notices": [*map(worded, done.notices)], "failed": done.failed}
                self.status = self.status | told | {"running": False, "download": done.download and done.download[0]}

    def _outcome(self, work: Work) -> Done:
        try:
            return work(self._told)
        except _Cancelled:
            return Done("Cancelled. No unfinished file is left.")
        except Exception as error:
            return Done(in_words(error), failed=True)

    def _told(self, stage: str, share: float | None) -> None:
        if self._cancelled:
            raise _Cancelled
        self.status = self.status | {"stage": stage, "share": share}
