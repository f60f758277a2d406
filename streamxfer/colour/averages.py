"""How a summary of a frame, whatever its shape, is averaged over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

Summary = TypeVar("Summary")


class Intermittent(NamedTuple):
    """The summary of something that a frame may lack, as it may a sky, and how far it is there: from 0 to 1."""

    summary: Any
    presence: float

    def towards(self, other: Intermittent, weight: float) -> Intermittent:
        """A frame without it says nothing of what it is like."""
        presence = self.presence + weight * (other.presence - self.presence)
        share = weight * other.presence / presence if presence else weight
        return Intermittent(towards(self.summary, other.summary, share), presence)


def towards(summary: Summary, other: Summary, weight: float) -> Summary:
    """One step of a moving average. A summary is a number, an array, a thing with its own rule, or a tuple of these."""
    first: Any = summary
    second: Any = other
    if hasattr(first, "towards"):
        return first.towards(second, weight)
    if isinstance(first, tuple):
        return type(summary)(*(towards(a, b, weight) for a, b in zip(first, second, strict=True)))
    return summary if first is None else first + weight * (second - first)


def mean(summaries: Sequence[Summary]) -> Summary:
    found = summaries[0]
    for count, summary in enumerate(summaries[1:], start=2):
        found = towards(found, summary, 1 / count)
    return found
