"""The geometry of masks in 8 bits: their boxes, the crops around them, and their islands."""

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.planes import Area
from streamxfer.colour.transform import Array
from streamxfer.vision.working import USER

# A crop's margin is at least this many pixels.
_LEAST_MARGIN = 12
# Two masks are compared as if they covered at least this share of the picture.
_LEAST_SHARE = 0.002
# At this distance from a prior, in shares of the root of its area, log-odds are lowered by the second. That
# grows with the square of the distance, up to the third times as far. It is slight, as a quick limb leaves the prior.
_REACH, _FAR_PENALTY, _FURTHEST = 0.15, 0.2, 3
# An island is kept if it has this share of the largest one's area, or is within _REACH of one that has.
_LEAST_ISLAND = 0.04
# A mask from 0 to 1 has a piece wherever it is above this.
_FAINTEST = 0.02
# A twin is looked for within this many times the thing's size, which is scaled to about this many pixels a side.
_TWIN_REACH, _TWIN_PIXELS = 6.0, 16
# It correlates with the thing by more than this, and its colours differ by less than this many codes.
_TWIN_SHAPE, _TWIN_CODES = 0.7, 35


def box_of(codes: Array | None) -> Area | None:
    """None for an empty mask."""
    if codes is None:
        return None
    left, top, width, height = opencv(USER).boundingRect((codes > 127).view(np.uint8))
    return Area(left, top, left + width, top + height) if width else None


def area_of(codes: Array | None) -> int:
    return 0 if codes is None else int(np.count_nonzero(codes > 127))


def holds(outer: Area, inner: Area) -> bool:
    return union(outer, inner) == outer


def union(a: Area, b: Area) -> Area:
    return Area(min(a.left, b.left), min(a.top, b.top), max(a.right, b.right), max(a.bottom, b.bottom))


def widened(box: Area, x: int, y: int, whole: Area) -> Area:
    return Area(
        max(box.left - x, 0), max(box.top - y, 0), min(box.right + x, whole.right), min(box.bottom + y, whole.bottom)
    )


def padded(box: Area, margin: float, longest: float, whole: Area) -> Area:
    """With this share of its size around it, and widened until its sides differ by no more than `longest` times."""
    longer = max(box.width, box.height)
    x, y = (
        round(max(margin * longer, (longer * (1 + 2 * margin) / longest - side) / 2, _LEAST_MARGIN))
        for side in (box.width, box.height)
    )
    return widened(box, x, y, whole)


def crop_around(codes: Array, margin: float) -> Area | None:
    return (box := box_of(codes)) and padded(box, margin, np.inf, Area(0, 0, *codes.shape[::-1]))


def disagreement(first: Array | None, second: Array) -> float:
    """The area that only one of two masks covers, as a share of the area that either covers."""
    one, other = np.zeros(second.shape, bool) if first is None else first > 127, second > 127
    return np.count_nonzero(one ^ other) / (np.count_nonzero(one | other) + _LEAST_SHARE * second.size)


def has_twin(pixels: Array, codes: Array) -> bool:
    """Whether something nearby has the shape and the colours of the thing in the mask."""
    if not (crop := crop_around(codes, _TWIN_REACH)) or not (box := box_of(codes[crop.slices])):
        return False
    cv2, scale = opencv(USER), _TWIN_PIXELS / (box.width * box.height) ** 0.5
    size = max(round(scale * crop.width), 1), max(round(scale * crop.height), 1)
    around, own = (cv2.resize(each[crop.slices], size, interpolation=cv2.INTER_AREA) for each in (pixels, codes))
    if not (box := box_of(own)):
        return False
    box = widened(box, 1, 1, Area(0, 0, *size))
    thing, inside = around[box.slices], (own[box.slices] > 127).view(np.uint8)
    shapes = cv2.matchTemplate(around, thing, cv2.TM_CCOEFF_NORMED)
    errors = cv2.matchTemplate(around, thing, cv2.TM_SQDIFF, mask=inside) / (3 * inside.sum())
    down, across = np.indices(shapes.shape)
    is_apart = (abs(across - box.left) >= 0.8 * box.width) | (abs(down - box.top) >= 0.8 * box.height)
    return bool((is_apart & (shapes > _TWIN_SHAPE) & (errors < _TWIN_CODES**2)).any())


def near_only(logits: Array, prior: Array) -> Array:
    """Lowers the log-odds far from the prior, and in islands that do not touch it: those are things that look alike."""
    if not prior.any():
        return logits
    logits = logits - _FAR_PENALTY * np.square(np.minimum(_reaches_from(prior), _FURTHEST))
    return np.where(_islands(logits > 0, prior), -logits - 2, logits)


def _islands(taken: Array, prior: Array) -> Array:
    """What is taken, and is not joined to the prior."""
    count, labels = opencv(USER).connectedComponents(taken.view(np.uint8))
    return taken & (np.bincount(labels[prior], minlength=count) == 0)[labels]


def one_piece(logits: Array, was: Array) -> Array:
    """Keeps the piece that has most pixels near where the thing `was`."""
    count, labels = opencv(USER).connectedComponents((logits > 0).view(np.uint8))
    if count <= 2:
        return logits
    nearness = np.bincount(labels.ravel(), np.square(1 / (1 + _reaches_from(was).ravel())))
    return np.where((labels > 0) & (labels != 1 + nearness[1:].argmax()), -logits - 4, logits)


def is_in_pieces(mask: Array) -> bool:
    return bool(opencv(USER).connectedComponents((mask > _FAINTEST).view(np.uint8))[0] > 2)


def without_islands(
    mask: Array, least_share: float = _LEAST_ISLAND, marked: Array | None = None, spared: Array | None = None
) -> Array:
    """For a mask from 0 to 1. If any piece is `marked`, the others are islands. One that is mostly `spared` stays."""
    count, labels, sizes, _ = opencv(USER).connectedComponentsWithStats((mask > _FAINTEST).view(np.uint8))
    if count <= 2:
        return mask
    areas = np.r_[0, sizes[1:, 4]]
    is_spared = spared is not None and np.bincount(labels.ravel(), spared.ravel()) > areas / 2
    if marked is not None and labels[marked].any():
        areas *= np.isin(np.arange(count), labels[marked])
    is_near = _reaches_from((areas >= least_share * areas.max())[labels]) < 1
    return mask * ((np.bincount(labels[is_near], minlength=count) > 0) | is_spared)[labels]


def distances_from(inside: Array) -> Array:
    cv2 = opencv(USER)
    return cv2.distanceTransform((~inside).view(np.uint8), cv2.DIST_L2, 3)


def _reaches_from(inside: Array) -> Array:
    return distances_from(inside) / (_REACH * float(inside.sum()) ** 0.5 + 2)
