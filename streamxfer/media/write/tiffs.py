"""Writes TIFF, at any depth and with all its tags. Pillow writes neither 16-bit colour nor EXIF beside compression."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from streamxfer.colour.transform import Array
from streamxfer.media import exif, tiff
from streamxfer.media.read.tags import Tags
from streamxfer.media.tiff import LONG, RATIONAL, SHORT, UNDEFINED, Directory, Entry
from streamxfer.media.write.tags import resource_blocks

_STRIP_BYTES, _EFFORT = 1 << 18, 3
_STRIPS, _STRIP_SIZES, _UNIT, _INCHES = 273, 279, 296, 2
_DEFLATE, _DIFFERENCES, _STRAIGHT_ALPHA = 8, 2, 2
_LARGEST_BYTES = 2**32 - 2 * tiff.MOST_BYTES


def write_tiff(pixels: Array, path: Path, tags: Tags, profile: bytes) -> None:
    """The file begins with the picture's EXIF, so a maker note stays at its place."""
    found = tiff.read(tags.exif)
    order, first = (found.order, found.first) if found else ("<", Directory())
    dropped = exif.LAYOUT | exif.ON_THE_MAP if tags.is_scaled else exif.LAYOUT
    directory = {tag: each for tag, each in first.items() if tag not in dropped}
    if tags.dpi:
        ratios = (Fraction(each).limit_denominator(1000).as_integer_ratio() for each in tags.dpi)
        stated = dict(zip(exif.RESOLUTIONS, (tiff.entry(order, RATIONAL, *each) for each in ratios), strict=True))
        directory |= {} if tags.kind == "TIFF" else {**stated, _UNIT: tiff.entry(order, SHORT, _INCHES)}
    values = {
        exif.XMP: Entry(tiff.BYTE, tags.xmp),
        exif.IPTC: Entry(UNDEFINED, tags.iptc),
        exif.PHOTOSHOP: Entry(tiff.BYTE, resource_blocks(tags, with_iptc=False)),
        exif.PROFILE: Entry(UNDEFINED, profile),
    }
    directory |= {tag: each for tag, each in values.items() if each.value}
    note = tiff.inner(first, tiff.EXIF).get(exif.MAKER_NOTE)
    pinned = {exif.MAKER_NOTE: note.place} if isinstance(note, Entry) else {}
    pixels = pixels.reshape(*pixels.shape[:2], -1)
    (height, width, channels), rows = pixels.shape, max(_STRIP_BYTES // pixels[0].nbytes, 1)
    shorts = {258: [8 * pixels.itemsize] * channels, 259: [_DEFLATE], 262: [1 + (channels > 2)], 277: [channels]}
    shorts |= {284: [1], 317: [_DIFFERENCES]} | ({338: [_STRAIGHT_ALPHA]} if channels == 4 else {})
    directory |= {tag: tiff.entry(order, SHORT, *each) for tag, each in shorts.items()}
    directory |= {tag: tiff.entry(order, LONG, each) for tag, each in {256: width, 257: height, 278: rows}.items()}
    parts = (np.diff(pixels[top : top + rows], axis=1, prepend=pixels.dtype.type(0)) for top in range(0, height, rows))
    strips = [zlib.compress(each.astype(f"{order}u{pixels.itemsize}").tobytes(), _EFFORT) for each in parts]
    with path.open("wb") as file:
        file.write(tiff.head(order) + tags.exif[tiff.HEAD_BYTES :] * bool(pinned))
        _add_page(file, order, directory, strips, 4, pinned)


def join_pages(pages: Sequence[Path]) -> None:
    """Adds the others to the first. All were written here, from the pages of one file."""
    with pages[0].open("r+b") as file:
        link = _read(file.read()).link
        for page in pages[1:]:
            order, directory, _ = _read(data := page.read_bytes())
            places, sizes = (tiff.numbers_of(order, directory[tag]) for tag in (_STRIPS, _STRIP_SIZES))
            strips = [data[place : place + size] for place, size in zip(places, sizes, strict=True)]
            link = _add_page(file, order, directory, strips, link, {})


def _read(data: bytes) -> tiff.Structure:
    found = tiff.read(data)
    assert found is not None
    return found


def _add_page(
    file: BinaryIO, order: str, directory: Directory, strips: list[bytes], link: int, pinned: dict[int, int]
) -> int:
    """At the file's end. The `link` is pointed at it, and the place of its own is returned."""
    sizes = [*map(len, strips)]
    *places, end = np.cumsum([file.seek(0, 2), *sizes]).tolist()
    if end > _LARGEST_BYTES:
        raise ValueError("it would be over 4 GB")
    directory |= {_STRIPS: tiff.entry(order, LONG, *places), _STRIP_SIZES: tiff.entry(order, LONG, *sizes)}
    place = end + end % 2
    file.writelines([*strips, bytes(end % 2), tiff.laid_out(order, directory, place, pinned)])
    file.seek(link)
    file.write(tiff.entry(order, LONG, place).value)
    return place + 2 + tiff.ENTRY_BYTES * len(directory)
