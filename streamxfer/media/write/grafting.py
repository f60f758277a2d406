"""Gives a finished MP4 or QuickTime file the boxes of its input that FFmpeg does not write again.

Every box goes over, but for those that lay out the old samples or that the grade makes false.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from streamxfer.media import boxes
from streamxfer.media.boxes import Box

_LAYOUT = {
    *(b"ftyp", b"styp", b"moov", b"mdat", b"moof", b"mfra", b"sidx", b"ssix", b"pdin", b"prft", b"emsg", b"pssh"),
    *(b"free", b"skip", b"wide", b"junk", b"mvhd", b"iods", b"mvex", b"trak", b"tkhd", b"edts", b"mdia", b"tref"),
    *(b"tapt", b"load", b"trgr", b"hnti", b"hinf", b"chpl", b"kind", b"tsel"),
}
# Previews of the old colours, and the name of the old encoder.
_FALSE = {b"pnot", b"PICT", b"thmb", b"THMB", b"CNTH", b"mcvr", b"snal", b"tnal", b"\xa9too", b"\xa9swr", b"\xa9enc"}
# By the first bytes of a `uuid` box: a signature over the old samples, Sony's account of the codec, Canon's preview.
_FALSE_UUIDS = bytes.fromhex("d8fec3d6"), b"PROF", bytes.fromhex("eaf42b5e")
# In a video's sample entry, these describe the old codec or the old colours. So does any whose type ends in C.
_OF_THE_CODEC = {
    *(b"esds", b"glbl", b"d263", b"btrt", b"sinf", b"pasp", b"fiel", b"clap", b"chrm", b"ARES", b"APRG", b"ACLR"),
    *(b"colr", b"gama", b"logs", b"mdcv", b"clli", b"SmDm", b"CoLL", b"amve", b"cclv", b"hvcE", b"SMI ", b"uuid"),
}
# Of a sound's sample entry only these go over, as it may have been converted. They describe ambisonics.
_OF_SPACE = b"SA3D", b"SAND"
# These count time from the input's start, so they are false for a part of it.
_TIMED = {b"sefd": "Samsung's slow motion", b"HMMT": "GoPro's highlights"}
_XMP_UUID = bytes.fromhex("be7acfcb")
# What a camera appends after the last box ends in one of these: Samsung's, and Insta360's.
_TRAILERS = b"SEFT", b"8db42d694ccc418790edff439fe026bf"
# FFmpeg reads these into tags, and so does it all whose type begins with ©.
_READ_AS_TAGS = {b"meta", b"name", b"loci", b"titl", b"auth", b"dscp", b"cprt", b"keyw", b"FIRM", b"HMMT"}
_MOST_EXTRA_BYTES, _COPIED_BYTES = 64 << 20, 1 << 22


@dataclass
class Grafts:
    """Boxes for the top of the file, for its index, and for each track and its sample entry by the track's ID."""

    top: list[Box] = field(default_factory=list)
    movie: list[Box] = field(default_factory=list)
    tracks: dict[int, list[Box]] = field(default_factory=dict)
    entries: dict[int, list[Box]] = field(default_factory=dict)
    trailer: bytes = b""
    # By names that a user knows: what has been left out.
    lost: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.top or self.movie or self.trailer or any([*self.tracks.values(), *self.entries.values()]))

    @property
    def has_tags(self) -> bool:
        return bool(Box(b"", children=self.movie).all(b"udta", b"meta") or [b for b in self.movie if b.kind == b"meta"])

    def names(self) -> list[str]:
        """Of what no other container gets."""
        found = [
            *self.top,
            *(each for parent in self.movie for each in (parent.children if parent.kind == b"udta" else [parent])),
        ]
        found += [each for own in self.entries.values() for each in own if each.kind in _OF_SPACE]
        names = [_name(each) for each in found if each.kind not in _READ_AS_TAGS and each.kind[:1] != b"\xa9"]
        return [*dict.fromkeys(names + ["camera's trailer"] * bool(self.trailer))]


def _name(box: Box) -> str:
    if box.kind == b"XMP_" or (box.kind == b"uuid" and box.data.startswith(_XMP_UUID)):
        return "XMP"
    return "ambisonic layout" if box.kind in _OF_SPACE else _TIMED.get(box.kind, "maker's own boxes")


def grafts_of(file: BinaryIO, is_cut: bool, with_cover: bool = True) -> Grafts:
    found, end, left = Grafts(), 0, _MOST_EXTRA_BYTES
    dropped = _LAYOUT | _FALSE | (set() if with_cover else {b"covr"})

    def kept(given: Iterable[Box]) -> Iterator[Box]:
        for box in given:
            if is_cut and box.kind in _TIMED:
                found.lost.append(_TIMED[box.kind])
            elif box.kind == b"uuid" and box.data.startswith(_FALSE_UUIDS):
                found.lost += ["content credentials"] * box.data.startswith(_FALSE_UUIDS[0])
            elif box.kind not in dropped and not box.all(b"iloc"):
                children = [*kept(box.children)]
                is_empty = box.kind in (b"udta", b"meta", b"ilst") and len(box.data) <= 4
                if not (is_empty and {each.kind for each in children} <= {b"hdlr"}):
                    yield Box(box.kind, box.data, children)

    for extent in boxes.extents(file):
        end, size = extent.end, extent.end - extent.body
        if extent.kind == b"moov" and (index := boxes.read(file, extent)):
            found.movie = [*kept(index.children)]
            for track in index.all(b"trak"):
                found.tracks[track.track_id], found.entries[track.track_id] = (
                    [*kept(track.children)],
                    [*_of_entry(track)],
                )
        elif extent.kind not in _LAYOUT and size <= left and (box := boxes.read(file, extent)):
            found.top, left = [*found.top, *kept([box])], left - size - 8
        elif extent.kind not in _LAYOUT and "maker's own boxes" not in found.lost:
            found.lost.append("maker's own boxes")
    file.seek(end)
    if len(rest := file.read(_MOST_EXTRA_BYTES + 1)) <= _MOST_EXTRA_BYTES and rest.endswith(_TRAILERS) and not is_cut:
        found.trailer = rest
    elif rest.endswith(_TRAILERS):
        found.lost.append("camera's trailer")
    return found


def _of_entry(track: Box) -> Iterator[Box]:
    for entry in track.entries[:1]:
        # With a second view, `vexu` says that there are two eyes, and only one is graded.
        dropped = _OF_THE_CODEC | _LAYOUT | ({b"vexu"} if entry.all(b"lhvC") else set())
        for box in entry.children:
            is_kept = box.kind not in dropped and not box.kind.endswith(b"C")
            yield from [box] * (is_kept if track.handler == b"vide" else box.kind in _OF_SPACE)


def graft(path: Path, grafts: Grafts, order: Iterable[int | None]) -> None:
    """The file's index comes last, and is moved to its front. `order` has the input's ID of each of its tracks."""
    with path.open("r+b") as file:
        top = [*boxes.extents(file)]
        index, start, end = boxes.read(file, top[-1]), top[0].end, top[-1].start
        if index is None:
            return
        for track, number in zip(index.all(b"trak"), order, strict=False):
            _add(track, grafts.tracks.get(number or -1, ()))
            for entry in track.entries[:1]:
                _add(entry, grafts.entries.get(number or -1, ()))
        for tags in index.all(b"udta") if grafts.has_tags else ():
            tags.children = [each for each in tags.children if each.kind in (b"chpl", b"\xa9swr")]
        _add(index, grafts.movie)
        front = _moved(index)
        for stop in range(end, start, -_COPIED_BYTES):
            file.seek(first := max(stop - _COPIED_BYTES, start))
            data = file.read(stop - first)
            file.seek(first + len(front))
            file.write(data)
        file.seek(start)
        file.write(front)
        file.seek(end + len(front))
        file.write(b"".join([*map(bytes, grafts.top), grafts.trailer]))
        file.truncate()


def _add(parent: Box, given: Iterable[Box]) -> None:
    """They take the place of FFmpeg's own of their types, but two `udta` are merged."""
    for box in (given := [*given]):
        if box.kind == b"udta" and box.children and (own := parent.all(b"udta")):
            _add(own[0], box.children)
        else:
            parent.children = [each for each in parent.children if each.kind != box.kind or each in given] + [box]


def _moved(index: Box) -> bytes:
    """The index, with its offsets to the samples raised by its own size. Those that outgrow 32 bits get 64."""
    tables: Mapping[Box, np.ndarray] = {
        each: np.frombuffer(each.data[8:], ">u4" if each.kind == b"stco" else ">u8").astype(np.uint64)
        for kind in (b"stco", b"co64")
        for each in index.all(b"trak", b"mdia", b"minf", b"stbl", kind)
    }
    size = 0
    while size != len(front := bytes(index)):
        size = len(front)
        for table, offsets in tables.items():
            table.kind = b"co64" if int(offsets.max(initial=0)) + size >= 2**32 else table.kind
            table.data = table.data[:8] + (offsets + size).astype(">u4" if table.kind == b"stco" else ">u8").tobytes()
    return front
