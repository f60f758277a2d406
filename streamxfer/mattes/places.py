"""Places and times as a matte's argument has them. A place is in shares of the whole picture as it is shown."""

from __future__ import annotations

from math import isfinite

from streamxfer.base.errors import UsageError, require_range
from streamxfer.base.options import parse_seconds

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
