"""The one way from a model's answers on keyframes to a mask on every frame.

    keyframes:  teacher ─► mask ─► the student learns
    frames:     features ─► student ─► edge ─► temporal filter

With look-ahead, frames wait for the next keyframe, and the student sees them again once it has learnt that one too.
"""

from __future__ import annotations

from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.planes import Area
from streamxfer.colour.transform import Array
from streamxfer.mattes import regions, working
from streamxfer.mattes.edges import with_edge
from streamxfer.mattes.student import Features, Student
from streamxfer.mattes.temporal import TemporalFilter, unchanged
from streamxfer.models.loading import started

# The time between keyframes: at first, the least and the most, and the most while the picture changes outside the mask.
_FIRST_SECONDS, _INTERVAL_SECONDS, _WATCHFUL_SECONDS = 0.7, (0.28, 2.0), 1.0
# The interval is set so that the student should miss the next keyframe by about this share of the mask.
_USUAL_MISS = 0.22
# If it has missed by more than this, the teacher is also asked half way back, where that is at least this far.
_BAD_MISS, _LEAST_HALF_SECONDS = 0.4, 0.14
# The teacher is asked early if the area changes by this factor, or if the student doubts this share of it more,
# but never sooner than this.
_AREA_FACTOR, _MORE_DOUBT, _SOONEST_SECONDS = 1.8, 0.25, 0.09
# While the mask is empty, and the picture changes, the teacher is asked this often; sooner for one hidden thing.
_EMPTY_SECONDS = 0.7, 0.3
# It is not asked while the mask has moved by less than this share, until this much time has passed.
_MOVED, _LONGEST_SECONDS = 0.15, 4.0
# The student does not run while fewer pixels have changed than this share of the mask, leaving out those that are
# more than this many pixels inside it. An empty mask counts as this share of the picture.
_STILL_SHARE, _INSIDE_PIXELS, _LEAST_SHARE = 0.012, 4, 0.01
# If motion has not explained this share of the picture outside the mask for a second, or half as much for two,
# something new may be there. That is judged on this many pixels along the shorter side, by differences of this many codes.
_NEWS_SHARE, _NEWS_PIXELS, _NEWS_CODES = 0.035, 90, 25
# One block's chain ends on the keyframe that the next begins on. So that they meet, it weighs as much as this many frames.
_END_FRAMES = 60.0
# A keyframe is learnt, and the frames before it are seen again, only if the student has missed it by this share.
_WORTH_LEARNING = 0.04
# Frames that wait for a keyframe take memory, so this many go on without it.
_MOST_WAITING = 60
# The student's crop has this share of the mask's size around it.
_MARGIN = 0.28
# Just after a keyframe, the pass forwards has this share of a mask, and the pass back from the next has the rest.
_FORWARD_SHARE = 0.5
# The log-odds that a neighbouring frame's mask adds where it has moved to, and takes away elsewhere.
_PRIOR_SAY = 1.5
# The student cannot tell a thing from its twin, such as one cup from the next. For this long after it has seen one:
_TWIN_MEMORY_SECONDS = 2.5
# its own log-odds stop at the first of these, and the moved mask, blurred by so many cells, adds the second;
_TWIN_SAYS, _TWIN_BLUR = (2.5, 3.5), 2.0
# and the teacher is asked as soon as the mask has moved by this share, and is shown the whole picture.
_TWIN_MOVED = 0.3
# Log-odds over which a mask goes from out to in.
_SOFT = -1.5, 1.5


class Teacher:
    """All that a matte must give: the mask of one picture."""

    # Whether it follows one thing, and not all things of a kind.
    follows_one = False

    def mask(self, pixels: Array, expected: Array | None) -> Array:
        """From 0 to 1, at any size, for a working picture. `expected` is the student's guess, if it has one."""
        raise NotImplementedError


@dataclass
class _Frame:
    seconds: float
    # The working picture, and the same at the mask's size.
    large: Array
    small: Array
    # How far each pixel is as it was in the frame before, from 0 to 255.
    unchanged: Array
    # What the student saw of it and made of it, going forwards.
    features: Features | None = None
    codes: Array | None = None


class Chain:
    """Is given the frames of one shot in order, which may be backwards. Masks are in 8 bits.

    Unless it `waits`, the teacher and the student's learning run beside the caller.
    """

    def __init__(self, teacher: Teacher, looks_ahead: bool = False, waits: bool = True) -> None:
        self._teacher, self._looks_ahead, self._waits = teacher, looks_ahead, waits
        self._student, self._filter = Student(), TemporalFilter(_END_FRAMES if looks_ahead else 1)
        self._waiting: list[_Frame] = []
        self._last: _Frame | None = None
        # The newest keyframe and its mask, and a keyframe that the teacher is working on.
        self._key: tuple[_Frame, Array] | None = None
        self._asked: tuple[_Frame, Future[Array]] | None = None
        # A still needs no student, so the first keyframe is learnt only when a second frame comes.
        self._unlearnt = False
        # The last mask that was not empty, and the picture that the student last saw.
        self._prior: Array | None = None
        self._seen: _Frame | None = None
        self._twin_seconds = -np.inf
        self._interval_seconds, self._least_doubt, self._doubt = _FIRST_SECONDS, 1.0, 0.0

    @property
    def is_empty(self) -> bool:
        return self._prior is None

    def add(self, pixels: Array, seconds: float, left_seconds: float = np.inf) -> list[Array]:
        """The masks that are ready, in order. Without look-ahead, that is this frame's.

        `left_seconds` is the time to the last frame that will come. That one is a keyframe.
        """
        frame = self._framed(pixels, seconds)
        if self._unlearnt and self._key:
            self._unlearnt = False
            self._learn(*self._key)
        self._predict(frame)
        self._waiting.append(frame)
        if not self._asked and self._is_due(frame, left_seconds):
            answer = started(lambda: self._taught(frame), self._waits)
            self._asked = (frame, answer) if answer else None
        if self._asked and self._asked[1].done():
            (key, answer), self._asked = self._asked, None
            masks = self._took(key, answer.result(), is_last=not left_seconds)
        elif self._looks_ahead and len(self._waiting) < _MOST_WAITING:
            return []
        else:
            masks = self._finished([each.codes for each in self._waiting])
        frames, self._waiting = self._waiting, []
        return [
            self._filter.after(mask, each.unchanged, each.seconds) for each, mask in zip(frames, masks, strict=True)
        ]

    def _framed(self, pixels: Array, seconds: float) -> _Frame:
        """At the size of the first frame, since bars may come and go."""
        last = self._last
        large = working.scaled(pixels, last.large.shape[1::-1]) if last else pixels
        small = working.reduced(large, working.MASK_PIXELS)
        self._last = _Frame(seconds, large, small, unchanged(last.small if last else small, small))
        return self._last

    def _predict(self, frame: _Frame) -> None:
        if self._seen and _is_as_it_was(self._seen, frame):
            frame.features, frame.codes = self._seen.features, self._seen.codes
            return
        seen, self._seen = self._seen, frame
        if self._prior is not None and self._student.has_learnt:
            frame.features = self._features(frame, self._prior)
            frame.codes, self._doubt = self._mask(frame.features, frame, self._prior, seen)
            self._least_doubt = min(self._least_doubt, self._doubt)
            self._prior = frame.codes if regions.box_of(frame.codes) else self._prior

    def _is_due(self, frame: _Frame, left_seconds: float) -> bool:
        if not self._key or not left_seconds:
            return True
        key, mask = self._key
        waited_seconds = abs(frame.seconds - key.seconds)
        if waited_seconds < _SOONEST_SECONDS or self._seen is key:
            return False
        then, now, moved = regions.area_of(mask), regions.area_of(frame.codes), regions.disagreement(frame.codes, mask)
        if not then:
            return waited_seconds >= _EMPTY_SECONDS[self._teacher.follows_one]
        if not 1 / _AREA_FACTOR < now / then < _AREA_FACTOR or (self._has_twin(frame) and moved > _TWIN_MOVED):
            return True
        if waited_seconds < _INTERVAL_SECONDS[0] or left_seconds < waited_seconds / 3:
            return False
        is_unsure = self._doubt > self._least_doubt + _MORE_DOUBT
        is_watchful = waited_seconds >= _WATCHFUL_SECONDS and not self._teacher.follows_one
        has_news = is_watchful and _news_share(key, frame, mask) * waited_seconds > _NEWS_SHARE
        has_moved = waited_seconds >= self._interval_seconds and moved > _MOVED
        return is_unsure or has_news or has_moved or waited_seconds >= _LONGEST_SECONDS

    def _taught(self, frame: _Frame) -> Array:
        """The teacher's mask, which the student has learnt. Where nothing has changed, the last one stands."""
        if self._key and self._seen is self._key[0]:
            return self._key[1]
        miss = regions.disagreement(frame.codes, mask := self._ask(frame))
        if self._student.has_learnt and miss < _WORTH_LEARNING:
            return mask
        if self._key and self._looks_ahead and miss > _BAD_MISS:
            middle = self._waiting[(len(self._waiting) - 1) // 2]
            if abs(frame.seconds - middle.seconds) >= _LEAST_HALF_SECONDS:
                self._learn(middle, self._ask(middle, mask), fits=False)
        if self._key or not self._waits:
            self._learn(frame, mask)
        else:
            self._unlearnt = True
        return mask

    def _ask(self, frame: _Frame, later: Array | None = None) -> Array:
        expected = frame.codes if later is None or frame.codes is None else np.maximum(frame.codes, later)
        expected = None if self._has_twin(frame) else expected
        return working.mask_codes(working.scaled(self._teacher.mask(frame.large, expected), frame.small.shape[1::-1]))

    def _learn(self, frame: _Frame, mask: Array, fits: bool = True) -> None:
        """From around the mask, and around all that the student took for it."""
        around = mask if frame.codes is None else np.maximum(mask, frame.codes)
        if crop := regions.crop_around(around, _MARGIN):
            self._student.remember(_cropped(frame, crop), mask[crop.slices] / np.float32(255))
            if fits:
                self._student.fit()

    def _took(self, key: _Frame, mask: Array, is_last: bool) -> list[Array]:
        """The masks of the waiting frames, now that a keyframe has its own."""
        last, self._key, now = self._key, (key, mask), self._waiting[-1]
        miss = regions.disagreement(key.codes, mask)
        if last:
            waited_seconds = abs(key.seconds - last[0].seconds)
            self._interval_seconds = float(np.clip(waited_seconds * _USUAL_MISS / (miss + 0.01), *_INTERVAL_SECONDS))
        # A late answer is of an earlier frame, and the student may have followed the thing on since.
        prior = mask if now is key or now.codes is None else np.maximum(mask, now.codes)
        self._prior, self._least_doubt = prior if regions.box_of(mask) else None, 1.0
        masks = [each.codes for each in self._waiting]
        if now is not key:
            self._seen = None
            self._predict(now)
            return self._finished([now.codes])
        if not (last and self._student.has_learnt):
            masks = [mask] * len(masks)
        elif miss >= _WORTH_LEARNING:
            masks = [*self._revised(last[0].seconds, mask)]
        key.codes, self._seen = masks[-1], key
        return self._finished([*masks[:-1], mask], _END_FRAMES) if is_last else self._finished(masks)

    def _revised(self, start_seconds: float, mask: Array) -> list[Array]:
        """Backwards from the new keyframe. The forward pass counts for more the nearer a frame is to the last one."""
        masks, prior, span_seconds = list[Array](), mask, abs(self._waiting[-1].seconds - start_seconds) + 1e-6
        for frame, later in zip(self._waiting[::-1], [None, *self._waiting[::-1]], strict=False):
            forwards = frame.codes if masks else None
            near = prior if forwards is None else np.maximum(prior, forwards)
            box, features = regions.box_of(near), frame.features
            if box is None:
                masks.append(near)
                continue
            if not (features and regions.holds(features.crop, box)):
                features = self._features(frame, near)
            prior = self._mask(features, frame, prior, later, forwards)[0]
            share = _FORWARD_SHARE * (1 - abs(frame.seconds - start_seconds) / span_seconds)
            masks.append(prior if forwards is None else working.mixed(prior, forwards, share))
        return masks[::-1]

    def _features(self, frame: _Frame, near: Array) -> Features:
        crop = regions.crop_around(near, _MARGIN)
        assert crop is not None
        return Features.of(_cropped(frame, crop), crop)

    def _mask(
        self, features: Features, frame: _Frame, prior: Array, of: _Frame | None, also: Array | None = None
    ) -> tuple[Array, float]:
        """The student's mask, and the share of it that is in doubt.

        It lies near the `prior`, which is the mask `of` a neighbouring frame, or `also` near another mask.
        """
        crop, logits = features.crop, self._student.logits(features)
        size = logits.shape[::-1]
        moved, pixels = (working.scaled(each[crop.slices], size) for each in (prior, frame.small))
        near = moved if also is None else np.maximum(moved, working.scaled(also[crop.slices], size))
        moved = working.carried(moved, working.scaled(of.small[crop.slices], size), pixels) if of else moved
        near, say = np.maximum(near, moved) > 127, _PRIOR_SAY
        if self._teacher.follows_one and regions.has_twin(logits, near, pixels):
            self._twin_seconds = frame.seconds
        if self._has_twin(frame):
            logits, moved, say = np.minimum(logits, _TWIN_SAYS[0]), working.blurred(moved, _TWIN_BLUR), _TWIN_SAYS[1]
        logits = regions.near_only(logits + moved * np.float32(2 * say / 255) - say, near)
        codes = np.zeros(frame.small.shape[:2], np.uint8)
        codes[crop.slices] = working.mask_codes(ramp(working.scaled(logits, (crop.width, crop.height)), *_SOFT))
        return codes, float((np.abs(logits) < _SOFT[1]).sum() / ((logits > 0).sum() + 1))

    def _has_twin(self, frame: _Frame) -> bool:
        return abs(frame.seconds - self._twin_seconds) < _TWIN_MEMORY_SECONDS

    def _finished(self, masks: list[Array | None], last_weight: float = 1.0) -> list[Array]:
        """Those of the waiting frames, with their edges, and each averaged with those that follow."""
        frames = [
            (
                np.zeros_like(each.unchanged) if mask is None else with_edge(mask, each.small),
                each.unchanged,
                each.seconds,
            )
            for each, mask in zip(self._waiting, masks, strict=True)
        ]
        return TemporalFilter(last_weight).backwards(frames)


def _cropped(frame: _Frame, crop: Area) -> Array:
    """The working picture's pixels under a crop of the mask."""
    whole, large = (Area(0, 0, *each.shape[1::-1]) for each in (frame.small, frame.large))
    return frame.large[crop.scaled(whole, large).slices]


def _news_share(key: _Frame, frame: _Frame, mask: Array) -> float:
    then, now, own = (working.reduced(each, _NEWS_PIXELS) for each in (key.small, frame.small, mask))
    own = own if frame.codes is None else np.maximum(own, working.reduced(frame.codes, _NEWS_PIXELS))
    apart = np.abs(working.carried(then, then, now) - now.astype(np.int16)).max(axis=2)
    return float(np.mean((apart > _NEWS_CODES) & (working.grown(own, 2) < 128)))


def _is_as_it_was(seen: _Frame, frame: _Frame) -> bool:
    changed = unchanged(seen.small, frame.small) < 128
    if seen.codes is not None:
        changed &= working.grown(255 - seen.codes, _INSIDE_PIXELS) > 127
    return np.count_nonzero(changed) < _STILL_SHARE * max(regions.area_of(seen.codes), _LEAST_SHARE * changed.size)
