"""The exception family. A message is one line: the file, the cause and the remedy."""

import difflib
import re
from collections.abc import Collection


class StreamxferError(Exception):
    """Any error that a user can cause."""


class UsageError(StreamxferError):
    """An option has a wrong value, or options contradict each other."""


class DiskFullError(StreamxferError):
    """There is no room for the output, so later outputs would fail too."""


class BusyError(StreamxferError):
    """Another run is writing the same output."""


class DamagedInputError(StreamxferError):
    """Only part of the input decodes. That part has been graded and kept."""


def first_line(error: BaseException) -> str:
    """Another library's message, as a cause that fits into one of ours."""
    return str(error).strip().partition("\n")[0]


def nearest(word: str, known: Collection[str]) -> str:
    """The remedy for a mistyped name."""
    bare = {re.sub("[-_ ]", "", name): name for name in known}
    close = difflib.get_close_matches(re.sub("[-_ ]", "", word.lower()), bare, n=1, cutoff=0.55)
    return f"did you mean {bare[close[0]]!r}?" if close else f"use one of: {', '.join(known)}"


def require_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise UsageError(f"{name} {value!r} is unknown; use one of: {', '.join(allowed)}")


def require_range(name: str, value: object, low: float, high: float) -> None:
    try:
        inside = bool(low <= value <= high)  # type: ignore[operator]
    except (TypeError, ValueError):
        inside = False
    if not inside:
        raise UsageError(f"{name} {value!r} is out of range; give a number from {low:g} to {high:g}")
