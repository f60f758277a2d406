"""A picture's tags for its output: all of them, less what the grade makes false or the format cannot hold."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from PIL import PngImagePlugin

from streamxfer.media import exif, tiff
from streamxfer.media.read.tags import GIF_XMP, IPTC_RESOURCE, PHOTOSHOP_MARK, RAW_PROFILE, Tags

# The most that a JPEG's segment holds, and less that for the mark of EXIF and of XMP.
_SEGMENT_BYTES, _EXIF_BYTES, _XMP_BYTES = 65533, 65527, 65504
_PHOTOSHOP_SEGMENT = 0xED
# In place of a picture's format.
VIDEO = "video"
# In XMP, the elements and attributes that point to a gain map, a depth map or a video after the picture, that hold a
# preview, or that say how to turn it. Those of an element are bounded, so that a search never takes long.
_SPACES = (
    rb"(?:hdrgm|HDRGainMap|apdi|G?Container|(?:GContainer)?Item|GDepth|GImage|G?Camera(?=(?::M[io][ct]|\s*=))"
    rb"|tiff(?=:Orientation)|x[ma]p(?=:Thumbnails))"
)
_FALSE = re.compile(
    rb"<(%b:\w+)[^<>]*?(?:/>|>.*?(?:</\1>|\Z))|\s(?:%b:\w+|xmlns:(?!G?Camera)%b)\s*=\s*(?:\"[^\"<]*\"|'[^'<]*')"
    % (3 * (_SPACES,)),
    re.DOTALL,
)
_XMP_SIDES = re.compile(rb"((?:exif:Pixel([XY])Dimension|tiff:Image(Width|Length))(?:=[\"']|>))\d+")


def as_graded(tags: Tags, size: tuple[int, int], scale: Fraction, is_srgb: bool) -> Tags:
    """For an upright picture of this size. It has `scale` times as many pixels each way, and the same size in print."""
    xmp = _FALSE.sub(b"", tags.xmp)
    xmp = _XMP_SIDES.sub(lambda found: b"%b%d" % (found[1], size[(found[2] or found[3]) in (b"Y", b"Length")]), xmp)
    kept = exif.as_graded(tags.exif, size, scale, is_srgb)
    is_turned = exif.is_on_its_side(tags.exif)
    dpi = tags.dpi and (tags.dpi[is_turned] * scale, tags.dpi[not is_turned] * scale)
    return replace(
        tags,
        exif=kept,
        xmp=xmp,
        dpi=dpi,
        is_scaled=scale != 1,
        lost=[*tags.lost, *["damaged EXIF"] * bool(tags.exif and not kept)],
    )


def stripped(tags: Tags) -> Tags:
    """What is not private."""
    return Tags(
        dpi=tags.dpi[::-1] if tags.dpi and exif.is_on_its_side(tags.exif) else tags.dpi, is_lossless=tags.is_lossless
    )


def fitted(tags: Tags, kind: str) -> Tags:
    """With what this format cannot hold among the `lost`."""
    is_bare, is_jpeg = kind in ("BMP", "EXR", "DPX", VIDEO), kind == "JPEG"
    has_exif = (found := tiff.read(tags.exif)) and found.first.keys() - {exif.ORIENTATION, *exif.RESOLUTIONS, 296}
    unfit = {
        "exif": ("EXIF" * bool(has_exif), is_bare or kind == "GIF" or (is_jpeg and len(tags.exif) > _EXIF_BYTES)),
        "xmp": ("XMP", is_bare or (is_jpeg and len(tags.xmp) > _XMP_BYTES)),
        "resources": ("IPTC" * bool(tags.iptc), kind not in ("JPEG", "PNG", "TIFF")),
        "comment": ("comment", kind not in ("JPEG", "PNG", "GIF")),
        "segments": ("other JPEG segments", not is_jpeg),
        "texts": ("PNG texts", kind != "PNG"),
        "chunks": ("private PNG chunks", kind != "PNG"),
        "attributes": (f"{tags.kind} attributes", kind != tags.kind),
    }
    gone = {field: name for field, (name, is_unfit) in unfit.items() if is_unfit and getattr(tags, field)}
    empty = {field: getattr(Tags(), field) for field in gone}
    return replace(tags, **empty, lost=[*tags.lost, *filter(None, gone.values())])


def resource_blocks(tags: Tags, with_iptc: bool = True) -> bytes:
    def blocks() -> Iterator[bytes]:
        for number, name, data in tags.resources:
            if with_iptc or number != IPTC_RESOURCE:
                named = (bytes([len(name)]) + name).ljust((len(name) + 2) // 2 * 2, b"\0")
                yield b"8BIM" + number.to_bytes(2) + named + len(data).to_bytes(4) + data + bytes(len(data) % 2)

    return b"".join(blocks())


def for_pillow(tags: Tags, kind: str) -> dict[str, Any]:
    """The keywords of its `save`, for tags that have been `fitted`."""
    own = exif.without_orientation(tags.exif) if kind == "AVIF" else tags.exif
    words: dict[str, Any] = {"exif": own and b"Exif\0\0" + own, "xmp": tags.xmp, "dpi": tags.dpi}
    if kind == "JPEG":
        blocks, room = resource_blocks(tags), _SEGMENT_BYTES - len(PHOTOSHOP_MARK)
        parts = [(_PHOTOSHOP_SEGMENT, PHOTOSHOP_MARK + blocks[at : at + room]) for at in range(0, len(blocks), room)]
        extra = (
            bytes([0xFF, marker]) + (len(data) + 2).to_bytes(2) + data for marker, data in (*tags.segments, *parts)
        )
        words |= {"extra": b"".join(extra), "comment": tags.comment[:_SEGMENT_BYTES]}
    elif kind == "PNG":
        words["pnginfo"] = _png_chunks(tags)
    elif kind == "WEBP" and tags.is_lossless:
        words |= {"lossless": True, "exact": True}
    return {word: value for word, value in words.items() if value}


def gif_extensions(tags: Tags) -> bytes:
    parts = [tags.comment[at : at + 255] for at in range(0, len(tags.comment), 255)]
    comment = b"".join([b"!\xfe", *(bytes([len(each)]) + each for each in parts), b"\0"]) * bool(parts)
    return comment + tags.xmp.replace(b"\0", b"").join(GIF_XMP) * bool(tags.xmp)


def _png_chunks(tags: Tags) -> PngImagePlugin.PngInfo:
    chunks = PngImagePlugin.PngInfo()
    for key, text in ({"Comment": tags.comment.decode(errors="replace")} if tags.comment else tags.texts).items():
        chunks.add_text(key, text)
    if tags.xmp:
        chunks.add(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + tags.xmp)
    if blocks := resource_blocks(tags):
        chunks.add_text(
            f"{RAW_PROFILE}iptc", f"\nIPTC profile\n{len(blocks):8}\n{blocks.hex(chr(10), -36)}\n", zip=True
        )
    for name, data, *_ in tags.chunks:
        chunks.add(name, data)
    return chunks
