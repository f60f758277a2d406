"""What clicks on one picture mean: a thing, a whole person, or a part such as a garment."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import StrEnum, auto

import numpy as np

from streamxfer.base.errors import UsageError
from streamxfer.colour.oklab import Colours
from streamxfer.colour.planes import Area, Rectangle
from streamxfer.colour.transform import Array
from streamxfer.mattes.teachers.outlining import CELLS, as_logits, box_around, soft_mask, stability, tokens_of
from streamxfer.mattes.teachers.recalling import crop_for
from streamxfer.mattes.teachers.searching import features_of
from streamxfer.vision import regions
from streamxfer.vision.models.heads import clipped_logits
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import SAM2
from streamxfer.vision.models.sam2 import Answer, Label, Point, Tokens
from streamxfer.vision.working import mask_codes, scaled

# SAM reads one click in three ways, which are at these places in its answer.
_WHOLE, _SMALLEST, _PART = 1, 2, 3
# A thing is the largest of them whose quality is within this of the best.
_NEARLY_AS_GOOD = 0.12
# The smallest is the part if its quality is this share of the next one's, and what that adds is of another colour:
# this far away in tint, with tones counted at this weight.
_GOOD_ENOUGH, _OTHER_COLOUR, _TONE_WEIGHT = 0.6, 0.04, 0.15
# A person is looked at in a crop until that holds them, but no more often than this.
_MOST_LOOKS = 3
# The head's log-odds at which a cell counts neither for a mask of a person nor against it.
_EVEN_ODDS = -1.0
# The box of a mask that is asked for again is wider by this share.
_WIDER = 0.04
# A person's box is also tried this share of its height higher, in case it lacks the head.
_HEAD_ROOM = 0.2
# Log-odds from which a cell is surely of a face.
_SURE_FACE = 2.0
# The person must be within this many of SAM's cells of the click.
_NEAR_CELLS = 2.5


class Reading(StrEnum):
    THING = auto()
    PERSON = auto()
    PART = auto()


def clicked_mask(
    pixels: Array, points: Sequence[Point], reading: Reading, tokens: Callable[[], Tokens] | None = None
) -> Array:
    """At the size of the working picture. `tokens` gives those of all of it, if they may be known already."""
    whole = crop = Area(0, 0, *pixels.shape[1::-1])
    if has_box := any(point.label == Label.TOP_LEFT for point in points):
        (left, top), (right, bottom) = (end([each[:2] for each in points], axis=0) for end in (np.min, np.max))
        crop = crop_for(Rectangle(left, top, right - left, bottom - top).within(whole.width, whole.height), whole)
    own = tokens() if tokens and crop == whole else tokens_of(pixels[crop.slices])
    answer = load_model(SAM2).answer(own, _within(points, crop, whole))
    if reading == Reading.PERSON and not has_box:
        return _person(pixels, points, _placed(answer.masks[_WHOLE], crop, whole))
    if len(points) > 1:
        return _placed(answer.masks[0], crop, whole)
    if reading == Reading.PART:
        return _looked_at_closely(pixels, points, _placed(answer.masks[_part_in(answer, pixels)], crop, whole))
    good = answer.qualities >= answer.qualities[1:].max() - _NEARLY_AS_GOOD
    mask = _placed(answer.masks[((answer.masks > 0).sum(axis=(1, 2)) * good).argmax()], crop, whole)
    return regions.without_islands(mask)


def _part_in(answer: Answer, pixels: Array) -> int:
    """Two legs of one colour are one garment, and a vest and its sleeves of another colour are two."""
    small, larger = answer.masks[_SMALLEST] > 0, answer.masks[_PART] > 0
    is_poor = answer.qualities[_SMALLEST] < _GOOD_ENOUGH * answer.qualities[_PART]
    if is_poor or not small.any() or not (larger & ~small).any():
        return _PART
    colours = scaled(pixels, (CELLS, CELLS)) / 255
    tone, tint = Colours.of(np.array([np.median(colours[each], axis=0) for each in (small, larger & ~small)]))
    return _SMALLEST if abs(tint[1] - tint[0]) + _TONE_WEIGHT * abs(tone[1] - tone[0]) > _OTHER_COLOUR else _PART


def _looked_at_closely(pixels: Array, points: Sequence[Point], mask: Array) -> Array:
    """The same thing, with the edge that SAM finds for it in a crop."""
    if not (box := regions.box_of(mask_codes(mask))):
        return mask
    crop = crop_for(box, whole := Area(0, 0, *mask.shape[::-1]))
    hint = as_logits(mask[crop.slices])
    prompt = [*box_around(hint > 0, _WIDER), *_within(points, crop, whole)]
    answer = load_model(SAM2).answer(tokens_of(pixels[crop.slices]), prompt, mask=hint)
    return regions.without_islands(_placed(answer.masks[0], crop, whole))


def _person(pixels: Array, points: Sequence[Point], mask: Array) -> Array:
    """Of SAM's answers in a crop, the one that holds most of what a head takes for a person, and little else."""
    whole, network, crop = Area(0, 0, *mask.shape[::-1]), load_model(SAM2), None
    for _ in range(_MOST_LOOKS):
        box = regions.box_of(mask_codes(mask))
        if not box or (crop and regions.holds(crop, regions.widened(box, 2, 2, whole))):
            break
        crop = crop_for(box, whole)
        tokens, own = tokens_of(pixels[crop.slices]), _within(points, crop, whole)
        features = features_of(pixels[crop.slices])
        people, faces = (scaled(clipped_logits(features, head), (CELLS, CELLS)) for head in ("people", "faces"))
        gains, (top, bottom) = np.tanh(people - _EVEN_ODDS), box_around(as_logits(mask[crop.slices]) > 0, _WIDER)
        higher = top._replace(down=max(top.down - _HEAD_ROOM * (bottom.down - top.down), 0))
        prompts = own, [top, bottom, *own], [higher, bottom, *own], [*own, *_face_above(faces, top, bottom)]
        answers = (network.answer(tokens, prompt).masks for prompt in prompts)
        best = max(np.concatenate([*answers]), key=lambda logits: gains[logits > 0].sum() * stability(logits) ** 0.5)
        near = (
            np.hypot(*(np.indices(best.shape) + 0.5 - CELLS * np.array([[[own[0].down]], [[own[0].across]]])))
            < _NEAR_CELLS
        )
        if gains[best > 0].sum() <= 0 or not (near & (best > 0) & (gains > 0)).any():
            raise UsageError("no person is found under the click; click on one, or use object: for anything else")
        mask = regions.without_islands(_placed(best, crop, whole))
    return mask


def _face_above(logits: Array, top: Point, bottom: Point) -> list[Point]:
    """The face that is nearest to the top of a body's box, if there is one over the box."""
    down, across = (np.array(np.nonzero(logits > _SURE_FACE)) + 0.5) / CELLS
    nearness = (
        (top.across < across)
        * (across < bottom.across)
        / (abs(down - top.down) + abs(2 * across - top.across - bottom.across) + 1e-3)
    )
    return [Point(across[nearness.argmax()], down[nearness.argmax()])] if nearness.any() else []


def _placed(logits: Array, crop: Area, whole: Area) -> Array:
    mask = np.zeros((whole.height, whole.width), np.float32)
    mask[crop.slices] = soft_mask(logits, (crop.width, crop.height))
    return mask


def _within(points: Sequence[Point], crop: Area, whole: Area) -> list[Point]:
    return [
        Point((x * whole.width - crop.left) / crop.width, (y * whole.height - crop.top) / crop.height, label)
        for x, y, label in points
    ]
