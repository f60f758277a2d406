"""Puts an ICC profile into a 16-bit PNG or TIFF, which FFmpeg's encoders write without one."""

import struct
import zlib

# The signature and the header chunk.
_PNG_HEAD = 33
_TIFF_PROFILE, _TIFF_BYTES, _TIFF_ENTRY = 34675, 7, 12


def in_png(file: bytes, profile: bytes) -> bytes:
    chunk = b"iCCP" + b"ICC profile\0\0" + zlib.compress(profile)
    whole = (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return file[:_PNG_HEAD] + whole + file[_PNG_HEAD:]


def in_tiff(file: bytes, profile: bytes) -> bytes:
    """Of a little-endian file. Its directory is written again at its end, with one more entry."""
    (start,) = struct.unpack_from("<I", file, 4)
    (count,) = struct.unpack_from("<H", file, start)
    entries = file[start + 2 : start + 2 + _TIFF_ENTRY * count]
    place = len(file) + len(file) % 2
    directory = place + len(profile) + len(profile) % 2
    entries += struct.pack("<2H2I", _TIFF_PROFILE, _TIFF_BYTES, len(profile), place)
    head = file[:4] + struct.pack("<I", directory) + file[8:]
    return (
        (head.ljust(place, b"\0") + profile).ljust(directory, b"\0") + struct.pack("<H", count + 1) + entries + bytes(4)
    )
