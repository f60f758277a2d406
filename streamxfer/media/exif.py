"""EXIF, kept as the bytes that it came as. A maker note holds offsets into them, so nothing in them may move."""

from __future__ import annotations

import re
from fractions import Fraction

from streamxfer.media import tiff
from streamxfer.media.tiff import Directory, Entry

ORIENTATION, RESOLUTIONS, MAKER_NOTE = 274, (282, 283), 37500
XMP, IPTC, PHOTOSHOP, PROFILE, LAYERS = 700, 33723, 34377, 34675, 37724
# In a TIFF's own directory, these lay out its pixels or say what their codes mean.
LAYOUT = {
    *(254, 255, 256, 257, 258, 259, 262, 263, 266, 273, 277, 278, 279, 280, 281, 284, 288, 289, 290, 291, 292, 293),
    *(301, 317, 318, 319, 320, 322, 323, 324, 325, 330, 332, 333, 334, 336, 338, 339, 340, 341, 342, 347),
    *(*range(512, 522), 529, 530, 531, 532, 32997, PROFILE, LAYERS),
}
# GeoTIFF's, which tie pixels to places.
ON_THE_MAP = {33550, 33922, 34264, 34735, 34736, 34737}
_SIZES, _PIXELS, _THUMBNAIL = (256, 257), (40962, 40963), (513, 514)
# The unit of the resolutions, and by its value how many of them make an inch.
_UNIT, _PER_INCH = 296, {2: 1, 3: 2.54}
_COLOUR_SPACE, _INTEROP_INDEX, _OFFSET_SCHEMA = 40961, 1, 59933
# A maker note is left at its place in a TIFF if that is no further in than a JPEG's EXIF can reach.
_FURTHEST_BYTES = 48_000
_JPEG_START, _JPEG_END = re.compile(rb"\xff\xd8\xff[\xdb\xe0\xe1\xc4]"), b"\xff\xd9"


def of_tiff(file: tiff.Structure) -> bytes:
    """What a TIFF's directory says beside its layout. Where its maker note must move, a tag says by how much."""
    order, first = (
        file.order,
        {tag: each for tag, each in file.first.items() if tag not in {*LAYOUT, XMP, IPTC, PHOTOSHOP}},
    )
    before, pinned = bytes(tiff.HEAD_BYTES), {}
    if isinstance(note := tiff.inner(first, tiff.EXIF).get(MAKER_NOTE), Entry):
        pinned[MAKER_NOTE] = place = note.place if tiff.HEAD_BYTES <= note.place < _FURTHEST_BYTES else len(before)
        before = bytes(place) + note.value + bytes((place + len(note.value)) % 2)
        if 0 < note.place - place < 2**31:
            moved = tiff.entry(order, tiff.SIGNED_LONG, place - note.place)
            first[tiff.EXIF] = tiff.inner(first, tiff.EXIF) | {_OFFSET_SCHEMA: moved}
    return tiff.head(order, len(before)) + before[tiff.HEAD_BYTES :] + tiff.laid_out(order, first, len(before), pinned)


def is_on_its_side(exif: bytes) -> bool:
    found = tiff.read(exif)
    return bool(found and {5, 6, 7, 8} & {*tiff.numbers_of(found.order, found.first.get(ORIENTATION))})


def dpi_of(exif: bytes) -> tuple[float, float] | None:
    if not (found := tiff.read(exif)):
        return None
    across, down, unit = (tiff.numbers_of(found.order, found.first.get(tag)) for tag in (*RESOLUTIONS, _UNIT))
    if not (len(across) == len(down) == 2 and across[1] and down[1]):
        return None
    dpi = [_PER_INCH.get(unit[0] if unit else 2, 0) * each[0] / each[1] for each in (across, down)]
    return (dpi[0], dpi[1]) if min(dpi) > 1 and max(dpi) < 2**16 else None


def as_graded(exif: bytes, size: tuple[int, int], scale: Fraction, is_srgb: bool) -> bytes:
    """For an upright picture of this size, with no preview of its old colours. Empty if it cannot be read."""
    if not (found := tiff.read(exif)):
        return b""
    data, order, first, own = bytearray(exif), found.order, found.first, tiff.inner(found.first, tiff.EXIF)

    def put(directory: Directory, tag: int, *numbers: int) -> None:
        if len(tiff.numbers_of(order, old := directory.get(tag))) == len(numbers) and isinstance(old, Entry):
            data[old.place : old.place + len(old.value)] = tiff.entry(order, old.kind, *numbers).value

    put(first, ORIENTATION, 1)
    for directory, tags in (first, _SIZES), (own, _PIXELS):
        for tag, side in zip(tags, size, strict=True):
            put(directory, tag, side)
    sources = RESOLUTIONS[::-1] if (is_turned := is_on_its_side(exif)) else RESOLUTIONS
    for tag, source in zip(RESOLUTIONS, sources, strict=True) if scale != 1 or is_turned else ():
        if len(ratio := tiff.numbers_of(order, first.get(source))) == 2 and 0 < ratio[0] < ratio[1] << 15:
            put(first, tag, *(Fraction(*ratio) * scale).limit_denominator(10_000).as_integer_ratio())
    if (
        is_srgb
        and isinstance(index := tiff.inner(own, tiff.INTEROP).get(_INTEROP_INDEX), Entry)
        and index.value == b"R03\0"
    ):
        data[index.place : index.place + 4] = b"R98\0"
        put(own, _COLOUR_SPACE, 1)
    return _without_previews(data, found)


def _without_previews(data: bytearray, found: tiff.Structure) -> bytes:
    """The thumbnail is unlinked, and it and any JPEG in a maker note are blanked."""
    if found.link + 4 <= len(data):
        second = tiff.directory_at(data, found.order, tiff.number_at(data, found.order, found.link, 4))[0]
        data[found.link : found.link + 4] = bytes(4)
        places, sizes = (tiff.numbers_of(found.order, second.get(tag)) for tag in _THUMBNAIL)
        if (
            places
            and sizes
            and places[0] > found.link
            and len(data) - tiff.HEAD_BYTES <= places[0] + sizes[0] <= len(data)
        ):
            del data[places[0] :]
    at = 0
    while (start := _JPEG_START.search(data, at)) and (end := data.find(_JPEG_END, start.end())) > 0:
        at = end + len(_JPEG_END)
        data[start.start() : at] = bytes(at - start.start())
    return bytes(data)


def without_orientation(exif: bytes) -> bytes:
    """Pillow would write an AVIF's EXIF anew to take that tag out, and move the maker note."""
    if not (found := tiff.read(exif)) or not isinstance(old := found.first.get(ORIENTATION), Entry):
        return exif
    data, end, place = bytearray(exif), found.link + 4, tiff.number_at(exif, found.order, 4, 4)
    data[old.slot : end] = data[old.slot + tiff.ENTRY_BYTES : end] + bytes(tiff.ENTRY_BYTES)
    count = max(tiff.number_at(exif, found.order, place, 2) - 1, 0)
    data[place : place + 2] = tiff.entry(found.order, tiff.SHORT, count).value
    return bytes(data)
