"""All that a video stream holds beside its pictures, so that each thing is either kept or named in a notice."""

import io
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import av
from av.video.reformatter import ColorRange

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.hdr import PQ, stated_peak
from streamxfer.colour.icc import matrix_profile
from streamxfer.colour.pipeline import HDR_NAMES, LINEAR, UNSPECIFIED
from streamxfer.colour.spaces import BT709, PRIMARIES
from streamxfer.media.formats import FLOAT_BITS, Marks, filtered, pixel_format_of
from streamxfer.media.frames import side_data_of
from streamxfer.media.matroska import elements
from streamxfer.media.read.profiles import stated

# These are kept, or tell only of the old file's bytes.
_ACCOUNTED = {"DISPLAYMATRIX", "SEI_UNREGISTERED", "PANSCAN", "GOP_TIMECODE", "VIDEO_ENC_PARAMS", "MOTION_VECTORS"}
MASTERING, LIGHT_LEVELS = "mastering display metadata", "content light levels"
ICC_PROFILE, CAPTIONS, STEREO, SPHERICAL = "ICC profile", "closed captions", "stereo 3D layout", "spherical projection"
UNKNOWN = "side data of an unknown kind"
_NAMES = {
    "A53_CC": CAPTIONS,
    "STEREO3D": STEREO,
    "SPHERICAL": SPHERICAL,
    # PyAV has no names for the types of side data that a second view brings.
    **dict.fromkeys(("VIEW_ID", "UNKNOWN_29", "UNKNOWN_30"), "second view for 3D (MV-HEVC)"),
    "AFD": "active format description",
    "MASTERING_DISPLAY_METADATA": MASTERING,
    "CONTENT_LIGHT_LEVEL": LIGHT_LEVELS,
    "AMBIENT_VIEWING_ENVIRONMENT": "ambient viewing environment",
    "DYNAMIC_HDR_PLUS": "HDR10+ dynamic metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid dynamic metadata",
    "S12M_TIMECODE": "timecode in each frame",
    **dict.fromkeys(("DOVI_RPU_BUFFER", "DOVI_METADATA"), "Dolby Vision (DOVI) dynamic metadata"),
}
# The elements of Matroska that are read.
_CROPS, _SITING = (0x54CC, 0x54BB, 0x54DD, 0x54AA), (0x55B7, 0x55B8)
_ADDITION_TYPE, _ADDITION_DATA = 0x41E7, 0x41ED
_LOCATIONS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}


class Declared(NamedTuple):
    """What the container says of a stream."""

    # Pixels hidden at the left, top, right and bottom.
    crop: tuple[int, ...] = (0, 0, 0, 0)
    chroma_location: str | None = None
    extras: tuple[str, ...] = ()
    # Dolby Vision's configuration record.
    dolby_vision: bytes = b""


def declared(stream: av.VideoStream) -> Declared:
    """PyAV does not show these, but FFmpeg writes them into the header of a Matroska file."""
    header = io.BytesIO()
    with suppress(ValueError, av.FFmpegError), av.open(header, "w", format="matroska") as trial:
        trial.add_stream_from_template(stream, opaque=True)
        trial.start_encoding()
    data = header.getvalue()
    found = {each.key: data[each.body : each.end] for each in elements(data)}
    crop, (across, down) = ([int.from_bytes(found.get(key, b"")) for key in keys] for keys in (_CROPS, _SITING))
    record = found.get(_ADDITION_DATA, b"") if found.get(_ADDITION_TYPE, b"").startswith(b"dv") else b""
    return Declared(tuple(crop), _LOCATIONS.get((across, down)), (_NAMES["DOVI_METADATA"],) * bool(record), record)


def marks_of(name: str, frame: av.VideoFrame, dolby_vision: bytes = b"") -> Marks:
    """What the first frame of a clip says of the colours of all, beside its tags."""
    extras = extras_of(frame)
    if _is_in_ipt(dolby_vision, extras.get(_NAMES["DOVI_METADATA"], b""), frame):
        raise StreamxferError(
            f"{name}: it is Dolby Vision with no HDR10, HLG or standard base layer (profile 5), so its colours cannot "
            "be read; export it as HDR10 or as profile 8"
        )
    if frame.color_trc in HDR_NAMES:
        return Marks(peak_nits=peak_of(extras)) if frame.color_trc == PQ else Marks()
    if ICC_PROFILE in extras and frame.color_primaries in (0, UNSPECIFIED):
        return Marks(profile=stated(name, _profile_of(frame), {}, len(frame.format.components) < 3).profile)
    return with_linear_profile(Marks(), frame)


def with_linear_profile(marks: Marks, frame: av.VideoFrame) -> Marks:
    """Whole numbers that are tagged as linear end at white, so they are a screen's light and not a scene's."""
    if frame.color_trc != LINEAR or pixel_format_of(frame.format.name).depth == FLOAT_BITS:
        return marks
    return marks._replace(profile=matrix_profile(PRIMARIES.get(frame.color_primaries, PRIMARIES[BT709]), 1.0))


def peak_of(extras: Mapping[str, bytes]) -> float:
    """In nits, from FFmpeg's AVContentLightMetadata and AVMasteringDisplayMetadata."""
    (content,) = struct.unpack_from("I", extras.get(LIGHT_LEVELS, bytes(4)))
    most, unit, _, is_known = struct.unpack_from("4i", extras.get(MASTERING, b"").ljust(88, b"\0"), 72)
    return stated_peak(content, most / unit if unit and is_known else 0)


def _is_in_ipt(record: bytes, metadata: bytes, frame: av.VideoFrame) -> bool:
    """Whether Dolby Vision's base layer is in its own IPT space, which only its dynamic metadata makes sense of."""
    if len(record) > 4:
        profile, compatibility = record[2] >> 1, record[4] >> 4
        return profile == 5 or (profile >= 10 and not compatibility)
    # A bare stream has no record. Such a base layer has no transfer tag, and is of full range.
    return bool(metadata) and frame.color_trc in (0, UNSPECIFIED) and frame.color_range == ColorRange.JPEG


def _profile_of(frame: av.VideoFrame) -> bytes:
    """PyAV cannot safely list it, but FFmpeg's PNG encoder writes it."""
    from PIL import Image

    corner = filtered(filtered(frame, "crop", "1:1:0:0:exact=1"), "format", "rgb24")
    encoder: Any = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = corner.width, corner.height, "rgb24"
    with Image.open(io.BytesIO(b"".join(map(bytes, (*encoder.encode(corner), *encoder.encode(None)))))) as image:
        return bytes(image.info.get("icc_profile") or b"")


def extras_of(frame: av.VideoFrame) -> dict[str, bytes]:
    """By a name that a user knows, the side data that is not written again by itself."""
    found = {ICC_PROFILE: b""} if passes(frame, "sidedata", "mode=select:type=ICC_PROFILE") else {}
    try:
        listed = side_data_of(frame)
        each = {kind.name: bytes(listed[kind]) for kind in listed}
    except ValueError:
        return found | {UNKNOWN: b""}
    if each.get("STEREO3D", b"")[:4] in (struct.pack("i", 0), struct.pack("i", 8)):
        # It says that the video is flat, or says nothing.
        del each["STEREO3D"]
    return found | {
        _NAMES.get(name, UNKNOWN if name.startswith("UNKNOWN") else name.lower().replace("_", " ")): data
        for name, data in each.items()
        if name not in _ACCOUNTED
    }


def passes(frame: av.VideoFrame, name: str, arguments: str) -> bool:
    """Whether one of FFmpeg's filters selects the frame. That tells what PyAV does not."""
    try:
        filtered(frame, name, arguments)
    except (av.BlockingIOError, av.EOFError):
        return False
    return True
