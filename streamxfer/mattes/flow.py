"""Optical flow."""

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.mattes.working import USER
from streamxfer.opencv import opencv


def carried(plane: Array, last: Array, now: Array) -> Array:
    """A plane over the `last` picture, moved as that has moved to `now`. All three have one size."""
    cv2 = opencv(USER)
    finder = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    finder.setFinestScale(1 if min(plane.shape) >= 48 else 0)
    offsets = finder.calc(*(cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (now, last)), None)
    offsets += np.indices(plane.shape, np.float32)[::-1].transpose(1, 2, 0)
    return cv2.remap(plane, offsets, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
