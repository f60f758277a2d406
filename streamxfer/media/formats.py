"""FFmpeg's pixel formats and colour tags, as the kernel's planes and encodings."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

from streamxfer.colour.hdr import PEAK_NITS
from streamxfer.colour.icc import Profile
from streamxfer.colour.pipeline import LINEAR, MATRIX_NAMES, ColourInfo
from streamxfer.colour.planes import FLOAT, Encoding, Planes
from streamxfer.colour.spaces import Primaries
from streamxfer.colour.transform import Array

_CHROMA = {"420": (2, 2), "422": (2, 1), "444": (1, 1)}
_DEPTHS = (8, 9, 10, 12, 14, 16)
FLOAT_BITS = 32
LARGEST_HALF = 65504
# Pixel formats whose names start so are full range without a tag.
FULL_RANGE_PREFIXES = ("yuvj", "gray", "ya", "mono")
_FLOATS = re.compile(r"(gbra?p|gray|ya)f(16|32)le")
# Channel order, and channels in a pixel.
_PACKED = {
    "rgb24": ("rgb", 3),
    "bgr24": ("bgr", 3),
    "rgba": ("rgb", 4),
    "bgra": ("bgr", 4),
    "rgb48le": ("rgb", 3),
    "rgba64le": ("rgb", 4),
}


class PixelFormat(NamedTuple):
    """What a pixel format can hold. `chroma` is "420", "422", "444" or "rgb"."""

    chroma: str
    depth: int
    alpha: bool = False

    @property
    def subsampling(self) -> tuple[int, int]:
        return _CHROMA.get(self.chroma, (1, 1))

    @property
    def name(self) -> str:
        """The format in which the kernel reads and writes this."""
        if self.depth == FLOAT_BITS:
            return "gbrapf32le" if self.alpha else "gbrpf32le"
        alpha, bits = "a" * self.alpha, f"{self.depth}le" if self.depth > 8 else ""
        if self.chroma != "rgb":
            return f"yuv{alpha}{self.chroma}p{bits}"
        if self.depth in (8, 16):
            return [["rgb24", "rgba"], ["rgb48le", "rgba64le"]][self.depth == 16][self.alpha]
        return f"gbr{alpha}p{bits}"


class Marks(NamedTuple):
    """What a file says that a frame has no tag for, as `ColourInfo` has it. It rides in the frame's `opaque`."""

    chromaticities: Primaries | None = None
    # The frame itself always has straight alpha.
    was_premultiplied: bool = False
    profile: Profile | None = None
    peak_nits: float = PEAK_NITS
    unsupported: str = ""

    @staticmethod
    def of(frame: av.VideoFrame) -> "Marks":
        return frame.opaque if isinstance(frame.opaque, Marks) else Marks()

    def put_on(self, frame: av.VideoFrame) -> av.VideoFrame:
        if self != Marks():
            frame.opaque = self
        return frame


def write_tags(info: ColourInfo, target: av.VideoFrame | av.VideoCodecContext) -> None:
    target.colorspace, target.color_range = info.matrix, ColorRange.JPEG if info.full_range else ColorRange.MPEG
    target.color_primaries, target.color_trc = info.primaries, info.transfer


@cache
def pixel_format_of(pixel_format: str) -> PixelFormat:
    """The smallest of the kernel's layouts that loses nothing of this format."""
    described = av.VideoFormat(pixel_format)
    bits = max(component.bits for component in described.components)
    depth = next((depth for depth in _DEPTHS if depth >= bits), 16)
    alpha = len(described.components) in (2, 4) or described.has_palette
    if _FLOATS.fullmatch(pixel_format):
        return PixelFormat("rgb", FLOAT_BITS, alpha)
    if alpha and depth not in (8, 10):
        depth = 16
    if described.is_rgb or described.has_palette or described.is_bayer or pixel_format.startswith("xyz"):
        return PixelFormat("rgb", depth, alpha)
    if len(described.components) < 3:
        return PixelFormat("420", depth, alpha)
    across, down = described.chroma_width(64) < 64, described.chroma_height(64) < 64
    return PixelFormat("420" if across and down else "422" if across else "444", depth, alpha)


def workable(frame: av.VideoFrame, layout: PixelFormat | None = None) -> av.VideoFrame:
    """The frame, or a copy with the same colours, in a format that the kernel reads."""
    name = frame.format.name
    own = pixel_format_of(name)
    direct = name in _PACKED or name.replace("yuvj", "yuv") == own.name
    if direct and layout in (None, own) and all(plane.line_size > 0 for plane in frame.planes):
        return frame
    return converted(frame, (layout or own).name)


def converted(
    frame: av.VideoFrame, pixel_format: str, size: tuple[int, int] | None = None, scaler: VideoReformatter | None = None
) -> av.VideoFrame:
    """Moves samples about, and never changes the matrix or the range: that is the kernel's work."""
    if _FLOATS.fullmatch(frame.format.name) and pixel_format_of(pixel_format).depth == FLOAT_BITS:
        # FFmpeg would clip them.
        return frame if frame.format.name == pixel_format else float_frame(float_planes(frame), frame)
    if any(plane.line_size < 0 for plane in frame.planes):
        # Some codecs hand over their rows from the bottom up.
        frame = filtered(frame, "copy")
    name = frame.format.name
    full = name.startswith(FULL_RANGE_PREFIXES) or pixel_format_of(name).chroma == "rgb"
    span = ColorRange.JPEG if full or pixel_format.startswith("yuvj") else ColorRange.MPEG
    width, height = size or (frame.width, frame.height)
    how = "AREA" if height < frame.height else "BICUBIC"
    return (scaler or VideoReformatter()).reformat(
        frame, width, height, pixel_format, src_color_range=span, dst_color_range=span, interpolation=how, threads=1
    )


def float_planes(frame: av.VideoFrame) -> list[Array]:
    """Green, blue, red and any alpha, of a frame in half or whole floats."""
    kind, bits = _FLOATS.fullmatch(frame.format.name).groups()  # type: ignore[union-attr]
    rows = [np.frombuffer(memoryview(plane), f"<f{int(bits) // 8}").reshape(plane.height, -1) for plane in frame.planes]
    if kind == "ya":
        return [rows[0][:, : 2 * frame.width : 2]] * 3 + [rows[0][:, 1 : 2 * frame.width : 2]]
    return [each[:, : frame.width] for each in (rows * 3 if kind == "gray" else rows)]


def float_frame(planes: list[Array], like: av.VideoFrame) -> av.VideoFrame:
    height, width = planes[0].shape
    frame = av.VideoFrame(width, height, PixelFormat("rgb", FLOAT_BITS, len(planes) == 4).name)
    for target, plane in zip(float_planes(frame), planes, strict=True):
        target[:] = plane
        np.nan_to_num(target, copy=False, posinf=LARGEST_HALF, neginf=0)
    frame.color_primaries, frame.color_trc = like.color_primaries, like.color_trc
    frame.opaque = like.opaque
    copy_timing(like, frame)
    return frame


def copy_timing(source: av.VideoFrame, target: av.VideoFrame) -> None:
    target.pts, target.duration = source.pts, source.duration
    if source.time_base:
        target.time_base = source.time_base


def filtered(frame: av.VideoFrame, name: str, arguments: str | None = None) -> av.VideoFrame:
    """One frame through one of FFmpeg's filters."""
    graph = av.filter.Graph()
    graph.threads = 1
    base = frame.time_base or Fraction(1, 25)
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=base)
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.vpush(frame)
    return graph.vpull()


def planes_of(frame: av.VideoFrame, tags: ColourInfo) -> Planes:
    """Views of a workable frame's memory."""
    name = frame.format.name
    layout = pixel_format_of(name)
    dtype = np.dtype({8: "u1", FLOAT_BITS: "<f4"}.get(layout.depth, "<u2"))

    def view(plane: av.video.plane.VideoPlane, *channels: int) -> Array:
        strides = plane.line_size, dtype.itemsize * (channels or (1,))[0], dtype.itemsize
        shape = plane.height, plane.width, *channels
        return np.ndarray(shape, dtype, memoryview(plane), strides=strides[: len(shape)])

    if name in _PACKED:
        order, channels = _PACKED[name]
        return Planes.packed(view(frame.planes[0], channels), order)
    first, second, third, *alpha = map(view, frame.planes)
    if layout.chroma == "rgb":
        floats = Encoding("rgb", FLOAT, tags.transfer != LINEAR)
        planes = Planes((third, first, second), floats if layout.depth == FLOAT_BITS else Encoding("rgb", layout.depth))
    else:
        encoding = Encoding(MATRIX_NAMES[tags.matrix], layout.depth, tags.full_range)
        planes = Planes((first, second, third), encoding, layout.subsampling)
    return replace(planes, alpha=alpha[0]) if alpha else planes
