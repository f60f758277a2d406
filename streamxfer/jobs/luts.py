"""Looks as LUT files for other programs."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.input import Input
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import Version
from streamxfer.colour.transform import Array, Transform
from streamxfer.formats.luts import lut_points
from streamxfer.jobs.analyse import Progress, report
from streamxfer.looks import export
from streamxfer.looks.look import Look, export_look, for_input
from streamxfer.media.frames import pipeline_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader, open_version
from streamxfer.solve.needs import tracks_for
from streamxfer.solve.timeline import Timeline
from streamxfer.steps.stack import measures
from streamxfer.steps.step import Step


class Exported(NamedTuple):
    files: list[str]
    notices: list[str]


def export_lut(
    look: Look, output: str, points: int | None, layout: str | None, overwrite: bool, source: str | None
) -> Exported:
    """`source` is the footage for every step that would adapt."""
    if any(step.controls.even for step in look.steps):
        raise UsageError("--even differs from shot to shot; add --per-shot, and name the clip with --source")
    if source and any(step.adapts for step in look.steps):
        steps = (s.changed({"source": source}, look.overrides, look.name) if s.adapts else s for s in look.steps)
        look = replace(look, steps=tuple(steps))
    notices = export_look(
        replace(look, files=(*look.files, *filter(None, [source]))), output, points, layout, overwrite
    )
    return Exported([output], notices + hdr_notices(look, source))


def clip_lut(look: Look, source: str, progress: Progress | None, fps: float | str | None) -> tuple[Array, list[str]]:
    """The one table for a whole clip, and notices. --even is as in its longest shot."""
    look, total = _for_lut(look, version := Version.of(source), fps)
    steps = [
        step.changed({"track": "clip"}, look.overrides, look.name) if step.adapts else step
        for step in export.exportable(look.steps, per_shot=False)
    ]
    notices = export.lut_notices(look.steps, look.overrides, per_shot=False)
    if any(step.adapts for step in steps):
        with closing(lut_tracks(look, steps, version, progress, total, fps)) as tracks:
            span, shots = range(len(tracks.outline())), tracks.outline().shots
            if shots[1:] and any(step.controls.even for step in steps):
                span = max(shots, key=len)
                notices.append(
                    f"--even differs from shot to shot, and the LUT has it as in shot {shots.index(span) + 1}"
                )
            transform, said = flat_over(Timeline(steps, tracks), tracks, span, 1)
        notices += [*said, *filter(None, [tracks.damage])]
    else:
        transform = export.flat(steps, look.overrides)
    points = lut_points("a.cube", None, is_log=bool(look.overrides.input_space))
    return export.lut_table(transform, look.overrides, points), notices + hdr_notices(look, source)


def frame_lut(
    look: Look, source: str, progress: Progress | None, points: int, seconds: float | None, shot: int
) -> tuple[Array, list[str]]:
    """The table for the frame that is shown then, or else for a typical one of that shot, and notices."""
    look, total = _for_lut(look, version := Version.of(source))
    steps = export.exportable(look.steps, per_shot=True)
    with closing(lut_tracks(look, steps, version, progress, total)) as tracks:
        if seconds is None:
            shots = (outline := tracks.outline()).shots
            seconds = outline.typical_times(shots[min(max(shot, 1), len(shots)) - 1])[0]
        frame, timeline = tracks.at(seconds), Timeline(steps, tracks)
        number = tracks.shot_number(frame) if any(step.scope.shots for step in steps) else 1
        table, said = export.lut_table(timeline.flat(frame, number), look.overrides, points), timeline.notices(frame)
    return table, export.lut_notices(look.steps, look.overrides, per_shot=True) + said + hdr_notices(look, source)


def _for_lut(look: Look, version: Version, fps: float | str | None = None) -> tuple[Look, int | None]:
    """With the number of frames that the footage is expected to have."""
    source = version.name
    with open_version(version, fps=fps) as reader:
        if pipeline_of(reader.first, look.overrides, source).is_scene and not look.overrides.input_space:
            raise StreamxferError(
                f"{source}: it holds linear light, which goes past the end of a LUT; grade it instead"
            )
        return for_input(look, source, reader), reader.expected_frames


def lut_tracks(
    look: Look,
    steps: Sequence[Step],
    version: Version,
    progress: Progress | None,
    total: int | None,
    fps: float | str | None = None,
) -> ClipTracks:
    if not can_be_read_twice(source := version.name):
        raise StreamxferError(f"{source}: a LUT's footage is read twice, and a pipe comes only once; save it first")
    models = export.lut_models(steps, look.overrides)
    tracks = ClipTracks(
        Input(source, look.overrides, fps=fps, version=version), tracks_for(steps, models) or (), models
    )
    report(tracks, progress, total)
    return tracks


def flat_over(timeline: Timeline, tracks: ClipTracks, span: range, shot: int) -> tuple[Transform, list[str]]:
    """The look at a typical frame of the span, and its notices."""
    frame = tracks.at(tracks.outline().typical_times(span)[0])
    return timeline.flat(frame, shot), timeline.notices(frame)


def hdr_notices(look: Look, source: str | None) -> list[str]:
    if source and can_be_read_twice(source) and not (look.overrides.input_lut or look.overrides.input_space):
        with open_reader(source) as clip:
            if (pipeline := pipeline_of(clip.first, look.overrides, clip.name)).is_hdr:
                return [f"{clip.name} is HDR, and the LUT expects BT.709; tone-map the footage before it"]
            if pipeline.input.coding and measures(look.steps):
                return [f"{clip.name} is not in BT.709 or sRGB, which the LUT expects; convert the footage before it"]
    return []
