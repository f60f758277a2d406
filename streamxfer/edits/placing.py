"""From what `--cuts` was given to times in some footage."""

from __future__ import annotations

import os
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from streamxfer.base.cuts import NO_CUTS, Cuts, Dissolve, Marks, Placed, is_typed
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import Name, exists
from streamxfer.edits.edit import Edit, Footage
from streamxfer.edits.lists import read_list
from streamxfer.edits.typed import Mark, parse_marks
from streamxfer.formats.text import read_text
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Length, Reader
from streamxfer.media.timecodes import later_timecode

LIMIT_BYTES = 32 << 20
# An editor's export may be this many frames longer or shorter than its list.
_SLACK_FRAMES = 1
# Where frames have no rate, a typed time may be this much after its frame's.
_ROUNDING_SECONDS = 0.001
_CHECKED_FRAMES = 4


def cuts_of(value: Any) -> Cuts | None:
    """From a file's name, a typed list, or a sequence of what may be typed."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, Cuts):
        return value
    if isinstance(value, list | tuple | range | int | float):
        return typed_cuts(value)
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise UsageError(f"cuts {value!r:.60} is neither a file nor a list; give one such as 120,300")
    if isinstance(value, str) and is_typed(value) and not exists(value):
        return typed_cuts(value)
    file, amended = split_amended(value)
    if not exists(file) and isinstance(value, str) and "," in value and not Path(value).suffix[1:].isalpha():
        parse_marks(value)
    # Final Cut saves a project as a folder.
    inside = Path(file, "Info.fcpxml")
    text = read_text(inside if exists(inside) else file, LIMIT_BYTES)
    return Cuts(text, Path(file).name, amended and typed_cuts(amended).text)


def split_amended(value: Name) -> tuple[Name, str]:
    """A file's name, and the cuts that follow it with signs, as in `edit.edl,+120,-76`."""
    found = re.search(r",\s*[-+][-+\d\s,;:.s]*$", value) if isinstance(value, str) and not exists(value) else None
    return (found.string[: found.start()], found[0][1:]) if found else (value, "")


def typed_cuts(value: str | float | Iterable[object]) -> Cuts:
    text = str(value) if isinstance(value, str | int | float) else ",".join(map(str, value)) or "0"
    return Cuts(",".join(m.sign + m.text + "s" * (m.kind == "time") for m in parse_marks(text)))


def placed(cuts: Cuts | None) -> Placed:
    """The cuts as `placed_in` gave them. Otherwise they are placed for frames that come one by one, with no rate."""
    if cuts is None:
        return NO_CUTS
    if cuts.placed:
        return cuts.placed
    marks = parse_marks(cuts.text) if is_typed(cuts.text) else []
    if not marks or any(mark.kind == "timecode" for mark in marks):
        raise UsageError(f"{cuts.name or 'a timecode'} needs a clip's frame rate; here give cuts as frames or seconds")

    def marked(chosen: Sequence[Mark]) -> Marks:
        seconds = {mark.seconds - _ROUNDING_SECONDS for mark in chosen if mark.kind == "time" and mark.seconds}
        return Marks(tuple(sorted(seconds)), tuple(sorted({int(m.text) for m in chosen if m.kind == "frame"} - {0})))

    added, removed = (marked([mark for mark in marks if (mark.sign == "-") == minus]) for minus in (False, True))
    return Placed(added, removed, complete=not marks[0].sign)


@lru_cache(maxsize=1)
def placed_in(cuts: Cuts, name: str, source: Reader) -> Placed:
    if source.is_still:
        raise UsageError(f"{source.name} is one picture, so it has no cuts; drop --cuts")
    if (length := source.length()) and length.times:
        length = _as_decoded(length, name)
    footage = Footage(source.name, source.rate, length and length.frames, own_timecode(source), length)
    # If a stream is joined late, its first frame's time is unknown, so only the offset within a frame period is used.
    first = source.seconds_of(source.first)
    clock = _Clock(footage, first % float(1 / source.rate) if source.shift_seconds else first)
    with _named(cuts.name):
        if is_typed(cuts.text):
            return _typed(parse_marks(cuts.text), clock)
        edit = read_list(cuts.text, footage)
        return _listed(_amended(edit, parse_marks(cuts.amended), clock) if cuts.amended else edit, clock)


def _as_decoded(length: Length, name: str) -> Length:
    """In a container with no times of presentation, such as AVI, only the decoder knows those of the frames."""
    with open_reader(name) as whole:
        decoded = map(whole.seconds_of, whole.frames())
        times = [*islice(decoded, _CHECKED_FRAMES)]
        if all(abs(own - packet) < _ROUNDING_SECONDS for own, packet in zip(times, length.times, strict=False)):
            return length
        times += decoded
    return length._replace(frames=len(times), times=times)


def own_timecode(source: Reader) -> str | None:
    """The source's timecode, if it has one that is valid at its rate."""
    timecode = source.timecode
    return timecode if timecode and later_timecode(timecode, 1, source.rate) != timecode else None


class _Clock:
    """The times of the footage's frames, by their numbers."""

    def __init__(self, footage: Footage, stream_start_seconds: float) -> None:
        self.footage, length = footage, footage.length
        self._times = length.times if length else ()
        self._start_seconds = length.start_seconds if length else stream_start_seconds

    def at(self, frame: int) -> float:
        if not self._times:
            return self._start_seconds + float(frame / self.footage.rate)
        nearest = min(max(frame, 0), len(self._times) - 1)
        return self._times[nearest] + float((frame - nearest) / self.footage.rate)

    def before(self, frame: int) -> float:
        return (self.at(frame - 1) + self.at(frame)) / 2

    def nearest(self, seconds: float) -> int:
        return bisect_left(range(1 << 31), seconds, key=lambda frame: self.before(frame + 1))

    def marks(self, frames: Iterable[int]) -> Marks:
        return Marks(tuple(map(self.before, sorted(set(frames) - {0}))))


def _typed(marks: Sequence[Mark], clock: _Clock) -> Placed:
    frames = _frames_by_sign(marks, clock)
    return Placed(clock.marks(frames[""] + frames["+"]), clock.marks(frames["-"]), complete=bool(frames[""]))


def _amended(edit: Edit, marks: Sequence[Mark], clock: _Clock) -> Edit:
    """A shot that is added has the name of the clip that it lies in."""
    frames, starts = _frames_by_sign(marks, clock), sorted(edit.shots)
    if missing := [frame for frame in frames["-"] if not frame or frame not in edit.shots]:
        raise UsageError(f"it has no cut at frame {missing[0]} to remove; `streamxfer analyze` lists its cuts")
    kept = sorted({*starts, *frames["+"]} - {*frames["-"]})
    return edit._replace(shots={start: edit.shots[starts[bisect_right(starts, start) - 1]] for start in kept})


def _frames_by_sign(marks: Sequence[Mark], clock: _Clock) -> dict[str, list[int]]:
    footage, frames = clock.footage, dict[str, list[int]]({"": [], "+": [], "-": []})
    for mark in marks:
        if mark.kind == "timecode":
            frame = mark.timecode_frame(footage)
        else:
            frame = int(mark.text) if mark.kind == "frame" else clock.nearest(mark.seconds)
        if footage.frames and frame >= footage.frames:
            raise UsageError(
                f"{footage.name} has {footage.frames} frames and lasts {clock.at(footage.frames):.2f} s, so it has no "
                f"{mark.kind} {mark.text}; give an earlier cut"
            )
        frames[mark.sign].append(frame)
    return frames


def _listed(edit: Edit, clock: _Clock) -> Placed:
    footage = clock.footage
    if edit.frames and footage.frames and abs(edit.frames - footage.frames) > _SLACK_FRAMES:
        raise StreamxferError(
            f"at {float(footage.rate):.5g} frames a second it is {edit.frames} frames long, and {footage.name} has "
            f"{footage.frames}; export both from the same timeline, at the same rate"
        )
    end = footage.frames or edit.frames or 1 << 31
    if max(edit.shots) > end:
        raise StreamxferError(
            f"it has a shot at frame {max(edit.shots)}, and {footage.name} has {end}; give this clip's own list"
        )
    starts, dissolves, free = [start for start in sorted(edit.shots) if start < end], [], 0
    for span in sorted(edit.dissolves, key=lambda span: span.start):
        # It belongs to the cut nearest its middle. One that a higher track hides has none.
        within = range(max(bisect_left(starts, span.start), 1), bisect_right(starts, span.stop))
        if shot := min(within, key=lambda n: abs(2 * starts[n] - span.start - span.stop), default=0):
            first, last = starts[shot - 1], [*starts[shot + 1 : shot + 2], end][0] - 1
            start, stop = max(span.start, first, free), min(span.stop, last + 1)
            if start < stop:
                clear = clock.at(max(start - 1, first)), clock.at(min(stop, last))
                dissolves.append(Dissolve(clock.before(start), clock.before(stop), shot, clear))
                free = stop
    names = tuple(edit.shots[start] for start in starts)
    return Placed(clock.marks(starts), Marks(), True, names, tuple(dissolves), edit.timecode)


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except StreamxferError as error:
        if name:
            raise StreamxferError(f"{name}: {error}") from None
        raise
