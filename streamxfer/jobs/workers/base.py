"""What workers have in common, wherever they run."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, Self, TypeVar

from streamxfer.base.errors import StreamxferError, UnavailableError
from streamxfer.base.memory import give_back_memory
from streamxfer.jobs.analyse import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
# Called with an item, the number of threads that it may use, and a progress callback. It must be picklable.
Work = Callable[[Item, int, Progress | None], Result]
# Told an item's number, its stage, the frames done, and the frames expected.
ItemProgress = Callable[[int, str, int, int | None], None]
# Giving memory back takes about 30 ms, so it is done only after work that has lasted this long.
_LONG_SECONDS = 1.0


class WorkerError(StreamxferError):
    """The work was not done, for a cause that lies with its worker. The message does not name the work."""


class Workers(ABC):
    """`count` items are worked on at a time."""

    count: int

    @abstractmethod
    def run(
        self,
        work: Work[Item, Result],
        items: Sequence[Item],
        progress: ItemProgress | None = None,
        *,
        files: Callable[[Item], Iterable[str]],
        tries: int = 1,
    ) -> Generator[tuple[int, Result | StreamxferError], None, None]:
        """Each item's number, with its result or its error, as they come.

        `files` are those that a worker must be able to see. An item whose worker dies gets at least `tries` attempts.
        """

    def require(self, check: Callable[[], object]) -> None:  # noqa: B027
        """Calls the picklable `check` on every other machine, and raises what it refuses with."""

    def path(self, name: str) -> str:
        """A file's name, as the workers must be given it."""
        return name

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def attempted(work: Work[Any, Result], item: object, threads: int, told: Progress | None) -> Result | StreamxferError:
    """An error is a result, so that it reaches the caller and the worker goes on."""
    began = time.monotonic()
    try:
        return work(item, threads, told)
    except UnavailableError as error:
        # The machine that leads has what the look needs, so the remedy belongs on the worker's.
        return UnavailableError(f"on its worker's machine, {error}")
    except StreamxferError as error:
        return error
    except Exception as error:
        return WorkerError(f"it failed unexpectedly ({error!r:.200}); try it alone with `grade`, without workers")
    finally:
        if time.monotonic() - began > _LONG_SECONDS:
            give_back_memory()
