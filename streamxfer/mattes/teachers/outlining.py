"""SAM on a working picture."""

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import SAM2
from streamxfer.vision.models.sam2 import Label, Point, Tokens
from streamxfer.vision.models.sam2.encoder import SIDE
from streamxfer.vision.working import USER, blurred, scaled

# The side of the masks that SAM gives.
CELLS = SIDE // 4
# Log-odds over which a mask goes from out to in.
_SOFT = 2.0
# The log-odds of a mask that is known.
_SURE = 10.0
# The most things that are outlined in one crop, and the least share that one may be of all that is sought there.
_MOST_THINGS, _LEAST_SHARE = 8, 0.015
# What is left over counts only where it is thicker than this, in SAM's cells: a head's blobs are wider than people.
_THIN_CELLS = 7
# A cell counts in favour of an answer above the first likelihood. Within _BESIDE_CELLS of what is already found it
# needs the second, because the head spills over edges.
_EVEN, _EVEN_BESIDE, _BESIDE_CELLS = 0.2, 0.95, 4.0
# Each thing after the first must gain this much for each of its cells.
_LEAST_GAIN = 0.05
# A box cuts off limbs that the head has missed, so it is widened: by each share of its size in _WIDER for the trial
# prompts, and by _KEPT_WIDER for the final one. The margin above and below is _TALLER times that at the sides.
_WIDER, _KEPT_WIDER, _TALLER = (0.06, 0.2), 0.1, 0.4
# Where SAM is in doubt, as in a dark coat, its log-odds are mottled. So they are blurred.
_DOUBT, _DOUBT_CELLS = 4.0, 1.5
# SAM is asked again with a mask as its prompt: its own log-odds times the first, plus up to the second from the head.
_OWN_SAY, _HEAD_SAY = 3.0, 6.0
# An answer less stable than _STABLE is rescaled by its log-odds at these ranks inside and outside the head's blobs.
_STABLE, _SIDE_RANKS, _LEAST_APART = 0.55, (0.2, 0.8), 0.6
# Where it is still in wide doubt, the head adds these log-odds.
_IN_DOUBT_SAY, _WIDE_CELLS = 2.5, 3.0


def tokens_of(pixels: Array) -> Tokens:
    tokens: Tokens = load_model(SAM2).tokens(scaled(pixels, (SIDE, SIDE)))
    return tokens


def soft_mask(logits: Array, size: tuple[int, ...]) -> Array:
    # SAM's outermost cells lean to the outside, which would leave a line where a person meets the frame.
    cv2, logits = opencv(USER), np.pad(logits[1:-1, 1:-1], 1, "edge")
    doubt = blurred((np.abs(logits) < _DOUBT).astype(np.float32), _DOUBT_CELLS)
    logits = logits + ramp(doubt, 0.5, 0.9) * (blurred(logits.clip(-_DOUBT, _DOUBT), _DOUBT_CELLS) - logits)
    return np.clip(0.5 + cv2.resize(logits, size, interpolation=cv2.INTER_CUBIC) / _SOFT, 0, 1)


def as_logits(mask: Array) -> Array:
    """A known mask, as SAM takes one."""
    return _SURE * (2 * scaled(mask, (CELLS, CELLS)) - 1)


def outlined(pixels: Array, likelihood: Array) -> Array:
    """The mask of the things that a head finds likely. Each is pointed at in turn, and the best answer kept."""
    cv2, tokens, network = opencv(USER), tokens_of(pixels), load_model(SAM2)
    likely = scaled(likelihood, (CELLS, CELLS))
    found, sought = np.full((CELLS, CELLS), -32, np.float32), likely > 0.5
    least_cells, round_ = _LEAST_SHARE * sought.sum(), cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (_THIN_CELLS,) * 2)
    for _ in range(_MOST_THINGS):
        beside = ramp(blurred((found > 0).astype(np.float32), _BESIDE_CELLS), 0, 0.1)
        gains = (likely - _EVEN - (_EVEN_BESIDE - _EVEN) * beside) * (found < 0)
        left = cv2.morphologyEx((sought & (gains > 0)).view(np.uint8), cv2.MORPH_OPEN, round_)
        count, labels, sizes, _ = cv2.connectedComponentsWithStats(left)
        if count < 2 or sizes[largest := 1 + sizes[1:, 4].argmax(), 4] < least_cells:
            break
        blob = labels == largest
        point = _inside(blob, likely)
        prompts = [point], *([*box_around(blob, wider), point] for wider in _WIDER)
        gain, logits = max(
            (
                (float(gains[mask > 0].sum() * quality**0.5 * stability(mask)), mask)
                for answer in (network.answer(tokens, each) for each in prompts)
                for mask, quality in zip(answer.masks, answer.qualities.clip(0), strict=True)
            ),
            key=lambda each: each[0],
        )
        hint = _OWN_SAY * logits + _HEAD_SAY * np.maximum(2 * likely - 1, 0)
        least_gain = _LEAST_GAIN * ((logits > 0) & (found < 0)).sum() * (found.max() > 0)
        if is_taken := gain > least_gain:
            prompt = [*box_around(hint > 0, _KEPT_WIDER), _inside(hint > 0, likely)]
            logits = network.answer(tokens, prompt, mask=hint).masks[0]
            logits = logits if stability(logits) > _STABLE else _decided(logits, blob, likely)
            found = np.maximum(found, logits)
        if not is_taken or (logits > 0)[blob].mean() < 0.1:
            sought &= ~blob
    doubt = ramp(blurred((np.abs(found) < _SOFT).astype(np.float32), _WIDE_CELLS), 0.4, 0.8)
    return soft_mask(found + _IN_DOUBT_SAY * doubt * (2 * likely - 1), pixels.shape[1::-1])


def _decided(logits: Array, inside: Array, likely: Array) -> Array:
    """In a box that fills the frame, SAM's log-odds are all near 0. They still part at the true edge."""
    if not (outside := likely < _EVEN).any():
        return logits
    high, low = (np.quantile(logits[side], rank) for side, rank in zip((inside, outside), _SIDE_RANKS, strict=True))
    if low < -_DOUBT:
        return logits
    own = np.tanh((blurred(logits, _DOUBT_CELLS / 2) - (high + low) / 2) * 2 / max(high - low, _LEAST_APART))
    return _DOUBT * own + _HEAD_SAY * (2 * likely - 1)


def stability(logits: Array) -> float:
    """The share of it that does not depend on the threshold. A piece of wall, cut out to fit a prompt, has little."""
    return float((logits > 1).sum() / max((logits > -1).sum(), 1))


def _inside(blob: Array, likely: Array) -> Point:
    cv2, cells = opencv(USER), len(blob)
    depth = cv2.distanceTransform(np.pad(blob, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
    row, column = divmod(int((np.sqrt(depth) * likely).argmax()), cells)
    return Point((column + 0.5) / cells, (row + 0.5) / cells)


def box_around(blob: Array, wider: float) -> list[Point]:
    corner, size = np.reshape(opencv(USER).boundingRect(blob.view(np.uint8)), (2, 2)) / len(blob)
    margin = wider * size.max() * np.array([1, _TALLER])
    (left, top), (right, bottom) = np.clip([corner - margin, corner + size + margin], 0, 1).tolist()
    return [Point(left, top, Label.TOP_LEFT), Point(right, bottom, Label.BOTTOM_RIGHT)]
