"""One frame as a matte or an operation draws on it: its geometry, its time, its fade and its own picture."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.proxy import proxy_of
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.transform import Array


class Canvas:
    """`whole` is the stored frame at the size at which it is rendered, and `area` the part of that which is graded.

    A fit goes through past frames, which have a `thumbnail` in place of their `picture`.
    """

    def __init__(self, frame: Frame, whole: Area, area: Area, picture: Picture | None, thumbnail: Array | None) -> None:
        self.whole, self.area, self.picture, self._thumbnail = whole, area, picture, thumbnail
        self.seconds, self.fade, self.orientation, self.aspect = (
            frame.seconds,
            frame.fade,
            frame.orientation,
            frame.aspect,
        )
        # At the picture's own size: all of it, and what is between its bars.
        self._stored, self.between_bars = frame.whole, frame.area
        # The height and width of what is graded, and its place in the whole, as they are shown.
        self.size = (area.width, area.height) if frame.orientation.transpose else (area.height, area.width)
        self.part, self._inner_part = frame.shown_part(whole, area), frame.shown_part(frame.whole, frame.area)

    @cached_property
    def proxy(self) -> Array:
        """A small upright copy of the picture between its bars, of shape (3, rows, columns)."""
        rgb = proxy_of(self.picture, self.between_bars) if self.picture else self._thumbnail
        assert rgb is not None
        return rgb

    def placed_poses(self, poses: Array) -> Array:
        """Poses of sprites in the picture between its bars, as those in what is graded."""
        if self.area != self.whole:
            return poses
        left, top, width, height = self._inner_part
        return poses * ((width,), (height,)) + ((0, 0, left), (0, 0, top))

    def placed(self, plane: Array) -> Array:
        """A plane that lies over the picture between its bars, as one over what is graded."""
        inner, outer = self.between_bars, self._stored
        if inner == outer or self.area != self.whole:
            return plane
        stored = self.orientation.stored(plane)
        bars = np.array([(inner.top, outer.bottom - inner.bottom), (inner.left, outer.right - inner.right)])
        cells = np.rint(bars.T * stored.shape[:2] / (inner.height, inner.width)).T.astype(int)
        return self.orientation.shown(np.pad(stored, [*cells, (0, 0)]))
