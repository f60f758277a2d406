"""The teacher of a clicked thing: SAM finds it again by its memories of earlier keyframes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from streamxfer.colour.planes import Area
from streamxfer.colour.transform import Array
from streamxfer.mattes.teachers.outlining import as_logits, box_around, soft_mask, tokens_of
from streamxfer.vision import regions
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.teacher import Teacher
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import SAM2
from streamxfer.vision.models.sam2 import Memory
from streamxfer.vision.working import mask_codes, scaled

# Beside the clicked frame, SAM remembers this many recent keyframes: in a crop, and in the whole picture, where the
# way that a thing has been going tells it from others like it.
_REMEMBERED = 2, 3
# Its crop has this share of the thing's size around it, and sides that differ by no more than this ratio.
_MARGIN, _LONGEST = 0.33, 1.5
# A crop is at least this share of the picture's shorter side, and holds this share of the thing's last size,
# as what passes before a thing hides part of it.
_LEAST_SIDE, _LEAST_KEPT = 0.55, 0.95
# With no guess to go by, an answer loses quality from the first factor of the thing's usual area, and from the
# second it is not remembered. That area follows the answers by factors within these limits.
_USUAL_GROWTH, _SUSPECT_GROWTH, _AREA_FOLLOWS = 1.1, 1.35, (0.95, 1.08)


class Recall(Teacher):
    """`first` gives the mask of the first picture. `memories` are the clicked frame's, and then the newest first.

    An answer that is more than `most_growth` times as large as that first mask is of something else.
    """

    follows_one = True

    def __init__(
        self, first: Callable[[Array], Array], memories: Sequence[Memory] = (), most_growth: float = np.inf
    ) -> None:
        self._first, self._memories, self._most_growth, self._first_area = first, [*memories], most_growth, 0.0
        self._usual_area = 1.0
        # The last picture in which it was found, its mask there, and the crop that SAM remembers of it.
        self._last: tuple[Array, Array, Area | None] | None = None

    def mask(self, frame: WorkingFrame, expected: Array | None) -> Array:
        pixels = frame.large
        if self._last is None:
            self._last = pixels, scaled(self._first(pixels), pixels.shape[1::-1]), None
            self._first_area = self._usual_area = float(self._last[1].sum()) + 1
            return self._last[1]
        whole, mask = Area(0, 0, *pixels.shape[1::-1]), np.zeros(pixels.shape[:2], np.float32)
        box = None if expected is None else regions.box_of(scaled(expected, pixels.shape[1::-1]))
        crop = crop_for(box, whole, regions.box_of(mask_codes(self._last[1]))) if box else whole
        # What is not where it was expected is looked for everywhere.
        for each in dict.fromkeys([crop, whole]) if self.memories() else ():
            if self._find(pixels, each, mask, is_wary=expected is None):
                break
        return mask

    def memories(self) -> list[Memory]:
        """The clicked frame is remembered only when that is first needed, so a click is answered sooner."""
        if not self._memories and self._last and (box := regions.box_of(mask_codes(self._last[1]))):
            pixels, mask, _ = self._last
            self._memories = [_memory_of(pixels, mask, crop_for(box, Area(0, 0, *mask.shape[::-1])))]
        return self._memories

    def _find(self, pixels: Array, crop: Area, mask: Array, is_wary: bool) -> bool:
        """Draws it into the mask, and remembers it, if it is in this crop. A wary search takes only one piece."""
        assert self._last is not None
        (clicked, *recent), network, (last, its_mask, its_crop) = self._memories, load_model(SAM2), self._last
        is_whole = crop == Area(0, 0, *mask.shape[::-1])
        if is_whole and crop != its_crop and regions.box_of(mask_codes(its_mask)):
            # Memories of crops do not say where in the picture it was, and that tells it from others like it.
            recent, self._last = [_memory_of(last, its_mask, crop)._replace(prompted=False)], (last, its_mask, crop)
            self._memories[1:] = recent
        tokens = tokens_of(pixels[crop.slices])
        answer = network.answer(tokens, (), [(len(recent) + 1, clicked), *enumerate(recent, start=1)])
        if is_wary:
            was = as_logits(its_mask) > 0
            answer = answer._replace(masks=np.array([regions.one_piece(each, was) for each in answer.masks]))
        # An answer that is much larger than the thing has lately been may have taken its neighbour too.
        growths = (answer.masks > 0).mean(axis=(1, 2)) * crop.width * crop.height / self._usual_area
        chosen = 1 + int((answer.qualities - is_wary * np.maximum(growths - _USUAL_GROWTH, 0))[1:].argmax())
        found = regions.without_islands(soft_mask(answer.masks[chosen], (crop.width, crop.height)))
        if answer.presence <= 0 or found.max() <= 0.5 or found.sum() > self._most_growth * self._first_area:
            return False
        mask[crop.slices] = found
        if not (is_wary and growths[chosen] > _SUSPECT_GROWTH):
            self._memories[1:] = [network.memory(tokens, answer, chosen), *recent][: _REMEMBERED[is_whole]]
        self._usual_area *= float(np.clip(growths[chosen], *_AREA_FOLLOWS)) if is_wary else growths[chosen]
        self._last = pixels, mask, crop
        return True


def _memory_of(pixels: Array, mask: Array, crop: Area) -> Memory:
    tokens, logits, network = tokens_of(pixels[crop.slices]), as_logits(mask[crop.slices]), load_model(SAM2)
    answer = network.answer(tokens, box_around(logits > 0, 0), mask=logits)
    return network.memory(tokens, answer._replace(masks=logits[None], presence=1), 0, prompted=True)


def crop_for(box: Area, whole: Area, last: Area | None = None) -> Area:
    """What SAM is shown of a thing in this box. It sees far more of a small thing in a crop."""
    last_side = max(last.width, last.height) if last else 0
    least = max(_LEAST_SIDE * min(whole.width, whole.height) / (1 + 2 * _MARGIN), _LEAST_KEPT * last_side)
    more = round(max(least - max(box.width, box.height), 0) / 2)
    return regions.padded(regions.widened(box, more, more, whole), _MARGIN, _LONGEST, whole)
