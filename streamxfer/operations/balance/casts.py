"""A cast is a warmth, log(red / blue), and a greenness, log(green / √(red · blue)).

Both are of gamma-encoded values, in which a change of light is still a gain for each channel.
"""

import numpy as np

from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.balance import tuning

# From the logarithms of red, green and blue to warmth and greenness, and back.
_TO_CAST = np.array([[1, 0, -1], [-0.5, 1, -0.5]])
_FROM_CAST = np.array([[0.5, 0], [0, 1], [-0.5, 0]])


def cast_of(colours: Array) -> Array:
    """Of one colour, or of colours of shape (3, n)."""
    return _TO_CAST @ np.log(colours + tuning.LOG_OFFSETS[0])


def gains_of(cast: Array) -> Array:
    """The gains that add this cast, and leave the luma of what they make grey."""
    gains = np.exp(_FROM_CAST @ cast)
    return gains * (LUMA @ (1 / gains))
