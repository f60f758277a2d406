"""Dense optical flow (DIS; Kroeger et al. 2016), and grey pictures that suit it. `user` is what needs OpenCV."""

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.transform import Array

# The mean size of the detail in a normalised picture, about mid-grey.
_CONTRAST_CODES = 40.0


def dense_flow(
    now: Array,
    other: Array,
    user: str,
    *,
    guess: Array | None = None,
    at_full_size: bool = False,
    stride_pixels: int = 4,
    iterations: int = 12,
) -> Array:
    """For each pixel of `now`, the offset across and down to its place in `other`. Both are 8-bit grey.

    Patches lie `stride_pixels` apart, and are matched at half size unless `at_full_size`.
    """
    cv2 = opencv(user)
    # OpenCV's object keeps the last guess, and crashes on it at another size, so none is used twice.
    finder = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    finder.setFinestScale(0 if at_full_size else 1)
    finder.setPatchStride(stride_pixels)
    finder.setGradientDescentIterations(iterations)
    return finder.calc(now, other, None if guess is None else guess.copy())


def contrast_normalised(grey: Array, side_pixels: int, noise: float, user: str) -> Array:
    """As 8-bit codes with the same contrast in every square, so that a change of light is not taken for motion.

    Contrast under `noise` is not stretched.
    """
    cv2, square = opencv(user), (side_pixels, side_pixels)
    detail = grey - cv2.blur(grey, square)
    detail *= _CONTRAST_CODES / (cv2.blur(np.abs(detail), square) + noise)
    return (detail + 128).clip(0, 255).astype(np.uint8)
