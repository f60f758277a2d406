"""--steady: each frame is corrected so that its surfaces have the colours that they had in a keyframe of its shot.

When too little of the keyframe is left in view, the last corrected frame takes its place. A large change of light is
taken as meant, and passes: that is all that a stream can know of a fade. In a clip the correction pauses during a fade.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import exp, inf
from typing import Any, NamedTuple

from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.frame import SLACK_SECONDS, Frame, block_of
from streamxfer.analysis.surfaces import Surfaces, Textured, paired
from streamxfer.analysis.tracks import Tracks
from streamxfer.colour.averages import towards
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import IDENTITY, Array, Clamp, Power, Transform, chain
from streamxfer.solve.correction import UNCHANGED, Correction, fitted
from streamxfer.solve.recurrence import Recurrence
from streamxfer.steps.by_shot import StepsByShot
from streamxfer.steps.step import Step

# Shares of the frame found in the keyframe: under the first it is replaced, and under the second no fit is made.
_NEW_KEYFRAME, _LEAST_FOUND = 0.45, 0.08
# Colour distances: a change under the first is ignored, and one under the second is smoothed over _SMOOTHING_SECONDS.
_NOISE, _SMOOTHING_SECONDS = (0.0012, 0.004), 0.12
# Logarithms of a gain: from the first, which is about a stop, the correction gives way, and at the second it is gone.
_GIVES_WAY = 0.35, 0.8
# Fade levels: the correction is off at the first and full from the second. A gain alone misses a fade to white.
_FADED = 0.3, 0.7
# Steadying resumes once the light has stayed within this share for this long.
_CALM, _CALM_SECONDS = 0.03, 0.4
# A fade is looked for in so many blocks to each side.
_FADE_BLOCKS = 2


class _State(NamedTuple):
    # Uncorrected, and the correction that goes with it.
    keyframe: Textured
    keyframe_correction: Correction = UNCHANGED
    # From the frame to the keyframe.
    flow: Array | None = None
    # The correction as it was fitted, and as it is applied after smoothing.
    fitted: Correction = UNCHANGED
    shown: Correction = UNCHANGED
    # While a change of light passes: the mean luma, and the time at which that last moved.
    passing: tuple[float, float] | None = None
    # The next keyframe, should one be needed: this frame, and its correction before smoothing.
    candidate: tuple[Textured, Correction] | None = None
    # The --steady-at that a stream is waiting for.
    idle_until_seconds: float = -inf


class Steadying:
    """One correction serves all the `steps` that steady.

    The frame at each --steady-at stays as it is, and its shot is held to it. Between two such times in one shot, a clip
    goes from one to the other by degrees. A stream is left alone until the time comes, and begins afresh there.
    """

    def __init__(self, tracks: Tracks, steps: Sequence[Step]) -> None:
        self._tracks, self._by_shot = tracks, StepsByShot(steps)
        self._at_seconds = [step.tracking.steady_at_seconds for step in steps]
        self._states = Recurrence(tracks, self._advance, 0.0, whole_shot=True)
        self._outline_of = lru_cache(maxsize=2)(tracks.outline_of)
        # The kernel keeps its work for as long as the Transform is the same object.
        self._last = UNCHANGED, UNCHANGED, IDENTITY
        # By the time of a --steady-at: the correction of the frame there.
        self._held: dict[float, Correction] = {}

    def at(self, frame: Frame) -> Transform:
        """For the frame with its fade undone."""
        if not self._steps_in(frame, frame):
            return IDENTITY
        held, own = self._held_for(frame), self._states.at(frame).shown
        if own is not self._last[0] or held is not self._last[1]:
            self._last = own, held, chain(own.affine, Power(own.gamma / held.gamma), held.affine.inverse(), Clamp())
        return IDENTITY if own is held else self._last[2]

    def fade_at(self, frame: Frame) -> Fade:
        block = block_of(frame.seconds)
        outline = self._outline_of(block - _FADE_BLOCKS, block + _FADE_BLOCKS + 1)
        return outline.fade_at(frame.seconds) if outline else NO_FADE

    def handover(self, first: Frame, last: Frame) -> Any:
        if not self._steps_in(first, last):
            return None
        held = {seconds: self._held_at(seconds) for seconds in self._times_in(first, last)}
        return self._spans, held, self._states.before(first)

    def take_over(self, given: Any) -> None:
        self._spans, self._held, known = given
        if known:
            self._states.go_on_from(*known)

    @cached_property
    def _spans(self) -> dict[float, tuple[float, float]]:
        """The shot of each --steady-at, where that is known ahead."""
        times = (seconds for seconds in self._at_seconds if seconds is not None)
        return {seconds: span for seconds in times if (span := self._tracks.shot_span(seconds))}

    def _steps_in(self, first: Frame, last: Frame) -> list[int]:
        shots = (self._tracks.shot_number(frame) if self._by_shot.is_limited else 1 for frame in (first, last))
        return self._by_shot.within(*shots)

    def _times_in(self, first: Frame, last: Frame) -> list[float]:
        """Those of --steady-at that may lie in the shots of these frames, in order."""
        times = {seconds for number in self._steps_in(first, last) if (seconds := self._at_seconds[number]) is not None}
        spans = {seconds: self._spans.get(seconds, (-inf, inf)) for seconds in times}
        return sorted(each for each, (start, end) in spans.items() if start <= last.seconds and first.seconds <= end)

    def _held_at(self, seconds: float) -> Correction:
        if seconds not in self._held:
            frame = self._tracks.shown_at(seconds)
            self._held[seconds] = self._states.at(frame).shown if frame else UNCHANGED
        return self._held[seconds]

    def _held_for(self, frame: Frame) -> Correction:
        if not (times := self._times_in(frame, frame)):
            return UNCHANGED
        before = max((seconds for seconds in times if seconds <= frame.seconds), default=times[0])
        after = min((seconds for seconds in times if seconds >= frame.seconds), default=times[-1])
        if (first := self._held_at(before)) is (second := self._held_at(after)):
            return first
        return towards(first, second, (frame.seconds - before) / (after - before))

    def _advance(self, last: _State | None, frame: Frame) -> _State:
        now, luma = Textured.of(frame.values[Surfaces()]), frame.light.levels[0]
        awaited = [seconds for seconds in self._times_in(frame, frame) if seconds not in self._spans]
        ahead = (seconds for seconds in awaited if frame.seconds <= seconds + SLACK_SECONDS)
        until = last.idle_until_seconds if last and not frame.is_cut else next(ahead, -inf)
        has_come = any(0 <= frame.seconds + SLACK_SECONDS - t < frame.elapsed_seconds for t in awaited if t > until)
        is_idle = has_come or frame.seconds <= until + SLACK_SECONDS
        if last is None or frame.restarts or is_idle or (frame.opening and not frame.waking):
            return _State(now, idle_until_seconds=until)
        if self.fade_at(frame) != NO_FADE:
            return last
        if last.passing:
            mark, seconds = last.passing
            has_moved = abs(luma - mark) > _CALM * min(mark, 1 - mark) or frame.light.blank
            is_calm = abs(frame.seconds - seconds) > _CALM_SECONDS
            return _State(now, passing=(luma, frame.seconds) if has_moved else None if is_calm else last.passing)
        pairs = paired(now, last.keyframe, last.flow)
        if pairs.share < _NEW_KEYFRAME and last.candidate:
            last = _State(*last.candidate, fitted=last.candidate[1], shown=last.shown)
            pairs = paired(now, last.keyframe, None)
        fit = fitted(pairs, last.keyframe_correction, last.fitted) if pairs.share >= _LEAST_FOUND else last.fitted
        share = float(min(ramp(abs(fit.level), *reversed(_GIVES_WAY)), ramp(frame.fade.level, *_FADED)))
        if frame.light.blank > 0.5 or not share:
            return _State(now, passing=(luma, frame.seconds))
        wanted, smoothed = towards(UNCHANGED, fit, share), 1 - exp(-frame.elapsed_seconds / _SMOOTHING_SECONDS)
        apart, shown = wanted.distance(last.shown), last.shown
        if apart > _NOISE[0]:
            shown = towards(shown, wanted, max(smoothed, float(ramp(apart, *_NOISE))))
        if pairs.share >= _NEW_KEYFRAME:
            return _State(last.keyframe, last.keyframe_correction, pairs.flow, fit, shown, candidate=(now, wanted))
        return _State(now, wanted, fitted=wanted, shown=shown)
