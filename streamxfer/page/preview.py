"""The Grade of any frame of a clip, as a job would have it. Until that is ready, a stream's grade stands in."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.input import Input
from streamxfer.analysis.stream import StreamTracks
from streamxfer.analysis.tracks import Tracks
from streamxfer.base.background import in_background
from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Area, Picture, Planes
from streamxfer.colour.transform import Array
from streamxfer.jobs.analyse import input_for, require_times
from streamxfer.kernel.render import render, usable_cores
from streamxfer.looks.look import Look, in_one_pass
from streamxfer.mattes.file import Mask, MaskClock
from streamxfer.media.frames import picture_of
from streamxfer.media.read.reader import Reader
from streamxfer.media.read.seeking import Moment
from streamxfer.page.analyses import Analyses, Superseded
from streamxfer.page.following import FollowedTracks, Follower
from streamxfer.solve.needs import model_notices, tracks_for, usable_models
from streamxfer.solve.timeline import Timeline
from streamxfer.steps.stack import measures

# How long a request waits for a fit or a click, if no frames need analysing for it, and for other work to stop.
_PATIENCE_SECONDS, _GIVING_UP_SECONDS = 4.0, 0.04
# Without the analysis, a frame up to this much later goes on from the last, as in playback that drops some.
_FOLLOWS_SECONDS = 0.5
# Work for a time that is further than this from the one now wanted is given up.
_NEAR_SECONDS = 10.0


class Shown(NamedTuple):
    grade: Grade
    notices: list[str]
    # Whether an export gives the same.
    is_exact: bool


class Preview:
    def __init__(self, name: str, source: Reader, analyses: Analyses, follower: Follower) -> None:
        self._name, self._source, self._analyses, self._follower = name, source, analyses, follower
        self._clock: Callable[[Mask], MaskClock] = lru_cache(maxsize=16)(lambda mask: mask.fit_to(source)[0])
        # The last exact Timeline (True) and the last that stood in for one (False), each with its look.
        self._timelines: dict[bool, tuple[Look, Timeline]] = {}
        # Background work that outlasted its request, and the look and time that were asked for.
        self._late: tuple[Future[Shown], object] | None = None
        self._wanted: tuple[object, float] = None, 0.0
        self._is_analysing = False
        self._stream: tuple[StreamTracks, Look, Frame] | None = None

    def show(self, moment: Moment, look: Look, size: Area, alone: bool, start: bool) -> Shown:
        """For the frame stored at this `size`. With `start`, the rest of the clip is analysed for this look too."""
        models, source, seconds = usable_models(look.steps, look.overrides), self._source, moment.seconds
        require_times(look, source)
        needs, in_bt709 = tracks_for(look.steps, models), measures(look.steps)
        picture = picture_of(moment.frame, look.overrides, source.orientation, works_in_bt709=in_bt709)
        input = None if alone or needs is None else input_for(look, source, Input(self._name), seeks=True)
        if start and not alone:
            read, wanted = input or Input(self._name, look.overrides), frozenset(needs or () if input else ())
            self._analyses.want(read, wanted, models, source.duration_seconds or 0)
            self._follower.want(read, [track for track in wanted if track.on_demand], models, seconds)

        def shown(timeline: Timeline, frame: Frame, is_exact: bool = True) -> Shown:
            said = model_notices(look.steps, look.overrides) + timeline.notices(frame)
            return Shown(timeline.grade_at(frame, picture, size), said + (timeline.warnings(frame) or []), is_exact)

        if input and (found := self._exact(look, FollowedTracks(input, needs or (), models), seconds, shown)):
            return found
        latest = self._analyses.latest
        look = _in_one_pass(look, latest.shot_number(seconds) if latest and not alone else 1)
        tracks = StreamTracks(tracks_for(look.steps, models), models)
        return shown(*self._from_the_past(look, tracks, picture, seconds), is_exact=not input)

    def close(self) -> None:
        self._wanted = None, 0.0

    def _exact(
        self, look: Look, tracks: FollowedTracks, seconds: float, shown: Callable[[Timeline, Frame], Shown]
    ) -> Shown | None:
        """The grade that a job would give, or None if it is not ready yet."""
        last = self._timelines.get(True)
        known = last[1].tracks if last else None
        if isinstance(known, FollowedTracks) and known.input.identity == tracks.input.identity:
            tracks = known if (known.models, set(known.needs)) == (tracks.models, set(tracks.needs)) else tracks
        self._wanted = name = (tracks.input.identity, frozenset(tracks.needs)), seconds

        def told(_: float | None) -> None:
            if self._wanted[0] != name[0] or abs(self._wanted[1] - seconds) > _NEAR_SECONDS:
                raise Superseded
            self._is_analysing = True

        def work() -> Shown:
            tracks.told, tracks.follower = told, self._follower
            timeline, frame = self._timeline(look, tracks, is_exact=True), tracks.at(seconds)
            [*tracks.later(frame, _NEAR_SECONDS / 5)]
            return shown(timeline, frame)

        if self._late:
            late, asked = self._late
            if not wait([late], _GIVING_UP_SECONDS * (asked != (look, seconds))).done:
                return None
            self._late, error = None, late.exception()
            if error and asked == (look, seconds) and not isinstance(error, Superseded):
                raise error
        self._is_analysing, until = False, time.monotonic() + _PATIENCE_SECONDS
        result = in_background(work)
        while not (wait([result], 0.01).done or self._is_analysing or time.monotonic() > until):
            pass
        if result.done():
            return result.result()
        self._late = result, (look, seconds)
        result.add_done_callback(lambda _: self._analyses.note_finished())
        return None

    def _from_the_past(
        self, look: Look, tracks: StreamTracks, picture: Picture, seconds: float
    ) -> tuple[Timeline, Frame]:
        last = self._stream
        fits = (
            last
            and (last[0].models, last[1].overrides) == (tracks.models, look.overrides)
            and set(tracks.needs) <= set(last[0].needs)
        )
        ahead = seconds - last[2].seconds if last else -1
        if (
            last
            and fits
            and last[0].needs
            and ((0 < ahead < _FOLLOWS_SECONDS and last[1] is look) or (not ahead and last[2].previous is None))
        ):
            tracks, frame = last[0], last[0].take(picture, seconds) if ahead else last[2]
        else:
            frame = tracks.take(picture, seconds)
        self._stream = tracks, look, frame
        return self._timeline(look, tracks, is_exact=False), frame

    def _timeline(self, look: Look, tracks: Tracks, is_exact: bool) -> Timeline:
        known, last = self._timelines.get(is_exact, (None, None))
        if last and known is look and last.tracks is tracks:
            return last
        if last:
            last.close()
        clocks = {mask: self._clock(mask) for step in look.steps if (mask := step.scope.mask)}
        # One frame is quickly fitted again, and then its steps measure what the earlier ones now give.
        timeline = Timeline(look.steps, tracks, clocks, last if is_exact else None)
        self._timelines[is_exact] = look, timeline
        return timeline


_in_one_pass = lru_cache(maxsize=4)(in_one_pass)


def rgba_of(grade: Grade, picture: Picture) -> Array:
    """Upright, with 8 bits."""
    area = picture.planes.area
    pixels = np.full((area.height, area.width, 4), 255, np.uint8)
    render(grade, picture, Planes.packed(pixels), min(usable_cores(), 8))
    return picture.orientation.shown(pixels)
