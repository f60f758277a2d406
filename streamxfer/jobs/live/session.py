"""The live loop, and all that can be changed while it runs."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, Protocol

import av
import numpy as np

from streamxfer.base.background import in_background
from streamxfer.base.errors import StreamxferError, UsageError, require_range
from streamxfer.base.names import exists
from streamxfer.base.options import chosen
from streamxfer.grader import warm_up
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.live.capture import Capture, Captured, CaptureOptions
from streamxfer.jobs.live.grading import LiveGrader
from streamxfer.jobs.live.recorder import Recorder
from streamxfer.kernel.render import usable_cores
from streamxfer.looks.look import Look
from streamxfer.media.frames import pipeline_of, rgb_of
from streamxfer.media.write.options import OutputOptions
from streamxfer.solve.needs import wanted_models
from streamxfer.steps.stack import idle_notices
from streamxfer.steps.step import Step
from streamxfer.vision.models.loading import is_loaded

# Delays are counted in bins, so that memory stays flat however long it runs.
_BIN_MS, _BINS = 0.1, 20_000
_ROOM_BLUR = {"blur": 0.05, "only": "not callers"}


@dataclass(frozen=True)
class LiveJob:
    capture: CaptureOptions
    options: OutputOptions
    record: str | None = None
    stream: str | None = None
    frames: int | None = None
    lock_after_seconds: float | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        require_range("frames", 1 if self.frames is None else self.frames, 1, 1e12)
        require_range("lock-after", self.lock_after_seconds or 0, 0, 1e9)


class LiveResult(NamedTuple):
    """What `--json` prints. `dropped` frames were captured and never graded; `skipped` ones missed a slow output."""

    frames: int
    fps: float
    latency_ms_p95: float
    dropped: int
    skipped: int
    notices: list[str]


class Sink(Protocol):
    """Takes frames without ever making the loop wait."""

    skipped: int

    def send(self, frame: av.VideoFrame) -> None: ...
    def close(self) -> list[str]: ...


def _require_one_pass(look: Look) -> None:
    if step := next((step for step in look.steps if step.in_two_passes), None):
        remedy = "use --match" if step.controls.even else "use --track ema, with --lock-after to hold the grade"
        raise StreamxferError(f"{step.two_pass_flag} reads the input twice, and live frames come only once; {remedy}")


class Session(ExitStack):
    """Enter it, add sinks, and `run` it. `tell` is given notices as they arise."""

    def __init__(self, job: LiveJob, look: Look, tell: Callable[[str], None]) -> None:
        super().__init__()
        # A step that only blurs stays when the look changes, so that no key shows the room by chance.
        self.look, (self._whole_look, self._veil) = look, _apart(look)
        self.blurs, self.strength = self._veil is not None, _strength_of(self._whole_look)
        # Controls that are applied after the look, and stay when it changes.
        self.trims: dict[str, float] = {}
        self.recorder: Recorder | None = None
        self.frames, self.seconds, self.latency_ms, self.stopped = 0, 0.0, 0.0, False
        self._job, self._tell = job, tell
        _require_one_pass(look)
        # The grader of the next look, while the model is being loaded for it.
        self._coming: Future[LiveGrader] | None = None
        # What to go back to, if the next look is refused.
        self._last_good = self._whole_look, self.strength, self.blurs
        self._origin_seconds: float | None = None
        self._look_seconds: float | None = None
        self._lock_after_seconds = job.lock_after_seconds
        self._sinks: list[Sink] = []
        self._notices: list[str] = []
        self._delays = np.zeros(_BINS, np.int64)
        self._skipped, self._first_at, self._last_at = 0, 0.0, 0.0

    def open(self, records: bool = True) -> None:
        """Unless it `records` at once, the recording waits for `start_recording`."""
        job, look = self._job, self.look
        # Checked before a camera's light comes on.
        stream = self._destination(job.stream, job.options.format) if job.stream else None
        if job.record:
            self._destination(job.record, None if stream else job.options.format)
            if job.stream and os.path.realpath(job.stream) == os.path.realpath(job.record):
                raise UsageError(f"{job.record}: --record and -o are the same; drop one")
        self._capture = Capture(job.capture, self._notify)
        self.callback(self._capture.close)
        self.callback(self._close_sinks)
        self.source = source = self._capture.source
        self._grader = self._grader_maker(look)()
        pipeline = pipeline_of(source.first, look.overrides, source.name)
        for notice in (
            *idle_notices(look.steps, look.name),
            *self._grader.remarks.news(),
            *source.notices,
            *pipeline.notices,
        ):
            self._notify(notice)
        self.raw, self.graded = source.first, warm_up(look, source.first, source.orientation)
        if stream:
            self.add_sink(self._recorder(stream))
        if job.record and records:
            self.start_recording()

    def add_sink(self, sink: Sink) -> None:
        self._sinks.append(sink)

    def run(self, show: Callable[[bool], None] | None = None) -> None:
        """`show` is called after each frame with True, and now and then with False while there is none."""
        self._capture.start()
        while not (self.stopped or self._capture.ended or self.frames == self._job.frames):
            captured = self._capture.take(0.03)
            if captured:
                self._grade(captured)
            if show:
                show(captured is not None)
            if captured:
                self._count(captured)

    def _grade(self, captured: Captured) -> None:
        if self._coming and self._coming.done():
            try:
                self._adopt(self._coming.result())
            except StreamxferError as error:
                (self._whole_look, self.strength, self.blurs), self._coming = self._last_good, None
                self._retune()
                self._notify(f"the look was not changed: {error}")
        self.raw = frame = captured.frame
        self._origin_seconds = frame.time if self._origin_seconds is None else self._origin_seconds
        self._look_seconds = frame.time if self._look_seconds is None else self._look_seconds
        self.seconds = frame.time - self._origin_seconds
        self.graded = self._grader.grade(frame, self.seconds, self.source.orientation)
        if self._lock_after_seconds is not None and frame.time - self._look_seconds >= self._lock_after_seconds:
            self.freeze(True)
        for sink in self._sinks:
            sink.send(self.graded)
        for notice in self._grader.remarks.news():
            self._notify(notice)

    def _count(self, captured: Captured) -> None:
        self._last_at = time.monotonic()
        self._first_at = self._first_at or self._last_at
        self.frames, self.latency_ms = self.frames + 1, 1000 * (self._last_at - captured.at)
        self._delays[min(int(self.latency_ms / _BIN_MS), _BINS - 1)] += 1

    def result(self) -> LiveResult:
        fps = (self.frames - 1) / (self._last_at - self._first_at) if self.frames > 1 else 0.0
        p95 = (int(np.searchsorted(self._delays.cumsum(), 0.95 * self.frames)) + 1) * _BIN_MS if self.frames else 0.0
        return LiveResult(
            self.frames, round(fps, 2), round(p95, 1), self._capture.dropped, self._skipped, self._notices
        )

    @property
    def frozen(self) -> bool:
        return self._grader.frozen

    def freeze(self, frozen: bool) -> None:
        if self.frozen and not frozen:
            self._grader.fade_from(self._grader.shown)
        self._grader.frozen, self._lock_after_seconds = frozen, None

    def change_look(self, look: Look) -> None:
        """The new look fades in from what was on screen. Frames go on meanwhile, if the model has work to do first."""
        look, veil = _apart(look)
        self._veil = veil or self._veil
        self._change(look, self.blurs or veil is not None)

    def _change(self, own: Look, blurs: bool) -> None:
        _require_one_pass(look := self._veiled(own, blurs))
        make_grader = self._grader_maker(look)
        models = wanted_models(look.steps, look.overrides)
        is_slow = models and (not all(map(is_loaded, models)) or any(step.reads_content for step in look.steps))
        grader = None if is_slow else make_grader()
        if not self._coming:
            self._last_good = self._whole_look, self.strength, self.blurs
        self._whole_look, self.strength, self.blurs = own, _strength_of(own), blurs
        self.look = self._tuned()
        if grader:
            self._adopt(grader)
        else:
            self._coming = in_background(make_grader)

    def _grader_maker(self, look: Look) -> Callable[[], LiveGrader]:
        """A mask that does not fit is refused here, before anything has changed."""
        clocks = {}
        for mask in filter(None, (step.scope.mask for step in look.steps)):
            length = self.source.length() if self._job.capture.loop else None
            clocks[mask] = mask.fit_to(self.source)[0]._replace(loop_seconds=length.seconds if length else None)
        return lambda: LiveGrader(look, min(usable_cores(), 4), clocks)

    def _adopt(self, grader: LiveGrader) -> None:
        old, self._grader, self._coming = self._grader, grader, None
        grader.fade_from(old.shown)
        if self.look is not grader.look:
            grader.retune(self.look)
        old.close()
        self._lock_after_seconds, self._look_seconds = self._job.lock_after_seconds, None

    def set_blur(self, blurs: bool) -> None:
        self._change(self.untrimmed, blurs)

    def set_strength(self, strength: float) -> None:
        self.strength = strength
        self._retune()

    def set_key_light(self, stops: float) -> None:
        """A key light that is already on is only retuned, so that the tracking of people does not restart."""
        had = any(step.rig.key_stops for step in self._whole_look.steps)
        if had and stops:
            self._whole_look = self._whole_look.with_options(key_light_stops=stops)
            self._retune()
        else:
            self.change_look(self.untrimmed.with_options(key_light_stops=stops))

    def set_trim(self, name: str, value: float) -> None:
        self.trims[name] = value
        self._retune()

    def _retune(self) -> None:
        self.look = self._tuned()
        if not self._coming:
            self._grader.retune(self.look)

    def _tuned(self) -> Look:
        look = self._veiled(self.untrimmed, self.blurs)
        trims = Step().changed(self.trims, look.overrides, look.name)
        return replace(look, steps=(*look.steps, trims)) if self.trims else look

    def _veiled(self, look: Look, blurs: bool) -> Look:
        if not blurs:
            return look
        return replace(look, steps=(*look.steps, self._veil or Step().changed(_ROOM_BLUR, look.overrides, look.name)))

    @property
    def untrimmed(self) -> Look:
        whole = self._whole_look
        return whole if self.strength == _strength_of(whole) else whole.with_options(strength=self.strength)

    def picture(self, graded: bool) -> np.ndarray:
        if graded:
            return rgb_of(self.graded, self.source.orientation, depth=8)
        return rgb_of(self.raw, self.source.orientation, self.look.overrides, depth=8)

    def start_recording(self) -> str:
        """The first recording goes to --record, and any other gets a name from the time."""
        name = self._job.record or unused_name(".mkv" if self._job.options.codec else ".mp4")
        chosen_format = self._job.options.format if self._job.record and not self._job.stream else None
        self.recorder = self._recorder(self._destination(name, chosen_format))
        self._job = replace(self._job, record=None)
        self._sinks.append(self.recorder)
        self._notify(f"recording to {name}, with no sound")
        return name

    def stop_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            self._close(recorder)

    def _destination(self, name: str, chosen_format: str | None) -> Destination:
        return Destination(name, chosen_format, [self._job.capture.name, *self.look.files], self._job.overwrite)

    def _recorder(self, destination: Destination) -> Recorder:
        dark = any(step.operation.dark for step in self.look.steps)
        return Recorder(
            destination, self._job.options, self.source, self.graded, dark, self._job.capture.timeout_seconds
        )

    def _close(self, sink: Sink) -> None:
        self._sinks.remove(sink)
        self._skipped += sink.skipped
        for notice in sink.close():
            self._notify(notice)

    def _close_sinks(self) -> None:
        """Each is closed even if another fails."""
        with ExitStack() as closing:
            for sink in self._sinks:
                closing.callback(self._close, sink)

    def _notify(self, notice: str | None) -> None:
        if notice:
            self._notices[:] = [*self._notices[-99:], notice]
            self._tell(notice)


def _apart(look: Look) -> tuple[Look, Step | None]:
    """The look without a last step that only blurs, and that step."""
    *others, last = look.steps
    if [*chosen(last.controls)] != ["blur"] or last.operation.key:
        return look, None
    return replace(look, steps=tuple(others) or (Step(),)), last


def _strength_of(look: Look) -> float:
    """A stack's strength scales those of its steps."""
    return look.steps[0].scope.strength if len(look.steps) == 1 else 1.0


def unused_name(suffix: str) -> str:
    stem = time.strftime("streamxfer-%Y%m%d-%H%M%S")
    return next(name for n in count(1) if not exists(name := f"{stem}{f'-{n}' if n > 1 else ''}{suffix}"))
