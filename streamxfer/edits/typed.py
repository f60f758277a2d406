"""Cuts as they are typed: frames, times and timecodes. With signs, they amend the cuts that are found."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

from streamxfer.base.errors import UsageError
from streamxfer.base.options import parse_seconds
from streamxfer.edits.edit import MOST_SHOTS, Footage
from streamxfer.formats.text import plain, quoted
from streamxfer.media.timecodes import TIMECODE, frames_of

_MARK = re.compile(
    rf"([-+]?)(?:(?P<timecode>{TIMECODE})|(?P<frame>\d{{1,9}})|(?P<time>(?:\d{{1,4}}:){{0,2}}\d{{0,7}}\.?\d{{1,9}})s?)"
)


class Mark(NamedTuple):
    sign: str
    # "frame", "time" or "timecode".
    kind: str
    text: str

    @property
    def seconds(self) -> float:
        return parse_seconds(self.text, "the cut")

    def timecode_frame(self, footage: Footage) -> int:
        """Counted from the footage's own timecode. Without one, from zero or from the whole hour, as timelines are."""
        drops = ";" in self.text + (footage.timecode or "")
        with suppress(ValueError):
            frame, hour = (frames_of(each, footage.rate, drops) for each in (self.text, "01:00:00:00"))
            origin = frames_of(footage.timecode, footage.rate) if footage.timecode else 0
            if origin and origin <= frame:
                return frame - origin
            return frame % hour if (footage.frames or 0) < hour else frame
        raise footage.other_rate(f"the timecode {self.text} is for another rate")


def parse_marks(text: str) -> list[Mark]:
    words = re.findall(rf"[-+]?{TIMECODE}(?![:\d])|[^\s,;\[\]]+", re.sub(r"(?<=[-+]) +| +(?=s)", "", plain(text)))
    if len(words) > MOST_SHOTS:
        raise UsageError(f"{len(words)} cuts are too many; give at most {MOST_SHOTS}")
    marks = []
    for word in words:
        if not (found := _MARK.fullmatch(word)) or not found.lastgroup:
            raise UsageError(f"the cut {quoted(word)} is no frame, time or timecode; write 120, 4.8s or 00:00:04:20")
        marks.append(Mark(found[1], found.lastgroup, found[found.lastgroup]))
    if len({bool(mark.sign) for mark in marks}) != 1:
        raise UsageError(
            f"the cuts {quoted(text)} have a sign only in part; list all cuts with none, or amend with + and - on each"
        )
    return marks
