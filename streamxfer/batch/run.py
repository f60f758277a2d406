"""Runs a batch, and leaves nothing temporary behind."""

from collections.abc import Callable, Sequence
from contextlib import closing

from streamxfer.batch.entries import Entry
from streamxfer.batch.evening import evened
from streamxfer.batch.sharing import shared_out
from streamxfer.batch.state import FOLDER
from streamxfer.batch.task import BatchSpec, FileProgress, Outcome, Task, foreseen, require_needs
from streamxfer.files import DRAFT_SUFFIX, clear_draft, write_error
from streamxfer.workers.opening import check_workers, open_workers

_NOT_REACHED = "it was not graded, because the disk is full; free some space, and run the batch again"


def dry_run(spec: BatchSpec, entries: Sequence[Entry]) -> list[Outcome]:
    return [foreseen(spec, entry) for entry in entries]


def run_batch(
    spec: BatchSpec,
    entries: Sequence[Entry],
    *,
    jobs: int | None,
    cluster: str | None,
    finished: Callable[[Task, Outcome], None],
    progress: FileProgress | None = None,
) -> list[Outcome]:
    """The outcomes in the entries' order. `finished` is told of each as it comes."""
    check_workers(jobs, cluster)
    outcomes = dry_run(spec, entries)
    planned = [entry for entry, outcome in zip(entries, outcomes, strict=True) if outcome.status == "planned"]
    if planned:
        require_needs(spec, planned[0])
    try:
        (spec.folder / FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(spec.folder, error) from None
    if spec.evens and planned:
        entries = evened(spec, entries, progress)
    tasks = [Task(number, entry) for number, entry in enumerate(entries)]
    for task in tasks:
        if outcomes[task.number].status != "planned":
            finished(task, outcomes[task.number])
    tasks = [task for task in tasks if outcomes[task.number].status == "planned"]
    try:
        if tasks:
            workers = open_workers(jobs, cluster, [task.entry.input for task in tasks])
            with workers, closing(shared_out(spec, tasks, workers, progress)) as results:
                for task, outcome in results:
                    outcomes[task.number] = outcome
                    finished(task, outcome)
                    if outcome.disk_full:
                        break
    finally:
        for folder in {spec.folder / FOLDER, *((spec.folder / entry.name).parent for entry in entries)}:
            for draft in folder.glob(f".*{DRAFT_SUFFIX}"):
                clear_draft(draft)
    return [
        Outcome("failed", f"{entry.input}: {_NOT_REACHED}") if outcome.status == "planned" else outcome
        for entry, outcome in zip(entries, outcomes, strict=True)
    ]
