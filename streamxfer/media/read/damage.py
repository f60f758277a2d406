"""What is lost of a clip: frames that do not decode, and an end that is missing."""

import os
import struct
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import BinaryIO

from streamxfer.base.names import is_file

_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_MAX_BOXES = 1_000_000


@dataclass
class Losses:
    """A tally kept while a clip is read. Times count from the clip's start."""

    name: str
    container_format: str
    stated_seconds: float
    bad_packets: int = 0
    suspect_packets: int = 0
    corrupt_frames: int = 0
    video_seconds: float = 0.0
    others_seconds: float = 0.0
    last_byte: int = 0
    read_to_the_end: bool = False
    # Why reading stopped early, if it did.
    failure: str | None = None

    def report(self, joins: int) -> str | None:
        """Where two recordings are joined, the last packet of the first is marked corrupt, though it is whole."""
        share = missing_share(self.name) if self.read_to_the_end else 0.0
        if self.failure or share or (self.read_to_the_end and self._ends_early()):
            cause, stated = self.failure or "the input is cut short", self.stated_seconds
            if stated > self.video_seconds + 0.01:
                return f"{cause}, and {stated - self.video_seconds:.2f} s of {stated:.2f} s are lost"
            lost = f"{100 * share:.2g} % of its bytes are" if share else "whatever followed is"
            return f"{cause} at {self.video_seconds:.2f} s, and {lost} lost"
        if count := max(self.bad_packets, self.corrupt_frames, self.suspect_packets - joins):
            return f"{count} {'frame is' if count == 1 else 'frames are'} damaged or lost"
        return None

    def _ends_early(self) -> bool:
        if self.container_format == "yuv4mpegpipe":
            return is_file(self.name) and Path(self.name).stat().st_size > self.last_byte + 16
        # Where sizes tell nothing, go by the stated length. Headers are loose, hence the margin.
        margin = 0.25 if self.container_format in ("mxf", "flv") else inf if is_file(self.name) else 1
        return self.stated_seconds > max(self.video_seconds, self.others_seconds) * 1.02 + margin


def missing_share(name: str) -> float:
    """The share of an MP4, QuickTime, Matroska or AVI file that is not there. 0 for anything else.

    Demuxers take a cut between two packets for the end, so the sizes that the file declares are read here.
    """
    try:
        if not is_file(name):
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
