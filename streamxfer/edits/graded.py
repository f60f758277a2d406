"""A grade for each shot of an edit, and which clip of the editor's list each belongs to."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from streamxfer.edits.edit import Clip, Edit
from streamxfer.formats.cdl import Cdl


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
    """`timecode` is that of the edit's first frame. Without a `listed` edit that has clips, all is cut from `whole`."""

    title: str
    rate: Fraction
    timecode: str
    shots: Sequence[GradedShot]
    whole: Clip
    listed: Edit | None = None

    def events(self) -> Iterator[tuple[GradedShot, Clip | None, range]]:
        """Of one track: each shot's parts, each with its clip, or None in a gap, and the dissolve into it."""
        edit = self.listed if self.listed and self.listed.clips else Edit({0: ""}, None, clips={0: self.whole})
        starts, dissolves, free = sorted(edit.shots), sorted(edit.dissolves, key=lambda span: span.start), 0
        for shot in self.shots:
            within = starts[bisect_right(starts, shot.frames.start) : bisect_left(starts, shot.frames.stop)]
            for start, stop in pairwise([shot.frames.start, *within, shot.frames.stop]):
                own = starts[bisect_right(starts, start) - 1]
                spans = dissolves[: bisect_right(dissolves, start, key=lambda span: span.start)][-1:]
                span = next((each for each in spans if start == own > 0 and each.stop >= start), range(0))
                span = range(max(span.start, free), min(span.stop, stop))
                free = max(span.stop, start + 1)
                yield (
                    shot._replace(frames=range(start, stop), name=edit.shots[own] or shot.name),
                    self.whole if (clip := edit.clips.get(own)) and not clip.is_plain else clip,
                    span,
                )

    def by_clip(self, edit: Edit) -> Iterator[tuple[Clip, list[int], list[GradedShot]]]:
        """Each clip that shows, the cuts that were added in it, and for each part the shot that shows most of it."""
        starts, seen = (
            [shot.frames.start for shot in self.shots],
            dict[int, tuple[Clip, list[int], list[Counter[int]]]](),
        )
        for start, stop in pairwise([*sorted(edit.shots), self.shots[-1].frames.stop]):
            if (clip := edit.clips.get(start)) and start < stop:
                _, cuts, parts = seen.setdefault(id(clip), (clip, [], [Counter()]))
                for number in range(bisect_right(starts, start) - 1, bisect_left(starts, stop)):
                    first = starts[number]
                    if first > start and not any(first in each for each in edit.dissolves):
                        cuts.append(first)
                        parts.append(Counter())
                    parts[-1][number] += min(self.shots[number].frames.stop, stop) - max(first, start)
        for clip, cuts, parts in seen.values():
            yield clip, cuts, [self.shots[each.most_common(1)[0][0]] for each in parts]


def shot_id(number: int) -> str:
    return f"shot-{number:03}"
