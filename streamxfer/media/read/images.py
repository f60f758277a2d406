"""Reads pictures as they are meant to be seen: upright, and in sRGB."""

import io
import mmap
from collections.abc import Callable, Iterator
from fractions import Fraction
from math import inf
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import UPRIGHT, Orientation, Planes
from streamxfer.colour.transform import Array, Lut3D, chain, lattice
from streamxfer.errors import StreamxferError, first_line
from streamxfer.kernel.render import render_planes
from streamxfer.media.arrays import array_of
from streamxfer.media.frames import frame_of
from streamxfer.media.read.reader import MAX_PIXELS, CopiedPacket, Length, Reader, Span, check_size, empty_span

_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "JPEG2000", "PPM")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1", b"msf1")
_BY_EXIF = {
    2: Orientation(False, True, False),
    3: Orientation(False, True, True),
    4: Orientation(False, False, True),
    5: Orientation(True, False, False),
    6: Orientation(True, True, False),
    7: Orientation(True, True, True),
    8: Orientation(True, False, True),
}
# Pillow raises all of these for a broken file.
_BROKEN = (OSError, SyntaxError, ValueError, EOFError, RuntimeError)


def open_image(name: str, span: Span, open_video: Callable[[], Reader]) -> Reader | None:
    """None if Pillow does not know it. FFmpeg is quicker for an animated GIF or PNG."""
    with Path(name).open("rb") as file:
        formats = _FORMATS
        if file.read(12)[8:] in _HEIF_BRANDS:
            register_heif()
            formats = (*_FORMATS, "HEIF")  # type: ignore[assignment]
    try:
        image = Image.open(name, formats=formats)
        if image.format in ("GIF", "PNG") and getattr(image, "is_animated", False):
            with image:
                reader = open_video()
                reader.animation, reader.plays = image.format, _plays(image)
                return reader
        return ImageReader(name, image, span)
    except UnidentifiedImageError:
        return None
    except Image.DecompressionBombError:
        raise StreamxferError(
            f"{name}: it is over the limit of {MAX_PIXELS // 10**6} megapixels; scale it down"
        ) from None
    except (*_BROKEN, av.FFmpegError) as error:
        raise StreamxferError(f"{name}: the picture is damaged ({first_line(error)}); copy or save it again") from None


def _plays(image: Image.Image) -> int:
    loop = image.info.get("loop")
    if image.format == "GIF":
        # GIF counts repeats, not plays, and one with no count plays once.
        return 1 if loop is None else loop and loop + 1
    return int(loop or 0)


def _extras(name: str, image: Image.Image) -> Iterator[str]:
    """What the file holds beside its picture."""
    xmp, info = str(image.info.get("xmp", "")), image.info
    gain_map = "hdrgm" in xmp or "GainMap" in xmp or "gainmap" in str(info.get("aux", "")).lower()
    if gain_map:
        yield "HDR gain map"
    with Path(name).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if "MotionPhoto" in xmp or "MicroVideo" in xmp or data.rfind(b"MotionPhoto_Data") > 0:
            yield "motion photo's video"
    if "GDepth" in xmp or info.get("depth_images"):
        yield "depth map"
    if image.format in ("MPO", "HEIF") and getattr(image, "n_frames", 1) > 1 + gain_map:
        yield "other pictures"


def register_heif() -> None:
    import pillow_heif

    pillow_heif.register_heif_opener()


class ImageReader(Reader):
    """A picture, or an animated WebP or AVIF. `info` is Pillow's, with `exif` as a parsed Exif."""

    def __init__(self, name: str, image: Image.Image, span: Span) -> None:
        super().__init__(name)
        self._image = image
        check_size(name, *image.size)
        count = getattr(image, "n_frames", 1)
        self.is_still = count == 1 or image.format not in ("WEBP", "AVIF")
        self.expected_frames = 1 if self.is_still else count
        if count > 1 and image.format == "TIFF":
            self.notices.append(f"only the first of its {count} pages was graded")
        self.extras = dict.fromkeys(_extras(name, image), b"")
        if not self.is_still:
            self.animation, self.plays = image.format, _plays(image)
        self._rest = self._frames(Span() if self.is_still else span)
        first = next(self._rest, None)
        if first is None:
            raise empty_span(name)
        self.first = first
        self.rate = Fraction(1000, first.duration)

    def items(self) -> Iterator[av.VideoFrame | CopiedPacket]:
        yield self.first
        try:
            yield from self._rest
        except _BROKEN as error:
            raise StreamxferError(f"{self.name}: the animation is damaged ({error}); copy it again") from None

    def length(self) -> Length:
        count = self.expected_frames or 1
        return Length(count, float(count / self.rate), 0.0)

    def close(self) -> None:
        self._image.close()

    def _frames(self, span: Span) -> Iterator[av.VideoFrame]:
        now, shift, end_seconds = 0, None, span.start_seconds + (span.duration_seconds or inf)
        for index in range(self.expected_frames or 1):
            if index:
                self._image.seek(index)
            frame = frame_of(self._pixels())
            frame.duration = round(self._image.info.get("duration") or 40)
            if now + frame.duration > 1000 * span.start_seconds and now / 1000 < end_seconds:
                shift = now if shift is None else shift
                self.shift_seconds = shift * self.time_base
                frame.pts, frame.time_base = now - shift, self.time_base
                nclx = self.info.get("nclx_profile")
                if nclx and not self.info.get("icc_profile"):
                    frame.color_primaries, frame.color_trc = (nclx["color_primaries"], nclx["transfer_characteristics"])
                yield frame
            now += frame.duration

    def _pixels(self) -> Array:
        image = self._image
        deep = _is_deep_colour(image)
        turn = _BY_EXIF.get(image.getexif().get(ExifTags.Base.Orientation, 1), UPRIGHT)
        upright = ImageOps.exif_transpose(image)
        self.info: dict[Any, Any] = upright.info | {"exif": upright.getexif(), "text": getattr(image, "text", {})}
        profile = self._profile(upright)
        if deep:
            with (
                Path(self.name).open("rb") as file,
                av.open(file, "r", format=f"{image.format}_pipe".lower()) as container,
            ):
                frame = next(container.decode(video=0))
                pixels = turn.shown(frame.to_ndarray(format="rgba64le" if "A" in image.mode else "rgb48le"))
            return _deep_to_srgb(np.ascontiguousarray(pixels), profile) if profile else pixels
        if profile is None or upright.mode.startswith(("I", "F")):
            return array_of(upright)
        colours = _to_srgb(upright.convert(_colour_mode(upright)), profile)
        if upright.has_transparency_data:
            colours.putalpha(upright.convert("RGBA").getchannel("A"))
        return np.asarray(colours)

    def _profile(self, image: Image.Image) -> Any:
        """The ICC profile, unless it is sRGB or does not fit the picture."""
        if not image.info.get("icc_profile"):
            return None
        from PIL import ImageCms

        try:
            profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
            described = " ".join((profile.profile.profile_description or "its colour profile").split())
            if described.lower().startswith("srgb") and "linear" not in described.lower():
                return None
            _to_srgb(Image.new(_colour_mode(image), (1, 1)), profile)
        except (OSError, ValueError, ImageCms.PyCMSError):
            notice, profile = "its colour profile is unusable, so the picture was taken as sRGB", None
        else:
            notice = f"colours were converted from {described} to sRGB"
        if notice not in self.notices:
            self.notices.append(notice)
        return profile


def _colour_mode(image: Image.Image) -> str:
    return "CMYK" if image.mode == "CMYK" else "L" if image.mode in ("1", "L", "LA") else "RGB"


def _is_deep_colour(image: Image.Image) -> bool:
    """Pillow reads 16-bit colour as 8-bit. Only its plan for decoding the file tells."""
    plan = str([tile.args for tile in getattr(image, "tile", [])])
    return image.format in ("PNG", "TIFF") and image.mode in ("RGB", "RGBA", "LA") and ";16" in plan


def _to_srgb(image: Image.Image, profile: Any) -> Image.Image:
    from PIL import ImageCms

    intent, flags = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
    srgb = ImageCms.createProfile("sRGB")
    return ImageCms.buildTransform(profile, srgb, image.mode, "RGB", intent, flags=flags).apply(image)


def _deep_to_srgb(pixels: Array, profile: Any) -> Array:
    """Pillow converts only 8 bits, so it converts a lattice. 52 points fall on whole codes."""
    nodes = Image.fromarray(np.rint(lattice(52) * 255).astype(np.uint8).reshape(52, -1, 3))
    table = np.asarray(_to_srgb(nodes, profile)).reshape(52, 52, 52, 3) / 255
    out = np.empty_like(pixels)
    render_planes(Grade((chain(Lut3D(table)),)), Planes.packed(pixels), Planes.packed(out))
    return out
