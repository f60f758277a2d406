"""A step's parameters at any frame: from a moving average, from its shot or clip as a whole, or fixed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.key_pictures import KeyPicture
from streamxfer.analysis.light import LightFollower
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.waking import WAKING_SECONDS
from streamxfer.colour.statistics import Statistics, pool
from streamxfer.operations.base import Operation, Solution, Source
from streamxfer.operations.transfer.clusters import Cluster
from streamxfer.solve.measuring import Meter
from streamxfer.solve.recurrence import Recurrence, starts_block

# After a seek an average is found again from so many time constants of its past, and so many seconds more.
_MEMORY_CONSTANTS, _MEMORY_MARGIN_SECONDS = 6, 1.0
# A summary is costly, so between key frames it is measured only once the skipped frames' weights add up to this.
_WORTH_MEASURING = 0.1
# Faces and skies come and go faster than colours do, so in a summary a shot's first frame counts for this long.
_HEAD_START_SECONDS = 0.6


@dataclass(frozen=True, eq=False)
class Fit:
    """What an operation was given. It is solved when that is first asked for."""

    operation: Operation
    source: Source | None = None
    previous: Any = None

    @cached_property
    def solution(self) -> Solution:
        return self.operation.solve(self.source, self.previous)


class Parameters(NamedTuple):
    """The `fade` is undone before the step, and put back after it."""

    fit: Fit
    fade: Fade = NO_FADE


class _Average(NamedTuple):
    light: LightFollower
    statistics: Statistics
    fit: Fit
    clusters: list[Cluster]
    swatches: Any
    key: KeyPicture | None
    # The weight of frames that were not measured.
    saved: float = 0.0


class MovingTrack:
    """For `ema` and `frame`. It looks only at the past, so a file and a stream get the same."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self._operation, tracking = meter, meter.step.operation, meter.step.tracking
        self._textbook, self._each_alone = tracking.textbook, tracking.track == "frame"
        self._smoothing_seconds, self._whole_shot = tracking.smoothing_seconds, self._operation.needs.whole_shot
        memory_seconds = (_MEMORY_CONSTANTS * tracking.smoothing_seconds + _MEMORY_MARGIN_SECONDS) * (
            not self._each_alone
        )
        self._averages = Recurrence(meter.tracks, self._advance, memory_seconds, self._whole_shot)

    def at(self, frame: Frame) -> Parameters:
        average = self._averages.at(frame)
        return Parameters(average.fit, average.light.fade)

    def handover(self, first: Frame, last: Frame) -> Any:
        """An average that forgets is found again from the frames before, so only one that does not is handed over."""
        if not (known := self._whole_shot and self._averages.before(first)):
            return None
        id, average = known
        return id, average._asdict() | {"fit": (average.fit.source, average.fit.previous)}

    def take_over(self, given: Any) -> None:
        id, fields = given
        self._averages.go_on_from(id, _Average(**fields | {"fit": Fit(self._operation, *fields["fit"])}))

    def _advance(self, last: _Average | None, frame: Frame) -> _Average:
        meter, operation, light = self.meter, self._operation, self._followed(last, frame)
        most_share = frame.elapsed_seconds / _HEAD_START_SECONDS if operation.reads_content else 1
        weight = 1.0 if self._each_alone else light.weight(frame.elapsed_seconds, most_share)
        key, swatches = (
            meter.key(frame) or (last and last.key),
            frame.values.get(meter.swatches) or (last and last.swatches),
        )
        if last and not light.afresh:
            weight = 1 - (1 - last.saved) * (1 - weight)
            if operation.reads_content and not frame.is_key and weight < _WORTH_MEASURING:
                return last._replace(light=light, key=key, saved=weight)

        # An average that begins in a fade is of the picture as it will be. Later frames in a fade hardly count.
        seen = light.fade if light.afresh else NO_FADE, light.backdrop
        clusters = last.clusters if last and not light.afresh else meter.clusters(frame, swatches, *seen)
        statistics, clusters = meter.statistics(frame, *seen, clusters)
        # Even at a cut, a frame that shows little goes on from what was there before.
        if last and weight < 1:
            statistics = last.statistics.towards(statistics, weight) if weight else last.statistics
        shown = key and replace(key, early=frame.opening).graded(meter.upstream.nodes(frame))
        source = Source(statistics, light.backdrop, meter.tracks.by_model, shown)
        return _Average(light, statistics, self._fit(last, frame, source), clusters, swatches, key)

    def _followed(self, last: _Average | None, frame: Frame) -> LightFollower:
        follower = (
            last.light if last else LightFollower(self._smoothing_seconds, not (self._each_alone or self._textbook))
        )
        if self._textbook:
            return follower.after(frame, frame.light.by_the_textbook(), frame.is_cut, waking=False)
        gains = self.meter.upstream.gains(frame)
        return follower.after(
            frame, frame.light if gains is None else frame.light.gained(gains), frame.restarts, frame.waking
        )

    def _fit(self, last: _Average | None, frame: Frame, source: Source) -> Fit:
        """A fit that still holds is kept, but never into the next block, so that a job may begin anywhere."""
        if last is None or last.fit.source is None or (frame.is_cut if self._textbook else frame.restarts):
            return Fit(self._operation, source)
        state = last.fit.solution.state if self._whole_shot else None
        holds = not starts_block(frame) and self._operation.holds(last.fit.source, source, state)
        return last.fit if holds else Fit(self._operation, source, state)


class PooledTrack:
    """For `shot` and `clip`: the typical frames, taken together."""

    def __init__(self, meter: Meter) -> None:
        self._tracks = meter.tracks.seekable(
            f"track {meter.step.tracking.track!r} reads the whole clip before it grades, and here frames come "
            "only once; use track 'ema', or give a source"
        )
        self.meter, self._textbook = meter, meter.step.tracking.textbook
        self._pooled = lru_cache(maxsize=3)(self._pool)
        self._by_shot = meter.step.tracking.track == "shot"
        self._whole: Source | None = None
        self._fit = lru_cache(maxsize=2)(self._solve)

    def at(self, frame: Frame) -> Parameters:
        outline = self._tracks.outline(frame.seconds if self._by_shot else None)
        span = outline.shot_at(frame.seconds) if self._by_shot else range(len(outline))
        if self._textbook:
            return Parameters(self._fit(outline, span, 0.0))
        return Parameters(self._fit(outline, span, frame.backdrop), outline.fade_at(frame.seconds))

    def handover(self, first: Frame, last: Frame) -> Source | None:
        return None if self._by_shot else self._of_clip()

    def take_over(self, given: Source) -> None:
        self._whole = given

    def _of_clip(self) -> Source:
        self._whole = self._whole or self._pooled(clip := self._tracks.outline(), range(len(clip)))
        return self._whole

    def _solve(self, outline: Outline, span: range, backdrop: float) -> Fit:
        source, operation = self._pooled(outline, span) if self._by_shot else self._of_clip(), self.meter.step.operation
        # A shot that shows little is graded as the clip is.
        if outline.confidence(span) < 0.999 and not self._textbook:
            whole = range(len(clip := self._tracks.outline()))
            own = outline.confidence(span) / (clip.confidence(whole) + 1e-9)
            if own < 0.999:
                source = source._replace(statistics=self._of_clip().statistics.towards(source.statistics, own))
        previous = self._fit(outline, span, 0.0).solution.state if backdrop else None
        return Fit(operation, source._replace(backdrop=backdrop), previous)

    def _pool(self, outline: Outline, span: range) -> Source:
        meter, tracks, times = self.meter, self._tracks, outline.typical_times(span, self._textbook)
        measured, clusters, run = [], list[Cluster](), None
        for frame in map(tracks.at, times):
            if meter.swatches.rectangles and run != (start := outline.run_start(frame.seconds)):
                run, first = start, _latest(tracks, tracks.at(start), lambda each: meter.swatches in each.values)
                clusters = meter.clusters(first, first.values[meter.swatches], *self._seen(first))
            statistics, clusters = meter.statistics(frame, *self._seen(frame), clusters)
            measured.append(statistics)
        key = shot_key(meter, tracks, outline, times[0]) if meter.step.operation.needs.key_picture else None
        return Source(pool(measured), by_model=tracks.by_model, key=key)

    def _seen(self, frame: Frame) -> tuple[Fade, float]:
        return (NO_FADE, 0.0) if self._textbook else (frame.fade if frame.opening else NO_FADE, frame.backdrop)


def shot_key(meter: Meter, tracks: ClipTracks, outline: Outline, seconds: float) -> KeyPicture | None:
    """The key picture of the shot that shows its scene at this time, once its camera has woken."""
    settled = tracks.at(min(seconds + WAKING_SECONDS, outline.seconds[outline.shot_at(seconds)[-1]]))
    key = meter.key(frame := _latest(tracks, settled, meter.key))
    return key and key.graded(meter.upstream.nodes(frame))


def _latest(tracks: ClipTracks, frame: Frame, has: Any) -> Frame:
    while not has(frame) and (before := tracks.frame(frame.previous)):
        frame = before
    return frame
