"""CMX 3600 EDLs."""

from __future__ import annotations

import re
from itertools import count, pairwise
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Clip, Edit, Footage, one_line, require_few
from streamxfer.edits.graded import GradedEdit, GradedShot, shot_id
from streamxfer.formats.text import plain, quoted
from streamxfer.media.timecodes import TIMECODE, frames_of, later_timecode, timecode_of

_TIME = rf"(?:{TIMECODE}|\d{{1,8}})"
EVENT = re.compile(
    rf"(?P<number>\d+) (?P<reel>.+?) (?P<channels>\S+) (?P<kind>C|D|W\d*|K ?[BO]?)"
    rf"(?: \(F\))?(?: (?P<frames>\d{{1,6}}))? "
    rf"(?P<source>{_TIME}) (?P<source_end>{_TIME}) (?P<start>{_TIME}) (?P<end>{_TIME})",
    re.IGNORECASE,
)
_NAME = re.compile(r"\*? ?(FROM|TO) CLIP NAME ?:? ?(.*)", re.IGNORECASE)
_FILE = re.compile(r"\*? ?SOURCE FILE ?:? ?(.*)", re.IGNORECASE)
_GRADE = re.compile(r"\s*\*?\s*(ASC_S(OP|AT)|LUT\s*:)", re.IGNORECASE)
_SPEED = re.compile(rf"(M2\s.*\s(-?\d+(?:\.\d*)?)\s+){_TIME}\s*", re.IGNORECASE)


class _Event(NamedTuple):
    start: int
    end: int
    dissolve_frames: int
    # Its own line, and the numbers of that and of the notes after it, counted from 0.
    found: re.Match[str]
    lines: list[int]
    # Clip names, under the keys FROM and TO, and the FILE.
    names: dict[str, str]
    # Whether its source's timecodes drop frames, and whether the record's do.
    drops: bool
    record_drops: bool


def read_edl(text: str, footage: Footage) -> Edit:
    events, ends, drops = _events(text, footage)
    if not events:
        raise StreamxferError("it has no video event; export it with its video track")
    origin, last, lines = _origin(min(ends), max(ends), footage, drops), 0, text.split("\n")
    shots, clips, dissolves = dict[int, str](), dict[int, Clip](), list[range]()
    for event in sorted(events, key=lambda each: each.start):
        if (start := event.start - origin) < last:
            at = timecode_of(event.start, footage.rate, drops)
            raise StreamxferError(f"two video events overlap at {at}; export one track, or the timeline as OTIO or XML")
        name = one_line(event.names.get("TO" if event.dissolve_frames else "FROM", ""))
        shots |= {last: "", start: name}
        source = _source_frame(event, "source", footage)
        is_plain = source is not None and not any(_SPEED.fullmatch(lines[each].strip()) for each in event.lines)
        clips[start] = Clip(
            name, event.found["reel"], event.names.get("FILE", ""), start - (source or 0), event, is_plain
        )
        dissolves += [range(start, start + event.dissolve_frames)] * bool(event.dissolve_frames)
        last = event.end - origin
    shots |= {last: ""} if last < max(ends) - origin else {}
    return Edit(shots, max(ends) - origin, dissolves, timecode_of(origin, footage.rate, drops), clips)


def _events(text: str, footage: Footage) -> tuple[list[_Event], list[int], bool]:
    """The video events, the times at which events of any kind start and end, and whether frames are dropped."""
    events, ends, names, notes = list[_Event](), list[int](), dict[str, str](), list[int]()
    # The first FCM is the record's. Later ones are those of sources.
    mode = re.search(r"(?im)^[ \t]*FCM[ \t]*:(.*)", text)
    drops = source_drops = bool(mode and _says_drop(mode[1]))
    for number, typed in enumerate(text.split("\n"), start=1):
        line = " ".join(typed.split())
        if named := _NAME.fullmatch(line):
            names[named[1].upper()] = named[2]
        elif named := _FILE.fullmatch(line):
            names["FILE"] = named[1]
        elif found := EVENT.fullmatch(plain(line)[:400]):
            start, end = (_frame(found[side], footage, drops, number) for side in ("start", "end"))
            if end < start:
                raise StreamxferError(f"the event on line {number} ends before it starts; correct it")
            drops, names, notes, kind = drops or ";" in found["start"], {}, [], found["kind"].upper().replace(" ", "")
            ends += start, end
            if re.search("(?i)V|^B$", found["channels"]) and end > start and kind not in ("K", "KO"):
                frames = int(found["frames"] or 0) * (kind[0] in "DW")
                events.append(_Event(start, end, frames, found, notes, names, source_drops, drops))
                require_few(len(events))
        elif re.match(rf"\d{{3,}} \S+ \S+ [CDWK]|\d+ .*{TIMECODE}", line[:400]):
            raise StreamxferError(f"line {number} is not a whole event ({quoted(line)}); export it again")
        if line.upper().startswith(("FCM", "SPLIT", ">>>")):
            source_drops, notes = _says_drop(line) if line[0] in "Ff" else source_drops, []
        elif line:
            notes.append(number - 1)
    return events, ends, drops


def _says_drop(mode: str) -> bool:
    return "non" not in mode.lower() and "drop" in mode.lower()


def _source_frame(event: _Event, side: str, footage: Footage) -> int | None:
    """None if it is counted at another rate."""
    try:
        return _frame(event.found[side], footage, event.drops, 0)
    except StreamxferError:
        return None


def _frame(time: str, footage: Footage, drops: bool, line: int) -> int:
    try:
        return int(time) if time.isdigit() else frames_of(time, footage.rate, drops)
    except ValueError:
        raise footage.other_rate(f"it is for another rate, as line {line} has the timecode {time}") from None


def _origin(start: int, end: int, footage: Footage, drops: bool) -> int:
    """The record time of the footage's first frame. An EDL does not list black before its first event."""
    hour = frames_of("01:00:00:00", footage.rate, drops)
    # From where the footage's own timecode says, or from a whole hour, if that gives it the footage's length.
    earlier = [start // hour * hour, *([frames_of(footage.timecode, footage.rate)] if footage.timecode else [])]
    return next((each for each in earlier if each <= start and end - each == footage.frames), start)


def with_grades(text: str, footage: Footage, graded: GradedEdit) -> str:
    """The editor's own list. An event is divided where a cut was added, and its later parts get new numbers."""
    lines, edit = [[line] for line in text.split("\n")], read_edl(text, footage)
    numbers = count(1 + max(int(each) for each in re.findall(r"(?m)^\s*(\d{1,9})\s", text) or "0"))
    for clip, cuts, shots in graded.by_clip(edit):
        event: _Event = clip.key
        notes = [lines[number][0] for number in event.lines[1:] if not _GRADE.match(lines[number][0])]
        first, *_ = lines[event.lines[0]]
        for number in event.lines:
            lines[number] = []
        start = next(start for start, each in edit.clips.items() if each is clip) if cuts else 0
        ends = [0, *(cut - start for cut in cuts), event.end - event.start]
        for shot, (early, late) in zip(shots, pairwise(ends), strict=True):
            own = _part(event, notes, range(early, late), next(numbers) if early else None, footage) if cuts else None
            lines[event.lines[0]] += [*[""] * bool(early), *(own or [first, *notes]), *_grade_lines(shot)]
    return "\n".join(line for each in lines for line in each).rstrip("\n") + "\n"


def _part(event: _Event, notes: list[str], frames: range, number: int | None, footage: Footage) -> list[str]:
    """The lines for these of an event's frames. All but its first part have a `number`, and begin with a cut."""
    found, source, rate = event.found, _source_frame(event, "source", footage), footage.rate
    if found["kind"][0] in "Kk":
        raise StreamxferError(
            f"event {found['number']} is a key, which cannot be divided; add no cut in it, or write .otio"
        )
    if source is None:
        raise footage.other_rate(f"event {found['number']} cannot be divided, as its source has another rate")
    speed = next((float(each[2]) / round(rate) for each in map(_SPEED.fullmatch, notes) if each), 1)

    def written(frame: float, like: str, drops: bool) -> str:
        if like.isdigit():
            return str(round(frame))
        timecode = timecode_of(round(frame), rate, drops or ";" in like)
        return timecode if ";" in like else timecode.replace(";", ":")

    times = [written(source + speed * each, found["source"], event.drops) for each in (frames.start, frames.stop)]
    times[1] = found["source_end"] if frames.stop == event.end - event.start and speed == 1 else times[1]
    times += [written(event.start + each, found["start"], event.record_drops) for each in (frames.start, frames.stop)]
    if number is None:
        return [
            _event_line(found["number"], found["reel"], found["channels"], found["kind"], found["frames"], times),
            *notes,
        ]
    name = event.names.get("TO" if event.dissolve_frames else "FROM")
    speeds = [each[1] + times[0] for each in map(_SPEED.fullmatch, notes) if each]
    line = _event_line(str(number).zfill(len(found["number"])), found["reel"], found["channels"], "C", None, times)
    files = [each for each in notes if _FILE.fullmatch(" ".join(each.split()))]
    return [line, *speeds[-1:], *[f"* FROM CLIP NAME: {name}"] * bool(name), *files[-1:]]


def _event_line(number: str, reel: str, channels: str, kind: str, frames: str | None, times: list[str]) -> str:
    return f"{number}  {reel:8} {channels:5} {kind:4} {frames or '':3} {' '.join(times)}"


def _grade_lines(shot: GradedShot) -> list[str]:
    slope, offset, power, saturation = (" ".join(f"{value:.6f}" for value in each) for each in shot.cdl)
    return [f"*ASC_SOP ({slope})({offset})({power})", f"*ASC_SAT {saturation}", f"* LUT: {one_line(shot.lut)}"]


def edl_text(graded: GradedEdit) -> str:
    """A dissolve belongs to the event that it leads to, which begins with it."""
    drops, events, rate = ";" in graded.timecode, [*graded.events()], graded.rate
    lines = [f"TITLE: {one_line(graded.title)[:70]}", f"FCM: {'DROP' if drops else 'NON-DROP'} FRAME"]
    edges = [*((dissolve or shot.frames).start for shot, _, dissolve in events), graded.shots[-1].frames.stop]

    def line(number: int, clip: Clip | None, start: int, stop: int, dissolve_frames: int = 0) -> str:
        times = [timecode_of(max(each - (clip.shift if clip else start), 0), rate, drops) for each in (start, stop)]
        times += [later_timecode(graded.timecode, each, rate) for each in (start, stop)]
        reel, frames = "_".join(one_line(clip.reel).split())[:32] or "AX" if clip else "BL", dissolve_frames
        return _event_line(f"{number:03}", reel, "V", "D" if frames else "C", f"{frames:03}" if frames else None, times)

    for number, (shot, clip, dissolve) in enumerate(events, start=1):
        start, stop = edges[number - 1], edges[number]
        lines.append("")
        lines += [line(number, events[number - 2][1], start, start)] if dissolve else []
        lines.append(line(number, clip, start, stop, len(dissolve)))
        lines += [f"* FROM CLIP NAME: {events[number - 2][0].name or shot_id(number - 1)}"] if dissolve else []
        if clip:
            lines.append(f"* {'TO' if dissolve else 'FROM'} CLIP NAME: {shot.name or shot_id(number)}")
            lines += [f"* SOURCE FILE: {one_line(unquote(PurePosixPath(clip.url).name))}"] * bool(clip.url)
            lines += _grade_lines(shot)
    return "\n".join(lines) + "\n"
