"""EXR holds linear light: a scene's, unless it says that it holds a screen's."""

import struct

import av

from streamxfer.colour.transform import LINEAR_TO_SRGB
from streamxfer.media.formats import float_frame, float_planes

# An attribute of the files that we write from footage which had been rendered already.
_MARK = "displayReferred"


def marked(data: bytes) -> bytes:
    """A file of scan lines, with the mark at the end of its header. The offsets of its lines move on."""
    end = 8
    while data[end]:
        size_at = data.index(0, data.index(0, end) + 1) + 1
        end = size_at + 4 + struct.unpack_from("<i", data, size_at)[0]
    attribute = _MARK.encode() + b"\0string\0" + struct.pack("<i", 3) + b"yes"
    (lines_at,) = struct.unpack_from("<Q", data, end + 1)
    offsets = [
        struct.pack("<Q", each + len(attribute)) for (each,) in struct.iter_unpack("<Q", data[end + 1 : lines_at])
    ]
    return b"".join([data[:end], attribute, b"\0", *offsets, data[lines_at:]])


def as_shown(frame: av.VideoFrame) -> av.VideoFrame:
    """In whole, finite floats. A marked frame is gamma-encoded again, as it was before it was written."""
    planes = float_planes(frame)
    if _MARK not in frame.metadata:
        return float_frame(planes, frame)
    planes = [plane.astype("f4") for plane in planes]
    encoded = float_frame([*(LINEAR_TO_SRGB(plane) for plane in planes[:3]), *planes[3:]], frame)
    encoded.color_trc = 1
    return encoded
