"""Looks as LUT files for other programs: one for a clip, or one for each of its shots."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError, UsageError
from streamxfer.files import write_text
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.guard import Guard
from streamxfer.jobs.analyse import Progress, analyse
from streamxfer.looks import export
from streamxfer.looks.look import Look, export_look, for_input
from streamxfer.looks.solver import Solver
from streamxfer.media.frames import pipeline_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader
from streamxfer.steps.stack import missing_shots


class Exported(NamedTuple):
    files: list[str]
    notices: list[str]


def export_lut(
    look: Look, output: str, points: int | None, layout: str | None, overwrite: bool, source: str | None
) -> Exported:
    """`source` is the footage for every step that would adapt."""
    if source and any(step.adapts for step in look.steps):
        steps = (s.changed({"source": source}, look.overrides, look.name) if s.adapts else s for s in look.steps)
        look = replace(look, steps=tuple(steps))
    notices = export_look(
        replace(look, files=(*look.files, *filter(None, [source]))), output, points, layout, overwrite
    )
    return Exported([output], notices + _hdr_notices(look, source))


def clip_lut(look: Look, source: str, progress: Progress | None, points: int | None = None) -> tuple[Array, list[str]]:
    """The one table for a whole clip, and notices."""
    look = for_input(look, source)
    steps = [
        step.changed({"track": "clip"}, look.overrides, look.name) if step.adapts else step
        for step in export.exportable(look.steps, per_shot=False)
    ]
    notices, reader = export.lut_notices(look.steps, per_shot=False), open_reader(source)
    if pipeline_of(reader.first, look.overrides, source).is_scene and not look.overrides.input_space:
        reader.close()
        raise StreamxferError(f"{source}: it holds linear light, which goes past the end of a LUT; grade it instead")
    if any(step.adapts for step in steps):
        clip = analyse(reader, export.lut_needs(steps, look.overrides), look.overrides, progress)
        transform = (solver := Solver(steps, clip.needs.model, clip)).flat(1)
        notices += solver.notices + ([f"{damage}"] if (damage := reader.damage()) else [])
    else:
        reader.close()
        transform = export.flat(steps, look.overrides)
    points = lut_points("a.cube", points, is_log=bool(look.overrides.input_space))
    return export.lut_table(transform, look.overrides, points), notices + _hdr_notices(look, source)


def export_per_shot(
    look: Look,
    source: str,
    output: str,
    points: int | None,
    layout: str | None,
    overwrite: bool,
    progress: Progress | None,
) -> Exported:
    """Writes NAME-001.cube and so on, and their times in NAME.csv."""
    by_shot = {"source": None, "track": "shot"}
    steps = [step.changed(by_shot, look.overrides, look.name) for step in export.exportable(look.steps, per_shot=True)]
    if not any(step.adapts or step.scope.shots for step in steps):
        raise UsageError(f"{look.name} is the same for every shot; drop --per-shot")
    points, path, guard = (
        lut_points(output, points, layout, bool(look.overrides.input_space)),
        Path(output),
        Guard([source, *look.files], overwrite),
    )
    listing = guard.output(path.with_suffix(".csv"))
    reader = open_reader(source)
    clip = analyse(reader, export.lut_needs(steps, look.overrides), look.overrides, progress)
    if missing := missing_shots(steps, len(clip.shots), reader.name):
        raise UsageError(missing)
    names = [guard.output(path.with_stem(f"{path.stem}-{number:03}")) for number in range(1, len(clip.shots) + 1)]

    text, solver = io.StringIO(), Solver(steps, clip.needs.model, clip)
    written: list[str] = []
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["shot", "start_frame", "start_seconds", "end_seconds", "lut"])
    times = [*clip.seconds, clip.seconds[-1] + float(1 / reader.rate)]
    for number, (name, shot) in enumerate(zip(names, clip.shots, strict=True), start=1):
        written += write_lut(
            export.lut_table(solver.flat(number), look.overrides, points), name, f"{look.name}, shot {number}", layout
        )
        # A spreadsheet would take some first characters for the start of a formula.
        listed = re.sub(r"^(?=[-+=@\s])", "./", Path(name).name)
        rows.writerow([number, shot.start, f"{times[shot.start]:.3f}", f"{times[shot.stop]:.3f}", listed])
    write_text(listing, text.getvalue())
    notices, damage = (
        export.lut_notices(look.steps, per_shot=True) + solver.notices + written + _hdr_notices(look, source),
        reader.damage(),
    )
    return Exported([*map(str, names), str(listing)], notices + ([f"{reader.name}: {damage}"] if damage else []))


def _hdr_notices(look: Look, source: str | None) -> list[str]:
    if source and can_be_read_twice(source) and not (look.overrides.input_lut or look.overrides.input_space):
        with open_reader(source) as clip:
            if pipeline_of(clip.first, look.overrides, clip.name).is_hdr:
                return [f"{clip.name} is HDR, and the LUT expects BT.709; tone-map the footage before it"]
    return []
