"""Writes pictures: one, or a numbered sequence."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image

from streamxfer.base.errors import StreamxferError, UsageError, first_line
from streamxfer.base.files import writing
from streamxfer.base.names import Name
from streamxfer.colour.icc import matrix_profile
from streamxfer.colour.pipeline import SRGB, ColourInfo, ColourPipeline
from streamxfer.colour.transform import Array
from streamxfer.media.frames import rgb_format
from streamxfer.media.read.images import register_heif
from streamxfer.media.read.reader import CopiedPacket, Reader
from streamxfer.media.read.tags import Tags
from streamxfer.media.write import tags as tagging
from streamxfer.media.write.conform import Conformer, Geometry
from streamxfer.media.write.encoders import PICTURES
from streamxfer.media.write.options import OutputOptions
from streamxfer.media.write.tiffs import write_tiff

QUALITY: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "WEBP": {"quality": 95},
    "AVIF": {"quality": 90, "subsampling": "4:4:4"},
    "HEIF": {"quality": 90},
    "PNG": {"compress_level": 3},
}
_DEEP, _OPAQUE = ("PNG", "TIFF"), ("JPEG", "BMP")
# What --encoder-option may set in a picture. Each takes a whole number.
_SETTINGS = {
    "JPEG": ("quality", "subsampling", "progressive", "optimize"),
    "WEBP": ("quality", "lossless", "method"),
    "AVIF": ("quality", "speed"),
    "HEIF": ("quality",),
    "PNG": ("compress_level", "optimize"),
}
# A PNG's signature and header chunk.
_PNG_HEAD = 33
_NO_TAGS = Tags()


class ImageWriter:
    """Writes each frame beside `path`, and lists the files in `written`."""

    def __init__(
        self,
        name: str,
        path: Path,
        kind: str,
        source: Reader,
        pipeline: ColourPipeline,
        options: OutputOptions,
        grey: bool = False,
    ) -> None:
        self.notices: list[str] = []
        self.written: list[Path] = []
        self._name, self._path, self._kind, self._grey, self._master = name, path, kind, grey, None
        (stored, _), given, width = source.size, source.pixel_format, source.square_width
        deep = kind in _DEEP and (options.depth or given.depth) > 8
        colours = SRGB if grey or kind == "BMP" else pipeline.kept.for_picture()
        if options.strip_metadata and colours.profile and colours.profile.is_of_one_screen:
            colours = replace(colours, profile=matrix_profile(colours.gamut))
        self.target = rgb_format(16 if deep else 8, given.alpha and kind not in _OPAQUE, colours)
        if kind in ("EXR", "DPX"):
            from streamxfer.media.write.masters import MasterFormat

            self._master = MasterFormat(kind, source, pipeline, options.depth, options.strip_metadata)
            self.target, width = self._master.target, stored
        layout = self.target.pixels
        self._conformer = Conformer(Geometry(source.size, width, layout.name, source.orientation))
        self._source, self._is_bare = source, options.strip_metadata or grey
        self._settings = settings_of(kind, options, self.notices)
        self.lost: list[str] = []
        if self.target.colours == SRGB != pipeline.kept.for_picture() and not grey:
            self.notices.append(f"{kind} holds no wide colours, so they were clipped to sRGB; .png and .tif keep them")
        if given.alpha and not layout.alpha:
            self.notices.append(f"{kind} holds no alpha; .png keeps it")
        if source.is_still and given.depth > layout.depth == 8 and not options.depth:
            self.notices.append(f"{kind} is written with 8 bits; .png and .tif keep 16")
        if source.is_still and width != stored:
            self.notices.append(f"the picture was stretched to square pixels, {width} wide; .exr and .dpx keep them")

    def write(self, item: av.VideoFrame | CopiedPacket) -> None:
        for frame in () if isinstance(item, CopiedPacket) else self._conformer.conformed(item):
            self.written.append(path := self._path.with_name(f"{self._path.name}{len(self.written)}"))
            try:
                tags = self._tags_at(item, frame)
                if self._master:
                    self._master.write(frame, path, tags.attributes)
                    continue
                pixels: Array = frame.to_ndarray()
                pixels = np.ascontiguousarray(pixels[..., 1]) if self._grey and pixels.itemsize == 1 else pixels
                save_picture(pixels, path, self._kind, tags, self.target.colours, self._settings)
            except (ValueError, RuntimeError) as error:
                cause = first_line(error)
                raise StreamxferError(f"{self._name}: {self._kind} cannot hold it ({cause}); write .png") from None

    def _tags_at(self, given: Any, written: av.VideoFrame) -> Tags:
        source, tags = self._source, self._source.tags_at(given) or Tags()
        tags = tagging.stripped(tags) if self._is_bare else tags
        scale, is_srgb = Fraction(source.size[0], source.first.width), self.target.colours == SRGB
        tags = tagging.as_graded(tags, (written.width, written.height), scale, is_srgb)
        tags = tagging.fitted(tags, self._kind)
        self.lost += [name for name in tags.lost if name not in self.lost]
        return tags

    def finish(self) -> None:
        self.notices += self._conformer.notices

    def abandon(self) -> None:
        """Each picture is complete once it is written."""


def settings_of(kind: str, options: OutputOptions, notices: list[str]) -> dict[str, int]:
    """A batch's options may be meant for its videos, so one that the format lacks only adds to the `notices`."""
    given, known = options.encoder_options or {}, _SETTINGS.get(kind, ())
    if others := [key for key in given if key not in known]:
        notices.append(
            f"{kind} has no encoder option {others[0]!r:.40}, so it was ignored; it has {', '.join(known) or 'none'}"
        )
    if wrong := next((key for key in known if not re.fullmatch("[0-9]{1,2}|100", str(given.get(key, 0)))), None):
        raise UsageError(
            f"--encoder-option {wrong}={given[wrong]:.40} is not a number from 0 to 100; write it as {wrong}=1"
        )
    return {key: int(given[key]) for key in known if key in given}


def profile_tags(colours: ColourInfo) -> dict[str, Any]:
    """The colours are wrong without their profile, so it is never stripped."""
    return {"icc_profile": colours.profile.data} if colours.profile else {}


def picture_format(name: Name) -> str:
    """Pillow's name for the format that a file's extension asks for."""
    extension = Path(name).suffix.lower().removeprefix(".")
    if extension not in PICTURES or extension in ("exr", "dpx"):
        raise UsageError(f"{name}: this is not a picture's name; end it in .png or .jpg")
    return PICTURES[extension]


def write_picture(pixels: Array, name: Name) -> None:
    kind = picture_format(name)
    with writing(name) as path:
        save_picture(pixels[..., :3] if kind in _OPAQUE else pixels, path, kind)


def save_picture(
    pixels: Array,
    path: Path,
    kind: str,
    tags: Tags = _NO_TAGS,
    colours: ColourInfo = SRGB,
    settings: Mapping[str, int] | None = None,
) -> None:
    """`pixels` is RGB or RGBA, uint8 or uint16. `kind` is Pillow's name for the format."""
    words = profile_tags(colours) or ({"icc_profile": _srgb_profile()} if tags.has_profile else {})
    if kind == "TIFF":
        return write_tiff(pixels, path, tags, words.get("icc_profile", b""))
    words |= QUALITY.get(kind, {}) | tagging.for_pillow(tags, kind) | dict(settings or {})
    if kind == "HEIF":
        register_heif()
    if pixels.dtype == np.uint8:
        # Through Python's own file, which says when the disk is full.
        Image.fromarray(pixels).save(file := io.BytesIO(), kind, **words)
        path.write_bytes(file.getbuffer())
        return None
    # Pillow does not write 16-bit colour, but the chunks that it gives one pixel will do for FFmpeg's picture.
    Image.new("RGB", (1, 1)).save(file := io.BytesIO(), kind, **words)
    chunks = file.getvalue()[_PNG_HEAD : file.getvalue().rindex(b"IDAT") - 4]
    frame = av.VideoFrame.from_ndarray(pixels, format="rgba64be" if pixels.shape[2] == 4 else "rgb48be")
    encoder: Any = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.options = {"compression_level": "3", "pred": "paeth"}
    data = b"".join(bytes(packet) for packet in (*encoder.encode(frame), *encoder.encode(None)))
    path.write_bytes(data[:_PNG_HEAD] + chunks + data[data.index(b"IDAT", _PNG_HEAD) - 4 :])
    return None


def _srgb_profile() -> bytes:
    from PIL import ImageCms

    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
