"""TIFF's directories of tags. They hold a TIFF file together, and EXIF is the same structure without pixels."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from mmap import mmap
from typing import NamedTuple, TypeAlias

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_LONG = 1, 2, 3, 4, 5, 7, 9
EXIF, GPS, INTEROP = 34665, 34853, 40965
HEAD_BYTES, ENTRY_BYTES = 8, 12
# By type. BigTIFF's three types of 64 bits only lay out pixels.
_BYTES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), start=1))
_CODES = {SHORT: "H", LONG: "I", RATIONAL: "I", SIGNED_LONG: "i"}
_ORDERS = {b"II*\0": "<", b"II+\0": "<", b"MM\0*": ">", b"MM\0+": ">"}
# EXIF nests two deep. The values of one directory are read up to this many bytes in all.
_DEEPEST, _MOST_ENTRIES, MOST_BYTES = 2, 4096, 16 << 20
Bytes: TypeAlias = bytes | bytearray | mmap


class Entry(NamedTuple):
    """`value` is in its file's byte order. `place` is where it was read, and `slot` where its entry was."""

    kind: int
    value: bytes
    place: int = 0
    slot: int = 0


Directory: TypeAlias = dict[int, "Entry | Directory"]


class Structure(NamedTuple):
    # "<" or ">".
    order: str
    first: Directory
    # Where the offset of the second directory stands.
    link: int


def read(data: Bytes) -> Structure | None:
    """None if it is no TIFF. A damaged entry or directory is passed over."""
    if not (order := _ORDERS.get(bytes(data[:4]))):
        return None
    is_big = number_at(data, order, 2, 2) == 43
    first, link = directory_at(data, order, number_at(data, order, 4 << is_big, 4 << is_big), is_big)
    return Structure(order, first, link) if link else None


def number_at(data: Bytes, order: str, place: int, size: int) -> int:
    return int.from_bytes(data[place : place + size], "little" if order == "<" else "big")


def directory_at(data: Bytes, order: str, place: int, is_big: bool = False, depth: int = 0) -> tuple[Directory, int]:
    """With the place of its link to the next, which is 0 if there is no directory here."""
    word, counted, found, left = 4 << is_big, 8 if is_big else 2, Directory(), MOST_BYTES
    if not HEAD_BYTES <= place < len(data) or (count := number_at(data, order, place, counted)) > _MOST_ENTRIES:
        return found, 0
    end, nested = place + counted + count * (4 + 2 * word), {EXIF, GPS, INTEROP} if depth < _DEEPEST else set()
    for slot in range(place + counted, min(end, len(data)), 4 + 2 * word):
        tag, kind, at = number_at(data, order, slot, 2), number_at(data, order, slot + 2, 2), slot + 4 + word
        size = _BYTES.get(kind, 0) * number_at(data, order, slot + 4, word)
        if tag in nested:
            nested.remove(tag)
            if inner := directory_at(data, order, number_at(data, order, at, size or word), is_big, depth + 1)[0]:
                found[tag] = inner
            continue
        at = at if size <= word else number_at(data, order, at, word)
        if 0 < size <= min(left, len(data) - at) and tag not in (EXIF, GPS, INTEROP):
            found[tag], left = Entry(kind, bytes(data[at : at + size]), at, slot), left - size
    return found, end


def entry(order: str, kind: int, *numbers: int) -> Entry:
    return Entry(kind, struct.pack(f"{order}{len(numbers)}{_CODES[kind]}", *numbers))


def numbers_of(order: str, found: Entry | Directory | None) -> Sequence[int]:
    if not (isinstance(found, Entry) and (code := _CODES.get(found.kind))):
        return ()
    return [number for (number,) in struct.iter_unpack(order + code, found.value)]


def inner(directory: Directory, tag: int) -> Directory:
    return found if isinstance(found := directory.get(tag), dict) else {}


def head(order: str, first_place: int = 0) -> bytes:
    return (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, first_place)


def laid_out(order: str, directory: Directory, place: int, pinned: Mapping[int, int] | None = None) -> bytes:
    """The directory and its values, to stand at this even place. The values of `pinned` tags are at given places."""
    entries, values = bytearray(struct.pack(f"{order}H", len(directory))), bytearray()
    start = place + len(entries) + ENTRY_BYTES * len(directory) + 4
    for tag, each in sorted(directory.items()):
        at = start + len(values)
        if isinstance(each, dict):
            entries += struct.pack(f"{order}2H2I", tag, LONG, 1, at)
            values += laid_out(order, each, at, pinned)
            continue
        entries += struct.pack(f"{order}2HI", tag, each.kind, len(each.value) // _BYTES[each.kind])
        if len(each.value) <= 4:
            entries += each.value.ljust(4, b"\0")
        elif pinned and tag in pinned:
            entries += struct.pack(f"{order}I", pinned[tag])
        else:
            entries += struct.pack(f"{order}I", at)
            values += each.value + bytes(len(each.value) % 2)
    return bytes(entries + bytes(4) + values)
