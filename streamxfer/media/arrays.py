"""Callers' NumPy arrays and Pillow images as pictures."""

import sys
from typing import Any

import numpy as np

from streamxfer.base.errors import StreamxferError, first_line, require_choice
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.pipeline import HDR_NAMES, SRGB, ColourInfo, colour_pipeline
from streamxfer.colour.planes import Picture, Planes, to_8_bits
from streamxfer.colour.transform import Array

# Floats may overshoot 1 a little. Far beyond it, they are codes.
_LARGEST_FLOAT = 4.0
# Of a Pillow image's `info`, these say what its codes stand for.
_COLOUR_KEYS = ("icc_profile", "gamma", "chromaticity", "nclx_profile")


def checked_order(order: Any) -> str:
    order = order.lower() if isinstance(order, str) else order
    require_choice("order", order, ("rgb", "bgr"))
    return str(order)


def in_rgb_order(subject: Any, order: Any) -> Any:
    """Anything but an array of colours stays as it is."""
    if checked_order(order) == "rgb" or not (isinstance(subject, np.ndarray) and subject.shape[2:] in ((3,), (4,))):
        return subject
    return subject[..., [2, 1, 0, 3][: subject.shape[2]]]


def picture_of_array(
    pixels: Array, overrides: InputOverrides = AS_TAGGED, order: str = "rgb", colours: ColourInfo = SRGB
) -> Picture:
    """It is rendered in `colours.for_picture()`."""
    pipeline = colour_pipeline(colours, overrides, colours.for_picture())
    return Picture(_planes_of(pixels, order, overrides.input_space == "linear"), pipeline)


def is_image(subject: object) -> bool:
    """A caller who has a Pillow image has loaded Pillow."""
    return "PIL.Image" in sys.modules and isinstance(subject, sys.modules["PIL.Image"].Image)


def array_of(subject: Any) -> Array:
    """A copy of an array, or the RGB or RGBA of a Pillow image in any mode."""
    if not is_image(subject):
        return np.array(subject)
    try:
        if subject.mode.startswith(("I", "F")):
            # Pillow's own conversion clips 16-bit grey to white.
            grey = np.asarray(subject) * (65535.0 if subject.mode == "F" else 1.0)
            return np.repeat(np.clip(grey + 0.5, 0, 65535).astype(np.uint16)[..., None], 3, axis=2)
        return np.asarray(subject.convert("RGBA" if subject.has_transparency_data else "RGB"))
    except (OSError, ValueError) as error:
        raise StreamxferError(f"the image cannot be read ({first_line(error)}); open it again, as RGB") from None


def image_like(given: Any, pixels: Array, colours: ColourInfo) -> Any:
    """An RGB or RGBA image with the other's tags, which say among other things which way up it is.

    `colours` are the other's.
    """
    image = sys.modules["PIL.Image"].fromarray(to_8_bits(pixels))
    dropped = ("transparency",) if given.mode.startswith("RGB") else ("transparency", "icc_profile", "background")
    image.info = {key: value for key, value in given.info.items() if key not in dropped}
    if not colours.has_colours_of(written := colours.for_picture()) or colours.transfer in HDR_NAMES:
        image.info = {key: value for key, value in image.info.items() if key not in _COLOUR_KEYS}
    if profile := written.profile:
        image.info["icc_profile"] = profile.data
    return image


def _planes_of(pixels: Array, order: str, is_light: bool) -> Planes:
    """A view where the kernel can read the array as it is, and otherwise a copy."""
    if not isinstance(pixels, np.ndarray):
        raise StreamxferError(
            f"a {type(pixels).__name__} is not a picture; give an av.VideoFrame, an RGB array or a Pillow image"
        )
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or not pixels.size:
        raise StreamxferError(
            f"an array of shape {pixels.shape} is not a picture; give (height, width, 3), or 4 with alpha"
        )
    if pixels.dtype.kind == "f":
        if not is_light and (pixels[::8, ::8] > _LARGEST_FLOAT).any():
            raise StreamxferError("a float array has values far above 1; divide it by 255, or make it uint8")
        return Planes.packed(np.require(pixels, np.float32, ("C", "A")), order)
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise StreamxferError(f"an array of {pixels.dtype} is not a picture; use uint8, uint16, or floats from 0 to 1")
    return Planes.packed(np.require(pixels, pixels.dtype.newbyteorder("="), ("C", "A")), order)
