"""Letterbox and pillarbox bars: black, on both sides alike, and ending in a straight, lit edge."""

from functools import cache

import numpy as np

from streamxfer.colour.planes import Area, Encoding, Planes, encoder
from streamxfer.colour.transform import Array

# Above this share of full scale a sample is lit. Compression rings a few codes into a bar.
_LIT = 6 / 255
_SAMPLES_ALONG = 48
# A 9:16 picture in a 16:9 frame has bars of 34 %.
_WIDEST = 0.38
_THINNEST_PIXELS = 2


class LetterboxDetector:
    def __init__(self) -> None:
        self._whole = self._area = Area(0, 0, 0, 0)

    def area(self, planes: Planes) -> Area:
        """The picture area as last seen."""
        if planes.area != self._whole:
            self._whole = self._area = planes.area
        return self._area

    def update(self, planes: Planes, new_shot: bool) -> Area:
        """Bars stay until something lights them, so a dark scene inside them does not lose them."""
        old = self.area(planes)
        index, limit = _lit_above(planes.encoding)
        luma = planes.components[index]
        if planes.alpha is not None:
            # What is hidden under transparency is no bar.
            luma = np.where(planes.alpha > planes.encoding.peak / 2, luma, luma.dtype.type(planes.encoding.peak))
        # Nearly every frame is settled by one pixel on its top edge and one on its left.
        if old == self._whole and min(luma.item(0, old.right // 2), luma.item(old.bottom // 2, 0)) > limit:
            return old
        top, bottom = _span(luma[:, old.left : old.right], limit, old.top, old.bottom, new_shot)
        left, right = _span(luma[top:bottom].T, limit, old.left, old.right, new_shot)
        self._area = Area(left, top, right, bottom)
        return self._area


def is_decided(planes: Planes) -> bool:
    """Whether this frame alone tells if there are bars: it shows them, or it is lit at its top and its left."""
    index, limit = _lit_above(planes.encoding)
    luma = planes.components[index]
    return min(luma[0].max(), luma[:, 0].max()) > limit or LetterboxDetector().update(planes, True) != planes.area


@cache
def _lit_above(encoding: Encoding) -> tuple[int, float]:
    """A component and its code. The middle one of RGB is green, which is most of luma."""
    index = 1 if encoding.matrix in ("rgb", "bgr") else 0
    return index, float(encoder(encoding)(np.full(3, _LIT))[index])


def _span(lines: Array, limit: float, start: int, end: int, new_shot: bool) -> tuple[int, int]:
    """The lines that hold the picture, given those that held it before."""
    count = len(lines)
    lines = lines[:, :: max(lines.shape[1] // _SAMPLES_ALONG, 1)]

    def lit(*numbers: int) -> Array:
        return np.count_nonzero(lines[list(numbers)] > limit, axis=1) / lines.shape[1]

    if start > 0:
        # Subtitles light part of one bar. A picture lights both, or most of one.
        beyond = lit(max(start - 3, 0), min(end + 2, count - 1), start // 2, (end + count) // 2).reshape(2, 2)
        if beyond.min(axis=1).max() > 0.05 or beyond.max() > 0.7:
            start, end = 0, count
        elif not new_shot:
            return start, end
    if count < 16 or lit(0, count - 1).max() > 0.02:
        return start, end

    reach = int(count * _WIDEST)
    shares = [np.mean(side > limit, axis=1) for side in (lines[:reach], lines[: -reach - 1 : -1])]
    # An edge is where a black line is followed, within the blur of scaling, by a mostly lit one.
    edges = []
    for share in shares:
        first = int(np.argmax(share > 0.4))
        sharp = share[first] > 0.4 and first >= _THINNEST_PIXELS and share[max(first - 3, 0)] < 0.1
        edges.append(first if sharp and np.median(share[:first]) < 0.02 else None)
    found = [edge for edge in edges if edge is not None]
    if not found:
        return start, end
    if len(found) == 2 and abs(found[0] - found[1]) <= max(4, count // 50):
        return found[0], count - found[1]
    # The picture is dark along one edge. That side must be black as far as the other's bar, and no further.
    bar = min(found)
    if all(np.median(share[:bar]) < 0.02 and share[max(bar - 3, 0)] < 0.1 for share in shares) and all(
        share[bar : bar + 4].max() > 0.04 for share in shares
    ):
        return bar, count - bar
    return start, end
