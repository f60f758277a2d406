"""streamxfer batch"""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.cli import console
from streamxfer.cli.flags import LookFlags, OutputFlags
from streamxfer.cli.options import Cluster, Fps, Json, option

if TYPE_CHECKING:
    from streamxfer.jobs.batch.task import Outcome, Task


def batch(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUTS...", help="Files, folders and patterns.")],
    output: Annotated[str, option("--output", "-o", value="DIR", help="The folder for the outputs.")],
    look: LookFlags,
    encoder: OutputFlags,
    exclude: Annotated[
        list[str] | None, option(value="PATTERN", help="Leave out such files or folders. Repeats.")
    ] = None,
    ext: Annotated[
        list[str] | None, option("--ext", value="EXT", help="The outputs' extension: one for videos, one for pictures.")
    ] = None,
    suffix: Annotated[str, option(value="TEXT", help="Added to each output's name.")] = "",
    jobs: Annotated[int | None, option("--jobs", "-j", value="N", help="Files at a time. [default: what fits]")] = None,
    cluster: Cluster = None,
    luts: Annotated[bool, option("--luts", help="Write a .cube file for each clip, and encode nothing.")] = False,
    fps: Fps = None,
    dry_run: Annotated[bool, option("--dry-run", help="Print the plan, and write nothing.")] = False,
    overwrite: Annotated[bool, option("--overwrite", help="Also replace files that no batch wrote.")] = False,
    redo: Annotated[bool, option("--redo", help="Grade finished files again.")] = False,
    json: Json = False,
) -> None:
    """Grade many files with one look. Run it again to finish or to update them.

    streamxfer batch holiday -o graded --preset faded-film --vibrance 1.2
    """
    if output in ("", "-"):
        raise UsageError(f"-o {output!r} is not a folder; name one for the outputs")
    from streamxfer.jobs.batch import resume, run
    from streamxfer.jobs.batch.entries import Naming, list_entries, some_of
    from streamxfer.jobs.batch.task import BatchSpec
    from streamxfer.jobs.plan import Identity

    naming = Naming(ext or (), suffix, exclude or (), luts)
    spec = BatchSpec.of(Path(output), chosen := look.look(), encoder.options(), overwrite, fps)
    spec = replace(spec, redo=redo, asked=resume.request_hash(look.steps(), chosen.files))
    if spec.asked and spec.folder.is_dir() and (typed := resume.with_earlier_presets(look.typed)) != look.typed:
        # The earlier preset may not take today's options, and then no earlier batch had them.
        with suppress(StreamxferError):
            earlier = Identity.of(LookFlags(typed).look(), spec.options, fps)
            spec = replace(spec, earlier_settings=earlier.settings)
    entries, left_out = list_entries(inputs, spec.folder, naming)
    spec = resume.resumed(spec, entries)
    console.tell_notices(left_out)
    if dry_run:
        outcomes = run.dry_run(spec, entries)
    else:
        try:
            with _display(len(entries)) as listeners:
                outcomes = run.run_batch(spec, entries, jobs=jobs, cluster=cluster, **listeners)
        except KeyboardInterrupt:
            finished = sum(outcome.status == "skipped" for outcome in run.dry_run(spec, entries))
            rest = f"stopped with {finished} of {len(entries)} files finished; the same command does the rest"
            console.say("stopped; with --redo, the same command starts again from the first file" if redo else rest)
            raise

    rows: list[dict[str, Any]] = [
        {
            "input": e.input,
            "output": str(spec.folder / e.name),
            "status": o.status,
            "error": o.error,
            "notices": o.notices,
        }
        for e, o in zip(entries, outcomes, strict=True)
    ]
    if json:
        console.print_json(rows)
    elif dry_run:
        console.print_table([[row["status"], row["input"], "->", row["error"] or row["output"]] for row in rows])
    noticed: dict[str, list[str]] = {}
    for entry, outcome in zip(entries, outcomes, strict=True):
        for notice in outcome.notices:
            noticed.setdefault(notice, []).append(entry.input)
    for notice, names in noticed.items():
        console.tell_notices([f"{some_of(names)}: {notice}"])
    counts = Counter(outcome.status for outcome in outcomes)
    console.say(
        ", ".join(f"{counts[status]} {status}" for status in ("planned" if dry_run else "done", "skipped", "failed"))
    )
    if counts["failed"]:
        raise typer.Exit(1)


@contextmanager
def _display(total: int) -> Iterator[dict[str, Any]]:
    """Failures are told as they happen. On a terminal there is also a bar for the batch, and one for each file."""

    def tell(task: "Task", outcome: "Outcome") -> None:
        if outcome.error:
            named = Path(task.entry.input).name in outcome.error
            console.say(f"error: {outcome.error}" if named else f"error: {task.entry.input}: {outcome.error}")

    if not sys.stderr.isatty():
        yield {"finished": tell}
        return
    with console.make_bars() as bars:
        overall, shown = bars.add_task("all files", total=total, unit="files"), {}

        def progress(task: "Task", stage: str, done: int, frames: int | None) -> None:
            if task.number not in shown:
                shown[task.number] = bars.add_task("", unit="frames")
            name = console.printable(Path(task.entry.input).name + f" ({stage})" * (stage != "grading"))
            bars.update(shown[task.number], description=name, completed=done, total=frames and max(frames, done))

        def finished(task: "Task", outcome: "Outcome") -> None:
            tell(task, outcome)
            if task.number in shown:
                bars.remove_task(shown.pop(task.number))
            if outcome.status == "skipped":
                # Set, not advanced, so that it does not count towards the speed.
                bars.reset(overall, completed=int(bars.tasks[0].completed) + 1)
            else:
                bars.advance(overall)

        yield {"finished": finished, "progress": progress}
