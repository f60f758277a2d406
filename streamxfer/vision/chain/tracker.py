"""Runs the student from frame to frame, in a crop around the mask of the frame before, which is also its prior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.vision import regions, working
from streamxfer.vision.chain.colours import ColourOdds
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.student import Effort, Features, Student

# The crop has this share of the mask's size around it.
_MARGIN = 0.28
# The log-odds that the prior adds where it has moved to, and takes away elsewhere.
_PRIOR_SAY = 1.5
# The student cannot tell a thing from its twin, such as one cup from the next. For this long after a keyframe with one,
# its own log-odds stop at the second value, and the prior, blurred by so many cells, has the last for its say.
_TWIN_SECONDS, _TWIN_MOST, _TWIN_BLUR, _TWIN_SAY = 4.5, 2.5, 2.0, 3.5
# Just after a keyframe the pass forwards has this share of a mask, and the pass back from the next has the rest.
_FORWARD_SHARE = 0.5
# The factor on the log-odds of a pixel's colour.
_COLOUR_SAY = 1.3
# Log-odds over which a mask goes from out to in.
_SOFT = -1.5, 1.5


class Tracker:
    def __init__(self, effort: Effort) -> None:
        self.student = Student(effort)
        # The last mask that was not empty, and the last frame that was looked at.
        self.prior: Array | None = None
        self.seen: WorkingFrame | None = None
        # The share of the mask that is in doubt, and the least that this has been since the last keyframe.
        self._doubt, self._least_doubt = 0.0, 1.0
        self._twin_seconds = -np.inf
        self._colours: ColourOdds | None = None

    @property
    def more_doubt(self) -> float:
        return self._doubt - self._least_doubt

    def has_twin(self, frame: WorkingFrame) -> bool:
        return abs(frame.seconds - self._twin_seconds) < _TWIN_SECONDS

    def show(self, frame: WorkingFrame, mask: Array) -> None:
        """The student is to learn from around the teacher's mask, and around all that it took for that itself."""
        if crop := regions.crop_around(mask if frame.mask is None else np.maximum(mask, frame.mask), _MARGIN):
            self.student.remember(frame.cropped(crop), mask[crop.slices] / np.float32(255))
            self._colours = ColourOdds.of(frame.small[crop.slices], mask[crop.slices])

    def look_for_twin(self, frame: WorkingFrame, mask: Array) -> None:
        if regions.has_twin(frame.small, mask):
            self._twin_seconds = frame.seconds

    def go_on_from(self, prior: Array, seen: WorkingFrame | None) -> None:
        self.prior, self.seen, self._least_doubt = prior if regions.box_of(prior) else None, seen, 1.0

    def forwards(self, frame: WorkingFrame) -> None:
        """Gives the frame its features and its mask. Where nothing has changed, the last ones stand."""
        if self.seen and frame.is_same_as(self.seen):
            frame.features, frame.mask = self.seen.features, self.seen.mask
            return
        last, self.seen = self.seen, frame
        if self.prior is not None and self.student.has_learnt:
            frame.features = self._features(frame, self.prior)
            frame.mask, self._doubt = self._mask(frame.features, frame, self.prior, last, self.prior)
            self._least_doubt = min(self._least_doubt, self._doubt)
            self.prior = frame.mask if regions.box_of(frame.mask) else self.prior

    def backwards(self, frames: Sequence[WorkingFrame], mask: Array, since_seconds: float) -> list[Array]:
        """Their masks, from the keyframe that ends them and has this `mask`, to the one at `since_seconds`."""
        masks, later, span_seconds = list[Array](), None, abs(frames[-1].seconds - since_seconds) + 1e-6
        for frame in reversed(frames):
            forwards = frame.mask if masks and regions.box_of(frame.mask) else None
            if forwards is not None and not regions.box_of(mask):
                mask, later = forwards, None
            near = mask if forwards is None else np.maximum(mask, forwards)
            if box := regions.box_of(near):
                known = frame.features and regions.holds(frame.features.crop, box) and frame.features
                mask = self._mask(known or self._features(frame, near), frame, mask, later, near)[0]
            share = _FORWARD_SHARE * (1 - abs(frame.seconds - since_seconds) / span_seconds)
            masks.append(mask if forwards is None else working.mixed(mask, forwards, share))
            later = frame
        return masks[::-1]

    def _mask(
        self, features: Features, frame: WorkingFrame, prior: Array, neighbour: WorkingFrame | None, near: Array
    ) -> tuple[Array, float]:
        """The mask, which must touch what is `near`, and its share in doubt. The `prior` lies over the `neighbour`."""
        crop, logits = features.crop, self.student.logits(features)
        size, say = logits.shape[::-1], _PRIOR_SAY
        prior, near, pixels = (working.scaled(each[crop.slices], size) for each in (prior, near, frame.small))
        if neighbour:
            prior = working.carried(prior, working.scaled(neighbour.small[crop.slices], size), pixels)
        near = np.maximum(near, prior) > 127
        if self.has_twin(frame):
            logits, prior, say = np.minimum(logits, _TWIN_MOST), working.blurred(prior, _TWIN_BLUR), _TWIN_SAY
        logits = regions.near_only(logits + prior * np.float32(2 * say / 255) - say, near)
        mask = np.zeros_like(frame.unchanged)
        fine = working.scaled(logits, (crop.width, crop.height))
        if self._colours:
            # The student's cells are too large for a narrow gap, as between an arm and the body.
            fine = fine + _COLOUR_SAY * self._colours.over(frame.small[crop.slices])
        mask[crop.slices] = working.mask_codes(ramp(fine, *_SOFT))
        return mask, float((np.abs(logits) < _SOFT[1]).sum() / ((logits > 0).sum() + 1))

    def _features(self, frame: WorkingFrame, around: Array) -> Features:
        crop = regions.crop_around(around, _MARGIN)
        assert crop is not None
        return self.student.features(frame.cropped(crop), crop)
