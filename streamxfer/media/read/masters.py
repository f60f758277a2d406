"""Reads renders and scans with OpenImageIO: EXR, DPX, Cineon, and TIFF or PNG of more than 8 bits."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import av
import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.hdr import PQ, stated_peak
from streamxfer.colour.pipeline import LINEAR
from streamxfer.colour.planes import EXIF_ORIENTATIONS, UPRIGHT
from streamxfer.colour.spaces import ACES_AP0, Primaries, usable_primaries
from streamxfer.colour.transform import Array
from streamxfer.media import exr
from streamxfer.media.formats import LARGEST_HALF, Marks
from streamxfer.media.frames import frame_of
from streamxfer.media.oiio import opened
from streamxfer.media.read import dpx
from streamxfer.media.read.layers import Layer, layers_of, picture_among
from streamxfer.media.read.profiles import stated
from streamxfer.media.read.reader import Length, Reader, check_size
from streamxfer.media.read.tags import Tags
from streamxfer.media.timecodes import unpacked

_ORIENTATION = 274
# TIFF's photometric interpretations.
_CMYK, _CIELAB = 5, (8, 9, 10)
_MOST_NAMED = 6
# Attributes of an EXR or a DPX that lay out its pixels, say what they mean, or are written anew.
_OF_THE_PIXELS = re.compile(
    r"oiio:|openexr:|smpte:TimeCode|streamxfer|dpx:(?!Project|Film|Prefix|Count|Perfs|Frame(Id|Position)|Sequence|Shutter|Slate"
    r"|Input|Source(Date|Image)|Format|UserData|UserBits|Held)|(?i:compression|chromaticities|colorInteropID|adoptedNeutral"
    r"|acesImageContainerFlag|whiteLuminance|renderingTransform|lookModTransform|PixelAspectRatio|FramesPerSecond|Orientation"
    r"|screenWindow|chunkCount|multiView|cryptomatte|preview|writer|Software|(name|type|version|view)$)"
)
_LEAST_ALPHA = 1e-9
# Scaling and sharpening leave values up to this in a picture whose white is 1.
_MOST_OVERSHOOT = 1.25
# Before its pixels a PNG has no more than this, or its peak goes unread.
_PNG_HEAD_BYTES = 1 << 20


class MasterReader(Reader):
    """`suffix` is that of the file's real format. `info` is what Pillow made of its tags, if anything."""

    is_still, expected_frames = True, 1

    def __init__(self, name: str, suffix: str, info: dict[Any, Any] | None = None, page: int = 0) -> None:
        super().__init__(name)
        self.codec_name, self._info = suffix[1:], info or {}
        self._path, self._dpx = name, dpx.Header.of(name) if suffix == ".dpx" else None
        with opened(name, suffix) as file:
            layer = self._chosen(file, page)
            self._is_grey = layer.channels[0] == layer.channels[1]
            spec = file.spec()
            self._tags = tags = {each.name: each.value for each in spec.extra_attribs}
            own = [
                (each.name, each.type, each.value) for each in spec.extra_attribs if not _OF_THE_PIXELS.match(each.name)
            ]
            self.tags = Tags(self.codec_name.upper(), attributes=own) if suffix in (".exr", ".dpx") else None
            is_ycbcr = self._dpx and self._dpx.is_ycbcr
            pixels = (
                dpx.from_ycbcr(name, self._dpx)
                if self._dpx and is_ycbcr
                else self._windowed(_read(name, file, layer), spec)
            )
        if self._dpx and not is_ycbcr and (bare := dpx.simplified(name, self._dpx, spec.nchannels)):
            with TemporaryDirectory() as folder:
                (copy := Path(folder, "bare.dpx")).write_bytes(bare)
                with opened(copy, suffix) as file:
                    pixels = _read(name, file, layer)
        turn = EXIF_ORIENTATIONS.get(self._info.get("exif", {}).get(_ORIENTATION, tags.get("Orientation", 1)), UPRIGHT)
        premultiplied = pixels.shape[2] == 4 and self._is_premultiplied()
        self.first = self._tagged(turn.shown(self._straight(pixels) if premultiplied else pixels), premultiplied)
        self.first.pts, self.first.duration, self.first.time_base = 0, 40, self.time_base
        if suffix in (".exr", ".dpx") and 0.1 < (aspect := tags.get("PixelAspectRatio", 1)) < 10:
            self.pixel_aspect = Fraction(1 / aspect if turn.transpose else aspect).limit_denominator(1000)
        self.stated_rate = _rate(tags)

    @property
    def timecode(self) -> str | None:
        # A DPX file without the headers that hold these has pixels in their place.
        is_sound = "smpte:TimeCode" in self._tags and (self.stated_rate or self.codec_name == "exr")
        return unpacked(self._tags["smpte:TimeCode"][0]) if is_sound else None

    def items(self) -> Iterator[av.VideoFrame]:
        yield self.first

    def length(self) -> Length:
        return Length(1, float(1 / self.rate), 0.0)

    def close(self) -> None:
        """The file is closed once it is read."""

    def _chosen(self, file: Any, page: int) -> Layer:
        """The file is left at its part. All else is named among the extras."""
        specs = [file.spec() for _ in takewhile(lambda part: file.seek_subimage(part, 0), count())]
        if self.codec_name != "exr":
            file.seek_subimage(page, 0)
            self.pages, specs = range(len(specs)), specs[page : page + 1]
            kind = specs[0].get_int_attribute("tiff:PhotometricInterpretation")
            if kind in _CIELAB or (kind == _CMYK and specs[0].getattribute("ICCProfile") is not None):
                raise StreamxferError(f"{self.name}: this layout of CIELAB or CMYK cannot be read; save it as RGB")
            alpha = specs[0].alpha_channel
            colours = [0, 1, 2] if specs[0].nchannels > 2 and alpha != 1 else [0] * 3
            layer = Layer(page, "", colours + [alpha] * (alpha > 0))
        else:
            flat = [(part, spec) for part, spec in enumerate(specs) if not spec.deep]
            if not flat:
                raise StreamxferError(f"{self.name}: it holds deep samples, and no flat picture; flatten it first")
            named = ((part, spec.get_string_attribute("name"), spec.channelnames) for part, spec in flat)
            layer = picture_among([each for part in named for each in layers_of(*part)])
            file.seek_subimage(layer.part, 0)
        others = [
            f"{spec.get_string_attribute('name')}.{name}" if part != layer.part and "." not in name else name
            for part, spec in enumerate(specs, page)
            for number, name in enumerate(spec.channelnames)
            if part != layer.part or number not in layer.channels
        ]
        if others:
            if layer.name:
                self.notices.append(f"of its layers, {layer.name!r:.60} was graded")
            more = f" and {len(others) - _MOST_NAMED} more" * (len(others) > _MOST_NAMED)
            self.extras[f"channels {', '.join(others[:_MOST_NAMED]):.200}{more}"] = b""
        check_size(self.name, file.spec().width, file.spec().height)
        return layer

    def _windowed(self, pixels: Array, spec: Any) -> Array:
        """An EXR's picture is its display window, which its data may pass or leave partly empty."""
        if self.codec_name != "exr" or spec.roi == spec.roi_full:
            return pixels
        check_size(self.name, spec.full_width, spec.full_height)
        shown = np.zeros((spec.full_height, spec.full_width, pixels.shape[2]), pixels.dtype)
        left, top = spec.x - spec.full_x, spec.y - spec.full_y
        inside = pixels[max(-top, 0) : max(spec.full_height - top, 0), max(-left, 0) : max(spec.full_width - left, 0)]
        shown[max(top, 0) :, max(left, 0) :][: inside.shape[0], : inside.shape[1]] = inside
        if inside.size < pixels.size:
            self.extras["margin outside its display window"] = b""
        return shown

    def _is_premultiplied(self) -> bool:
        if self.codec_name == "exr":
            # Up to version 0.1.0 we wrote straight alpha, through FFmpeg.
            return not (exr.MARK in self._tags and self._tags.get("writer") == "lavc")
        return self.codec_name == "tif" and not self._tags.get("oiio:UnassociatedAlpha")

    def _straight(self, pixels: Array) -> Array:
        peak = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
        colours, alpha = pixels[..., :3], pixels[..., 3:] / np.float32(peak)
        if (colours[alpha[..., 0] <= _LEAST_ALPHA] > 0.01 * peak).any():
            self.notices.append("it has light where its alpha is 0, which only an output without alpha shows")
        straight = colours / np.where(alpha > _LEAST_ALPHA, alpha, 1)
        colours[:] = straight if peak == 1 else np.minimum(straight + 0.5, peak)
        return pixels

    def _tagged(self, pixels: Array, premultiplied: bool) -> av.VideoFrame:
        is_float = pixels.dtype.kind == "f"
        (marks, (primaries, transfer), is_shown), levels = self._space(is_float), self._levels()
        peak = 1 if is_float else np.iinfo(pixels.dtype).max
        if levels:
            colours = (pixels[..., :3] - np.float32(peak * levels[0])) / np.float32(levels[1] - levels[0])
            pixels[..., :3] = colours if is_float else np.rint(colours).clip(0, peak)
        if transfer == LINEAR and not is_float:
            pixels, is_float = pixels / np.float32(peak), True
        elif is_float and transfer != LINEAR and self.codec_name == "tif" and pixels.max() > _MOST_OVERSHOOT:
            marks = marks._replace(unsupported="a range far above white, as linear light is")
        bits = self._tags.get("oiio:BitsPerSample", 0)
        depth = bits if bits in (10, 12) and pixels.shape[2] == 3 and not is_float else 0
        frame = frame_of(np.rint(pixels * np.float32((2**depth - 1) / 65535)).astype("u2") if depth else pixels, depth)
        frame.color_primaries, frame.color_trc = primaries, transfer
        marks._replace(was_premultiplied=premultiplied).put_on(frame)
        return exr.as_shown(frame, True) if is_shown or exr.MARK in self._tags else frame

    def _levels(self) -> tuple[float, float] | None:
        """Black and white as shares of the top code, unless they are 0 and 1."""
        if self._dpx:
            return self._dpx.levels
        return None if (self._tags.get("CICP") or (1,))[-1] else (16 / 255, 235 / 255)

    def _space(self, is_float: bool) -> exr.Reading:
        tags = self._tags
        if self.codec_name == "exr":
            return exr.space_of(tags.get("colorInteropID", ""), self._chromaticities())
        if self._dpx:
            self.is_film_log, self.film_log_code = self._dpx.is_film_log, self._dpx.transfer
            return exr.Reading(Marks(profile=self._dpx.profile, unsupported=self._dpx.unsupported), self._dpx.numbers)
        self.is_film_log = self.codec_name == "cin"
        if numbers := tags.get("CICP"):
            return exr.Reading(Marks(peak_nits=_png_peak(self._path)) if numbers[1] == PQ else Marks(), numbers[:2])
        data = self._info.get("icc_profile") or bytes(tags.get("ICCProfile", b""))
        profile, numbers, notices = stated(self.name, data, self._info, self._is_grey)
        self.notices += notices
        if profile and is_float and profile.is_linear:
            return exr.Reading(Marks(profile.primaries))
        return exr.Reading(Marks(profile=profile), numbers)

    def _chromaticities(self) -> Primaries | None:
        if not (numbers := self._tags.get("chromaticities")):
            return ACES_AP0 if self._tags.get("acesImageContainerFlag") else None
        if not (corners := usable_primaries(numbers)):
            raise StreamxferError(f"{self.name}: its chromaticities span no gamut; save it again with its real ones")
        return corners


def _png_peak(name: str) -> float:
    """From its cLLI and mDCV chunks, which count in ten-thousandths of a nit."""
    with Path(name).open("rb") as file:
        head = file.read(_PNG_HEAD_BYTES).partition(b"IDAT")[0]
    content, display = head.partition(b"\0\0\0\x08cLLI")[2][:4], head.partition(b"\0\0\0\x18mDCV")[2][16:20]
    return stated_peak(*(int.from_bytes(each) / 10_000 for each in (content, display)))


def _read(name: str, file: Any, layer: Layer) -> Array:
    """As uint8, uint16 or finite float32."""
    stored = str(file.spec().format)
    kind = "float" if stored in ("half", "float", "double") or file.format_name() == "openexr" else "uint16"
    if stored == "double" and file.spec().tile_width and file.spec().get_string_attribute("planarconfig") == "contig":
        # The library hands back memory that it has not filled.
        raise StreamxferError(f"{name}: its tiles of 64-bit samples cannot be read; save it with 32 bits, or untiled")
    first, last = min(layer.channels), max(layer.channels)
    pixels = file.read_image(layer.part, 0, first, last + 1, "uint8" if stored == "uint8" else kind)
    if pixels is None:
        raise ValueError(file.geterror())
    pixels = pixels.reshape(*pixels.shape[-3:])[..., [number - first for number in layer.channels]]
    return np.nan_to_num(pixels, copy=False, posinf=LARGEST_HALF, neginf=0) if kind == "float" else pixels


def _rate(tags: dict[str, Any]) -> Fraction | None:
    """Only a whole rate or one of NTSC's, as an unset field may hold anything."""
    stated = tags.get("FramesPerSecond")
    numbers = [stated[0] / (stated[1] or 1)] if isinstance(stated, tuple) else []
    for number in (*numbers, tags.get("dpx:FrameRate", 0), tags.get("dpx:TemporalFrameRate", 0)):
        if 1 <= number <= 480:
            for rate in (Fraction(round(number)), Fraction(1000 * round(number), 1001)):
                if abs(number - rate) < 0.0002 * rate:
                    return rate
    return None
