"""All that a video stream holds beside its pictures, so that each thing is either kept or named in a notice."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import av

from streamxfer.media.formats import filtered
from streamxfer.media.frames import side_data_of

# These are kept, or tell only of the old file's bytes.
_ACCOUNTED = {"DISPLAYMATRIX", "SEI_UNREGISTERED", "PANSCAN", "GOP_TIMECODE", "VIDEO_ENC_PARAMS", "MOTION_VECTORS"}
MASTERING, LIGHT_LEVELS = "mastering display metadata", "content light levels"
_NAMES = {
    "A53_CC": "closed captions",
    "STEREO3D": "stereo 3D layout",
    "SPHERICAL": "spherical projection",
    "AFD": "active format description",
    "MASTERING_DISPLAY_METADATA": MASTERING,
    "CONTENT_LIGHT_LEVEL": LIGHT_LEVELS,
    "AMBIENT_VIEWING_ENVIRONMENT": "ambient viewing environment",
    "DYNAMIC_HDR_PLUS": "HDR10+ dynamic metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid dynamic metadata",
    "S12M_TIMECODE": "timecode in each frame",
    **dict.fromkeys(("DOVI_RPU_BUFFER", "DOVI_METADATA"), "Dolby Vision (DOVI) dynamic metadata"),
}
# Matroska's elements: those that hold others, on the way to a track's video, and those that are read.
_PARENTS = {0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0x55B0}
_CROPS, _SITING, _DOLBY_VISION = (0x54CC, 0x54BB, 0x54DD, 0x54AA), (0x55B7, 0x55B8), 0x41E4
_LOCATIONS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}


class Declared(NamedTuple):
    """What the container says of a stream."""

    # Pixels hidden at the left, top, right and bottom.
    crop: tuple[int, ...] = (0, 0, 0, 0)
    chroma_location: str | None = None
    extras: tuple[str, ...] = ()


def declared(stream: av.VideoStream) -> Declared:
    """PyAV does not show these, but FFmpeg writes them into the header of a Matroska file."""
    header = io.BytesIO()
    with suppress(ValueError, av.FFmpegError), av.open(header, "w", format="matroska") as trial:
        trial.add_stream_from_template(stream, opaque=True)
        trial.start_encoding()
    found = dict(_elements(header.getvalue()))
    crop, (across, down) = ([int.from_bytes(found.get(key, b"")) for key in keys] for keys in (_CROPS, _SITING))
    extras = (_NAMES["DOVI_METADATA"],) if b"dv" in found.get(_DOLBY_VISION, b"") else ()
    return Declared(tuple(crop), _LOCATIONS.get((across, down)), extras)


def extras_of(frame: av.VideoFrame) -> dict[str, bytes]:
    """By a name that a user knows, the side data that is not written again by itself."""
    found = {"ICC profile": b""} if passes(frame, "sidedata", "mode=select:type=ICC_PROFILE") else {}
    try:
        listed = side_data_of(frame)
        each = {kind.name: bytes(listed[kind]) for kind in listed}
    except ValueError:
        return found | {"side data of an unknown kind": b""}
    if each.get("STEREO3D", b"")[:4] in (struct.pack("i", 0), struct.pack("i", 8)):
        # It says that the video is flat, or says nothing.
        del each["STEREO3D"]
    return found | {
        _NAMES.get(name, name.lower().replace("_", " ")): data for name, data in each.items() if name not in _ACCOUNTED
    }


def passes(frame: av.VideoFrame, name: str, arguments: str) -> bool:
    """Whether one of FFmpeg's filters selects the frame. That tells what PyAV does not."""
    try:
        filtered(frame, name, arguments)
    except (av.BlockingIOError, av.EOFError):
        return False
    return True


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data) - 1:
        start = at + 9 - data[at].bit_length()
        width = 9 - int.from_bytes(data[start : start + 1]).bit_length()
        key, size = int.from_bytes(data[at:start]), int.from_bytes(data[start : start + width]) % 2 ** (7 * width)
        at = start + width
        if key not in _PARENTS:
            yield key, data[at : at + size]
            at += size
