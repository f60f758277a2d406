"""Where a film is split."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import pairwise
from math import ceil, inf

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import BLOCK_SECONDS, SLACK_SECONDS, block_of
from streamxfer.analysis.outline import Outline
from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import files_named
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.job import Job
from streamxfer.media.read.reader import Reader
from streamxfer.media.read.video import MOST_REORDERED, VideoReader

# The longest chunk, and so the most work that is lost with a worker.
LONGEST_SECONDS = 60
# Each chunk costs a keyframe, so chunks are shorter than _CHEAP_SECONDS only where a worker would otherwise get none.
_CHEAP_SECONDS, _SHORTEST_SECONDS = 10, 2
# Chunks for each worker. With this many, workers finish at about the same time.
_ROUNDS = 4
# Share of a chunk: how far its end moves to lie on a cut.
_REACH = 0.25


class WholeOnly(StreamxferError):
    """The job cannot be done in chunks. The message says why, to follow a "because"."""


def require_files(job: Job, destination: Destination) -> None:
    if not files_named(job.input):
        raise WholeOnly("the input is not a file")
    if destination.is_stream or destination.is_picture:
        raise WholeOnly("the output is not a video file")


def frame_times(job: Job, source: Reader) -> list[float]:
    """Those of the job's frames, as `Reader.seconds_of` counts."""
    can_seek = source.can_seek if isinstance(source, VideoReader) else not source.animation
    if source.is_still or not can_seek or not (length := source.length()):
        raise WholeOnly("the input has no index of its frames")
    times = length.times or [length.start_seconds + n * length.seconds / length.frames for n in range(length.frames)]
    if any(later - earlier < 1.5 * SLACK_SECONDS for earlier, later in pairwise(times)):
        raise WholeOnly("the input's timestamps repeat")
    start, end = job.span.start_seconds, job.span.start_seconds + (job.span.duration_seconds or inf)
    return [each for each in times if (start or -inf) <= each + SLACK_SECONDS < end]


def even_starts(times: Sequence[float], workers: int) -> list[float]:
    """The times at which chunks of one length would start, but for the first."""
    seconds = times[-1] - times[0] if times else 0
    rounds = max(ceil(seconds / LONGEST_SECONDS / workers), min(seconds // _CHEAP_SECONDS // workers, _ROUNDS), 1)
    count = int(min(rounds * workers, seconds // _SHORTEST_SECONDS, len(times) // (2 * MOST_REORDERED)))
    return [times[len(times) * number // count] for number in range(1, count)]


def reaches(times: Sequence[float], starts: Sequence[float], most_seconds: float) -> list[tuple[float, float]]:
    """For each even start, the first and the last time to which it may move."""
    frames = int(_REACH * len(times) / (len(starts) + 1))
    places = ((each, bisect_left(times, each)) for each in starts)
    return [(max(times[n - frames], at - most_seconds), min(times[n + frames], at + most_seconds)) for at, n in places]


def start_within(
    times: Sequence[float], even: float, reach: tuple[float, float], cuts: Callable[[float, float], list[float]]
) -> float:
    """The nearest cut. Or else the nearest start of a block, where no fit is carried over."""
    blocks = (number * BLOCK_SECONDS for number in range(block_of(reach[0]) + 1, block_of(reach[1]) + 1))
    nearest = min(cuts(*reach) or [*blocks] or [even], key=lambda each: abs(each - even))
    return times[bisect_left(times, nearest - SLACK_SECONDS)]


def cuts_between(tracks: ClipTracks, start_seconds: float, end_seconds: float) -> list[float]:
    """Each is the time of a shot's first frame or, if it was given, a little less."""
    if tracks.given.complete:
        found = [*tracks.given.added.seconds]
    else:
        outline = tracks.whole_outline or Outline(tracks.frames(block_of(start_seconds), (), block_of(end_seconds) + 1))
        found = outline.seconds[outline.cuts].tolist()
    return [each for each in found if start_seconds + SLACK_SECONDS < each <= end_seconds + SLACK_SECONDS]
