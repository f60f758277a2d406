"""Runs a batch, and leaves nothing temporary behind."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from streamxfer.base.files import DRAFT_SUFFIX, clear_draft, write_error
from streamxfer.jobs.batch.entries import Entry
from streamxfer.jobs.batch.evening import evened
from streamxfer.jobs.batch.sharing import shared_out
from streamxfer.jobs.batch.sidecars import Sidecars
from streamxfer.jobs.batch.state import FOLDER
from streamxfer.jobs.batch.task import BatchSpec, FileProgress, Outcome, Task, foreseen, require_needs
from streamxfer.jobs.workers.opening import check_workers, open_workers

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
    planned = [number for number, outcome in enumerate(outcomes) if outcome.status == "planned"]
    with ExitStack() as stack:
        stack.callback(_clear_drafts, spec.folder, entries)
        if planned:
            (check := partial(require_needs, spec, entries[planned[0]]))()
            workers = stack.enter_context(open_workers(jobs, cluster, [entries[number].input for number in planned]))
            workers.require(check)
        try:
            (spec.folder / FOLDER).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise write_error(spec.folder, error) from None
        for number, (entry, outcome) in enumerate(zip(entries, outcomes, strict=True)):
            if outcome.status != "planned":
                finished(Task(number, entry), outcome)
        if planned:
            entries = evened(spec, entries, progress) if spec.evens else entries
            sidecars = Sidecars(spec.overwrite)
            tasks = [Task(number, entries[number]) for number in planned]
            for task, outcome in stack.enter_context(closing(shared_out(spec, tasks, workers, progress))):
                if outcome.status == "done" and not (spec.options.strip_metadata or task.entry.name.endswith(".cube")):
                    outcome.notices.extend(sidecars.copy(Path(task.entry.input), spec.folder / task.entry.name))
                outcomes[task.number] = outcome
                finished(task, outcome)
                if outcome.disk_full:
                    break
    return [
        Outcome("failed", f"{entry.input}: {_NOT_REACHED}") if outcome.status == "planned" else outcome
        for entry, outcome in zip(entries, outcomes, strict=True)
    ]


def _clear_drafts(folder: Path, entries: Sequence[Entry]) -> None:
    for each in {folder / FOLDER, *((folder / entry.name).parent for entry in entries)}:
        for draft in each.glob(f".*{DRAFT_SUFFIX}"):
            clear_draft(draft)
