"""The boxes of an MP4 or QuickTime file."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

# By its type, the bytes of its own that a box has before those in it. `meta` has 4 more in MP4 than in QuickTime.
_PARENTS = {**dict.fromkeys((b"moov", b"trak", b"mdia", b"minf", b"stbl", b"udta", b"meta", b"ilst"), 0), b"stsd": 8}
# The same for a sample entry: of video, and of sound by its version.
_VIDEO_ENTRY, _SOUND_ENTRIES = 78, {0: 28, 1: 44, 2: 64}
# A box that is larger, nests deeper or holds more is not looked into.
MOST_BYTES, _DEEPEST, _MOST_BOXES = 256 << 20, 8, 4096


@dataclass(eq=False)
class Box:
    """Its bytes are `data`, and then its `children`."""

    kind: bytes
    data: bytes = b""
    children: list[Box] = field(default_factory=list)

    def __bytes__(self) -> bytes:
        body = b"".join([self.data, *map(bytes, self.children)])
        return struct.pack(">I4s", len(body) + 8, self.kind) + body

    def all(self, *path: bytes) -> list[Box]:
        """Those inside it that these types lead to."""
        return (
            [found for each in self.children if each.kind == path[0] for found in each.all(*path[1:])]
            if path
            else [self]
        )

    @property
    def handler(self) -> bytes:
        """Of a track: such as `vide` or `soun`."""
        return next((each.data[8:12] for each in self.all(b"mdia", b"hdlr")), b"")

    @property
    def entries(self) -> list[Box]:
        """Of a track: its sample entries, which describe its codec."""
        return [entry for each in self.all(b"mdia", b"minf", b"stbl", b"stsd") for entry in each.children]

    @property
    def track_id(self) -> int:
        return next(
            (int.from_bytes(each.data[20 if each.data[:1] == b"\1" else 12 :][:4]) for each in self.all(b"tkhd")), 0
        )


class Extent(NamedTuple):
    """Where a box at the top of a file begins, where its contents do, and where it ends."""

    kind: bytes
    start: int
    body: int
    end: int


def extents(file: BinaryIO) -> Iterator[Extent]:
    """They end at the first thing that is no whole box."""
    start, length = 0, file.seek(0, 2)
    while start + 8 <= length:
        file.seek(start)
        size, kind, wide = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        head, size = (16, wide) if size == 1 else (8, size or length - start)
        if not (head <= size <= length - start and kind.isascii() and kind.decode().isprintable()):
            return
        yield Extent(kind, start, start + head, start := start + size)


def read(file: BinaryIO, extent: Extent) -> Box | None:
    """None if it is too large."""
    if extent.end - extent.body > MOST_BYTES:
        return None
    file.seek(extent.body)
    return parsed(extent.kind, file.read(extent.end - extent.body))


def parsed(kind: bytes, data: bytes, depth: int = 0) -> Box:
    own = _PARENTS.get(kind)
    box = _opened(kind, data, 4 if kind == b"meta" and data[4:8] != b"hdlr" else own, depth)
    for entry in box.entries if kind == b"trak" else ():
        sound = _SOUND_ENTRIES.get(int.from_bytes(entry.data[8:10]))
        opened = _opened(entry.kind, entry.data, {b"vide": _VIDEO_ENTRY, b"soun": sound}.get(box.handler), _DEEPEST - 1)
        entry.data, entry.children = opened.data, opened.children
    return box


def _opened(kind: bytes, data: bytes, at: int | None, depth: int) -> Box:
    """Unless boxes fill it from `at` on, but for a few closing zeros, it stays closed."""
    if at is None or depth >= _DEEPEST:
        return Box(kind, data)
    own, children = data[:at], list[Box]()
    while at + 8 <= len(data) and len(children) < _MOST_BOXES:
        size, inner = struct.unpack_from(">I4s", data, at)
        if not 8 <= size <= len(data) - at:
            break
        # What a tag holds is its own, whatever it is called.
        children.append(parsed(inner, data[at + 8 : at + size], _DEEPEST if kind in (b"ilst", b"stsd") else depth + 1))
        at += size
    return Box(kind, data) if data[at:].strip(b"\0") else Box(kind, own, children)
