"""Whether a file is shorter than it says. Demuxers take a cut between two packets for the end."""

import os
import struct
from pathlib import Path
from typing import BinaryIO

_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_MAX_BOXES = 1_000_000


def missing_share(name: str) -> float:
    """The share of an MP4, QuickTime, Matroska or AVI file that is not there. 0 for anything else."""
    try:
        if not Path(name).is_file():
            return 0.0
        with Path(name).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            declared = _declared_size(file, size)
    except (OSError, struct.error, IndexError):
        return 0.0
    return max(1 - size / declared, 0.0) if declared else 0.0


def _declared_size(file: BinaryIO, size: int) -> int:
    head = file.read(256)
    if head.startswith(b"RIFF"):
        length: int = struct.unpack_from("<I", head, 4)[0]
        return 0 if length == 0xFFFFFFFF else length + 8
    if head.startswith(b"\x1aE\xdf\xa3") and _MATROSKA_SEGMENT in head:
        start = head.index(_MATROSKA_SEGMENT) + 4
        width = 9 - head[start].bit_length()
        unknown = 2 ** (7 * width) - 1
        length = int.from_bytes(head[start : start + width]) & unknown
        return 0 if length == unknown else start + width + length
    if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
        position = 0
        for _ in range(_MAX_BOXES):
            file.seek(position)
            length, kind, long = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
            length = long if length == 1 else length
            position += length
            if length < 8 or position >= size:
                # Phones append data of their own, which is not a box.
                return position if kind in (b"mdat", b"moof", b"moov") else 0
    return 0
