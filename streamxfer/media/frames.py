"""What a decoded frame's codes mean, and new frames to paint into."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from streamxfer.colour.hdr import HLG, PQ, hdr_to_bt709
from streamxfer.colour.planes import UPRIGHT, Orientation, Picture, Planes
from streamxfer.colour.spaces import BT709, PRIMARIES, bt709_from
from streamxfer.colour.transform import IDENTITY, Array, Transform
from streamxfer.errors import StreamxferError
from streamxfer.media.formats import (
    MATRIX_NAMES,
    MATRIX_NUMBERS,
    RGB_MATRIX,
    UNSPECIFIED,
    ColourInfo,
    PixelFormat,
    filtered,
    pixel_format_of,
    planes_of,
    workable,
)

_UNTAGGED = (0, UNSPECIFIED, 3)
_SRGB_TRANSFER = 13


@dataclass(frozen=True, eq=False)
class Interpretation:
    """How frames are to be read. The first three override the file's tags."""

    range: str | None = None
    matrix: str | None = None
    lut: Transform | None = None
    # Whether wide primaries are brought to BT.709 for the look. A matrix or a LUT works on the codes as they are.
    narrow: bool = True


class FrameFormat(NamedTuple):
    """The frames that an output takes."""

    layout: PixelFormat
    tags: ColourInfo


class Meaning(NamedTuple):
    given: ColourInfo
    conversion: Transform = IDENTITY
    # What follows the look, to return to the frame's own primaries.
    restoration: Transform = IDENTITY
    # The tags of the graded frame.
    result: ColourInfo = ColourInfo()
    notice: str | None = None


def meaning_of(frame: av.VideoFrame, how: Interpretation, name: str = "the frame") -> Meaning:
    given = _tags(frame, how)
    if given.matrix not in (*MATRIX_NAMES, RGB_MATRIX):
        raise StreamxferError(
            f"{name}: its colour matrix, {given.matrix} of ITU-T H.273, is not supported; "
            "if that tag is wrong, give --input-matrix"
        )
    standard = replace(given, matrix=1 if given.matrix > 8 else given.matrix, primaries=BT709, transfer=1)
    if how.lut is not None:
        return Meaning(given, how.lut, result=standard)
    if given.transfer in (HLG, PQ):
        notice = f"{'HLG' if given.transfer == HLG else 'PQ'} HDR was tone-mapped to BT.709; the output is not HDR"
        return Meaning(given, hdr_to_bt709(given.transfer, given.primaries), result=standard, notice=notice)
    if how.narrow and given.primaries != BT709 and given.primaries in PRIMARIES:
        return Meaning(given, *bt709_from(given.primaries), result=given)
    return Meaning(given, result=given)


def guessed_matrix(width: int, height: int) -> int:
    """What players take untagged video for."""
    return MATRIX_NUMBERS["bt709" if width >= 1280 or height > 576 else "bt601"]


def _tags(frame: av.VideoFrame, how: Interpretation) -> ColourInfo:
    name = frame.format.name
    primaries, transfer = (UNSPECIFIED if n in _UNTAGGED else n for n in (frame.color_primaries, frame.color_trc))
    if pixel_format_of(name).chroma == "rgb":
        return ColourInfo(RGB_MATRIX, True, primaries, transfer)
    matrix = MATRIX_NUMBERS[how.matrix] if how.matrix else frame.colorspace
    if matrix in _UNTAGGED:
        guess = 6 if name.startswith("yuvj") else guessed_matrix(frame.width, frame.height)
        matrix = 9 if transfer in (HLG, PQ) else guess
    if matrix == 1 and primaries == transfer == UNSPECIFIED:
        primaries = transfer = 1
    full = frame.color_range == ColorRange.JPEG or (
        frame.color_range != ColorRange.MPEG and name.startswith(("yuvj", "gray", "ya", "mono"))
    )
    return ColourInfo(matrix, how.range == "full" if how.range else full, primaries, transfer)


def towards(meaning: Meaning, wanted: ColourInfo) -> Meaning:
    """Pictures and screens are BT.709, so wide primaries are narrowed for them and stay so."""
    primaries = meaning.result.primaries
    if primaries == wanted.primaries or primaries == BT709 or primaries not in PRIMARIES:
        return meaning
    return meaning._replace(conversion=bt709_from(primaries).into, restoration=IDENTITY)


def rgb_target(depth: int, alpha: bool) -> FrameFormat:
    return FrameFormat(PixelFormat("rgb", 16 if depth > 8 else 8, alpha), ColourInfo(RGB_MATRIX, True))


def tags_for(layout: PixelFormat, result: ColourInfo) -> ColourInfo:
    """The graded frame's tags when it is stored in this layout."""
    if layout.chroma == "rgb":
        return replace(result, matrix=RGB_MATRIX, full_range=True)
    if result.matrix != RGB_MATRIX:
        return result
    primaries = BT709 if result.primaries == UNSPECIFIED else result.primaries
    return ColourInfo(1, False, primaries, 1 if result.transfer in (UNSPECIFIED, _SRGB_TRANSFER) else result.transfer)


def picture_of(
    frame: av.VideoFrame, meaning: Meaning, orientation: Orientation = UPRIGHT, target: PixelFormat | None = None
) -> Picture:
    """Chroma is resampled first if the target has more of it, so that it is graded at that size."""
    layout = pixel_format_of(frame.format.name)
    if target and layout.chroma != "rgb" and target.subsampling < layout.subsampling:
        layout = layout._replace(chroma="444" if target.chroma == "rgb" else target.chroma)
    planes = planes_of(workable(frame, layout), meaning.given)
    return Picture(planes, meaning.conversion, orientation, frame.interlaced_frame)


def canvas_for(frame: av.VideoFrame, source: Planes, target: FrameFormat) -> tuple[av.VideoFrame, Planes]:
    """A new frame with this one's times, the source's subsampling, and the target's depth and colours."""
    layout = target.layout
    if layout.subsampling != source.subsampling:
        layout = layout._replace(chroma={(2, 1): "422", (1, 1): "444"}[source.subsampling])
    same = layout == pixel_format_of(frame.format.name) and frame.format.name in ("bgr24", "bgra")
    canvas = av.VideoFrame(frame.width, frame.height, frame.format.name if same else layout.name)
    target.tags.write_to(canvas)
    canvas.pts, canvas.duration = frame.pts, frame.duration
    if frame.time_base:
        canvas.time_base = frame.time_base
    planes = planes_of(canvas, target.tags)
    if planes.alpha is not None and source.alpha is None:
        planes.alpha[:] = planes.encoding.peak
    return canvas, planes


def frame_of(pixels: Array) -> av.VideoFrame:
    """From an array of shape (height, width, 3 or 4), uint8 or uint16."""
    layout = PixelFormat("rgb", 8 * pixels.itemsize, pixels.shape[2] == 4)
    return av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format=layout.name)


def display_matrix(frame: av.VideoFrame) -> list[int] | None:
    """Reading side data makes a reference cycle that keeps the frame alive, so ask once, not for each frame."""
    # PyAV frees the name of an ICC profile twice, and crashes, if it has once listed it.
    data = filtered(frame, "sidedata", "mode=delete:type=ICC_PROFILE").side_data.get("DISPLAYMATRIX")
    return None if data is None else np.frombuffer(bytes(data), np.int32).tolist()


def orientation_of(matrix: list[int] | None) -> Orientation:
    """A stored point (x, y) is shown at (ax + cy, bx + dy). Other angles go to the nearest quarter turn."""
    if matrix is None:
        return UPRIGHT
    a, b, _, c, d = matrix[:5]
    if abs(b) > abs(a):
        return Orientation(True, c < 0, b < 0)
    return Orientation(False, a < 0, d < 0)
