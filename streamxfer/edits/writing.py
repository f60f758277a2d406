"""A grade for each shot, as an editor takes it back: an EDL, an OTIO timeline or a CSV file."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from streamxfer.edits.edit import one_line, open_timeline_io
from streamxfer.edits.shot_lists import FORMULA
from streamxfer.formats.cdl import Cdl
from streamxfer.media.timecodes import frames_of, later_timecode

_COLUMNS = (
    *("shot", "start_frame", "start_seconds", "end_seconds", "lut", "frames", "start_timecode", "end_timecode"),
    *("name", "cdl_mean_error", "cdl_worst_error"),
)


class GradedShot(NamedTuple):
    frames: range
    seconds: tuple[float, float]
    name: str
    # The name of its file, if it has one.
    lut: str
    cdl: Cdl
    # In codes: the mean and the worst.
    cdl_error: tuple[float, float]


class GradedEdit(NamedTuple):
    """The shots are cut from one file. The timecodes are those of its first frame: its own, and in the edit."""

    title: str
    source: str
    rate: Fraction
    own_timecode: str
    timecode: str
    shots: Sequence[GradedShot]

    def timecodes(self, shot: GradedShot, first: str) -> list[str]:
        return [later_timecode(first, frame, self.rate) for frame in (shot.frames.start, shot.frames.stop)]


def shot_id(number: int) -> str:
    return f"shot-{number:03}"


def csv_text(edit: GradedEdit) -> str:
    rows = csv.writer(text := io.StringIO(), lineterminator="\n")
    rows.writerow(_COLUMNS)
    for number, shot in enumerate(edit.shots, start=1):
        lut, name = re.sub(f"^(?={FORMULA})", "./", shot.lut), re.sub(f"^(?='*{FORMULA})", "'", shot.name)
        times, errors = (f"{each:.3f}" for each in shot.seconds), (f"{each:.1f}" for each in shot.cdl_error)
        timecodes = edit.timecodes(shot, edit.timecode)
        rows.writerow([number, shot.frames.start, *times, lut, len(shot.frames), *timecodes, name, *errors])
    return text.getvalue()


def edl_text(edit: GradedEdit) -> str:
    """OpenTimelineIO's writer would drop frames at every 29.97, write no FCM, and refuse most rates."""
    drops = ";" in edit.timecode
    own = edit.own_timecode[:-3].replace(";", ":") + edit.timecode[-3] + edit.own_timecode[-2:]
    lines = [f"TITLE: {one_line(edit.title)[:70]}", f"FCM: {'DROP' if drops else 'NON-DROP'} FRAME"]
    for number, shot in enumerate(edit.shots, start=1):
        times = " ".join(edit.timecodes(shot, own) + edit.timecodes(shot, edit.timecode))
        slope, offset, power, saturation = (" ".join(f"{value:.6f}" for value in each) for each in shot.cdl)
        lines += [
            *("", f"{number:03}  AX       V     C        {times}"),
            f"* FROM CLIP NAME: {shot.name or shot_id(number)}",
            f"* SOURCE FILE: {one_line(edit.source)}",
            *(f"*ASC_SOP ({slope})({offset})({power})", f"*ASC_SAT {saturation}", f"* LUT: {one_line(shot.lut)}"),
        ]
    return "\n".join(lines) + "\n"


def otio_text(edit: GradedEdit, url: str) -> str:
    """The CDLs are where OpenTimelineIO's own adapters keep them."""
    otio, rate = open_timeline_io(), float(edit.rate)
    own, start = (frames_of(each, edit.rate) for each in (edit.own_timecode, edit.timecode))

    def span(frames: range) -> object:
        ends = (otio.opentime.RationalTime(each, rate) for each in (own + frames.start, len(frames)))
        return otio.opentime.TimeRange(*ends)

    track = otio.schema.Track("V")
    for number, shot in enumerate(edit.shots, start=1):
        *sop, saturation = (each.tolist() for each in shot.cdl)
        cdl = {"asc_sop": dict(zip(Cdl._fields, sop, strict=False)), "asc_sat": saturation[0]}
        errors = {"cdl_mean_error": round(shot.cdl_error[0], 2), "cdl_worst_error": round(shot.cdl_error[1], 2)}
        media = otio.schema.ExternalReference(url, span(range(edit.shots[-1].frames.stop)))
        metadata = {"cdl": cdl, "streamxfer": {"lut": one_line(shot.lut), **errors}}
        track.append(otio.schema.Clip(shot.name or shot_id(number), media, span(shot.frames), metadata))
    timeline = otio.schema.Timeline(one_line(edit.title), [track], otio.opentime.RationalTime(start, rate))
    return otio.adapters.write_to_string(timeline, "otio_json") + "\n"
