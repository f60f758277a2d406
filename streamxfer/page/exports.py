"""What the user leaves with: a graded file, a graded folder, or a LUT."""

from __future__ import annotations

import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from streamxfer.batch.plan import Naming, make_plan
from streamxfer.batch.resume import resumed
from streamxfer.batch.run import dry_run, run_batch
from streamxfer.batch.state import FOLDER, files_of
from streamxfer.batch.task import BatchSpec, Outcome, Task
from streamxfer.errors import ExistsError, UsageError
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.grade import Job, run
from streamxfer.jobs.luts import clip_lut
from streamxfer.looks.export import exportable
from streamxfer.looks.look import Look, for_input, in_shot
from streamxfer.media.read.opening import open_reader
from streamxfer.media.write.options import OutputOptions
from streamxfer.names import numbered_files
from streamxfer.page.places import Places
from streamxfer.page.tasks import Done, Told, Work
from streamxfer.solve.needs import model_notices


class Export(NamedTuple):
    """Each method checks what it can at once, and returns the work."""

    places: Places
    clip: str
    look: Look
    options: OutputOptions

    def file(self, name: str, overwrite: bool) -> Work:
        output = self.places.writable(name)
        for existing in numbered_files(output).values():
            self.places.writable(existing)
        job = Job(self.clip, output, self.options, overwrite=overwrite)
        Destination(output, None, [self.clip, *self.look.files], overwrite).check_numbered()

        def work(told: Told) -> Done:
            result = run(job, self.look, lambda stage, done, total: told(stage, total and done / total))
            return Done(f"Exported {result.output}", result.notices)

        return work

    def folder(self, inputs: str, output: str, overwrite: bool) -> Work:
        """With `overwrite` it replaces what an earlier batch wrote, and still nothing else."""
        if any(step.scope.shots for step in self.look.steps):
            raise UsageError("a step is limited to shots, which differ from clip to clip; reset its Shots first")
        folder = Path(self.places.writable(output))
        plan, left_out = make_plan([self.places.writable(inputs)], folder, Naming())
        self.places.writable(folder / FOLDER)
        for entry in plan:
            self.places.readable(entry.input), self.places.writable(folder / entry.name)
        spec = replace(BatchSpec.of(folder, self.look, self.options, overwrite=False), redo=overwrite)
        try:
            spec, notices = resumed(spec, plan, lambda: not model_notices(self.look.steps, self.look.overrides))
        except ExistsError as error:
            raise ExistsError(str(error).partition(", or add --redo")[0]) from None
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
            return _summary(folder, outcomes, left_out + notices)

        return work

    def lut(self, name: str, shot: int) -> Work:
        """Steps that are limited to shots count as they do in this one."""
        name = Path(name).name
        with open_reader(self.clip) as source:
            look = in_shot(for_input(self.look, self.clip, source), shot)
        exportable(look.steps, per_shot=False)
        points = lut_points(name, None, is_log=bool(self.look.overrides.input_space))

        def work(told: Told) -> Done:
            table, notices = clip_lut(
                look, self.clip, lambda stage, done, total: told(stage, total and done / total), points, shot
            )
            with tempfile.TemporaryDirectory() as folder:
                written = write_lut(table, path := Path(folder, name), self.look.name)
                return Done(
                    f"Downloaded {name}",
                    notices + [each.replace(str(path), name) for each in written],
                    (name, path.read_bytes()),
                )

        return work


def _summary(folder: Path, outcomes: list[Outcome], notices: list[str]) -> Done:
    counts = Counter(outcome.status for outcome in outcomes)
    errors = [outcome.error for outcome in outcomes if outcome.error]
    told = dict.fromkeys([*errors, *notices, *(notice for outcome in outcomes for notice in outcome.notices)])
    return Done(
        f"{folder}: " + ", ".join(f"{count} {status}" for status, count in counts.items()), [*told], failed=bool(errors)
    )
