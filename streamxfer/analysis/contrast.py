"""Local contrast made even, so that a change of light or colour is not taken for motion."""

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.opencv import opencv

# The mean size of the result's detail, about mid-grey.
_CONTRAST_CODES = 40.0


def evened(grey: Array, cells: int, noise: float, user: str) -> Array:
    """As 8-bit codes, evened over squares of so many cells. Contrast under `noise` is not stretched."""
    cv2, square = opencv(user), (cells, cells)
    detail = grey - cv2.blur(grey, square)
    detail *= _CONTRAST_CODES / (cv2.blur(np.abs(detail), square) + noise)
    return (detail + 128).clip(0, 255).astype(np.uint8)
