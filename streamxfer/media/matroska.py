"""The elements of a Matroska file's header."""

from collections.abc import Iterator
from typing import NamedTuple

SEGMENT, TRACKS, TRACK, VIDEO, NAME, PROJECTION, VOID = 0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0x536E, 0x7670, 0xEC
# Those that hold others, on the way to all that a track says of its video.
_PARENTS = {SEGMENT, TRACKS, TRACK, VIDEO, 0x55B0, 0x41E4}


class Element(NamedTuple):
    key: int
    # Where it begins, where its contents do, and where it ends.
    start: int
    body: int
    end: int


def elements(data: bytes) -> Iterator[Element]:
    """In the file's order, with a parent before what it holds."""
    at = 0
    while at < len(data) - 1:
        size_at = at + 9 - data[at].bit_length()
        body = size_at + (width := 9 - int.from_bytes(data[size_at : size_at + 1]).bit_length())
        found = Element(
            int.from_bytes(data[at:size_at]), at, body, body + int.from_bytes(data[size_at:body]) % 2 ** (7 * width)
        )
        yield found
        at = body if found.key in _PARENTS else found.end


def element(key: int, contents: bytes) -> bytes:
    """With its size in 4 bytes."""
    return key.to_bytes(-(-key.bit_length() // 8)) + (1 << 28 | len(contents)).to_bytes(4) + contents
