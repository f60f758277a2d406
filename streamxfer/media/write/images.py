"""Writes pictures: one, or a numbered sequence."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import ExifTags, Image, PngImagePlugin

from streamxfer.base.errors import StreamxferError, UsageError, first_line
from streamxfer.base.files import writing
from streamxfer.base.names import Name
from streamxfer.colour.icc import matrix_profile
from streamxfer.colour.pipeline import SRGB, ColourInfo, ColourPipeline
from streamxfer.colour.transform import Array
from streamxfer.media.frames import rgb_format
from streamxfer.media.read.images import register_heif
from streamxfer.media.read.reader import CopiedPacket, Reader
from streamxfer.media.write import profiles
from streamxfer.media.write.conform import Conformer, Geometry
from streamxfer.media.write.encoders import PICTURES
from streamxfer.media.write.options import OutputOptions

QUALITY: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "WEBP": {"quality": 95},
    "AVIF": {"quality": 90, "subsampling": "4:4:4"},
    "HEIF": {"quality": 90},
    "TIFF": {"compression": "tiff_adobe_deflate"},
    "PNG": {"compress_level": 3},
}
_DEEP = {"PNG": ("png", "be"), "TIFF": ("tiff", "le")}
_OPAQUE = ("JPEG", "BMP")
# Of the tags in a TIFF's main directory, these are about the photograph. The rest lay out its pixels.
_TAGS = ExifTags.Base
_ABOUT = {
    _TAGS.ImageDescription,
    _TAGS.Make,
    _TAGS.Model,
    _TAGS.Software,
    _TAGS.DateTime,
    _TAGS.Artist,
    _TAGS.Copyright,
}
# In XMP, the elements and attributes that point to a gain map, a depth map or a video after the picture,
# and the orientation, which has been applied.
_SPACES = (
    rb"(?:hdrgm|HDRGainMap|apdi|G?Container|(?:GContainer)?Item|GDepth|GImage|G?Camera(?=(?::M[io][ct]|\s*=))"
    rb"|tiff(?=:Orientation))"
)
_APPENDED = re.compile(
    rb"<(%b:\w+)[^>]*?(?:/>|>.*?</\1>)|\s(?:%b:\w+|xmlns:(?!G?Camera)%b)\s*=\s*(?:\"[^\"]*\"|'[^']*')"
    % (3 * (_SPACES,)),
    re.DOTALL,
)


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
        first, given, width = source.first, source.pixel_format, source.square_width
        deep = kind in _DEEP and (options.depth or given.depth) > 8
        colours = SRGB if grey or kind == "BMP" else pipeline.kept.for_picture()
        if options.strip_metadata and colours.profile and colours.profile.is_of_one_screen:
            colours = replace(colours, profile=matrix_profile(colours.gamut))
        self.target = rgb_format(16 if deep else 8, given.alpha and kind not in _OPAQUE, colours)
        if kind in ("EXR", "DPX"):
            from streamxfer.media.write.masters import MasterFormat

            self._master = MasterFormat(kind, source, pipeline, options.depth, options.strip_metadata)
            self.target, width = self._master.target, first.width
        layout = self.target.pixels
        self._conformer = Conformer(Geometry((first.width, first.height), width, layout.name, source.orientation))
        self._tags = _tags(source.info, kind) if source.info and not (options.strip_metadata or grey) else {}
        # The colours are wrong without their profile, so it is never stripped.
        self._tags |= profile_tags(self.target.colours)
        if self.target.colours == SRGB != pipeline.kept.for_picture() and not grey:
            self.notices.append(f"{kind} holds no wide colours, so they were clipped to sRGB; .png and .tif keep them")
        if given.alpha and not layout.alpha:
            self.notices.append(f"{kind} holds no alpha; .png keeps it")
        if source.is_still and given.depth > layout.depth == 8 and not options.depth:
            self.notices.append(f"{kind} is written with 8 bits; .png and .tif keep 16")
        if source.is_still and width != first.width:
            self.notices.append(f"the picture was stretched to square pixels, {width} wide; .exr and .dpx keep them")
        if (deep or self._master) and "exif" in self._tags:
            self.notices.append("EXIF tags were left out of the deep picture; an 8-bit .png keeps them")

    def write(self, item: av.VideoFrame | CopiedPacket) -> None:
        for frame in () if isinstance(item, CopiedPacket) else self._conformer.conformed(item):
            self.written.append(path := self._path.with_name(f"{self._path.name}{len(self.written)}"))
            try:
                if self._master:
                    self._master.write(frame, path)
                    continue
                pixels: Array = frame.to_ndarray()
                pixels = np.ascontiguousarray(pixels[..., 1]) if self._grey and pixels.itemsize == 1 else pixels
                save_picture(pixels, path, self._kind, **self._tags)
            except (ValueError, RuntimeError) as error:
                cause = first_line(error)
                raise StreamxferError(f"{self._name}: {self._kind} cannot hold it ({cause}); write .png") from None

    def finish(self) -> None:
        self.notices += self._conformer.notices

    def abandon(self) -> None:
        """Each picture is complete once it is written."""


def profile_tags(colours: ColourInfo) -> dict[str, Any]:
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


def save_picture(pixels: Array, path: Path, kind: str, **tags: Any) -> None:
    """`pixels` is RGB or RGBA, uint8 or uint16. `kind` is Pillow's name for the format."""
    if pixels.dtype == np.uint8:
        if kind == "HEIF":
            register_heif()
        Image.fromarray(pixels).save(path, kind, **(QUALITY.get(kind, {}) | tags))
        return
    # Pillow does not write 16-bit colour.
    codec, order = _DEEP[kind]
    frame = av.VideoFrame.from_ndarray(pixels, format=("rgba64" if pixels.shape[2] == 4 else "rgb48") + order)
    encoder: Any = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.options = {"compression_level": "3"} | (
        {"pred": "paeth"} if codec == "png" else {"compression_algo": "deflate"}
    )
    data = b"".join(bytes(packet) for packet in (*encoder.encode(frame), *encoder.encode(None)))
    with_profile = profiles.in_png if codec == "png" else profiles.in_tiff
    path.write_bytes(with_profile(data, tags["icc_profile"]) if "icc_profile" in tags else data)


def _tags(info: dict[Any, Any], kind: str) -> dict[str, Any]:
    tags = {key: info[key] for key in ("dpi", "xmp", "comment") if info.get(key)}
    if "xmp" in tags:
        tags["xmp"] = _APPENDED.sub(b"", tags["xmp"] if isinstance(tags["xmp"], bytes) else tags["xmp"].encode())
    if info.get("icc_profile"):
        from PIL import ImageCms

        tags["icc_profile"] = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    exif = Image.Exif()
    exif.update({tag: value for tag, value in info["exif"].items() if tag in _ABOUT})
    for directory in (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo):
        if entries := {tag: v for tag, v in info["exif"].get_ifd(directory).items() if tag != ExifTags.IFD.Interop}:
            exif[directory] = entries
    if exif:
        tags["exif"] = exif.tobytes()
    if kind == "TIFF" and exif:
        # libtiff, which compresses, does not write nested directories.
        tags["compression"] = "raw"
    if kind == "PNG" and info["text"]:
        tags["pnginfo"] = PngImagePlugin.PngInfo()
        for key, text in info["text"].items():
            tags["pnginfo"].add_text(key, _APPENDED.sub(b"", text.encode()).decode() if "xmp" in key else text)
    return tags
