"""Stages that overlap, behind short queues. The calling thread only waits, so Ctrl-C always reaches it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from queue import Empty, Full, Queue
from typing import Any, Generic, TypeVar

from streamxfer.base.background import awaited, in_background

T = TypeVar("T")
_POLL_SECONDS = 0.1
# A thread that is stuck in a pipe or a socket for longer than this is left behind.
_PATIENCE_SECONDS = 1.5
_END: Any = object()


class _Stage(Generic[T]):
    def __init__(self, work: Callable[[], None], depth: int) -> None:
        self._queue: Queue[T] = Queue(depth)
        self._stopping = False
        self._done = in_background(work)

    def stop(self, then: Callable[[], object] = lambda: None) -> None:
        """`then` may close what the thread was using. It is called when that has ended, however late that is."""
        patience_seconds, self._stopping = _PATIENCE_SECONDS * (not self._stopping), True
        with suppress(Empty):
            self._queue.get_nowait()
        with suppress(Full):
            self._queue.put_nowait(_END)
        wait([self._done], patience_seconds)
        self._done.add_done_callback(lambda _: then())


class Producer(_Stage[T]):
    """Runs an iterator ahead of its reader."""

    def __init__(self, items: Iterable[T], depth: int) -> None:
        super().__init__(lambda: self._fill(items), depth)

    def _fill(self, items: Iterable[T]) -> None:
        try:
            for item in items:
                if not self._offer(item):
                    return
        finally:
            self._offer(_END)

    def _offer(self, item: T) -> bool:
        while not self._stopping:
            with suppress(Full):
                self._queue.put(item, timeout=_POLL_SECONDS)
                return True
        return False

    def __iter__(self) -> Iterator[T]:
        while True:
            try:
                item = self._queue.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if item is _END:
                return self._done.result()
            yield item


class Consumer(_Stage[T]):
    """Hands items to `take`, and then calls `finish`. Their errors are raised to whoever puts the next item."""

    def __init__(self, take: Callable[[T], None], finish: Callable[[], None], depth: int) -> None:
        super().__init__(lambda: self._drain(take, finish), depth)

    def _drain(self, take: Callable[[T], None], finish: Callable[[], None]) -> None:
        while (item := self._queue.get()) is not _END and not self._stopping:
            take(item)
        if not self._stopping:
            finish()

    def put(self, item: T) -> None:
        while not self._done.done():
            with suppress(Full):
                return self._queue.put(item, timeout=_POLL_SECONDS)
        self._done.result()

    def offer(self, item: T) -> bool:
        """Like `put`, but it drops the item rather than wait."""
        if self._done.done():
            self._done.result()
        with suppress(Full):
            self._queue.put_nowait(item)
            return True
        return False

    def finish(self, patience_seconds: float | None = None) -> bool:
        """Whether all was taken in time."""
        in_background(lambda: self.put(_END))
        if patience_seconds is not None and not wait([self._done], patience_seconds).done:
            return False
        awaited(self._done)
        return True
