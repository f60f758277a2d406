"""Callers' NumPy arrays as planes."""

import numpy as np

from streamxfer.colour.planes import Planes
from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError

# Floats may overshoot 1 a little. Far beyond it, they are codes.
_LARGEST_FLOAT = 4.0


def planes_of_array(pixels: Array) -> Planes:
    """A view where the kernel can read the array as it is, and otherwise a copy."""
    if not isinstance(pixels, np.ndarray):
        raise StreamxferError(f"a {type(pixels).__name__} is not a picture; give an av.VideoFrame or an RGB array")
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or not pixels.size:
        raise StreamxferError(
            f"an array of shape {pixels.shape} is not a picture; give (height, width, 3), or 4 with alpha"
        )
    if pixels.dtype.kind == "f":
        if (pixels[::8, ::8] > _LARGEST_FLOAT).any():
            raise StreamxferError("a float array has values far above 1; divide it by 255, or make it uint8")
        return Planes.packed(np.require(pixels, np.float32, ("C", "A")))
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise StreamxferError(f"an array of {pixels.dtype} is not a picture; use uint8, uint16, or floats from 0 to 1")
    return Planes.packed(np.require(pixels, pixels.dtype.newbyteorder("="), ("C", "A")))
