"""What the user sees. Names and messages are printed as plain text, never as markup."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress as Bars

    from streamxfer.jobs.analyse import Progress

_told: set[str] = set()


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def say(text: str) -> None:
    # A message that cannot be shown is no reason to stop.
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def show_waits() -> None:
    """On a terminal, says why the library is taking long."""
    if sys.stderr is not None and sys.stderr.isatty():
        logger = logging.getLogger("streamxfer")
        logger.setLevel(logging.INFO)
        handler = logging.StreamHandler()
        # Warnings reach the user as notices.
        handler.addFilter(lambda record: record.levelno == logging.INFO)
        logger.addHandler(handler)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def tell_notices(notices: Iterable[str], once: bool = False) -> None:
    """One that is told `once` is left out when a job's result has it again."""
    for notice in notices:
        if notice not in _told:
            say(f"notice: {notice}")
        if once:
            _told.add(notice)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2), flush=True)


def print_table(rows: list[list[str]], headings: dict[int, str] | None = None) -> None:
    """`headings` go by the number of the row that they stand above."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    for number, row in enumerate(rows):
        if headings and number in headings:
            print("\n" * bool(number) + f"{headings[number]}:")
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def make_bars() -> Bars:
    """Each task has a `unit` field: what it counts."""
    from rich import progress
    from rich.console import Console
    from rich.table import Column
    from rich.text import Text

    class Speed(progress.ProgressColumn):
        def render(self, task: progress.Task) -> Text:
            return Text(f"{task.speed or 0:5.1f} {task.fields['unit']}/s", style="progress.data.speed")

    name = progress.TextColumn("{task.description}", markup=False, table_column=Column(max_width=36, no_wrap=True))
    columns = (name, progress.BarColumn(), progress.MofNCompleteColumn(), Speed(), progress.TimeRemainingColumn())
    return progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


@contextmanager
def progress_bar(unit: str = "frames") -> Iterator[Progress | None]:
    """On a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    with make_bars() as bars:
        task, shown = bars.add_task("starting", total=None, unit=unit), ""

        def update(stage: str, done: int, total: int | None) -> None:
            nonlocal shown
            if stage != shown:
                bars.reset(task, description=stage)
                shown = stage
            bars.update(task, completed=done, total=total and max(total, done))

        yield update
