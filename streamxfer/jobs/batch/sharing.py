"""How a batch's files are shared out among workers."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from streamxfer.base.errors import StreamxferError, UnavailableError
from streamxfer.base.names import size_bytes
from streamxfer.jobs.batch.state import FOLDER
from streamxfer.jobs.batch.task import BatchSpec, FileProgress, Outcome, Task, as_file, work
from streamxfer.jobs.chunks.splitting import LONGEST_SECONDS
from streamxfer.jobs.workers.base import WorkerError, Workers
from streamxfer.media.read.opening import open_reader

# A file that another run is writing is looked at again after this long.
_BUSY_WAIT_SECONDS = 0.3
# A file over this multiple of one worker's share of the bytes would leave the others idle, so it goes in chunks.
_TOO_LARGE = 1.5


def shared_out(
    spec: BatchSpec, tasks: Sequence[Task], workers: Workers, progress: FileProgress | None
) -> Generator[tuple[Task, Outcome], None, None]:
    """Long files come first, each in chunks on all the workers. The rest get a worker each."""
    waiting, sizes = list[Task](), [size_bytes(task.entry.input) for task in tasks]
    most_bytes = _TOO_LARGE * sum(sizes) / workers.count
    for task, size in zip(tasks, sizes, strict=True):
        outcome = Outcome("again")
        if size > most_bytes and _is_long_clip(task):
            outcome = work(spec, task.entry, 0, progress and partial(progress, task), workers)
        if outcome.status == "again":
            waiting.append(task)
        else:
            yield task, outcome
    while waiting:
        tasks, waiting = waiting, []
        with closing(_each_whole(spec, tasks, workers, progress)) as results:
            for task, outcome in results:
                if outcome.status == "again":
                    waiting.append(task)
                else:
                    yield task, outcome
        time.sleep(_BUSY_WAIT_SECONDS * bool(waiting))


def _is_long_clip(task: Task) -> bool:
    with suppress(StreamxferError), open_reader(as_file(task.entry.input), threads=1) as source:
        return (source.duration_seconds or 0) >= LONGEST_SECONDS and not task.entry.name.endswith(".cube")
    return False


def _each_whole(
    spec: BatchSpec, tasks: Sequence[Task], workers: Workers, progress: FileProgress | None
) -> Generator[tuple[Task, Outcome], None, None]:
    folder = workers.path(str(spec.folder))
    spec = replace(spec, folder_name=folder)
    entries = [task.entry._replace(input=workers.path(task.entry.input)) for task in tasks]

    def told(number: int, stage: str, done: int, total: int | None) -> None:
        if progress:
            progress(tasks[number], stage, done, total)

    results = workers.run(partial(work, spec), entries, told, files=lambda entry: [f"{folder}/{FOLDER}", entry.input])
    with closing(results):
        for number, result in results:
            whose = f"{tasks[number].entry.input}: " * isinstance(result, WorkerError | UnavailableError)
            if isinstance(result, UnavailableError):
                raise UnavailableError(f"{whose}{result}")
            yield tasks[number], result if isinstance(result, Outcome) else Outcome("failed", f"{whose}{result}")
