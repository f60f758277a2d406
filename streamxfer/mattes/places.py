"""Places and times as a matte's argument has them. A place is in shares of the whole picture as it is shown."""

from __future__ import annotations

from math import isfinite

from streamxfer.analysis.frame import Frame
from streamxfer.base.errors import UsageError, require_range
from streamxfer.base.options import parse_seconds
from streamxfer.colour.planes import Area, Rectangle

_LATEST_SECONDS = 1e7


def parse_place(text: str, counts: tuple[int, ...], example: str) -> tuple[tuple[float, ...], float | None]:
    """One of these counts of numbers, and the time after @ if there is one."""
    place, at, time = text.partition("@")
    try:
        numbers = tuple(map(float, place.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) not in counts or not all(map(isfinite, numbers)):
        wanted = f"{' or '.join(map(str, counts))} numbers with commas between them"
        raise UsageError(
            f"give {wanted}{', and decimals with a point' * (len(numbers) > min(counts))}, as in {example}"
        )
    seconds = parse_seconds(time, "the time") if at else None
    require_range("the time", seconds or 0, 0, _LATEST_SECONDS)
    return numbers, seconds


def shown_aspect(frame: Frame) -> float:
    """The whole picture's width over its height."""
    return (frame.whole.width / frame.whole.height) ** (-1 if frame.orientation.transpose else 1)


def shown_part(frame: Frame, whole: Area, area: Area) -> Rectangle:
    """Where an area of the stored frame lies in the picture as it is shown."""
    across, down = (
        (area.left / whole.width, area.width / whole.width),
        (area.top / whole.height, area.height / whole.height),
    )
    (left, width), (top, height) = (down, across) if frame.orientation.transpose else (across, down)
    left, top = (
        1 - left - width if frame.orientation.flip_across else left,
        1 - top - height if frame.orientation.flip_down else top,
    )
    return Rectangle(left, top, width, height)
