"""Mirrors one plane about a line. Every side is handled as "below", on a turned view."""

from dataclasses import dataclass

import numpy as np

from streamxfer.base.errors import require_choice, require_range
from streamxfer.colour.planes import UPRIGHT, Orientation
from streamxfer.colour.transform import Array

# For each side, the view in which the reflection is at the bottom.
SIDES = {
    "below": UPRIGHT,
    "above": Orientation(flip_down=True),
    "left": Orientation(transpose=True, flip_down=True),
    "right": Orientation(transpose=True),
}


@dataclass(frozen=True)
class Mirror:
    """`horizon` counts from the top, or from the left. A positive shift moves the reflection towards it."""

    horizon: float = 0.5
    side: str = "below"
    blur_pixels: float = 0.0
    shift_pixels: int = 0

    def __post_init__(self) -> None:
        require_range("horizon", self.horizon, 0, 1)
        require_choice("side", self.side, SIDES)
        require_range("blur", self.blur_pixels, 0, 500)
        require_range("shift", self.shift_pixels, -16384, 16384)

    def line(self, length: int, step: int) -> int:
        """The first mirrored row of the turned view. It falls between chroma samples, which are `step` apart."""
        line = round(self.horizon * length / step) * step
        return length - line if SIDES[self.side].flip_down else line


def mirrored(plane: Array, line: int, shift: int, *, beyond: int | None) -> Array:
    """The rows from `line` down. Where the picture runs out they are `beyond` or, if that is None, it folds back."""
    rows = line - 1 - shift - np.arange(len(plane) - line)
    folded = rows % (2 * line)
    reflection = plane[np.minimum(folded, 2 * line - 1 - folded)]
    if beyond is not None:
        reflection[(rows < 0) | (rows >= line)] = beyond
    return reflection
