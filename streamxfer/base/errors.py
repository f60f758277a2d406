"""The exception family. A message is one line: the file, the cause and the remedy."""

import difflib
import re
from collections.abc import Collection, Mapping


class StreamxferError(Exception):
    """Any error that a user can cause."""


class UsageError(StreamxferError):
    """An option has a wrong value, or options contradict each other."""


class ReadOnlyError(UsageError, AttributeError):
    """An attribute cannot be set."""


class ExistsError(StreamxferError):
    """An output exists, and may be replaced only if the user says so."""


class DiskFullError(StreamxferError):
    """There is no room for the output, so later outputs would fail too."""


class BusyError(StreamxferError):
    """Another run is writing the same output."""


class DamagedInputError(StreamxferError):
    """Only part of the input decodes. That part has been graded and kept."""


class UnavailableError(StreamxferError):
    """The look needs a model or a library that this machine cannot get."""


def first_line(error: BaseException) -> str:
    """Another library's message, as a cause that fits into one of ours."""
    return str(error).strip().partition("\n")[0]


def nearest(word: str, known: Collection[str], synonyms: Mapping[str, str] | None = None, otherwise: str = "") -> str:
    """The remedy for a mistyped name. `synonyms` gives the known name for other words that people use."""

    def bare(name: str) -> str:
        return re.sub("[-_ ]", "", name.lower())

    meant = {bare(other): name for other, name in (synonyms or {}).items() if name in known}
    meant, typed = {bare(name): name for name in known} | meant, bare(word)
    begun = sorted((key for key in meant if len(typed) >= 3 and key.startswith(typed)), key=len)
    within = [bare(name) for name in known if typed in re.split("[-_ ]", name.lower())]
    close = [typed] * (typed in meant) + begun + within + difflib.get_close_matches(typed, meant, n=1, cutoff=0.55)
    return f"did you mean {meant[close[0]]!r}?" if close else otherwise or f"use one of: {', '.join(known)}"


def require_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise UsageError(f"{name} {value!r:.60} is unknown; use one of: {', '.join(allowed)}")


def require_range(name: str, value: object, low: float, high: float) -> None:
    try:
        inside = bool(low <= value <= high)  # type: ignore[operator]
    except (TypeError, ValueError):
        raise UsageError(f"{name} {value!r:.60} is not a number; give one from {low:g} to {high:g}") from None
    if not inside:
        raise UsageError(f"{name} {value!r:.60} is out of range; give a number from {low:g} to {high:g}")


def in_words(error: Exception) -> str:
    """For a program that must go on after any error."""
    if isinstance(error, MemoryError):
        return "there is not enough memory; close other programs, or use smaller input"
    return str(error) if isinstance(error, StreamxferError) else f"it failed unexpectedly ({error!r:.200}); try again"
