"""Windows: an ellipse, a box and a gradient. With a time, one sticks to the scene."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import ClassVar

import numpy as np

from streamxfer.analysis.camera import STILL, Anchor
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.errors import UsageError
from streamxfer.colour.filters import ramp
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import Rectangle
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.mattes.places import parse_place
from streamxfer.vision.models.registry import Model

# In shares of the picture. A larger number is surely in pixels or per cent, and a smaller size shows nothing.
_FURTHEST, _SMALLEST = 4.0, 1e-4
# Along the plane's shorter side, at most: for a window that is drawn anew on each frame, and for one that is measured.
_MOVING_CELLS, _MEASURED_CELLS = 1080, 144
_NOTHING = Matte.even(0)


@dataclass(frozen=True)
class Window(Selection):
    most_cells: ClassVar[float] = inf

    numbers: tuple[float, ...]
    seconds: float | None = None

    @classmethod
    def parse(cls, argument: str | None) -> Window:
        window = cls(*parse_place(argument or "", (4,), cls.example))
        if max(map(abs, window.numbers)) > _FURTHEST:
            raise UsageError(f"its numbers are shares of the picture; write them from 0 to 1, as in {cls.example}")
        window.check()
        return window

    def check(self) -> None:
        if min(self.numbers[2:]) < _SMALLEST:
            raise UsageError(f"it has no size; give its left, top, width and height, as in {self.example}")

    @property
    def times(self) -> tuple[float, ...]:
        return () if self.seconds is None else (self.seconds,)

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        return tuple(map(Anchor, self.times))

    def matte(self, view: FrameView) -> Matte:
        motion = STILL if self.seconds is None else Anchor(self.seconds).motion(view)
        if motion is None:
            return _NOTHING
        cells = min(self.most_cells, _MEASURED_CELLS if not view.picture else _MOVING_CELLS if self.times else inf)
        shape = tuple(round(side * min(cells / min(view.canvas.size), 1)) for side in view.canvas.size)
        part = view.canvas.part
        draw = _drawn if self.times else _drawn_once
        return draw(self, shape, part, view.frame.aspect, tuple(motion.flat))

    def corners(self) -> Array | None:
        """Homogeneous columns. It is 0 outside them."""
        left, top, width, height = self.numbers
        return np.array([[left, left + width] * 2, [top, top, top + height, top + height], [1] * 4])

    def weights(self, x: Array, y: Array, cell: tuple[float, float], aspect: float) -> Array:
        """At these places. `cell` is the width and height of a pixel there."""
        raise NotImplementedError


class Box(Window):
    word, example = "box", "box:0.1,0.2,0.5,0.6"

    def weights(self, x: Array, y: Array, cell: tuple[float, float], aspect: float) -> Array:
        def covered(place: Array, start: float, length: float, pixel: float) -> Array:
            return ramp(place - start, -pixel / 2, pixel / 2) - ramp(place - start - length, -pixel / 2, pixel / 2)

        left, top, width, height = self.numbers
        return covered(x, left, width, cell[0]) * covered(y, top, height, cell[1])


class Ellipse(Window):
    word, example = "ellipse", "ellipse:0.3,0.2,0.4,0.6"

    def weights(self, x: Array, y: Array, cell: tuple[float, float], aspect: float) -> Array:
        left, top, width, height = self.numbers
        across, down = np.square(2 * (x - left) / width - 1), np.square(2 * (y - top) / height - 1)
        radius = np.sqrt(across + down)
        # The radius times its change from one pixel to the next.
        slope = 2 * np.sqrt(across * (cell[0] / width) ** 2 + down * (cell[1] / height) ** 2)
        return np.clip(0.5 + (1 - radius) * (radius + 1e-6) / (slope + 1e-9), 0, 1)


class Gradient(Window):
    word, example, most_cells = "gradient", "gradient:0.5,0,0.5,0.5", 270

    def check(self) -> None:
        if np.abs(np.subtract(self.numbers[:2], self.numbers[2:])).max() < _SMALLEST:
            raise UsageError(f"its points are the same; give where it is full and where it ends, as in {self.example}")

    def corners(self) -> None:
        return None

    def weights(self, x: Array, y: Array, cell: tuple[float, float], aspect: float) -> Array:
        x1, y1, x2, y2 = self.numbers
        across, down = (x2 - x1) * aspect, y2 - y1
        return ramp((x - x1) * aspect * across + (y - y1) * down, across**2 + down**2, 0)


def _drawn(window: Window, shape: tuple[int, ...], part: Rectangle, aspect: float, motion: tuple[float, ...]) -> Matte:
    """Over this `part` of the picture. `motion` is the homography that has moved the window."""
    rows, columns = shape
    from_cells = np.array([[part.width / columns, 0, part.left], [0, part.height / rows, part.top], [0, 0, 1]])
    back, plane = np.linalg.pinv(np.reshape(motion, (3, 3))) @ from_cells, np.zeros(shape, np.float32)
    first, last = np.zeros(2, int), np.array([columns, rows])
    if (corners := window.corners()) is not None and ((corners := np.linalg.pinv(back) @ corners)[2] > 0).all():
        ends = corners[:2] / corners[2]
        first, last = np.clip([ends.min(axis=1) - 1, ends.max(axis=1) + 2], 0, last).astype(int)
    if (first >= last).any():
        return _NOTHING

    def places(column: Array, row: Array) -> tuple[Array, Array]:
        # Zeros are left out, so that a window which stands still is worked out on one row and one column.
        x, y, depth = ((a * column if a else 0) + ((b * row if b else 0) + c) for a, b, c in back.round(12).tolist())
        # What is behind the camera is far away.
        depth = np.maximum(depth, 1e-6, dtype=np.float32)
        return x / depth, y / depth

    column, row = (np.arange(*span, dtype=np.float32) + 0.5 for span in zip(first, last, strict=True))
    x, y = places(column.mean() + np.array([0, 1, 0]), row.mean() + np.array([0, 0, 1]))
    cell = float(np.hypot(*(x[1:] - x[0]))) + 1e-9, float(np.hypot(*(y[1:] - y[0]))) + 1e-9
    plane[first[1] : last[1], first[0] : last[0]] = window.weights(*places(column, row[:, None]), cell, aspect)
    return Matte(plane[..., None])


_drawn_once = lru_cache(maxsize=24)(_drawn)
