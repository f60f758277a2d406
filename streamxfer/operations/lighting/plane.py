"""The small plane on which added light is drawn. It lies over what is graded."""

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import blur, grid_shape, resized
from streamxfer.colour.transform import Array
from streamxfer.operations.lighting import tuning


class Grid:
    def __init__(self, canvas: Canvas, is_fine: bool = False) -> None:
        self.canvas, self.shape = canvas, grid_shape(canvas.size, *tuning.CELLS[is_fine])
        # How many cells, down and across, span the length of the picture's shorter side.
        self.cells = np.array(self.shape) * min(canvas.size) / canvas.size

    def laid(self, *planes: Array) -> Array:
        """The mean of planes that cover the picture between its bars, resampled to the grid."""
        mean = sum(planes[1:], planes[0]) / len(planes)
        return resized(self.canvas.placed(mean[..., None])[..., 0], self.shape)

    def blurred(self, planes: Array, length: float) -> Array:
        return blur(planes, *(length * self.cells))


def shifted(plane: Array, cells: Array) -> Array:
    """The plane sampled at an offset of `cells`, down and across. Its edges are repeated outside it."""
    for axis, (whole, share) in enumerate(divmod(each, 1) for each in cells.tolist()):
        first, second = (plane.take(np.arange(plane.shape[axis]) + int(whole) + n, axis, mode="clip") for n in (0, 1))
        plane = first + share * (second - first)
    return plane


def colour_of(text: str) -> Array:
    return np.frombuffer(bytes.fromhex(text[1:]), np.uint8) / np.float32(255)


def light_of(stops: float) -> float:
    """The light that these stops add, as a multiple of what the usual stops add."""
    return float((2**stops - 1) / (2**tuning.USUAL_STOPS - 1))
