"""Workers on this machine. Each is a process of its own, so one that dies takes one file with it."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

import psutil

from streamxfer.background import awaited, in_background
from streamxfer.batch.task import BatchSpec, Outcome, Task, work
from streamxfer.errors import StreamxferError
from streamxfer.kernel.native import entry as load_kernel
from streamxfer.kernel.render import usable_cores
from streamxfer.media.read.opening import open_reader

# Told a task, its stage, the frames done, and the frames expected.
FileProgress = Callable[[Task, str, int, int | None], None]

BUSY_WAIT_SECONDS = 0.3
# What a job takes with x264 at its default speed, rounded up.
_BASE_BYTES, _BYTES_PER_PIXEL = 150e6, 260
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def default_jobs(tasks: Sequence[Task]) -> int:
    """One for each core, if the memory holds that many of the largest files."""
    pixels = 0
    for task in sorted(tasks, key=lambda task: -_size(task.entry.input))[:2]:
        with suppress(StreamxferError), open_reader(task.entry.input, threads=1) as source:
            pixels = max(pixels, source.first.width * source.first.height)
    free = psutil.virtual_memory().available
    for limit in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return max(min(usable_cores(), int(0.8 * free / (_BASE_BYTES + _BYTES_PER_PIXEL * pixels))), 1)


def _size(name: str) -> int:
    with suppress(OSError):
        return Path(name).stat().st_size
    return 0


class _Worker:
    def __init__(self, spec: BatchSpec, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, spec, threads), daemon=True)
        # Ctrl-C is the parent's to handle: it stops the workers, and clears what they leave. They inherit this.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()
        self.task: Task | None = None

    def stop(self) -> None:
        self.pipe.close()
        self.process.terminate()
        self.process.join(3)
        self.process.kill()


def run_locally(
    spec: BatchSpec, tasks: Sequence[Task], jobs: int | None, progress: FileProgress | None
) -> Iterator[tuple[Task, Outcome]]:
    # In the background, because Ctrl-C does not reach into FFmpeg while a slow disk holds it.
    jobs = min(jobs or awaited(in_background(lambda: default_jobs(tasks))), len(tasks))
    threads = max(usable_cores() // jobs, 1)
    # Built once here, not by every worker at the same time.
    load_kernel()
    waiting, workers = deque(tasks), list[_Worker]()
    try:
        while waiting or any(worker.task for worker in workers):
            if waiting and len(workers) < jobs:
                workers += [_Worker(spec, threads) for _ in range(jobs - len(workers))]
            for worker in workers:
                if waiting and not worker.task:
                    worker.task = waiting.popleft()
                    with suppress(OSError):
                        worker.pipe.send(worker.task.entry)
            # On Windows, Ctrl-C does not break a wait that has no end.
            ready = wait([worker.pipe for worker in workers if worker.task], 0.2)
            for worker in [worker for worker in workers if worker.pipe in ready]:
                task = worker.task
                assert task is not None
                try:
                    message = worker.pipe.recv()
                except (EOFError, OSError):
                    worker.stop()
                    workers.remove(worker)
                    message = Outcome("failed", f"{task.entry.input}: {_death(worker.process.exitcode)}")
                if not isinstance(message, Outcome):
                    if progress:
                        progress(task, *message)
                    continue
                worker.task = None
                if message.status == "busy":
                    waiting.append(task)
                else:
                    yield task, message
    finally:
        for worker in workers:
            worker.stop()


def _death(exit_code: int | None) -> str:
    how = signal.strsignal(-exit_code) if exit_code and exit_code < 0 else f"exit code {exit_code}"
    return f"its worker died ({how}); run the batch again, with fewer --jobs if memory ran out"


def _serve(pipe: Connection, spec: BatchSpec, threads: int) -> None:
    threading.Thread(target=_die_with_parent, daemon=True).start()
    told_at = 0.0

    def progress(stage: str, done: int, total: int | None) -> None:
        nonlocal told_at
        if time.monotonic() - told_at > 0.1:
            told_at = time.monotonic()
            pipe.send((stage, done, total))

    with suppress(EOFError, OSError):
        while True:
            outcome = work(spec, pipe.recv(), threads, progress)
            time.sleep(BUSY_WAIT_SECONDS if outcome.status == "busy" else 0)
            pipe.send(outcome)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
