"""A look for each shot of a clip: as LUT files, and as a list that an editor can load."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.tracks import Colours, stored_thumbnail
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.files import Draft, write_text
from streamxfer.base.guard import Guard
from streamxfer.base.names import Name, Version
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Array
from streamxfer.edits import writing
from streamxfer.edits.edit import open_timeline_io
from streamxfer.edits.placing import own_timecode
from streamxfer.formats.cdl import collection_text, nearest_cdl
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.jobs.analyse import Progress, require_shots
from streamxfer.jobs.luts import Exported, flat_over, hdr_notices, lut_tracks
from streamxfer.looks import export
from streamxfer.looks.look import Look, for_input
from streamxfer.media.read.opening import open_version
from streamxfer.solve.remarks import by_shot
from streamxfer.solve.timeline import Timeline

LIST_SUFFIXES = ".edl", ".otio", ".ccc"
# A shot's CDL is fitted to _COLOURS colours from each of _FRAMES frames.
_COLOURS, _FRAMES = 256, 4


def lut_name(output: str) -> Path:
    """The name to which each shot's number is added."""
    return Path(output).with_suffix(".cube") if Path(output).suffix.lower() in LIST_SUFFIXES else Path(output)


def export_per_shot(
    look: Look,
    source: str,
    output: str,
    points: int | None,
    layout: str | None,
    overwrite: bool,
    progress: Progress | None,
) -> Exported:
    """Writes NAME-001.cube and so on, their times in NAME.csv, and the list that `output` may name: all, or none."""
    path, kind = lut_name(output), Path(output).suffix.lower()
    guard = Guard([source, *look.files], overwrite, [source])
    points = lut_points(path, points, layout, bool(look.overrides.input_space))
    lists = [guard.output(name) for name in [path.with_suffix(".csv")] + [Path(output)] * (kind in LIST_SUFFIXES)]
    if kind == ".otio":
        open_timeline_io()
    with open_version(version := Version.of(source)) as reader:
        look, timecode = for_input(look, source, reader), own_timecode(reader)
    tracking = {"source": None, "track": "shot"}
    steps = [step.changed(tracking, look.overrides, look.name) for step in export.exportable(look.steps, per_shot=True)]
    if kind not in LIST_SUFFIXES and not any(step.adapts or step.scope.shots for step in steps):
        raise UsageError(f"{look.name} is the same for every shot; drop --per-shot")
    with (
        closing(lut_tracks(look, steps, version, progress, reader.expected_frames)) as tracks,
        Draft(lists[0]) as draft,
    ):
        require_shots(look, tracks, reader.name)
        clip, timeline, is_log = tracks.outline(), Timeline(steps, tracks), look.overrides.input_space
        numbers = range(1, len(clip.shots) + 1) if kind != ".ccc" else ()
        luts = [guard.output(path.with_stem(f"{path.stem}-{number:03}")) for number in numbers]
        drafts = {name: draft.path.with_name(f"output-{n}{Path(name).suffix}") for n, name in enumerate(luts + lists)}
        times, shots = [*clip.seconds, clip.seconds[-1] + float(1 / reader.rate)], []
        said, written = dict[int, list[str]](), list[str]()
        for number, span in enumerate(clip.shots, start=1):
            transform, said[number] = flat_over(timeline, tracks, span, number)
            table, lut = export.lut_table(transform, look.overrides, points), luts[number - 1] if luts else None
            file = Path(lut).name if lut else ""
            own = None if is_log or look.overrides.input_lut else np.vstack([*_colours(tracks, span)])
            cdl, misses = nearest_cdl(table, own)
            if lut:
                with _as(lut, drafts[lut]):
                    notices = write_lut(table, drafts[lut], f"{look.name}, shot {number}", layout, (cdl, misses))
                written += [notice.replace(str(drafts[lut]), lut.name) for notice in notices]
            ends, errors = (times[span.start], times[span.stop]), (float(misses.mean()), float(misses.max()))
            shots.append(writing.GradedShot(span, ends, tracks.given.name_of(number), file, cdl, errors))
        first = tracks.given.timecode or timecode or "00:00:00:00"
        edit = writing.GradedEdit(path.stem, Path(source).name, reader.rate, timecode or first, first, shots)
        for name in lists:
            with _as(name, drafts[name]):
                write_text(drafts[name], _list_text(kind, edit, source) if name != lists[0] else writing.csv_text(edit))
        if lists[1:]:
            written.append(_cdl_notice(edit, Path(lists[0]).name))
        version.require_unchanged()
        for name in drafts:
            guard.check(name)
        draft.publish_all({part: Path(name) for name, part in drafts.items()})
    notices = export.lut_notices(look.steps, look.overrides, per_shot=True) + by_shot(said.items(), len(said))
    notices += dict.fromkeys(written)
    notices += hdr_notices(look, source) + [f"{reader.name}: {tracks.damage}"] * bool(tracks.damage)
    notices += ["a dissolve is listed as a cut, so the two grades do not mix"] * bool(tracks.given.dissolves)
    return Exported([*map(os.fspath, drafts)], notices)


@contextmanager
def _as(name: Name, draft: Path) -> Iterator[None]:
    """An error names the file, and not its draft."""
    try:
        yield
    except StreamxferError as error:
        raise type(error)(str(error).replace(str(draft), os.fspath(name))) from None


def _colours(tracks: ClipTracks, span: range) -> Iterator[Array]:
    times = tracks.outline().typical_times(span)
    for place in np.linspace(0, len(times) - 1, _FRAMES).round().astype(int):
        key = tracks.at(tracks.at(times[place], ()).key, [Colours()])
        yield scatter(stored_thumbnail(key).colours, _COLOURS)


def _list_text(kind: str, edit: writing.GradedEdit, source: str) -> str:
    if kind == ".ccc":
        return collection_text((shot.cdl, writing.shot_id(n), shot.name) for n, shot in enumerate(edit.shots, start=1))
    return writing.edl_text(edit) if kind == ".edl" else writing.otio_text(edit, Path(source).absolute().as_uri())


def _cdl_notice(edit: writing.GradedEdit, listing: str) -> str:
    means = [shot.cdl_error[0] for shot in edit.shots]
    return (
        f"the CDLs are {np.mean(means):.1f} codes from the grade on average, and {max(means):.1f} in shot "
        f"{np.argmax(means) + 1}, the furthest; {listing} has each shot's figures"
    )
