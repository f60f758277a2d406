"""--size: frames are made smaller before they are graded."""

from __future__ import annotations

from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from streamxfer.media.formats import (
    FLOAT_BITS,
    Marks,
    filtered,
    float_frame,
    float_planes,
    pixel_format_of,
    workable,
    write_tags,
)
from streamxfer.media.frames import colour_info


def scaled_size(size: tuple[int, int], scale: Fraction, step: int) -> tuple[int, int]:
    """Rounded to multiples of `step`."""
    width, height = (max(round(side * scale / step), 1) * step for side in size)
    return size if scale == 1 else (width, height)


class Scaler:
    """Makes frames of the first size into ones of the second, and any others in proportion."""

    def __init__(self, given: tuple[int, int], wanted: tuple[int, int]) -> None:
        self._given, self._wanted, self._reformatter = given, wanted, VideoReformatter()

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Colours that were guessed from the frame's size are written into the new one's tags."""
        size, tags, marks = (frame.width, frame.height), colour_info(frame), Marks.of(frame)
        width, height = (
            self._wanted if size == self._given else scaled_size(size, Fraction(self._wanted[1], size[1]), 2)
        )
        frame = workable(frame)
        if pixel_format_of(frame.format.name).depth == FLOAT_BITS:
            small = float_frame([_scaled_floats(plane, (width, height)) for plane in float_planes(frame)], frame)
        elif frame.interlaced_frame:
            small = filtered(frame, "scale", f"{width}:{height}:interl=1")
        else:
            small = self._reformatter.reformat(frame, width, height, interpolation="BICUBIC", threads=1)
        write_tags(tags, small)
        return marks.put_on(small)


def _scaled_floats(plane: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """FFmpeg would clip them. A filter with no negative lobes leaves no dark ring around a bright light."""
    from PIL import Image

    return np.asarray(Image.fromarray(np.ascontiguousarray(plane, np.float32)).resize(size, Image.Resampling.HAMMING))
