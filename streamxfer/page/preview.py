"""The Grade of any frame of a clip, as a job would have it. Until that is ready, one from the past alone."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.input import Input
from streamxfer.analysis.stream import StreamTracks
from streamxfer.analysis.tracks import Tracks
from streamxfer.background import in_background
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
from streamxfer.solve.needs import model_notices, tracks_for, usable_models
from streamxfer.solve.timeline import Timeline

# How long a request waits for a fit, if no frames need analysing for it.
_PATIENCE_SECONDS = 1.5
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
    def __init__(self, name: str, source: Reader, analyses: Analyses) -> None:
        self._name, self._source, self._analyses = name, source, analyses
        self._clock: Callable[[Mask], MaskClock] = lru_cache(maxsize=16)(lambda mask: mask.fit_to(source)[0])
        # By whether they have hindsight, each with its look.
        self._timelines: dict[bool, tuple[Look, Timeline]] = {}
        self._work: Future[tuple[Timeline, Frame]] | None = None
        self._wanted: tuple[object, float] = None, 0.0
        self._is_analysing = False
        self._stream: tuple[StreamTracks, Look, Frame] | None = None

    def show(self, moment: Moment, look: Look, size: Area, alone: bool, start: bool) -> Shown:
        """For the frame stored at this `size`. With `start`, the rest of the clip is analysed for this look too."""
        models, source = usable_models(look.steps, look.overrides), self._source
        require_times(look, source)
        needs, in_bt709 = tracks_for(look.steps, models), any(step.measures for step in look.steps)
        picture = picture_of(moment.frame, look.overrides, source.orientation, works_in_bt709=in_bt709)
        input = None if alone or needs is None else input_for(look, source, Input(self._name), seeks=True)
        if start and not alone:
            length_seconds = source.duration_seconds or 0
            self._analyses.want(
                input or Input(self._name, look.overrides),
                frozenset(needs or ()) if input else frozenset(),
                models,
                length_seconds,
            )
        found = self._exact(look, ClipTracks(input, needs or (), models), moment.seconds) if input else None
        timeline, frame = found or self._from_the_past(
            look, StreamTracks(needs, models), picture, moment.seconds, alone
        )
        notices = model_notices(look.steps, look.overrides) + timeline.notices(frame) + (timeline.warnings(frame) or [])
        return Shown(timeline.grade_at(frame, picture, size), notices, is_exact=bool(found or not input))

    def close(self) -> None:
        self._wanted = None, 0.0

    def _exact(self, look: Look, tracks: ClipTracks, seconds: float) -> tuple[Timeline, Frame] | None:
        last = self._timelines.get(True)
        if last and isinstance(known := last[1].tracks, ClipTracks) and known.input.identity == tracks.input.identity:
            tracks = known if (known.models, set(known.needs)) == (tracks.models, set(tracks.needs)) else tracks
        self._wanted = name = (tracks.input.identity, frozenset(tracks.needs)), seconds

        def told(_: float | None) -> None:
            self._is_analysing = True
            if self._wanted[0] != name[0] or abs(self._wanted[1] - seconds) > _NEAR_SECONDS:
                raise Superseded

        def work() -> tuple[Timeline, Frame]:
            tracks.told = told
            timeline, frame = self._timeline(look, tracks), tracks.at(seconds, tracks.needs)
            timeline.notices(frame), timeline.settings_at(frame), [*tracks.later(frame, _NEAR_SECONDS / 5)]
            return timeline, frame

        if self._work is None or self._has_ended(self._work):
            self._is_analysing, self._work = False, in_background(work)
            if self._has_ended(self._work):
                return self._work.result()
        self._work.add_done_callback(lambda _: setattr(self._analyses, "finished", self._analyses.finished + 1))
        return None

    def _has_ended(self, work: Future[tuple[Timeline, Frame]]) -> bool:
        until = time.monotonic() + _PATIENCE_SECONDS
        while not (wait([work], 0.01).done or self._is_analysing or time.monotonic() > until):
            pass
        return work.done()

    def _from_the_past(
        self, look: Look, tracks: StreamTracks, picture: Picture, seconds: float, alone: bool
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
        self._stream, latest = (tracks, look, frame), self._analyses.latest
        return self._timeline(
            _in_one_pass(look, latest.shot_number(seconds) if latest and not alone else 1), tracks
        ), frame

    def _timeline(self, look: Look, tracks: Tracks) -> Timeline:
        known, last = self._timelines.get(tracks.hindsight, (None, None))
        if last and known is look and last.tracks is tracks:
            return last
        if last:
            last.close()
        clocks = {mask: self._clock(mask) for step in look.steps if (mask := step.scope.mask)}
        # One frame is quickly fitted again, and then its steps measure what the earlier ones now give.
        timeline = Timeline(look.steps, tracks, clocks, last if tracks.hindsight else None)
        self._timelines[tracks.hindsight] = look, timeline
        return timeline


_in_one_pass = lru_cache(maxsize=4)(in_one_pass)


def rgba_of(grade: Grade, picture: Picture) -> Array:
    """Upright, with 8 bits."""
    area = picture.planes.area
    pixels = np.full((area.height, area.width, 4), 255, np.uint8)
    render(grade, picture, Planes.packed(pixels), min(usable_cores(), 8))
    return picture.orientation.shown(pixels)
