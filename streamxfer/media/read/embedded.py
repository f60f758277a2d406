"""The ICC profiles that Pillow does not hand over: those in BMP, GIF and JPEG 2000."""

import mmap
import struct
from pathlib import Path

# Places in a BMP file whose header is of version 5: of its colour space's kind, and of its profile's offset and size.
_BMP_HEADER, _BMP_SPACE, _BMP_PROFILE = 14, slice(70, 74), slice(126, 134)
_GIF_EXTENSION = b"!\xff\x0bICCRGBG1012"
# A JP2 colour box by the method that holds a profile. Its length comes before its name, and two bytes after the method.
_JP2_BOXES = b"colr\x02", b"colr\x03"


def embedded_profile(name: str, kind: str | None) -> bytes:
    """Empty if there is none. `kind` is Pillow's name for the format."""
    if not (read := {"BMP": _of_bmp, "GIF": _of_gif, "JPEG2000": _of_jp2}.get(kind or "")):
        return b""
    with Path(name).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return read(data)


def _of_bmp(data: mmap.mmap) -> bytes:
    if data[_BMP_HEADER] != 124 or data[_BMP_SPACE] != b"DEBM":
        return b""
    offset, size = struct.unpack("<2I", data[_BMP_PROFILE])
    return data[_BMP_HEADER + offset : _BMP_HEADER + offset + size]


def _of_gif(data: mmap.mmap) -> bytes:
    if (at := data.find(_GIF_EXTENSION)) < 0:
        return b""
    at, blocks = at + len(_GIF_EXTENSION), []
    while size := int.from_bytes(data[at : at + 1]):
        blocks.append(data[at + 1 : at + 1 + size])
        at += 1 + size
    return b"".join(blocks)


def _of_jp2(data: mmap.mmap) -> bytes:
    header_end = max(data.find(b"jp2c"), 0)
    at = max(data.find(box, 0, header_end) for box in _JP2_BOXES)
    return data[at + 7 : at - 4 + int.from_bytes(data[at - 4 : at])] if at > 0 else b""
