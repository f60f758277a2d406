"""Which container, encoder and pixel format an output gets. Defaults aim to look lossless."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av

from streamxfer.base.errors import UsageError, nearest, require_range
from streamxfer.base.names import PIPE, is_address
from streamxfer.base.options import changed, options_of, require_known
from streamxfer.media.formats import PixelFormat, pixel_format_of
from streamxfer.media.write import hardware
from streamxfer.media.write.hdr import Mastering
from streamxfer.media.write.options import SPEEDS, OutputOptions

PICTURES = {
    "png": "PNG",
    "apng": "PNG",
    "jpg": "JPEG",
    "jpeg": "JPEG",
    "jpe": "JPEG",
    "jfif": "JPEG",
    "webp": "WEBP",
    "tif": "TIFF",
    "tiff": "TIFF",
    "bmp": "BMP",
    "avif": "AVIF",
    "heic": "HEIF",
    "heif": "HEIF",
    "hif": "HEIF",
    "exr": "EXR",
    "dpx": "DPX",
}
MUXERS = {
    "mp4": "mp4",
    "m4v": "mp4",
    "mov": "mov",
    "mkv": "matroska",
    "webm": "webm",
    "gif": "gif",
    "avi": "avi",
    "ts": "mpegts",
    "m2t": "mpegts",
    "mts": "mpegts",
    "m2ts": "mpegts",
    "nut": "nut",
    "y4m": "yuv4mpegpipe",
    "flv": "flv",
    "3gp": "3gp",
    "mxf": "mxf",
}
QUICKTIME = ("mp4", "mov", "3gp")
_UNTAGGED = ("gif", "yuv4mpegpipe", "nut", "avi")
_BY_SCHEME = {"rtmp": "flv", "rtmps": "flv", "rtsp": "rtsp", "rtp": "rtp_mpegts"}
_DEFAULT_CODECS = {"webm": "vp9", "gif": "gif", "nut": "rawvideo", "yuv4mpegpipe": "wrapped_avframe"}
_ENCODERS = {
    "h264": "libx264",
    "avc": "libx264",
    "hevc": "libx265",
    "h265": "libx265",
    "av1": "libsvtav1",
    "vp9": "libvpx-vp9",
    "vp8": "libvpx",
    "prores": "prores_ks",
    "dnxhr": "dnxhd",
}
# The default and the largest value.
_CRF = {"libx264": (18, 51), "libx265": (19, 51), "libsvtav1": (24, 63), "libvpx-vp9": (20, 63), "libvpx": (8, 63)}
# An encoder's option for speed, and its values in the order of SPEEDS.
_SPEED_OPTIONS: dict[str, tuple[str, tuple[object, ...]]] = {
    "libx264": ("preset", SPEEDS),
    "libx265": ("preset", SPEEDS),
    "libsvtav1": ("preset", (12, 11, 10, 9, 8, 7, 5, 4, 3, 2)),
    "libvpx-vp9": ("cpu-used", (8, 7, 5, 5, 4, 3, 2, 1, 0, 0)),
    "libvpx": ("cpu-used", (8, 7, 5, 4, 3, 2, 1, 1, 0, 0)),
}
# With these an encoder holds no frames back, and a viewer can join at once.
_LIVE = {name: {"tune": "zerolatency", "g": "30"} for name in ("libx264", "libx265")}
_LIVE |= {name: {"deadline": "realtime", "lag-in-frames": "0", "g": "30"} for name in ("libvpx-vp9", "libvpx")}
_VP8_BITS_PER_PIXEL = 200
_CHROMA_ORDER = ("420", "422", "444", "rgb")
_NEEDS_EVEN_SIZE = ("264", "265", "hevc", "av1", "mpeg2", "dnxhd")
_LOSSLESS = ("ffv1", "rawvideo", "wrapped_avframe", "png", "qtrle", "huffyuv", "ffvhuff", "utvideo")


def output_options(values: Mapping[str, Any]) -> OutputOptions:
    """Checked against each other, and against the encoders that there are."""
    require_known(values, options_of(OutputOptions))
    asked = changed(OutputOptions(), values)
    if asked.crf is not None and asked.bitrate is not None:
        raise UsageError("--crf and --bitrate both set the quality; give one of them")
    if asked.crf is not None:
        require_range("crf", asked.crf, 0, _CRF.get(encoder_name(asked.codec or "av1"), (0, 63))[1])
    if asked.codec is not None:
        encoder_name(asked.codec)
    _bits_per_second(asked.bitrate)
    return asked


@dataclass(frozen=True)
class Encoder:
    name: str
    pixel_format: str
    options: dict[str, str]
    bits_per_second: int = 0

    @property
    def layout(self) -> PixelFormat:
        return pixel_format_of(self.pixel_format)

    @property
    def size_step(self) -> tuple[int, int]:
        """Width and height must be multiples of these."""
        return self.layout.subsampling if any(mark in self.name for mark in _NEEDS_EVEN_SIZE) else (1, 1)


def output_format(output: str, chosen: str | None) -> str:
    """The name of an FFmpeg muxer or, in capitals, of one of Pillow's formats."""
    word = (chosen or Path(output).suffix).lower().removeprefix(".")
    if not chosen and output == PIPE:
        return "matroska"
    if not chosen and is_address(output):
        return _BY_SCHEME.get(output.partition(":")[0].lower(), "mpegts")
    if word in PICTURES or word in MUXERS:
        return PICTURES.get(word) or MUXERS[word]
    writable = chosen and word in av.formats_available and av.ContainerFormat(word).is_output
    if writable and (is_address(output) or not av.ContainerFormat(word, "w").no_file):
        return word
    remedy = f"use one of: {', '.join([*MUXERS, *PICTURES])}"
    if chosen:
        raise UsageError(f"format {chosen!r} is unknown; {remedy}")
    raise UsageError(f"{output}: its extension names no format that can be written; {remedy}")


def encoder_name(codec: str) -> str:
    name = _ENCODERS.get(codec.lower(), codec.lower())
    try:
        found = av.Codec(name, "w")
    except ValueError:
        raise UsageError(f"codec {codec!r} has no encoder; {nearest(codec, [*_ENCODERS, 'ffv1'])}") from None
    if found.type != "video":
        raise UsageError(f"codec {codec!r} is not for video; use one of: {', '.join([*_ENCODERS, 'ffv1'])}")
    return found.name


def choose_encoder(
    muxer: str,
    asked: OutputOptions,
    source: PixelFormat,
    source_codec: str,
    size: tuple[int, int],
    dark: bool,
    live: bool,
    hdr: bool = False,
    mastering: Mastering | None = None,
) -> Encoder:
    """`dark` says that the look puts the picture into few codes."""
    wanted = source._replace(depth=asked.depth or min(max(source.depth, 10 * hdr), 16))
    name = encoder_name(asked.codec or _default_codec(muxer, wanted, source_codec, hdr))
    for each in hardware.candidates(name) if asked.hardware else ():
        with suppress(UsageError):
            named = replace(asked, codec=each, hardware=False)
            found = choose_encoder(muxer, named, source, source_codec, size, dark, live, hdr, mastering)
            if hardware.works(each, found.pixel_format, (size[0] + size[0] % 2, size[1] + size[1] % 2), found.options):
                return found
    if hardware.vendor_of(name):
        # Few hardware encoders go beyond 4:2:0, and none writes 10-bit H.264 on every card.
        wanted = PixelFormat("420", asked.depth or (8 if name.startswith("h264") else min(wanted.depth, 10)))
    if hdr and name in ("libx265", "libx264") and not asked.codec:
        wanted = PixelFormat("420", asked.depth or 10)
    if name not in _LOSSLESS and not name.startswith("prores") and wanted.chroma == "rgb":
        wanted = wanted._replace(chroma="420")
    if hdr and name not in _LOSSLESS:
        wanted = wanted._replace(depth=min(wanted.depth, 10))
    if name == "libx264" and muxer != "matroska" and not asked.codec:
        # The only kind of H.264 that browsers and QuickTime play.
        wanted = PixelFormat("420", asked.depth or 8)
    if name == "libx264" and muxer == "matroska" and (size[0] % 2 or size[1] % 2):
        wanted = wanted._replace(chroma="444")
    if name == "libx265" or muxer == "yuv4mpegpipe":
        wanted = wanted._replace(alpha=False, chroma="444" if wanted.chroma == "rgb" else wanted.chroma)
    pixel_format = "pal8" if name == "gif" else _pixel_format(name, wanted)
    if asked.depth and pixel_format_of(pixel_format).depth != asked.depth:
        raise UsageError(f"{name} cannot write {asked.depth} bits here; drop --depth, or use --codec hevc or ffv1")
    if hdr and (pixel_format_of(pixel_format).depth < 10 or muxer in _UNTAGGED):
        raise UsageError(
            f"HDR needs 10 bits and colour tags, which {name} in {muxer} lacks here; "
            "write .mp4, .mov or .mkv with hevc, av1 or prores"
        )
    encoder = Encoder(name, pixel_format, {}, _bits_per_second(asked.bitrate))
    options = (_LIVE.get(name, {}) if live else {}) | _options(encoder, asked, size, dark, live, mastering)
    # VP8 has no mode of constant quality, only one under a limit.
    limit = min(_VP8_BITS_PER_PIXEL * size[0] * size[1] + 10**7, 10**9) if name == "libvpx" else 0
    return replace(encoder, options=options, bits_per_second=encoder.bits_per_second or limit)


def _default_codec(muxer: str, layout: PixelFormat, source_codec: str, hdr: bool) -> str:
    if muxer == "mxf":
        return "prores" if source_codec == "prores" or layout.alpha else "dnxhr"
    if muxer == "mov" and (layout.alpha or layout.chroma != "420" or source_codec in ("prores", "dnxhd")):
        return "prores" if layout.alpha or layout.depth > 8 else "h264"
    if muxer == "mov" and layout.depth > 8:
        return "hevc"
    if muxer == "matroska" and layout.alpha:
        return "ffv1"
    return _DEFAULT_CODECS.get(muxer, "hevc" if hdr else "h264")


def _pixel_format(encoder: str, wanted: PixelFormat) -> str:
    """The one that loses least: alpha first, then depth, then chroma. After that, the one that wastes least."""
    offered = [each.name for each in av.Codec(encoder, "w").video_formats or ()]
    if not offered:
        return wanted.name

    def cost(name: str) -> tuple[int, ...]:
        have = pixel_format_of(name)
        chroma = _CHROMA_ORDER.index(have.chroma) - _CHROMA_ORDER.index(wanted.chroma)
        depth = have.depth - wanted.depth
        losses = wanted.alpha and not have.alpha, max(-depth, 0), max(-chroma, 0)
        return *losses, have.alpha, chroma, depth, name != have.name

    colour = [name for name in offered if len(av.VideoFormat(name).components) >= 3 and "f16" not in name]
    return min([name for name in colour if av.VideoFormat(name).bits_per_pixel >= 12] or offered, key=cost)


def _options(
    encoder: Encoder, asked: OutputOptions, size: tuple[int, int], dark: bool, live: bool, mastering: Mastering | None
) -> dict[str, str]:
    name, layout = encoder.name, encoder.layout
    options: dict[str, str] = {}
    if hardware.vendor_of(name):
        quality = hardware.USUAL_QUALITY - 3 * dark if asked.crf is None else asked.crf
        speed = SPEEDS.index(asked.speed or "medium")
        options = hardware.settings(name, None if encoder.bits_per_second else quality, speed, size[0] * size[1], live)
    elif name in _CRF and not encoder.bits_per_second:
        # Banding in the dark shows long before the encoder's own measure of quality says so.
        default = _CRF[name][0] - (3 if dark else 0)
        options["crf"] = f"{default if asked.crf is None else asked.crf:g}"
        require_range(f"crf for {name}", float(options["crf"]), 0, _CRF[name][1])
    elif asked.crf is not None:
        raise UsageError(f"{name} has no --crf; drop it, or use --bitrate or --encoder-option")
    if name in _SPEED_OPTIONS:
        key, values = _SPEED_OPTIONS[name]
        options[key] = str(values[SPEEDS.index(asked.speed or "medium")])

    if name == "libx264" and dark:
        options["aq-mode"] = "3"
    elif name == "libx265":
        options["x265-params"] = "log-level=none" + (":aq-mode=3" if dark else "")
    elif name == "libsvtav1":
        # SVT-AV1 takes a CRF of 0 for unset, and only the environment turns its banner off.
        options |= {"crf": "1"} if float(options.get("crf", 1)) < 1 else {}
        os.environ.setdefault("SVT_LOG", "0")
    elif name == "libvpx-vp9":
        options["row-mt"] = "1"
    elif name == "prores_ks":
        options |= {"profile": "4444" if layout.chroma == "444" else "hq", "vendor": "apl0"}
    elif name == "dnxhd":
        options["profile"] = "dnxhr_" + ("hq" if layout.depth == 8 else "hqx" if layout.chroma == "422" else "444")
    elif name == "ffv1":
        options |= {"g": "1", "level": "3" if min(size) >= 16 else "1"}
    elif name in ("mpeg4", "mpeg2video", "mpeg1video", "mjpeg") and not encoder.bits_per_second:
        options |= {"qmin": "2", "qmax": "2"}

    for key, value in (*(mastering.options(name) if mastering else {}).items(), *(asked.encoder_options or {}).items()):
        joined = key.endswith("-params") and key in options
        options[key] = f"{options[key]}:{value}" if joined else str(value)
    return options


def _bits_per_second(bitrate: str | int | None) -> int:
    if bitrate is None:
        return 0
    found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([kmg]?)(?:b|bps|bit/s)?", str(bitrate).strip().lower())
    bits = round(float(found[1]) * 1000 ** " kmg".index(found[2] or " ")) if found else 0
    if not 1000 <= bits <= 2 * 10**9:
        raise UsageError(f"bitrate {bitrate!r} is not a rate from 1k to 2G; write it as 8M or 800k")
    return bits
