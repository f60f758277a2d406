"""All that a picture's file holds beside its pixels and its colours, as the bytes that it has there."""

from __future__ import annotations

import mmap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from PIL import Image

from streamxfer.media import exif, tiff

_EXIF_MARK, _XMP_MARK, _XMP_KEY = b"Exif\0\0", b"http://ns.adobe.com/xap/1.0/\0", "XML:com.adobe.xmp"
PHOTOSHOP_MARK, IPTC_RESOURCE, RAW_PROFILE = b"Photoshop 3.0\0", 1028, "Raw profile type "
# By their first bytes, the JPEG segments that are written anew or that a grade makes false: the colours, previews,
# an index of further pictures, a gain map, and a signature over the old pixels.
_NOT_COPIED = (
    *(b"JFIF", b"JFXX", _EXIF_MARK[:5], _XMP_MARK, PHOTOSHOP_MARK, b"ICC_PROFILE", b"Adobe"),
    *(b"FPXR", b"MPF\0", b"AROT", b"urn:iso:std:iso:ts:21496", b"JP"),
)
# Photoshop's resources that are previews, a profile, or second copies of EXIF and XMP.
_FALSE_RESOURCES = {1033, 1036, 1039, 1058, 1059, 1060}
# What a GIF's XMP stands between.
GIF_XMP = b"!\xff\x0bXMP DataXMP", bytes([1, *range(255, -1, -1), 0])
_MOST_RESOURCES, _MOST_CHUNKS = 4096, 64


@dataclass(frozen=True)
class Tags:
    """`kind` is Pillow's name for the file's format."""

    kind: str = ""
    exif: bytes = b""
    xmp: bytes = b""
    # Photoshop's resources, each with its number and its name. IPTC is one of them.
    resources: Sequence[tuple[int, bytes, bytes]] = ()
    dpi: tuple[float, float] | None = None
    comment: bytes = b""
    is_lossless: bool = False
    # Whether it has a profile, even that of sRGB, and whether it has been scaled since.
    has_profile: bool = False
    is_scaled: bool = False
    # What only its own format holds: a JPEG's other segments, a PNG's texts and private chunks, an EXR's attributes.
    segments: Sequence[tuple[int, bytes]] = ()
    texts: Mapping[str, str] = field(default_factory=dict)
    chunks: Sequence[tuple[Any, ...]] = ()
    attributes: Sequence[tuple[str, Any, Any]] = ()
    # By names that a user knows: what cannot be kept.
    lost: Sequence[str] = ()

    @property
    def iptc(self) -> bytes:
        return next((data for number, _, data in self.resources if number == IPTC_RESOURCE), b"")


def tags_of(name: str, image: Image.Image) -> Tags:
    """For an image whose pixels have been read, as a PNG may have tags after them."""
    info, kind = image.info, {"MPO": "JPEG"}.get(image.format or "", image.format or "")
    xmp, comment = (_as_bytes(info.get(key)) for key in ("xmp", "comment"))
    tags = Tags(kind, _as_bytes(info.get("exif")).removeprefix(_EXIF_MARK), xmp, dpi=_dpi(info), comment=comment)
    tags = replace(tags, has_profile=bool(info.get("icc_profile")))
    if kind == "JPEG":
        return _of_jpeg(tags, getattr(image, "applist", ()))
    if kind == "PNG":
        return _of_png(tags, getattr(image, "text", {}), getattr(image, "private_chunks", ()))
    if kind == "GIF":
        with Path(name).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            start = data.find(GIF_XMP[0])
            end = data.find(GIF_XMP[1], start) if start >= 0 else -1
            return replace(tags, xmp=data[start + len(GIF_XMP[0]) : end] if end >= 0 else b"")
    if kind in ("TIFF", "WEBP"):
        with Path(name).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return (
                _of_tiff(tags, data, image.tell()) if kind == "TIFF" else replace(tags, is_lossless=_is_lossless(data))
            )
    return tags


def _as_bytes(value: object) -> bytes:
    return value.encode(errors="replace") if isinstance(value, str) else value if isinstance(value, bytes) else b""


def _dpi(info: Mapping[Any, Any]) -> tuple[float, float] | None:
    """Pillow makes one up for a JPEG or a TIFF that states none."""
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        across, down = map(float, info["dpi"])
        if min(across, down) > 1 and max(across, down) < 2**16 and info.get("jfif_unit", "jfif" not in info):
            return across, down
    return None


def _of_jpeg(tags: Tags, listed: Sequence[tuple[str, bytes]]) -> Tags:
    segments = [(0xFE if name == "COM" else 0xE0 + int(name[3:]), data) for name, data in listed]
    blocks = b"".join(data.removeprefix(PHOTOSHOP_MARK) for _, data in segments if data.startswith(PHOTOSHOP_MARK))
    # XMP goes on in further segments mostly to hold a depth map or the picture as it was.
    has_picture = b"GDepth" in tags.xmp or b"GImage" in tags.xmp or b"HasExtendedXMP" not in tags.xmp
    dropped = (*_NOT_COPIED, *[b"http://ns.adobe.com/xmp/extension/"] * has_picture)
    kept = [(marker, data) for marker, data in segments if not data.startswith(dropped) and marker != 0xFE]
    lost = ["content credentials"] * any(data.startswith(b"JP") and b"c2pa" in data for _, data in segments)
    comments = [each for each in segments if each[0] == 0xFE][:-1]
    tags = replace(tags, dpi=tags.dpi if any(data[:4] == b"JFIF" for _, data in segments) else None)
    return replace(
        tags,
        dpi=tags.dpi or exif.dpi_of(tags.exif),
        resources=[*_resources(blocks)],
        segments=kept + comments,
        lost=lost,
    )


def _of_png(tags: Tags, texts: Mapping[str, str], chunks: Sequence[tuple[Any, ...]]) -> Tags:
    """ImageMagick and ExifTool write EXIF and IPTC as hexadecimal text. A chunk's name says if it is safe to copy."""
    raw = {}
    for key in filter(lambda key: key.startswith(RAW_PROFILE), texts):
        with suppress(ValueError, IndexError):
            raw[key.removeprefix(RAW_PROFILE).lower()] = bytes.fromhex(texts[key].strip().split("\n", 2)[2])
    iptc = raw.get("iptc", raw.get("8bim", b""))
    return replace(
        tags,
        exif=tags.exif or raw.get("exif", raw.get("app1", b"")).removeprefix(_EXIF_MARK),
        xmp=tags.xmp or raw.get("xmp", b""),
        resources=[*_resources(iptc)] or [(IPTC_RESOURCE, b"", iptc)] * bool(iptc),
        texts={key: text for key, text in texts.items() if key != _XMP_KEY and not key.startswith(RAW_PROFILE)},
        chunks=[each for each in chunks if each[0][3:].islower()],
    )


def _of_tiff(tags: Tags, data: mmap.mmap, page: int) -> Tags:
    if not (found := tiff.read(data)):
        return Tags(tags.kind)
    is_big = tiff.number_at(data, found.order, 2, 2) == 43
    for _ in range(page):
        place = tiff.number_at(data, found.order, found.link, 4 << is_big)
        found = tiff.Structure(found.order, *tiff.directory_at(data, found.order, place, is_big))
    xmp, iptc, blocks = (getattr(found.first.get(tag), "value", b"") for tag in (exif.XMP, exif.IPTC, exif.PHOTOSHOP))
    resources = [each for each in _resources(blocks) if not (iptc and each[0] == IPTC_RESOURCE)]
    resources += [(IPTC_RESOURCE, b"", iptc)] * bool(iptc)
    lost = ["Photoshop layers"] * (exif.LAYERS in found.first)
    return replace(tags, exif=exif.of_tiff(found), xmp=xmp.rstrip(b"\0"), resources=resources, lost=lost)


def _resources(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    at = 0
    for _ in range(_MOST_RESOURCES):
        if data[at : at + 4] != b"8BIM" or at + 12 > len(data):
            return
        number, name = int.from_bytes(data[at + 4 : at + 6]), data[at + 7 : at + 7 + data[at + 6]]
        start = at + 10 + (len(name) + 2) // 2 * 2
        end = start + int.from_bytes(data[start - 4 : start])
        if number not in _FALSE_RESOURCES and end <= len(data):
            yield number, name, data[start:end]
        at = end + (end - start) % 2


def _is_lossless(data: mmap.mmap) -> bool:
    """Whether a WebP's first picture is. In an animation that lies 24 bytes into its frame's chunk."""
    at = 12
    for _ in range(_MOST_CHUNKS):
        kind, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        if kind in (b"VP8L", b"VP8 "):
            return kind == b"VP8L"
        at += 24 if kind == b"ANMF" else 8 + size + size % 2
    return False
