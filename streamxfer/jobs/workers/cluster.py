"""Workers on a Dask cluster that shares the inputs' and outputs' storage."""

import asyncio
import logging
import pickle
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from streamxfer.base.errors import StreamxferError, UnavailableError, first_line
from streamxfer.base.names import exists, files_named
from streamxfer.jobs.plan import release
from streamxfer.jobs.workers.base import Item, ItemProgress, Result, Work, WorkerError, Workers, attempted
from streamxfer.kernel.render import usable_cores

_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 60
# A batch's items share their work, whose look can take longer to read than a picture takes to grade.
_unpickled = lru_cache(maxsize=1)(pickle.loads)


def load_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise StreamxferError("--cluster needs Dask; run: pip install 'streamxfer[cluster]'") from None
    return distributed


class Cluster(Workers):
    """Dask itself hands a lost worker's items to another. No progress is reported within an item."""

    def __init__(self, address: str) -> None:
        self._address, self._dask = address, load_dask()
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause, is_tls = first_line(error)[:120], address.startswith("tls")
            remedy = "check it and the TLS settings" if is_tls else "start one with `dask scheduler`"
            raise StreamxferError(f"{address}: no Dask scheduler answers ({cause}); {remedy}") from None
        try:
            with self._connected():
                self._require_release()
                self.count = max(sum(self._client.nthreads().values()), 1)
        except BaseException:
            self.close()
            raise

    def run(
        self,
        work: Work[Item, Result],
        items: Sequence[Item],
        progress: ItemProgress | None = None,
        *,
        files: Callable[[Item], Iterable[str]],
        tries: int = 1,
    ) -> Generator[tuple[int, Result | StreamxferError], None, None]:
        client, seen_worker = self._client, time.monotonic()
        with self._connected():
            # As bytes, which neither the scheduler nor Dask's search for its own objects looks into.
            # And a task, not scattered data: Dask can make it again if the worker that held it is lost.
            shared = client.submit(bytes, pickle.dumps(work), pure=False)

            def submitted(n: int) -> dict[Any, int]:
                arguments = shared, pickle.dumps(items[n]), [*files(items[n])], release()
                return {client.submit(_work_there, *arguments, pure=False, priority=-n): n}

            running = {future: n for each in range(len(items)) for future, n in submitted(each).items()}
            # Dask blames a death on every item that the worker had been given, so each of those is tried again alone.
            suspects, is_alone = list[int](), len(items) == 1
            while running or suspects:
                if not running:
                    running, is_alone = submitted(suspects.pop()), True
                if not (finished := [future for future in running if future.done()]):
                    time.sleep(0.1)
                    if client.status != "running":
                        raise ConnectionError
                    seen_worker = time.monotonic() if client.nthreads() else seen_worker
                    if time.monotonic() - seen_worker > _NO_WORKERS_SECONDS:
                        raise StreamxferError(
                            f"{self._address}: it has had no workers for a minute; start some with `dask worker`"
                        )
                for future in finished:
                    number = running.pop(future)
                    if (
                        not is_alone
                        and future.status == "error"
                        and isinstance(future.exception(), self._dask.KilledWorker)
                    ):
                        suspects.append(number)
                    else:
                        yield number, self._result(future)

    def require(self, check: Callable[[], object]) -> None:
        with self._connected():
            answers = self._client.run(_check_there, pickle.dumps(check), on_error="return")
        # Any other error, such as a lost worker, is left for the work itself to meet.
        for worker, answer in answers.items():
            if isinstance(answer, UnavailableError):
                raise UnavailableError(f"on the worker {worker}, {answer}")

    def path(self, name: str) -> str:
        return str(Path(name).absolute())

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=2)

    def _require_release(self) -> None:
        # Asked through the standard library, which a worker has even if it lacks streamxfer.
        revisions = self._client.run(resolve_name, "streamxfer:PICTURE_REVISION", on_error="return")
        versions = self._client.run(version, "streamxfer", workers=[*revisions], on_error="return")
        for worker, installed in versions.items():
            theirs = release(installed, revisions[worker] if isinstance(revisions[worker], int) else 1)
            if theirs != release():
                raise StreamxferError(_other_release(worker, theirs if isinstance(installed, str) else None, release()))

    def _result(self, future: Any) -> Any:
        try:
            return pickle.loads(future.result())
        except self._dask.KilledWorker:
            return WorkerError(
                "every worker that took it died, perhaps for lack of memory; "
                "start them with a higher --memory-limit, or try it alone with `grade`"
            )
        except Exception as error:
            if self._is_lost():
                raise
            return WorkerError(f"the cluster failed ({error!r:.200}); run the command again")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Without its scheduler a client fails in many ways.
            if isinstance(error, StreamxferError) or not (isinstance(error, OSError) or self._is_lost()):
                raise
            raise StreamxferError(
                f"{self._address}: the scheduler was lost; start it, and run the command again"
            ) from None

    def _is_lost(self) -> bool:
        client = self._client
        return bool(client.status != "running" or client.scheduler is None or client.scheduler_comm.closed())


async def _check_there(check: bytes) -> None:
    """On a thread, because a worker must go on answering its scheduler while it fetches a model."""
    await asyncio.to_thread(lambda: pickle.loads(check)())


def _work_there(work: bytes, item: bytes, files: Sequence[str], wanted: str) -> bytes:
    worker = load_dask().get_worker()
    result: object
    # A worker may have joined since all were asked.
    if wanted != release():
        result = StreamxferError(_other_release(worker.address, release(), wanted))
    elif unseen := [name for name in files if not (exists(name) or files_named(name))]:
        result = StreamxferError(
            f"{unseen[0]}: the worker {worker.address} cannot see it; mount it there at the same path"
        )
    else:
        threads = max(usable_cores() // worker.state.nthreads, 1)
        result = attempted(_unpickled(work), pickle.loads(item), threads, None)
    return pickle.dumps(result)


def _other_release(worker: str, theirs: str | None, ours: str) -> str:
    has = f"runs streamxfer {theirs}" if theirs else "has no streamxfer"
    return f"the worker {worker} {has}, and this is {ours}; install the same version on every machine"
