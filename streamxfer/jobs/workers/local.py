"""Workers on this machine. Each is a process of its own, so one that dies takes one item with it."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import psutil

from streamxfer.base.errors import StreamxferError
from streamxfer.base.memory import keep_freed_memory
from streamxfer.base.names import size_bytes
from streamxfer.jobs.workers.base import Item, ItemProgress, Result, Work, WorkerError, Workers, attempted
from streamxfer.kernel.native import entry as load_kernel
from streamxfer.kernel.render import usable_cores
from streamxfer.media.read.opening import open_reader

# What a job takes with x264 at its default speed, rounded up.
_BASE_BYTES, _BYTES_PER_PIXEL = 150e6, 260
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def default_jobs(inputs: Sequence[str]) -> int:
    """One for each core, if the memory holds that many of the largest files."""
    pixels = 0
    for name in filter(size_bytes, sorted(inputs, key=size_bytes)[-2:]):
        with suppress(StreamxferError), open_reader(name, threads=1) as source:
            pixels = max(pixels, source.first.width * source.first.height)
    free = psutil.virtual_memory().available
    for limit in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return max(min(usable_cores(), int(0.8 * free / (_BASE_BYTES + _BYTES_PER_PIXEL * pixels))), 1)


@contextmanager
def _interrupts_put_off() -> Iterator[None]:
    """Ctrl-C is the parent's to handle: it stops the workers, and clears what they leave.

    A process that starts meanwhile inherits a mask that blocks it. One that comes meanwhile is raised afterwards.
    """
    came: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: came.append(number))
    if sys.platform != "win32":
        # Starting it would lift the mask.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, handler)
    if came:
        signal.raise_signal(signal.SIGINT)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _interrupts_put_off():
            self.process.start()
        theirs.close()
        self.number: int | None = None
        self._work: object = None

    def begin(self, work: bytes, number: int, item: object, threads: int) -> None:
        """The pickled work may be large, so it is sent once."""
        with suppress(OSError):
            self.pipe.send((None if work is self._work else work, item, threads))
        self._work, self.number = work, number

    def stop(self) -> None:
        self.pipe.close()
        self.process.terminate()
        self.process.join(3)
        self.process.kill()


class Processes(Workers):
    def __init__(self, count: int) -> None:
        self.count, self._workers = count, list[_Worker]()
        # Built once here, not by every worker at the same time.
        load_kernel()

    def run(
        self,
        work: Work[Item, Result],
        items: Sequence[Item],
        progress: ItemProgress | None = None,
        *,
        files: Callable[[Item], Iterable[str]],
        tries: int = 1,
    ) -> Generator[tuple[int, Result | StreamxferError], None, None]:
        waiting, deaths, workers = deque(range(len(items))), Counter[int](), self._workers
        at_once, sent = min(self.count, len(items)), pickle.dumps(work)
        try:
            while waiting or self._busy():
                workers += [_Worker() for _ in range(at_once - len(workers) if waiting else 0)]
                for worker in workers:
                    if waiting and worker.number is None:
                        worker.begin(sent, waiting[0], items[waiting.popleft()], max(usable_cores() // at_once, 1))
                # On Windows, Ctrl-C does not break a wait that has no end.
                ready = wait([worker.pipe for worker in self._busy()], 0.2)
                for worker in [worker for worker in workers if worker.pipe in ready]:
                    number = worker.number
                    assert number is not None
                    try:
                        is_done, message = worker.pipe.recv()
                    except (EOFError, OSError):
                        self._drop(worker)
                        deaths[number] += 1
                        if deaths[number] < tries:
                            waiting.appendleft(number)
                            continue
                        is_done, message = True, _death(worker.process.exitcode)
                    if is_done:
                        worker.number = None
                        yield number, message
                    elif progress:
                        progress(number, *message)
        finally:
            for worker in self._busy():
                self._drop(worker)

    def close(self) -> None:
        for worker in [*self._workers]:
            self._drop(worker)

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.number is not None]

    def _drop(self, worker: _Worker) -> None:
        worker.stop()
        self._workers.remove(worker)


def _death(exit_code: int | None) -> WorkerError:
    how = signal.strsignal(-exit_code) if exit_code and exit_code < 0 else f"exit code {exit_code}"
    return WorkerError(f"its worker died ({how}); run the command again, with fewer --jobs if memory ran out")


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    keep_freed_memory()
    told_at = 0.0
    work: Any = None

    def progress(stage: str, done: int, total: int | None) -> None:
        nonlocal told_at
        if time.monotonic() - told_at > 0.1:
            told_at = time.monotonic()
            pipe.send((False, (stage, done, total)))

    with suppress(EOFError, OSError):
        while True:
            given, item, threads = pipe.recv()
            work = pickle.loads(given) if given else work
            pipe.send((True, attempted(work, item, threads, progress)))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
