"""Where a head finds people in a working picture, and the crops in which to look closer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.planes import Area
from streamxfer.colour.transform import Array
from streamxfer.vision.chain.frames import WorkingFrame
from streamxfer.vision.chain.teacher import Answers, Teacher
from streamxfer.vision.models.dinov2 import PATCHES
from streamxfer.vision.models.heads import clipped_logits
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import DINOV2
from streamxfer.vision.regions import padded, union, widened
from streamxfer.vision.working import USER, scaled

# A whole picture is searched in this many patches.
_SEARCH_PATCHES = 500
# The head is trained on whole patches, which leave a person's rim and thin limbs out.
_BIAS = 0.75
# Somebody is there if the log-odds reach the first. From the second a blob is worth a closer look.
_SURE, _POSSIBLE = 2.1, 0.4
# Once somebody is there, any blob within this of the highest log-odds is a person. That threshold is clipped to _BARS.
_NEARLY_AS_SURE, _BARS = 2.2, (1.1, 2.8)
# A small person fills no patch. So a crop's log-odds are raised towards this peak, by no more than the second.
_PEAK, _MOST_RAISED = 4.5, 1.5
# A blob that is no wider than this many patches may lack its head or its legs, and gets one more on each side.
_NARROW_PATCHES = 6
# The head looks again at a crop that is no more than this share of the picture, and that look has this weight.
_SMALL_SHARE, _CLOSER_SAY = 0.4, 0.6
# A crop has this share of its people's size around them, and its sides differ by no more than this ratio.
_MARGIN, _LONGEST = 0.15, 1.6
_MOST_CROPS = 2


@dataclass
class SearchTeacher(Teacher):
    """Finds all things of a kind anew in each picture. A block begins with the keyframe that the `last` ended with."""

    find: Callable[[Array], Array]
    last: Answers

    def mask(self, frame: WorkingFrame, expected: Array | None) -> Array:
        return self.last.of(frame.large, lambda: self.find(frame.large))


def head_plane(pixels: Array, head: str, patches: int = PATCHES) -> Array:
    """Its log-odds, at the picture's size."""
    return scaled(clipped_logits(features_of(pixels, patches), head), pixels.shape[1::-1])


def features_of(pixels: Array, patches: int = PATCHES) -> Array:
    return load_model(DINOV2).features(np.moveaxis(pixels, -1, 0) / np.float32(255), patches)


def from_crops(shape: tuple[int, ...], crops: list[Area], mask_of: Callable[[Area], Array]) -> Array:
    """One mask for the whole picture."""
    mask = np.zeros(shape, np.float32)
    for crop in crops:
        mask[crop.slices] = np.maximum(mask[crop.slices], mask_of(crop))
    return mask


def search(pixels: Array, patches: int = _SEARCH_PATCHES) -> tuple[Array, list[Area]]:
    """How likely each pixel is to be of a person, and crops that hold them all."""
    odds = head_plane(pixels, "people", patches) + _BIAS
    whole, patch_pixels = Area(0, 0, *pixels.shape[1::-1]), round((odds.size / patches) ** 0.5)

    def crops_for(boxes: list[Area]) -> list[Area]:
        margins = (patch_pixels * (min(box.width, box.height) <= _NARROW_PATCHES * patch_pixels) for box in boxes)
        return _crops([widened(box, each, each, whole) for box, each in zip(boxes, margins, strict=True)], whole)

    for crop in crops_for(blobs(odds, _POSSIBLE)[1]):
        if crop.width * crop.height <= _SMALL_SHARE * whole.width * whole.height:
            closer = head_plane(pixels[crop.slices], "people")
            odds[crop.slices] += _CLOSER_SAY * (closer + _BIAS - odds[crop.slices])
    kept, boxes = blobs(odds, np.clip(odds.max() - _NEARLY_AS_SURE, *_BARS) if odds.max() > _SURE else _SURE)
    for crop in (crops := crops_for(boxes)):
        odds[crop.slices] += np.clip(_PEAK - odds[crop.slices].max(), 0, _MOST_RAISED)
    return kept / (1 + np.exp(-odds)), crops


def blobs(odds: Array, peak: float) -> tuple[Array, list[Area]]:
    """A mask that leaves out the blobs whose log-odds never exceed `peak`, and the boxes of the blobs that do."""
    _, labels, sizes, _ = opencv(USER).connectedComponentsWithStats((odds > 0).view(np.uint8))
    sure = np.unique(labels[odds > peak])
    boxes = [Area(left, top, left + width, top + height) for left, top, width, height in sizes[sure, :4].tolist()]
    return (labels == 0) | np.isin(labels, sure), boxes


def _crops(boxes: list[Area], whole: Area) -> list[Area]:
    while len(boxes) > 1:
        pairs = [(a, b) for n, a in enumerate(boxes) for b in boxes[:n]]
        first, second = min(pairs, key=lambda pair: _waste(pair[0], pair[1], whole))
        if len(boxes) <= _MOST_CROPS and _waste(first, second, whole) > 0:
            break
        boxes = [box for box in boxes if box not in (first, second)] + [union(first, second)]
    return [_crop(box, whole) for box in boxes]


def _waste(a: Area, b: Area, whole: Area) -> float:
    """The pixels by which one crop for both is more than twice their own crops."""
    both, first, second = (each.width * each.height for each in (_crop(box, whole) for box in (union(a, b), a, b)))
    return both - 2 * (first + second)


def _crop(box: Area, whole: Area) -> Area:
    return padded(box, _MARGIN, _LONGEST, whole)
