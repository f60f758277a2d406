"""--steady: each frame is corrected so that its surfaces have the colours that they had in a key frame of its shot.

When too little of the key is left in view, the last corrected frame becomes the key. A large change of light is meant,
and passes: that is all that a stream can know of a fade. In a clip the correction stands still during one.
"""

from __future__ import annotations

from functools import lru_cache
from math import exp
from typing import Any, NamedTuple

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.frame import SLACK_SECONDS, Frame, block_of
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.surfaces import Seen, Surfaces, found_again
from streamxfer.analysis.tracks import Tracks
from streamxfer.colour.averages import towards
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import IDENTITY, Array, Clamp, Power, Transform, chain
from streamxfer.solve.correction import UNCHANGED, Correction, fitted
from streamxfer.solve.recurrence import Recurrence

# Share of the frame: with less of it found in the key, there is a new key. With less than the second, no fit is made.
_NEW_KEY, _LEAST_FOUND = 0.45, 0.08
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
    # The key frame, uncorrected. `keyed` is its correction.
    key: Seen
    keyed: Correction = UNCHANGED
    flow: Array | None = None
    # As it was fitted, and as it is applied.
    fitted: Correction = UNCHANGED
    shown: Correction = UNCHANGED
    # While a change of light passes: the mean luma, and the time at which it last moved.
    passing: tuple[float, float] | None = None
    # The frame itself, unless it is the key, with the correction that it would have as one.
    latest: Seen | None = None
    wanted: Correction = UNCHANGED


class Steadying:
    """The shot that is shown at `at_seconds` is held as it is then. A stream is left alone until that time."""

    def __init__(self, tracks: Tracks, at_seconds: float | None) -> None:
        self._tracks, self._at_seconds = tracks, at_seconds
        self._states = Recurrence(tracks, self._advance, 0.0, whole_shot=True)
        self._outline = lru_cache(maxsize=2)(self._outline_around)
        # The kernel keeps its work for as long as the Transform is the same object.
        self._last = UNCHANGED, UNCHANGED, IDENTITY
        self._held: tuple[tuple[float, float], Correction] | None = None

    def at(self, frame: Frame) -> Transform:
        """For the frame with its fade undone."""
        held, own = self._held_for(frame), self._states.at(frame).shown
        if own is not self._last[0] or held is not self._last[1]:
            self._last = own, held, chain(own.affine, Power(own.gamma / held.gamma), held.affine.inverse(), Clamp())
        return IDENTITY if own is held else self._last[2]

    def fade_at(self, frame: Frame) -> Fade:
        outline = self._outline(block_of(frame.seconds))
        return outline.fade_at(frame.seconds) if outline else NO_FADE

    def handover(self, first: Frame, last: Frame) -> Any:
        self._held_for(first)
        return self._held, self._states.before(first)

    def take_over(self, given: Any) -> None:
        self._held, known = given
        if known:
            self._states.go_on_from(*known)

    def _outline_around(self, block: int) -> Outline | None:
        if not isinstance(self._tracks, ClipTracks):
            return None
        return Outline(self._tracks.frames(max(block - _FADE_BLOCKS, 0), (), block + _FADE_BLOCKS + 1))

    def _held_for(self, frame: Frame) -> Correction:
        if self._at_seconds is None or not isinstance(tracks := self._tracks, ClipTracks):
            return UNCHANGED
        if self._held is None:
            self._held = tracks.shot_span(self._at_seconds), self._states.at(tracks.at(self._at_seconds)).shown
        (start, end), correction = self._held
        return correction if start <= frame.seconds <= end else UNCHANGED

    def _advance(self, last: _State | None, frame: Frame) -> _State:
        now, luma = Seen.of(frame.values[Surfaces()]), frame.light.levels[0]
        waits = not self._tracks.hindsight and frame.seconds <= (self._at_seconds or -1) + SLACK_SECONDS
        if last is None or frame.restarts or waits or (frame.opening and not frame.waking):
            return _State(now)
        if self.fade_at(frame) != NO_FADE:
            return last
        if last.passing:
            mark, seconds = last.passing
            has_moved = abs(luma - mark) > _CALM * min(mark, 1 - mark) or frame.light.blank
            is_calm = abs(frame.seconds - seconds) > _CALM_SECONDS
            return _State(now, passing=(luma, frame.seconds) if has_moved else None if is_calm else last.passing)
        found = found_again(now, last.key, last.flow)
        if found.share < _NEW_KEY and last.latest:
            last = _State(last.latest, last.wanted, None, last.wanted, last.shown)
            found = found_again(now, last.key, None)
        fit = fitted(found, last.keyed, last.fitted) if found.share >= _LEAST_FOUND else last.fitted
        share = float(min(ramp(abs(fit.level), *reversed(_GIVES_WAY)), ramp(frame.fade.level, *_FADED)))
        if frame.light.blank > 0.5 or not share:
            return _State(now, passing=(luma, frame.seconds))
        wanted, smoothed = towards(UNCHANGED, fit, share), 1 - exp(-frame.elapsed_seconds / _SMOOTHING_SECONDS)
        apart, shown = wanted.distance(last.shown), last.shown
        if apart > _NOISE[0]:
            shown = towards(shown, wanted, max(smoothed, float(ramp(apart, *_NOISE))))
        if found.share >= _NEW_KEY:
            return _State(last.key, last.keyed, found.flow, fit, shown, None, now, wanted)
        return _State(now, wanted, None, wanted, shown)
