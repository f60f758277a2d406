"""When the teacher is asked."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.vision import regions, working
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.temporal import unchanged

# A keyframe is learnt, and the frames before it are seen again, only if the student has missed it by this share.
_WORTH_LEARNING = 0.04
# The teacher is asked no sooner than the first of these after a keyframe, and by the second if anything has changed.
_SOONEST_SECONDS, _LATEST_SECONDS = 0.06, 4.0
# The usual interval: at first, and its limits. It is set so that the student should miss by this share of the mask.
_FIRST_SECONDS, _INTERVAL_SECONDS, _USUAL_MISS = 0.7, (0.28, 2.0), 0.22
# Live, the teacher takes the picture's processor, so while the student is right the interval grows to this.
_LONGEST_LIVE_SECONDS = 8.0
# The interval counts only once the mask has moved by the first share. Beside a twin, the second is enough at once.
_MOVED, _TWIN_MOVED = 0.15, 0.35
# It is asked early if the area has changed by this factor after this time, or if the student doubts this share more.
_AREA_FACTOR, _AREA_SECONDS, _MORE_DOUBT = 1.8, 0.09, 0.25
# While the mask is empty it is asked this often: for things of a kind, and for one thing that is hidden.
_EMPTY_SECONDS = 0.7, 0.3
# Something new may be there if motion has not explained this share of the picture outside the mask for this long, or
# half as much for twice as long. After a false alarm it takes the third value times as much as that had.
_NEWS_SHARE, _NEWS_SECONDS, _MORE_NEWS = 0.035, 1.0, 2.5
# A coarse mask is asked for again when that share of the whole picture, times the square of the seconds since, passes
# the first of these, but no sooner than the second. At a shot's last frame the third counts as the time, at least.
_COARSE_NEWS, _COARSE_SOONEST_SECONDS, _COARSE_LAST_SECONDS = 0.3, 0.3, 2.0
# That is judged on this many pixels along the shorter side, by differences of this many codes.
_NEWS_PIXELS, _NEWS_CODES = 90, 25
# A teacher sometimes takes the ground with a small person, up to this far from them.
_BESIDE_PIXELS = 30


@dataclass(frozen=True)
class Keyframe:
    """`mask` is the teacher's, and `miss` the share of it by which the student was wrong before it learnt that."""

    frame: WorkingFrame
    mask: Array
    miss: float
    interval_seconds: float
    # The unexplained share of the picture, times seconds, at which the teacher is asked for something new.
    news_seconds: float = _NEWS_SHARE * _NEWS_SECONDS

    @property
    def is_worth_learning(self) -> bool:
        return self.miss >= _WORTH_LEARNING

    @staticmethod
    def of(frame: WorkingFrame, mask: Array, last: Keyframe | None, is_live: bool) -> Keyframe:
        miss = regions.disagreement(frame.mask, mask)
        if last is None:
            return Keyframe(frame, mask, miss, _FIRST_SECONDS)
        waited_seconds = abs(frame.seconds - last.frame.seconds)
        limits = _INTERVAL_SECONDS[0], _LONGEST_LIVE_SECONDS if is_live else _INTERVAL_SECONDS[1]
        key = Keyframe(frame, mask, miss, float(np.clip(waited_seconds * _USUAL_MISS / (miss + 0.01), *limits)))
        if key.is_worth_learning:
            return key
        # What has moved was nobody, as a view from a window is, so it takes more to ask again.
        idle_seconds = _MORE_NEWS * last._unexplained_share(frame) * min(waited_seconds, _LATEST_SECONDS)
        return replace(key, news_seconds=max(key.news_seconds, idle_seconds))

    def next_is_due(
        self, frame: WorkingFrame, left_seconds: float, more_doubt: float, has_twin: bool, follows_one: bool
    ) -> bool:
        """`left_seconds` is the time to the last frame, which will be a keyframe anyway."""
        waited_seconds = abs(frame.seconds - self.frame.seconds)
        if waited_seconds < _SOONEST_SECONDS:
            return False
        if not (area := regions.area_of(self.mask)):
            return waited_seconds >= _EMPTY_SECONDS[follows_one]
        growth, moved = regions.area_of(frame.mask) / area, regions.disagreement(frame.mask, self.mask)
        has_jumped = waited_seconds >= _AREA_SECONDS and not 1 / _AREA_FACTOR < growth < _AREA_FACTOR
        if has_jumped or (has_twin and moved > _TWIN_MOVED):
            return True
        if waited_seconds < _INTERVAL_SECONDS[0] or left_seconds < waited_seconds / 3:
            return False
        due_seconds = self.interval_seconds if moved > _MOVED else max(self.interval_seconds, _LATEST_SECONDS)
        if more_doubt > _MORE_DOUBT or waited_seconds >= due_seconds:
            return True
        is_watchful = waited_seconds >= _NEWS_SECONDS and frame.is_on_beat and not follows_one
        return is_watchful and self._unexplained_share(frame) * waited_seconds > self.news_seconds

    def is_outdated(self, frame: WorkingFrame, left_seconds: float) -> bool:
        """For a coarse mask: whether the picture has changed enough to ask again."""
        if (waited_seconds := abs(frame.seconds - self.frame.seconds)) < _COARSE_SOONEST_SECONDS:
            return False
        if self.frame.is_opening:
            return True
        counted_seconds = waited_seconds if left_seconds else max(waited_seconds, _COARSE_LAST_SECONDS)
        return bool(self._unexplained(frame).mean() * counted_seconds**2 > _COARSE_NEWS)

    def without_ground(self, frame: WorkingFrame, mask: Array) -> Array:
        """A later answer, less what was outside here and has not changed, beside what the student follows."""
        if frame.mask is None:
            return mask
        is_ground = (unchanged(self.frame.small, frame.small) > 127) & (self.mask < 128) & (frame.mask < 128)
        return mask * ~(is_ground & (working.grown(frame.mask, _BESIDE_PIXELS) > 127))

    def _unexplained_share(self, frame: WorkingFrame) -> float:
        """Outside the mask."""
        taken = self.mask if frame.mask is None else np.maximum(self.mask, frame.mask)
        unexplained = self._unexplained(frame)
        return float(np.mean(unexplained & (working.grown(working.scaled(taken, unexplained.shape[::-1]), 2) < 128)))

    def _unexplained(self, frame: WorkingFrame) -> Array:
        """Where the frame is not the keyframe, moved by the optical flow."""
        then, now = (working.reduced(each.large, _NEWS_PIXELS) for each in (self.frame, frame))
        return np.asarray(working.difference(working.carried(then, then, now), now) > _NEWS_CODES)
