"""Hardware encoders: which there may be, settings that look as good as the software's, and whether one really works."""

from fractions import Fraction
from typing import Any

import av

# In the order in which they are tried.
VENDORS = ("videotoolbox", "nvenc", "qsv", "amf")
CODECS = {"libx264": "h264", "libx265": "hevc", "libsvtav1": "av1"}
# On x264's scale. They need more bits than it does for the same picture.
USUAL_QUALITY = 19
# An option for speed, and its values in the order of SPEEDS.
_SPEEDS = {
    "nvenc": ("preset", [f"p{n}" for n in (1, 1, 2, 3, 3, 4, 5, 6, 7, 7)]),
    "qsv": ("preset", [*["veryfast"] * 3, "faster", "fast", "medium", "slow", "slower", *["veryslow"] * 2]),
    "amf": ("quality", [*["speed"] * 4, *["balanced"] * 2, *["quality"] * 4]),
    "videotoolbox": ("prio_speed", [*"111", *"0" * 7]),
}
_LOW_DELAY = {
    "nvenc": {"tune": "ll", "zerolatency": "1", "delay": "0"},
    "qsv": {"async_depth": "1"},
    "amf": {"usage": "lowlatency"},
    "videotoolbox": {"realtime": "1"},
}
# VideoToolbox has no constant quality on every Mac, so it gets a rate, in bits a second for each pixel.
_BITS_PER_PIXEL = 8


def vendor_of(encoder: str) -> str | None:
    codec, _, vendor = encoder.partition("_")
    return vendor if vendor in VENDORS and codec in CODECS.values() else None


def candidates(software: str) -> list[str]:
    names = (f"{CODECS.get(software)}_{vendor}" for vendor in VENDORS)
    return [name for name in names if name in av.codecs_available]


def settings(encoder: str, quality: float | None, speed: int, pixels: int, live: bool) -> dict[str, str]:
    """`quality` is None where a bit rate is given, and `speed` is a place in SPEEDS."""
    codec, _, vendor = encoder.partition("_")
    key, values = _SPEEDS[vendor]
    options = {key: values[speed]} | (_LOW_DELAY[vendor] | {"bf": "0", "g": "30"} if live else {})
    if quality is None:
        return options
    # 0 would leave the choice to the encoder. AV1's quantiser goes up to 255.
    level = min(max(round(quality), 1), 51)
    quantiser = str(level * (5 if codec == "av1" else 1))
    by_vendor = {
        "nvenc": {"rc": "vbr", "cq": str(level)},
        "qsv": {"global_quality": str(level)},
        "amf": {"rc": "cqp", "qp_i": quantiser, "qp_p": quantiser} | ({"qp_b": quantiser} if codec == "h264" else {}),
        "videotoolbox": {"b": str(min(round(_BITS_PER_PIXEL * pixels * 2 ** ((USUAL_QUALITY - level) / 6)), 10**9))},
    }
    return options | by_vendor[vendor]


def works(encoder: str, pixel_format: str, size: tuple[int, int], options: dict[str, str]) -> bool:
    """FFmpeg lists every encoder that it was built with, and some open without their hardware. So a frame is tried."""
    context: Any = av.CodecContext.create(encoder, "w")
    context.width, context.height = size
    context.pix_fmt, context.time_base, context.framerate = pixel_format, Fraction(1, 25), Fraction(25)
    context.options = dict(options)
    frame = av.VideoFrame(*size, pixel_format)
    frame.pts = 0
    try:
        return bool([*context.encode(frame), *context.encode(None)])
    except (av.FFmpegError, ValueError):
        return False
