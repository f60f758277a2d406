"""Decoded frames as Pictures, and new frames rendered from those."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from streamxfer.colour.grade import Grade
from streamxfer.colour.hdr import HLG, PEAK_NITS, PQ
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.pipeline import (
    LINEAR,
    MATRIX_NUMBERS,
    RGB_MATRIX,
    SRGB,
    UNSPECIFIED,
    ColourInfo,
    ColourPipeline,
    colour_pipeline,
)
from streamxfer.colour.planes import UPRIGHT, Orientation, Picture, Planes
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import render
from streamxfer.media.formats import (
    FLOAT_BITS,
    FULL_RANGE_PREFIXES,
    Marks,
    PixelFormat,
    converted,
    copy_timing,
    filtered,
    pixel_format_of,
    planes_of,
    workable,
    write_tags,
)

_UNTAGGED = (0, UNSPECIFIED, 3)


class FrameFormat(NamedTuple):
    """The frames that an output takes."""

    pixels: PixelFormat
    colours: ColourInfo


def colour_info(frame: av.VideoFrame) -> ColourInfo:
    """The frame's tags, with what is missing filled in as players do."""
    name = frame.format.name
    primaries, transfer = (UNSPECIFIED if n in _UNTAGGED else n for n in (frame.color_primaries, frame.color_trc))
    marks = Marks.of(frame)
    is_linear_in_codes = transfer == LINEAR and pixel_format_of(name).depth != FLOAT_BITS
    if marks.profile or is_linear_in_codes or name.startswith("xyz"):
        # A reader gives linear codes a profile, and FFmpeg's scaler turns XYZ into sRGB.
        primaries, transfer = primaries if is_linear_in_codes else UNSPECIFIED, UNSPECIFIED
    peak_nits = marks.peak_nits if transfer == PQ else PEAK_NITS
    stated = ColourInfo(
        RGB_MATRIX, True, primaries, transfer, marks.chromaticities, marks.profile, peak_nits, marks.unsupported
    )
    if pixel_format_of(name).chroma == "rgb":
        return stated
    matrix = frame.colorspace
    if matrix in _UNTAGGED:
        guess = 6 if name.startswith("yuvj") else guessed_matrix(frame.width, frame.height)
        matrix = 9 if transfer in (HLG, PQ) else guess
    full = frame.color_range == ColorRange.JPEG or (
        frame.color_range != ColorRange.MPEG and name.startswith(FULL_RANGE_PREFIXES)
    )
    return replace(stated, matrix=matrix, full_range=full)


def guessed_matrix(width: int, height: int) -> int:
    """What players take untagged video for."""
    return MATRIX_NUMBERS["bt709" if width >= 1280 or height > 576 else "bt601"]


def rgb_format(depth: int, alpha: bool, colours: ColourInfo = SRGB) -> FrameFormat:
    return FrameFormat(PixelFormat("rgb", 16 if depth > 8 else 8, alpha), colours)


def pipeline_of(frame: av.VideoFrame, overrides: InputOverrides = AS_TAGGED, name: str = "the frame") -> ColourPipeline:
    return colour_pipeline(colour_info(frame), overrides, name=name)


def picture_of(
    frame: av.VideoFrame,
    overrides: InputOverrides = AS_TAGGED,
    orientation: Orientation = UPRIGHT,
    target: FrameFormat | None = None,
    *,
    works_in_bt709: bool = True,
    name: str = "the frame",
) -> Picture:
    """Chroma is resampled first if the target has more of it, so that it is graded at that size."""
    wanted = target.colours if target else None
    pipeline = colour_pipeline(colour_info(frame), overrides, wanted, works_in_bt709=works_in_bt709, name=name)
    pixels = pixel_format_of(frame.format.name)
    if target and pixels.chroma != "rgb" and target.pixels.subsampling < pixels.subsampling:
        pixels = pixels._replace(chroma="444" if target.pixels.chroma == "rgb" else target.pixels.chroma)
    planes = planes_of(workable(frame, pixels), pipeline.input)
    if target and not target.pixels.alpha and Marks.of(frame).was_premultiplied:
        planes = _over_black(planes)
    return Picture(planes, pipeline, orientation, frame.interlaced_frame)


def _over_black(planes: Planes) -> Planes:
    """Where alpha is 0 the colours were never divided by it."""
    assert planes.alpha is not None
    share = np.where(planes.alpha > 0, planes.alpha / np.float32(planes.encoding.peak), 1)
    rounding = 0.5 * (planes.alpha.dtype.kind == "u")
    return replace(planes, components=tuple((c * share + rounding).astype(c.dtype) for c in planes.components))


class Miniature(NamedTuple):
    """A frame that is kept, with the tags that it had at its full size."""

    frame: av.VideoFrame
    tagged: ColourInfo
    orientation: Orientation

    @staticmethod
    def of(frame: av.VideoFrame, orientation: Orientation, longest_side: int | None) -> Miniature:
        """Point-sampled, because averaging pixels would shrink their standard deviation."""
        tagged, frame = colour_info(frame), workable(frame)
        scale = (longest_side or 0) / max(frame.width, frame.height)
        if 0 < scale < 1:
            width, height = (max(round(side * scale / 2), 1) * 2 for side in (frame.width, frame.height))
            frame = frame.reformat(width, height, interpolation="POINT", threads=1)
        return Miniature(frame, tagged, orientation)

    def picture(self, overrides: InputOverrides) -> Picture:
        pipeline = colour_pipeline(self.tagged, overrides, works_in_bt709=True)
        return Picture(planes_of(self.frame, pipeline.input), pipeline, self.orientation)


def render_frame(
    grade: Grade, picture: Picture, frame: av.VideoFrame, target: FrameFormat | None, threads: int = 1
) -> av.VideoFrame:
    """A new frame with this one's times, the picture's subsampling, and the target's depth if there is one."""
    own, source = pixel_format_of(frame.format.name), picture.planes
    pixels = target.pixels if target else own
    if pixels.subsampling != source.subsampling:
        pixels = pixels._replace(chroma={(2, 1): "422", (1, 1): "444"}[source.subsampling])
    same = pixels == own and frame.format.name in ("bgr24", "bgra")
    canvas = av.VideoFrame(frame.width, frame.height, frame.format.name if same else pixels.name)
    write_tags(picture.pipeline.output, canvas)
    copy_timing(frame, canvas)
    planes = planes_of(canvas, picture.pipeline.output)
    if planes.alpha is not None and source.alpha is None:
        planes.alpha[:] = planes.encoding.peak
    render(grade, picture, planes, threads)
    return canvas


def convert(
    frame: av.VideoFrame, target: FrameFormat | None = None, overrides: InputOverrides = AS_TAGGED
) -> av.VideoFrame:
    """A new frame, as a look would see this one."""
    return render_frame(Grade(), picture_of(frame, overrides, UPRIGHT, target), frame, target)


def rgb_format_for(frame: av.VideoFrame, depth: int = 0) -> FrameFormat:
    """With alpha if the frame has any. `depth` is 8 or 16; 0 keeps its own."""
    given = pixel_format_of(frame.format.name)
    return rgb_format(depth or given.depth, given.alpha)


def rgb_of(
    frame: av.VideoFrame, orientation: Orientation, overrides: InputOverrides = AS_TAGGED, depth: int = 0
) -> Array:
    """The frame as an upright RGB array."""
    target = rgb_format_for(frame, depth)
    pixels = converted(convert(frame, target, overrides), target.pixels.name).to_ndarray()
    return np.ascontiguousarray(orientation.shown(pixels))


def frame_of(pixels: Array, depth: int = 0) -> av.VideoFrame:
    """From an array of shape (height, width, 3 or 4): uint8, uint16 with codes of this `depth`, or float32."""
    layout = PixelFormat("rgb", depth or 8 * pixels.itemsize, pixels.shape[2] == 4)
    if layout.depth in (8, 16):
        return av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format=layout.name)
    frame = av.VideoFrame(pixels.shape[1], pixels.shape[0], layout.name)
    planes = planes_of(frame, SRGB)
    for channel, plane in enumerate([*planes.components, *[planes.alpha] * layout.alpha]):
        np.copyto(plane, pixels[..., channel])  # type: ignore[arg-type]
    return frame


def pixels_of(frame: av.VideoFrame) -> Array:
    """The inverse of `frame_of`, for an RGB frame that the kernel can read."""
    planes = planes_of(frame, SRGB)
    return np.dstack([*planes.components, *([] if planes.alpha is None else [planes.alpha])])


def side_data_of(frame: av.VideoFrame) -> Any:
    """Without any ICC profile: PyAV frees its name twice, and crashes, if it has once listed it."""
    return filtered(frame, "sidedata", "mode=delete:type=ICC_PROFILE").side_data


def display_matrix(frame: av.VideoFrame) -> list[int] | None:
    """Reading side data makes a reference cycle that keeps the frame alive, so ask once, not for each frame."""
    data = side_data_of(frame).get("DISPLAYMATRIX")
    return None if data is None else np.frombuffer(bytes(data), np.int32).tolist()


def orientation_of(matrix: list[int] | None) -> Orientation:
    """A stored point (x, y) is shown at (ax + cy, bx + dy). Other angles go to the nearest quarter turn."""
    if matrix is None:
        return UPRIGHT
    a, b, _, c, d = matrix[:5]
    if abs(b) > abs(a):
        return Orientation(True, c < 0, b < 0)
    return Orientation(False, a < 0, d < 0)
