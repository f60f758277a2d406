"""A shot's key picture: a copy that is large enough to tell what is where."""

from __future__ import annotations

import io
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.background import at_once
from streamxfer.base.opencv import Use
from streamxfer.colour.filters import resized
from streamxfer.colour.grade import Grain, Nodes
from streamxfer.colour.planes import FLOAT_RGB, Planes
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import to_rgb

USER = "comparing pictures (--match, --even)"
# The most pixels that a key picture has in all, and along its longer side.
_MOST_CELLS, _LONGEST = 200_000, 1024
# It is renewed this often while a shot opens, and by any frame with this many times the confidence.
_RENEWAL_SECONDS, _SHOWS_MORE = 0.5, 4


@dataclass(frozen=True, eq=False)
class KeyPicture:
    """`picture` is upright RGB of shape (3, rows, columns). It is the same array until it is renewed."""

    picture: Array
    # Starts slow work on the picture, as the footage allows.
    start: Callable[[Callable[[], Any]], Future[Any]] = at_once
    # Whether the shot is still opening, so that its light is no longer that of the picture.
    early: bool = False
    # What earlier steps do to it. They are run only if it is looked at.
    nodes: Nodes = ()
    # On the thumbnail's cells, if any part is transparent.
    opaque: Array | None = None

    def graded(self, nodes: Nodes) -> KeyPicture:
        return replace(self, nodes=(*self.nodes, *(node for node in nodes if not isinstance(node, Grain))))

    def rgb(self) -> Array:
        return to_rgb(Planes(tuple(self.picture), FLOAT_RGB), nodes=self.nodes) if self.nodes else self.picture


@dataclass(frozen=True)
class KeyPictures(Track):
    """Pictures in 8 bits. A shot's first frame will do, unless it showed little or the shot was still opening."""

    memory_seconds = 1.0
    opencv_use = Use(USER)

    def observe(self, view: FrameView, state: tuple[Frame, bool] | None) -> tuple[Array | None, tuple[Frame, bool]]:
        """The state is the frame that gave the last one, and whether the shot was opening just now."""
        frame = view.frame
        if state and not frame.restarts and frame.light.confidence <= _SHOWS_MORE * state[0].light.confidence:
            is_old = frame.seconds - state[0].seconds >= _RENEWAL_SECONDS
            if not (is_old if frame.opening else state[1]):
                return None, (state[0], frame.opening)
        return np.rint(255 * key_sized(view.large())).astype(np.uint8), (frame, frame.opening)


def key_sized(rgb: Array) -> Array:
    scale = min((_MOST_CELLS / rgb[0].size) ** 0.5, _LONGEST / max(rgb.shape[1:]), 1)
    rows, columns = (max(round(side * scale), 1) for side in rgb.shape[1:])
    return np.ascontiguousarray(resized(rgb, (rows, columns)) if scale < 1 else rgb, np.float32)


def packed(rgb: Array, kind: str = "JPEG", opaque: Array | None = None) -> bytes:
    """As the bytes of a JPEG or PNG file."""
    from PIL import Image

    rgb = rgb if opaque is None else np.concatenate([rgb, opaque[None]])
    file, codes = io.BytesIO(), np.rint(255 * np.moveaxis(rgb, 0, -1).clip(0, 1)).astype(np.uint8)
    Image.fromarray(codes).save(file, kind, quality=90, subsampling=0)
    return file.getvalue()


def unpacked(data: bytes, mode: str = "RGB") -> Array:
    """Raises ValueError."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(data), formats=("JPEG", "PNG")) as image:
            if image.width * image.height > 2 * _MOST_CELLS or max(image.size) > _LONGEST:
                raise ValueError("too large")
            return np.ascontiguousarray(np.moveaxis(np.asarray(image.convert(mode)), -1, 0) / np.float32(255))
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(str(error)) from None
