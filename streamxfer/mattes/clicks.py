"""The clicks and boxes of `object:`, `person:` and `part:`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.base.errors import UsageError
from streamxfer.mattes.places import parse_place
from streamxfer.vision.models.sam2 import Label, Point

MOST_CLICKS = 16
# A box's far sides may be outside by as much as rounding gives.
_ROUNDING = 0.011


class Click(NamedTuple):
    """A point, or a box's left, top, width and height."""

    place: tuple[float, ...]
    seconds: float
    is_inside: bool


def parse_clicks(text: str, word: str) -> tuple[Click, ...]:
    """One with no time is at that of the click before it, and the first at 0."""
    clicks: list[Click] = []
    for part in text.split("/"):
        is_inside = not (clicks and part.startswith("-"))
        place, seconds = parse_place(part[not is_inside :], (2, 4) if is_inside else (2,), f"{word}:0.42,0.55@1.2")
        far = np.add(place[:2], place[2:] or 0)
        if min(place) < 0 or max(place) > 1 or far.max() > 1 + _ROUNDING:
            raise UsageError(f"{part} is outside the picture; give shares of its width and height, from 0 to 1")
        if 0 in place[2:]:
            raise UsageError(f"the box {part} is empty; give its left, top, width and height")
        clicks.append(Click(place, (clicks[-1].seconds if clicks else 0.0) if seconds is None else seconds, is_inside))
    if len(clicks) > MOST_CLICKS:
        raise UsageError(f"{word}: takes at most {MOST_CLICKS} clicks; drop some")
    return tuple(clicks)


def points_of(clicks: Sequence[Click], frame: Frame) -> list[Point]:
    """In the picture between the bars. SAM takes a box first."""
    left, top, width, height = frame.shown_part(frame.whole, frame.area)
    points = []
    for (x, y, *size), _, is_inside in sorted(clicks, key=lambda click: -len(click.place)):
        if is_inside and not size and not (left <= x <= left + width and top <= y <= top + height):
            raise UsageError(f"the click at {x:g},{y:g} is on a black bar; click in the picture between the bars")
        corners = [(x, y, Label.TOP_LEFT), (x + size[0], y + size[1], Label.BOTTOM_RIGHT)] if size else []
        points += corners or [(x, y, Label(is_inside))]
    return [
        Point(min(max((x - left) / width, 0), 1), min(max((y - top) / height, 0), 1), label) for x, y, label in points
    ]
