"""Workers on a Dask cluster that shares the inputs' and outputs' storage."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from streamxfer import PICTURE_REVISION, __version__
from streamxfer.batch.local import BUSY_WAIT_SECONDS
from streamxfer.batch.plan import Entry
from streamxfer.batch.state import FOLDER, files_of
from streamxfer.batch.task import BatchSpec, Outcome, Task, work
from streamxfer.errors import StreamxferError, first_line
from streamxfer.kernel.render import usable_cores

_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 60
_RELEASE = "version {} with picture revision {}"
_OURS = _RELEASE.format(__version__, PICTURE_REVISION)


def load_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise StreamxferError("--cluster needs Dask; run: pip install 'streamxfer[cluster]'") from None
    return distributed


def run_on_cluster(spec: BatchSpec, tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Outcome]]:
    """Dask itself hands a lost worker's files to another."""
    distributed = load_dask()
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = first_line(error)[:120]
        remedy = "check it and the TLS settings" if address.startswith("tls") else "start one with `dask scheduler`"
        raise StreamxferError(f"{address}: no Dask scheduler answers ({cause}); {remedy}") from None
    try:
        yield from _run(client, distributed, spec, tasks, address)
    except Exception as error:
        # Without its scheduler a client fails in many ways.
        if isinstance(error, StreamxferError) or not (isinstance(error, OSError) or _is_lost(client)):
            raise
        raise StreamxferError(f"{address}: the scheduler was lost; start it, and run the batch again") from None
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def _is_lost(client: Any) -> bool:
    return bool(client.status != "running" or client.scheduler is None or client.scheduler_comm.closed())


def _run(
    client: Any, distributed: Any, spec: BatchSpec, tasks: Sequence[Task], address: str
) -> Iterator[tuple[Task, Outcome]]:
    # Asked through the standard library, which a worker has even if it lacks streamxfer.
    revisions = client.run(resolve_name, "streamxfer:PICTURE_REVISION", on_error="return")
    for worker, installed in client.run(version, "streamxfer", workers=[*revisions], on_error="return").items():
        theirs = _RELEASE.format(installed, revisions[worker] if isinstance(revisions[worker], int) else 1)
        if theirs != _OURS:
            raise StreamxferError(_other_release(worker, theirs if isinstance(installed, str) else None, _OURS))
    absolute = replace(
        spec, folder=spec.folder.absolute(), look_files=tuple(str(Path(f).absolute()) for f in spec.look_files)
    )
    # A task, not scattered data: Dask can make it again if the worker that held it is lost.
    shared = client.submit(replace, absolute, pure=False)

    def submit(task: Task, wait_seconds: float = 0) -> Any:
        entry = task.entry._replace(input=str(Path(task.entry.input).absolute()))
        return client.submit(_work_there, shared, entry, _OURS, wait_seconds, pure=False)

    running = {submit(task): task for task in tasks}
    seen_worker = time.monotonic()
    while running:
        finished = [future for future in running if future.done()]
        if not finished:
            time.sleep(0.1)
            if client.status != "running":
                raise ConnectionError
            seen_worker = time.monotonic() if client.nthreads() else seen_worker
            if time.monotonic() - seen_worker > _NO_WORKERS_SECONDS:
                raise StreamxferError(f"{address}: it has had no workers for a minute; start some with `dask worker`")
        for future in finished:
            task = running.pop(future)
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(
                    "failed",
                    f"{task.entry.input}: every worker that took it died, perhaps for lack of memory; "
                    "start them with a higher --memory-limit, or try it alone with `grade`",
                )
            except Exception as error:
                if _is_lost(client):
                    raise
                outcome = Outcome(
                    "failed", f"{task.entry.input}: the cluster failed ({error!r:.200}); run the batch again"
                )
            if outcome.status == "busy":
                running[submit(task, BUSY_WAIT_SECONDS)] = task
            else:
                yield task, outcome


def _work_there(spec: BatchSpec, entry: Entry, release: str, wait_seconds: float) -> Outcome:
    worker = load_dask().get_worker()
    # A worker may have joined since all were asked.
    if release != _OURS:
        return Outcome("failed", _other_release(worker.address, _OURS, release))
    for needed, shown in ((spec.folder / FOLDER, spec.folder), (Path(entry.input), Path(entry.input))):
        if not files_of(needed):
            return Outcome(
                "failed", f"{shown}: the worker {worker.address} cannot see it; mount it there at the same path"
            )
    time.sleep(wait_seconds)
    return work(spec, entry, max(usable_cores() // worker.state.nthreads, 1))


def _other_release(worker: str, theirs: str | None, ours: str) -> str:
    has = f"runs streamxfer {theirs}" if theirs else "has no streamxfer"
    return f"the worker {worker} {has}, and this is {ours}; install the same version on every machine"
