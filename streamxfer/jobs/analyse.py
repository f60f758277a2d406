"""Which jobs analyse their input with a second reader, and how the progress of that is reported."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from threading import get_ident

from streamxfer.analysis.frame import SLACK_SECONDS
from streamxfer.analysis.input import Input
from streamxfer.analysis.tracks import Tracks
from streamxfer.base.errors import UsageError
from streamxfer.base.names import is_address
from streamxfer.edits.placing import placed
from streamxfer.looks.look import Look
from streamxfer.media.frames import picture_of, pipeline_of
from streamxfer.media.read.opening import can_be_read_twice
from streamxfer.media.read.reader import Reader
from streamxfer.steps.stack import measures, missing_shots

# Told the stage ("measuring", "following" or "grading"), the frames done, and the frames expected if that is known.
Progress = Callable[[str, int, int | None], None]


def input_for(look: Look, source: Reader, input: Input, seeks: bool) -> Input | None:
    """The input for a second reader. None if one pass will do, or it cannot be read twice.

    `seeks` says that frames are asked for out of order, as on the page and by a plan that looks ahead.
    """
    if not can_be_read_twice(input.name):
        return None
    needs_shots, given = any(step.in_two_passes or step.scope.shots for step in look.steps), placed(look.overrides.cuts)
    looks_around = seeks or given.dissolves
    # An address may be a broadcast, which is not the same twice.
    if not (needs_shots or (looks_around and not source.is_still and not is_address(input.name))):
        return None
    return as_analysed(look, source, input)


def as_analysed(look: Look, source: Reader, input: Input) -> Input:
    """The input, read as this look reads it."""
    own = picture_of(source.first, look.overrides, works_in_bt709=False).pipeline.to_working.operations
    is_wide = len(own) != len(pipeline_of(source.first, look.overrides).to_working.operations)
    return replace(input, overrides=look.overrides, in_bt709=not is_wide or measures(look.steps))


def require_times(look: Look, source: Reader) -> None:
    """The times that mattes, lamps and --steady-at name must lie in the input. A stream cannot be checked."""
    terms = (term for step in look.steps for term in step.terms)
    held = max(step.tracking.steady_at_seconds or 0 for step in look.steps)
    if not (latest := max([held, *(seconds for term in terms for seconds in term.times)])):
        return
    typed = "--steady-at " if latest == held else "@"
    if source.is_still:
        raise UsageError(f"{source.name} is one picture, so it has no time {latest:g}; drop the {typed}{latest:g}")
    # Counting takes a read of the file, so the estimate goes first.
    length = source.length() if latest >= (source.duration_seconds or 0) else None
    if length and latest > (end_seconds := length.start_seconds + length.seconds) + SLACK_SECONDS:
        raise UsageError(
            f"{source.name} ends at {end_seconds:.2f} s, so it has no time {latest:g}; "
            f"give an earlier one after {typed.strip()}"
        )


def report(tracks: Tracks, progress: Progress | None, total: int | None = None, measuring: bool = True) -> None:
    """From now on `progress` is told what this thread waits for: frames that are followed, or `measuring`."""
    done, thread = count(1), get_ident()

    def told(seconds: float | None) -> None:
        if not progress or get_ident() != thread:
            return
        if seconds is None and tracks.followed is not None:
            progress("following", min(tracks.followed, total or tracks.followed), total)
        elif seconds is not None and measuring:
            progress("measuring", next(done), total)

    tracks.told = told


def require_shots(look: Look, tracks: Tracks, name: str) -> None:
    """Shots are numbered from the start of the input, so all of it is read, unless its cuts are given."""
    count = tracks.shot_count() if any(step.scope.shots or step.controls.scenes for step in look.steps) else None
    if count and (missing := missing_shots(look.steps, count, name)):
        raise UsageError(missing)
