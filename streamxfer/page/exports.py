"""The page's exports: a graded file or folder, a LUT, or a grade for each shot."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from streamxfer.base.errors import ExistsError, UsageError
from streamxfer.base.guard import Guard
from streamxfer.base.names import exists, numbered_files
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.batch.entries import Entry, Naming, list_entries
from streamxfer.jobs.batch.resume import resumed
from streamxfer.jobs.batch.run import dry_run, run_batch
from streamxfer.jobs.batch.state import FOLDER, files_of
from streamxfer.jobs.batch.task import BatchSpec, Outcome, Task
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.grade import run
from streamxfer.jobs.job import Job
from streamxfer.jobs.luts import frame_lut
from streamxfer.jobs.per_shot import LIST_SUFFIXES, export_per_shot, lut_name
from streamxfer.jobs.plan import Plan
from streamxfer.looks.export import exportable
from streamxfer.looks.look import Look
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import WHOLE, Span
from streamxfer.media.write.encoders import PICTURES
from streamxfer.media.write.options import OutputOptions
from streamxfer.page.places import Places
from streamxfer.page.project import Values
from streamxfer.page.tasks import Done, Told, Work

_USUAL_CLIPS = "mp4", "mov", "mkv", "webm", "mxf"
# For codecs that an MP4 cannot hold.
_SUFFIXES = {"prores": ".mov", "dnxhr": ".mov", "ffv1": ".mkv"}


class Export(NamedTuple):
    """Each method checks what it can at once, and returns the work."""

    places: Places
    clip: str
    look: Look
    options: OutputOptions

    def file(self, name: str, overwrite: bool, seconds: float, finished: Callable[[str], None]) -> Work:
        """An output of one picture gets the frame at `seconds`. `finished` is given the name of any other output."""
        if (output := self.places.writable(name)).lower().endswith(LIST_SUFFIXES):
            return self._for_an_editor(output, overwrite)
        for existing in numbered_files(output).values():
            self.places.writable(existing)
        (destination := Destination(output, None, [self.clip, *self.look.files], overwrite)).check_numbered()
        with open_reader(self.clip) as source:
            is_frame = destination.is_picture and not (destination.numbered or source.is_still or source.animation)
        job = Job(self.clip, output, self.options, Span(max(seconds, 0)) if is_frame else WHOLE, overwrite)

        def work(told: Told) -> Done:
            result = run(Plan.of(job, self.look), _progress(told))
            if not is_frame:
                finished(output)
            # One frame lies outside most ramps and shots.
            usual = ("--start ", "outside what was graded") if is_frame else ()
            notices = [each for each in result.notices if not any(words in each for words in usual)]
            return Done(f"Exported {result.output}", notices)

        return work

    def _for_an_editor(self, output: str, overwrite: bool) -> Work:
        guard, table = Guard([self.clip, *self.look.files], overwrite), lut_name(output)
        for name in (output, table.with_suffix(".csv"), table.with_stem(f"{table.stem}-001")):
            guard.check(name)
        exportable(self.look.steps, per_shot=True)

        def work(told: Told) -> Done:
            files, notices = export_per_shot(self.look, self.clip, output, None, None, overwrite, _progress(told))
            return Done(f"Exported {output}, and {len(files) - 1} files beside it", notices)

        return work

    def plan(self, inputs: str, output: str, subfolders: bool) -> tuple[list[Entry], list[str]]:
        naming = Naming(exclude=[] if subfolders else ["*/*"])
        return list_entries([self.places.writable(inputs)], Path(self.places.writable(output)), naming)

    def folder(self, inputs: str, output: str, overwrite: bool, subfolders: bool) -> Work:
        """With `overwrite` it replaces what an earlier batch wrote, and still nothing else."""
        if any(step.scope.shots for step in self.look.steps):
            raise UsageError("a step is limited to shots, which differ from clip to clip; reset its Shots first")
        folder, (plan, left_out) = Path(self.places.writable(output)), self.plan(inputs, output, subfolders)
        self.places.writable(folder / FOLDER)
        for entry in plan:
            self.places.readable(entry.input)
            self.places.writable(folder / entry.name)
        spec = replace(BatchSpec.of(folder, self.look, self.options, overwrite=False), redo=overwrite)
        spec = resumed(spec, plan)
        planned = (
            entry for entry, outcome in zip(plan, dry_run(spec, plan), strict=True) if outcome.status == "planned"
        )
        if not overwrite and (again := sum(bool(files_of(folder / entry.name)) for entry in planned)):
            raise ExistsError(
                f"{folder}: {again} of its files were graded before, in another way; choose another folder"
            )

        def work(told: Told) -> Done:
            shares: dict[int, float] = {}

            def advanced(task: Task, share: float) -> None:
                shares[task.number] = share
                told(Path(task.entry.input).name, sum(shares.values()) / len(plan))

            outcomes = run_batch(
                spec,
                plan,
                jobs=None,
                cluster=None,
                finished=lambda task, _: advanced(task, 1),
                progress=lambda task, stage, done, total: advanced(task, min(done / (total or 1e9), 1)),
            )
            return _summary(folder, outcomes, left_out)

        return work

    def lut(self, name: str, points: int | None, seconds: float | None, shot: int) -> Work:
        """The look as it is at this time, or else in this shot."""
        name = Path(name).name
        exportable(self.look.steps, per_shot=True)
        size = lut_points(name, points, is_log=bool(self.look.overrides.input_space))

        def work(told: Told) -> Done:
            table, notices = frame_lut(self.look, self.clip, _progress(told), size, seconds, shot)
            with tempfile.TemporaryDirectory() as folder:
                written = write_lut(table, path := Path(folder, name), self.look.name)
                return Done(
                    f"{name} is ready",
                    notices + [each.replace(str(path), name) for each in written],
                    (name, path.read_bytes()),
                )

        return work


def usual_output(places: Places, clip: str, is_still: bool, last: str, encoding: Values) -> str:
    """A name that is free: after the `last`, or else beside the clip if the page may write there."""
    given = Path(clip)
    folder = given.parent if places.holds(given) else places.folders[0]
    own = given.suffix if given.suffix[1:].lower() in (PICTURES if is_still else _USUAL_CLIPS) else None
    suffix = _SUFFIXES.get(str(encoding.get("codec")).lower()) or own or (".png" if is_still else ".mp4")
    first = Path(last) if last and places.holds(Path(last)) else folder / f"{given.stem}-graded{suffix}"
    # A final number is taken for our own counter only if the name without it exists.
    stem = bare if (bare := re.sub(r"-\d{1,4}$", "", first.stem)) and exists(first.with_stem(bare)) else first.stem
    names = chain([first], (first.with_stem(f"{stem}-{number}") for number in count(2)))
    return str(next(name for name in names if not exists(name)))


def _progress(told: Told) -> Progress:
    return lambda stage, done, total: told(stage, total and done / total)


def _summary(folder: Path, outcomes: list[Outcome], notices: list[str]) -> Done:
    counts = Counter(outcome.status for outcome in outcomes)
    errors = [outcome.error for outcome in outcomes if outcome.error]
    told = dict.fromkeys([*errors, *notices, *(notice for outcome in outcomes for notice in outcome.notices)])
    return Done(
        f"{folder}: " + ", ".join(f"{number} {status}" for status, number in counts.items()),
        [*told],
        failed=bool(errors),
    )
