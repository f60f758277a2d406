"""--size: frames are made smaller before they are graded."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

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
    planes_of,
    workable,
    write_tags,
)
from streamxfer.media.frames import colour_info

# Where all is transparent, colours are still averaged.
_LEAST_WEIGHT = 1e-6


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
        if (layout := pixel_format_of(frame.format.name)).depth == FLOAT_BITS:
            small = float_frame(_scaled(float_planes(frame), [(height, width)] * (3 + layout.alpha)), frame)
        elif frame.interlaced_frame:
            small = filtered(frame, "scale", f"{width}:{height}:interl=1")
        else:
            small = self._reformatter.reformat(frame, width, height, interpolation="BICUBIC", threads=1)
            if layout.alpha:
                old: Any
                new: Any
                old, new = ([*each.components, each.alpha] for each in (planes_of(frame, tags), planes_of(small, tags)))
                for target, plane in zip(new, _scaled(old, [each.shape for each in new]), strict=True):
                    target[:] = np.rint(plane)
        write_tags(tags, small)
        return marks.put_on(small)


def _scaled(planes: Sequence[np.ndarray], shapes: Sequence[tuple[int, ...]]) -> list[np.ndarray]:
    """A fourth plane is alpha. Colours count as far as they are opaque, so that hidden ones leave no fringe."""
    scaled = []
    for number, (plane, shape) in enumerate(zip(planes, shapes, strict=True)):
        if planes[3:] and number < 3:
            weights = _resized(planes[3], plane.shape).clip(0) + _LEAST_WEIGHT
            scaled.append(_resized(plane * weights, shape) / _resized(weights, shape))
        else:
            scaled.append(_resized(plane, shape))
    return scaled


def _resized(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """FFmpeg would clip floats. A filter with no negative lobes leaves no dark ring around a bright light."""
    from PIL import Image

    return np.asarray(
        Image.fromarray(np.ascontiguousarray(plane, np.float32)).resize((shape[1], shape[0]), Image.Resampling.HAMMING)
    )
