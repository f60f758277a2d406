"""CMX 3600 EDLs.

OpenTimelineIO's adapter ignores FCM, knows only some rates, and refuses a fade from black, a key, and most changes of
speed. So it is given the video events alone, with their record times as frames.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from streamxfer.base.errors import StreamxferError
from streamxfer.edits.edit import Edit, Footage, require_few
from streamxfer.edits.timelines import edit_of, read_timeline
from streamxfer.formats.text import plain, quoted
from streamxfer.media.timecodes import TIMECODE, frames_of, timecode_of

_TIME = rf"(?:{TIMECODE}|\d{{1,8}})"
EVENT = re.compile(
    rf"\d+ (?P<reel>.+?) (?P<channels>\S+) (?P<kind>C|D|W\d*|K ?[BO]?)(?: \(F\))?(?: (?P<frames>\d{{1,6}}))? "
    rf"{_TIME} {_TIME} (?P<start>{_TIME}) (?P<end>{_TIME})",
    re.IGNORECASE,
)
_NAME = re.compile(r"\*? ?(FROM|TO) CLIP NAME ?:? ?(.*)", re.IGNORECASE)
# The adapter turns frames into timecodes and back. At this rate a day has room for most of them.
_COUNTING_RATE = 60


class _Event(NamedTuple):
    start: int
    end: int
    dissolve_frames: int
    # Clip names, under the keys FROM and TO.
    names: dict[str, str]


def read_edl(text: str, footage: Footage) -> Edit:
    events, ends, drops = _events(text, footage)
    if not events:
        raise StreamxferError("it has no video event; export it with its video track")
    origin, lines, last = _origin(min(ends), max(ends), footage, drops), [], 0
    # One frame of black goes first, for a fade to begin from.
    for number, event in enumerate([_Event(origin - 1, origin, 0, {}), *sorted(events, key=lambda e: e.start)], 1):
        start, end = event.start - origin + 1, event.end - origin + 1
        if start < last:
            at = timecode_of(event.start, footage.rate, drops)
            raise StreamxferError(f"two video events overlap at {at}; export one track, or the timeline as OTIO or XML")
        if event.dissolve_frames:
            lines.append(f"{number} AX V C 0 0 {start} {start}")
        kind = f"D {event.dissolve_frames}" if event.dissolve_frames else "C"
        lines.append(f"{number} AX V {kind} 0 {end - start} {start} {end}")
        # The quote keeps an empty name from becoming the event's number.
        lines.append("* FROM CLIP NAME: '" + event.names.get("TO" if event.dissolve_frames else "FROM", ""))
        last = end
    edit = edit_of(read_timeline("\n".join(lines), "cmx_3600", rate=_COUNTING_RATE), _COUNTING_RATE)
    shots = {start - 1: name[1:] for start, name in edit.shots.items() if start}
    if last - 1 < max(ends) - origin:
        shots[last - 1] = ""
    dissolves = [range(each.start - 1, each.stop - 1) for each in edit.dissolves]
    return Edit(shots, max(ends) - origin, dissolves, timecode_of(origin, footage.rate, drops))


def _events(text: str, footage: Footage) -> tuple[list[_Event], list[int], bool]:
    """The video events, the times at which events of any kind start and end, and whether frames are dropped."""
    events, ends, names = list[_Event](), list[int](), dict[str, str]()
    # The first FCM is the record's. Later ones are those of sources.
    mode = re.search(r"(?im)^[ \t]*FCM[ \t]*:(.*)", text)
    drops = bool(mode and "non" not in mode[1].lower() and "drop" in mode[1].lower())
    for number, typed in enumerate(text.split("\n"), start=1):
        line = " ".join(typed.split())
        if named := _NAME.fullmatch(line):
            names[named[1].upper()] = named[2]
        elif found := EVENT.fullmatch(plain(line)[:400]):
            start, end = (_frame(found[side], footage, drops, number) for side in ("start", "end"))
            if end < start:
                raise StreamxferError(f"the event on line {number} ends before it starts; correct it")
            drops, names, kind = drops or ";" in found["start"], {}, found["kind"].upper().replace(" ", "")
            ends += start, end
            if re.search("(?i)V|^B$", found["channels"]) and end > start and kind not in ("K", "KO"):
                events.append(_Event(start, end, int(found["frames"] or 0) * (kind[0] in "DW"), names))
                require_few(len(events))
        elif re.match(rf"\d{{3,}} \S+ \S+ [CDWK]|\d+ .*{TIMECODE}", line[:400]):
            raise StreamxferError(f"line {number} is not a whole event ({quoted(line)}); export it again")
    return events, ends, drops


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
