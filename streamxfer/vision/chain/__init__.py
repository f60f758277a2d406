"""The one way from a model's answers on keyframes to a mask on every frame.

    keyframes:  teacher ─► mask ─► the student learns
    frames:     features ─► student ─► edge ─► temporal filter

With look-ahead, frames wait for the next keyframe, and the student sees them again once it has learnt that one too.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Future
from copy import copy, deepcopy

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.vision import regions, working
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.keyframes import Keyframe
from streamxfer.vision.chain.student import COARSE, FINE, LIVE
from streamxfer.vision.chain.teacher import Teacher
from streamxfer.vision.chain.temporal import TemporalFilter, decided, near_own_edge
from streamxfer.vision.chain.tracker import Tracker
from streamxfer.vision.edges import with_edge
from streamxfer.vision.models.loading import started

# If the student has missed by more than this, the teacher is also asked half way back, where that is at least this far.
_BAD_MISS, _LEAST_HALF_SECONDS = 0.4, 0.14
# Frames that wait for a keyframe take memory, so this many go on without it.
_MOST_WAITING = 60
# A block's chain ends on the keyframe that the next begins on. So that they meet, it weighs as much as so many frames.
_END_FRAMES = 60.0


class Chain:
    """Is given the frames of one shot in order, which may be backwards. Masks are in 8 bits.

    Unless it `waits`, the teacher and the student's learning run beside the caller. `joins` says whether its first
    frame, and its last, is shared with the chain of another block.
    """

    def __init__(
        self, teacher: Teacher, looks_ahead: bool = False, waits: bool = True, joins: tuple[bool, bool] = (False, False)
    ) -> None:
        self.teacher, self._looks_ahead, self._waits = teacher, looks_ahead, waits
        self._tracker = Tracker(COARSE if teacher.is_coarse else FINE if waits else LIVE)
        self._filter = TemporalFilter(_END_FRAMES if joins[0] else 1)
        self._joins_next = joins[1]
        self._waiting: list[WorkingFrame] = []
        self._last: WorkingFrame | None = None
        # The newest keyframe, and one that the teacher is working on.
        self._key: Keyframe | None = None
        self._coming: Future[Keyframe] | None = None
        # A still needs no student, so the first keyframe is learnt only when a second frame comes.
        self._unlearnt: Keyframe | None = None

    @property
    def is_empty(self) -> bool:
        """Whether the teacher has answered, and has found nothing."""
        return self._key is not None and self._tracker.prior is None

    def add(self, frame: WorkingFrame, left_seconds: float = np.inf) -> list[Array]:
        """The masks that are ready, in order. Without look-ahead that is this frame's, once the teacher has answered.

        `left_seconds` is the time to the last frame that will come.
        """
        self._last = frame = frame.after(self._last)
        self._learn_first()
        self._tracker.forwards(frame)
        self._waiting = [*self._waiting, frame] if self._key else [frame]
        if not self._coming and self._is_due(frame, left_seconds):
            self._coming = started(lambda: self._taught(frame), self._waits)
        if self._coming and self._coming.done():
            key, self._coming = self._coming.result(), None
            masks = self._take(key)
            if self._joins_next and not left_seconds:
                return self._finished([*masks[:-1], key.mask], _END_FRAMES)
            return self._finished(masks)
        if not self._key or (self._looks_ahead and left_seconds and len(self._waiting) < _MOST_WAITING):
            return []
        return self._finished([each.mask for each in self._waiting])

    def forked(self) -> Chain:
        """One that goes on from here, and leaves this one's masks as they are. The two share a student."""
        self._learn_first()
        fork = copy(self)
        fork._tracker, fork._filter = copy(self._tracker), deepcopy(self._filter)
        return fork

    def _learn_first(self) -> None:
        if first := self._unlearnt:
            self._unlearnt = None
            self._learn(first.frame, first.mask)

    def _is_due(self, frame: WorkingFrame, left_seconds: float) -> bool:
        key, tracker = self._key, self._tracker
        if not key or (self._joins_next and not left_seconds):
            return True
        if self.teacher.is_coarse:
            return key.is_outdated(frame, left_seconds)
        doubts = tracker.more_doubt, tracker.has_twin(frame), self.teacher.follows_one
        return tracker.seen is not key.frame and (not left_seconds or key.next_is_due(frame, left_seconds, *doubts))

    def _taught(self, frame: WorkingFrame) -> Keyframe:
        """With the teacher's mask, which the student has learnt."""
        mask, teacher = self._ask(frame, frame.mask), self.teacher
        if teacher.follows_one:
            self._tracker.look_for_twin(frame, mask)
        elif self._key and not teacher.is_coarse:
            mask = self._key.without_ground(frame, mask)
        key = Keyframe.of(frame, mask, self._key, is_live=not self._waits)
        if not self._key and self._waits:
            self._unlearnt = key
        elif key.is_worth_learning:
            middle = self._waiting[(len(self._waiting) - 1) // 2] if self._looks_ahead else frame
            is_far = abs(frame.seconds - middle.seconds) >= _LEAST_HALF_SECONDS
            if key.miss > _BAD_MISS and is_far and not teacher.is_coarse:
                expected = key.mask if middle.mask is None else np.maximum(middle.mask, key.mask)
                self._tracker.show(middle, self._ask(middle, expected))
            self._learn(frame, key.mask)
        return key

    def _ask(self, frame: WorkingFrame, expected: Array | None) -> Array:
        """Beside a twin the guess may be of the wrong one, so the teacher gets none."""
        mask = self.teacher.mask(frame, None if self._tracker.has_twin(frame) else expected)
        return working.mask_codes(working.scaled(mask, frame.small.shape[1::-1]))

    def _learn(self, frame: WorkingFrame, mask: Array) -> None:
        self._tracker.show(frame, mask)
        self._tracker.student.fit()

    def _take(self, key: Keyframe) -> Sequence[Array | None]:
        """The masks of the waiting frames, now that a keyframe has its own."""
        last, self._key, now, tracker = self._key, key, self._waiting[-1], self._tracker
        if now is not key.frame:
            # A late answer is of an earlier frame, and the student may have followed the thing on since.
            followed = key.mask if now.mask is None or not regions.box_of(key.mask) else now.mask
            tracker.go_on_from(np.maximum(key.mask, followed), None)
            now.mask = None
            tracker.forwards(now)
            return [now.mask]
        masks: Sequence[Array | None] = [each.mask for each in self._waiting]
        if not (last and tracker.student.has_learnt):
            masks = [key.mask] * len(masks)
        elif key.is_worth_learning:
            masks = tracker.backwards(self._waiting, key.mask, last.frame.seconds)
        now.mask = masks[-1]
        tracker.go_on_from(key.mask, now)
        return masks

    def _finished(self, masks: Sequence[Array | None], last_weight: float = 1.0) -> list[Array]:
        """Those of the waiting frames, with their edges, and each averaged with those before and after it."""
        frames, self._waiting, is_coarse = self._waiting, [], self.teacher.is_coarse
        edged = [
            np.zeros_like(frame.unchanged) if mask is None else mask if is_coarse else with_edge(mask, frame.small)
            for frame, mask in zip(frames, masks, strict=True)
        ]
        sames, times = [frame.unchanged for frame in frames], [frame.seconds for frame in frames]
        steadied = map(self._filter.after, TemporalFilter(last_weight).backwards(edged, sames, times), sames, times)
        steadied = steadied if is_coarse else map(decided, steadied)
        # A teacher of a kind of thing finds and loses them, which only the average over time can hide.
        return [*map(near_own_edge, steadied, edged)] if self.teacher.follows_one else [*steadied]
