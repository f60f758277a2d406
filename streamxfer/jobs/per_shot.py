"""A look for each shot of a clip: as LUT files, and as a list that an editor can load."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.tracks import Colours, stored_thumbnail
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.files import Draft, write_text
from streamxfer.base.guard import Guard
from streamxfer.base.names import Name, Version
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Array
from streamxfer.edits.edit import Clip, Footage
from streamxfer.edits.graded import GradedEdit, GradedShot, shot_id
from streamxfer.edits.lists import list_text
from streamxfer.edits.placing import own_timecode
from streamxfer.edits.shot_lists import csv_text
from streamxfer.formats.cdl import Cdl, collection_text, nearest_cdl
from streamxfer.formats.luts import lut_points, write_lut
from streamxfer.jobs.analyse import Progress, require_shots
from streamxfer.jobs.luts import Exported, flat_over, hdr_notices, lut_tracks
from streamxfer.looks import export
from streamxfer.looks.look import Look, for_input
from streamxfer.media.read.opening import open_version
from streamxfer.media.timecodes import frames_of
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
        times, shots = [*clip.seconds, clip.seconds[-1] + float(1 / reader.rate)], []
        said, written, drafts = dict[int, list[str]](), list[str](), dict[Any, Path]()
        # By its table, the LUT and the CDL of each grade. A list names them, so that its shots can share them.
        grades: dict[bytes, tuple[str, Cdl]] = {}

        def drafted(name: Name) -> Path:
            return drafts.setdefault(name, draft.path.with_name(f"output-{len(drafts)}{Path(name).suffix}"))

        for number, span in enumerate(clip.shots, start=1):
            transform, said[number] = flat_over(timeline, tracks, span, number)
            table = export.lut_table(transform, look.overrides, points)
            own = None if is_log or look.overrides.input_lut else np.vstack([*_colours(tracks, span)])
            key = hashlib.sha256(table.tobytes()).digest()
            file, known = grades.get(key, ("", None)) if kind in (".edl", ".otio") else ("", None)
            cdl, misses = nearest_cdl(table, own, known)
            if not file and kind != ".ccc":
                file = Path(lut := guard.output(path.with_stem(f"{path.stem}-{number:03}"))).name
                with _as(lut, drafted(lut)):
                    notices = write_lut(table, drafts[lut], f"{look.name}, shot {number}", layout, (cdl, misses))
                written += [notice.replace(str(drafts[lut]), lut.name) for notice in notices]
            grades[key] = file, cdl
            ends, errors = (times[span.start], times[span.stop]), (float(misses.mean()), float(misses.max()))
            shots.append(GradedShot(span, ends, tracks.given.name_of(number), file, cdl, errors))
        first = tracks.given.timecode or timecode or "00:00:00:00"
        whole = Clip(url=Path(source).absolute().as_uri(), shift=-frames_of(timecode or first, reader.rate))
        edit, footage = (
            GradedEdit(path.stem, reader.rate, first, shots, whole),
            Footage(source, reader.rate, len(clip), timecode),
        )
        for name in lists:
            with _as(name, drafted(name)):
                write_text(drafts[name], _list_text(kind, edit, look, footage) if name != lists[0] else csv_text(edit))
        if lists[1:]:
            written.append(_cdl_notice(edit, Path(lists[0]).name))
        version.require_unchanged()
        for name in drafts:
            guard.check(name)
        draft.publish_all({part: Path(name) for name, part in drafts.items()})
    notices = export.lut_notices(look.steps, look.overrides, per_shot=True) + by_shot(said.items(), len(said))
    notices += dict.fromkeys(written)
    notices += hdr_notices(look, source) + [f"{reader.name}: {tracks.damage}"] * bool(tracks.damage)
    has_cuts_only = tracks.given.dissolves and kind not in (".edl", ".otio")
    notices += ["a dissolve is listed as a cut, so the two grades do not mix"] * bool(has_cuts_only)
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


def _list_text(kind: str, edit: GradedEdit, look: Look, footage: Footage) -> str:
    if kind == ".ccc":
        return collection_text((shot.cdl, shot_id(n), shot.name) for n, shot in enumerate(edit.shots, start=1))
    return list_text(kind, edit, cuts.text if (cuts := look.overrides.cuts) and cuts.name else "", footage)


def _cdl_notice(edit: GradedEdit, listing: str) -> str:
    means = [shot.cdl_error[0] for shot in edit.shots]
    return (
        f"the CDLs are {np.mean(means):.1f} codes from the grade on average, and {max(means):.1f} in shot "
        f"{np.argmax(means) + 1}, the furthest; {listing} has each shot's figures"
    )
