"""Work that goes on beside the caller."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")
# Set by the command line. As a library, streamxfer leaves the host's signal handlers alone.
signals_may_kill = False


def in_background(work: Callable[[], T]) -> Future[T]:
    """Runs it on a daemon thread. An executor's thread would keep the program alive if it got stuck."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="streamxfer", daemon=True).start()
    return future


def at_once(work: Callable[[], T]) -> Future[T]:
    """In the place of `in_background`, for a caller that waits."""
    (done := Future[T]()).set_result(work())
    return done


def give_way(niceness: int) -> None:
    """Lowers the priority of this thread, and of those that it starts. Only Linux has per-thread priorities."""
    if sys.platform == "linux":
        with suppress(OSError):
            own = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, own, os.getpriority(os.PRIO_PROCESS, own) + niceness)


def awaited(future: Future[T]) -> T:
    """Its result. On Windows, Ctrl-C does not break a wait that has no end."""
    while not wait([future], 0.2).done:
        pass
    return future.result()


@contextmanager
def holding_the_interpreter() -> Iterator[None]:
    """Lets SIGINT and SIGTERM kill the process while no Python handler can run, as when PyAV connects an output."""
    ours = signals_may_kill and threading.current_thread() is threading.main_thread()
    numbers = [each for each in (signal.SIGINT, signal.SIGTERM) if ours and callable(signal.getsignal(each))]
    handlers = [signal.signal(number, signal.SIG_DFL) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
