"""Looks as LUT files for other programs: one for a clip, or one for each of its shots."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.input import Input
from streamxfer.colour.transform import Array, Transform
from streamxfer.errors import StreamxferError, UsageError
from streamxfer.files import write_text
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.guard import Guard
from streamxfer.jobs.analyse import Progress, report, require_shots
from streamxfer.looks import export
from streamxfer.looks.look import Look, export_look, for_input
from streamxfer.media.frames import pipeline_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader
from streamxfer.solve.needs import tracks_for
from streamxfer.solve.remarks import by_shot
from streamxfer.solve.timeline import Timeline
from streamxfer.steps.step import Step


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
    notices = export.lut_notices(look.steps, look.overrides, per_shot=False)
    with open_reader(source) as reader:
        if pipeline_of(reader.first, look.overrides, source).is_scene and not look.overrides.input_space:
            raise StreamxferError(
                f"{source}: it holds linear light, which goes past the end of a LUT; grade it instead"
            )
    if any(step.adapts for step in steps):
        with closing(_tracks(look, steps, source, progress, reader.expected_frames)) as tracks:
            transform, said = _flat(Timeline(steps, tracks), tracks, range(len(tracks.outline())), None)
        notices += [*said, *filter(None, [tracks.damage])]
    else:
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
    look, tracking = for_input(look, source), {"source": None, "track": "shot"}
    steps = [step.changed(tracking, look.overrides, look.name) for step in export.exportable(look.steps, per_shot=True)]
    if not any(step.adapts or step.scope.shots for step in steps):
        raise UsageError(f"{look.name} is the same for every shot; drop --per-shot")
    points, path, guard = (
        lut_points(output, points, layout, bool(look.overrides.input_space)),
        Path(output),
        Guard([source, *look.files], overwrite),
    )
    listing = guard.output(path.with_suffix(".csv"))
    with (
        open_reader(source) as reader,
        closing(_tracks(look, steps, source, progress, reader.expected_frames)) as tracks,
    ):
        require_shots(look, tracks, reader.name)
        clip, timeline = tracks.outline(), Timeline(steps, tracks)
        names = [guard.output(path.with_stem(f"{path.stem}-{number:03}")) for number in range(1, len(clip.shots) + 1)]
        text, said, written = io.StringIO(), dict[int, list[str]](), list[str]()
        rows = csv.writer(text, lineterminator="\n")
        rows.writerow(["shot", "start_frame", "start_seconds", "end_seconds", "lut"])
        times = [*clip.seconds, clip.seconds[-1] + float(1 / reader.rate)]
        for number, (name, shot) in enumerate(zip(names, clip.shots, strict=True), start=1):
            transform, said[number] = _flat(timeline, tracks, shot, number)
            table = export.lut_table(transform, look.overrides, points)
            written += write_lut(table, name, f"{look.name}, shot {number}", layout)
            # A spreadsheet would take some first characters for the start of a formula.
            listed = re.sub(r"^(?=[-+=@\s])", "./", Path(name).name)
            rows.writerow([number, shot.start, f"{times[shot.start]:.3f}", f"{times[shot.stop]:.3f}", listed])
    write_text(listing, text.getvalue())
    notices = export.lut_notices(look.steps, look.overrides, per_shot=True) + by_shot(said.items(), len(said)) + written
    notices += _hdr_notices(look, source) + [f"{reader.name}: {tracks.damage}"] * bool(tracks.damage)
    return Exported([*map(str, names), str(listing)], notices)


def _tracks(look: Look, steps: Sequence[Step], source: str, progress: Progress | None, total: int | None) -> ClipTracks:
    if not can_be_read_twice(source):
        raise StreamxferError(f"{source}: a LUT's footage is read twice, and a pipe comes only once; save it first")
    models = export.lut_models(steps, look.overrides)
    report(
        tracks := ClipTracks(Input(source, look.overrides), tracks_for(steps, models) or (), models), progress, total
    )
    return tracks


def _flat(timeline: Timeline, tracks: ClipTracks, span: range, shot: int | None) -> tuple[Transform, list[str]]:
    """The look at a typical frame of the span, and its notices."""
    frame = tracks.at(tracks.outline().typical_times(span)[0])
    return timeline.flat(frame, shot), timeline.notices(frame)


def _hdr_notices(look: Look, source: str | None) -> list[str]:
    if source and can_be_read_twice(source) and not (look.overrides.input_lut or look.overrides.input_space):
        with open_reader(source) as clip:
            if pipeline_of(clip.first, look.overrides, clip.name).is_hdr:
                return [f"{clip.name} is HDR, and the LUT expects BT.709; tone-map the footage before it"]
    return []
