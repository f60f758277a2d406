"""Reads pictures as they are meant to be seen: upright, and with the colours that they state."""

import mmap
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import ExifTags, Image, ImageSequence, UnidentifiedImageError

from streamxfer.base.errors import StreamxferError, first_line
from streamxfer.colour.hdr import stated_peak
from streamxfer.colour.pipeline import HDR_NAMES, UNSPECIFIED
from streamxfer.colour.planes import EXIF_ORIENTATIONS, UPRIGHT
from streamxfer.colour.transform import Array
from streamxfer.media.formats import Marks, PixelFormat
from streamxfer.media.frames import FrameFormat, colour_info, convert, display_matrix, frame_of, orientation_of
from streamxfer.media.pyav import DAMAGED_TAGS
from streamxfer.media.read.containers import file_url
from streamxfer.media.read.embedded import embedded_profile
from streamxfer.media.read.profiles import seen
from streamxfer.media.read.reader import CopiedPacket, Length, Reader, Span, check_size, empty_span, too_large
from streamxfer.media.read.side_data import UNKNOWN, extras_of, peak_of, with_linear_profile
from streamxfer.media.read.tags import tags_of

_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "JPEG2000", "PPM")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1", b"msf1")
# By their first bytes, the formats that only OpenImageIO reads.
_MASTERS = {b"v/1\1": ".exr", b"SDPX": ".dpx", b"XPDS": ".dpx", b"\x80*_\xd7": ".cin", b"\xd7_*\x80": ".cin"}
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Browsers show a frame with no delay to speak of for this long.
_NO_DELAY_MS, _USUAL_DELAY_MS = 10, 100
# Bits of a TIFF page's kind.
_PREVIEW_OR_MASK, _MOST_PAGES = 0b101, 10_000
# Pillow raises all of these for a broken file.
_BROKEN = (OSError, SyntaxError, ValueError, EOFError, RuntimeError)


def open_image(name: str, span: Span, open_video: Callable[[], Reader]) -> Reader | None:
    """None if it is of no kind that is known here. FFmpeg is quicker for an animated GIF or PNG."""
    with Path(name).open("rb") as file:
        head = file.read(12)
    if is_heif := head[8:] in _HEIF_BRANDS:
        register_heif()
    try:
        if suffix := _MASTERS.get(head[:4]):
            return _master(name, suffix)
        try:
            image = Image.open(name, formats=[*_FORMATS, *["HEIF"] * is_heif])
        except UnidentifiedImageError:
            return _master(name, ".tif", page=span.page) if head[:4] in _TIFF_MARKS else None
        if image.format in ("GIF", "PNG") and getattr(image, "is_animated", False):
            with image:
                reader = open_video()
                reader.animation, reader.plays = image.format, _plays(image)
                with suppress(*_BROKEN):
                    reader.tags = tags_of(name, image)
                # FFmpeg hands a PNG's EXIF on as side data that PyAV has no name for.
                reader.extras.pop(UNKNOWN, None)
                return reader
        pages = _pages(image)
        image.seek(page := pages[min(span.page, len(pages) - 1)])
        if _is_beyond_pillow(image):
            with image:
                check_size(name, *image.size)
                reader = _master(name, ".png" if image.format == "PNG" else ".tif", _info(image), page)
                reader.tags = tags_of(name, image)
        else:
            reader = ImageReader(name, image, span)
        reader.pages = pages
        return reader
    except Image.DecompressionBombError:
        raise too_large(name) from None
    except (*_BROKEN, av.FFmpegError) as error:
        if re.search("bad_alloc|memory|allocate", cause := f"{first_line(error):.150}", re.IGNORECASE):
            raise MemoryError from None
        raise StreamxferError(f"{name}: the picture is damaged ({cause}); copy or save it again") from None


def _master(name: str, suffix: str, info: dict[Any, Any] | None = None, page: int = 0) -> Reader:
    from streamxfer.media.read.masters import MasterReader

    return MasterReader(name, suffix, info, page)


def _pages(image: Image.Image) -> list[int]:
    if image.format != "TIFF":
        return [0]
    own = (page.tag_v2 for page in islice(ImageSequence.Iterator(image), _MOST_PAGES + 1))  # type: ignore[attr-defined]
    kinds = [tags.get(ExifTags.Base.NewSubfileType, 0) for tags in own]
    if len(kinds) > _MOST_PAGES:
        raise StreamxferError(f"{image.filename}: it has over {_MOST_PAGES} pages; split it first")  # type: ignore[attr-defined]
    return [number for number, kind in enumerate(kinds) if not kind & _PREVIEW_OR_MASK] or [0]


def _is_beyond_pillow(image: Image.Image) -> bool:
    """It reads 16-bit colour as 8-bit, does not show a PNG's cICP chunk, and misreads some layouts of TIFF."""
    if image.mode == "CMYK" and image.info.get("icc_profile"):
        # Only Pillow applies a profile for inks.
        return False
    if image.format == "TIFF":
        tags, named = image.tag_v2, ExifTags.Base  # type: ignore[attr-defined]
        is_usual = tags.get(named.ExtraSamples, (2,)) == (2,) and tags.get(named.PlanarConfiguration, 1) == 1
        is_plain = tags.get(named.PhotometricInterpretation) in (1, 2)
        return (is_plain and not is_usual) or max(tags.get(named.BitsPerSample, (1,))) > 8
    if image.format != "PNG":
        return False
    with Path(image.filename).open("rb") as file:  # type: ignore[attr-defined]
        chunks = file.read(image.tile[0].offset)  # type: ignore[attr-defined]
    return chunks[24] > 8 or b"\0\0\0\4cICP" in chunks


def _info(image: Image.Image) -> dict[Any, Any]:
    """Pillow's, with `exif` as a parsed Exif."""
    return image.info | {"exif": _exif(image)}


def _exif(image: Image.Image) -> Image.Exif:
    """As much of it as can be read. Damaged tags never cost the picture, whatever Pillow raises for them."""
    exif = Image.Exif()
    with suppress(Exception):
        exif = image.getexif()
        # These are read from the file, which may be closed when they are wanted.
        if ExifTags.IFD.Interop in exif.get_ifd(ExifTags.IFD.Exif):
            exif.get_ifd(ExifTags.IFD.Interop)
    return exif


def _orientation(exif: Image.Exif) -> int:
    with suppress(Exception):
        return int(exif[ExifTags.Base.Orientation])
    return 1


def _delay_ms(image: Image.Image) -> int:
    image.load()
    stated = round(image.info.get("duration") or 0)
    return stated if stated > _NO_DELAY_MS else _USUAL_DELAY_MS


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
    """A picture, or an animated WebP or AVIF."""

    def __init__(self, name: str, image: Image.Image, span: Span) -> None:
        super().__init__(name)
        self._path, self._image = name, image
        if profile := embedded_profile(name, image.format):
            image.info["icc_profile"] = profile
        check_size(name, *image.size)
        count = getattr(image, "n_frames", 1)
        # Pillow closes a TIFF once its pixels are read.
        self._exif = _exif(image) if image.format == "TIFF" else None
        self.is_still = count == 1 or image.format not in ("WEBP", "AVIF")
        self.expected_frames = 1 if self.is_still else count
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
        if self.is_still:
            return Length(1, float(1 / self.rate), 0.0)
        with Image.open(self.name) as image:
            *times, end = np.cumsum([0, *(_delay_ms(each) / 1000 for each in ImageSequence.Iterator(image))])
        return Length(len(times), end, 0.0, times)

    def close(self) -> None:
        self._image.close()

    def _frames(self, span: Span) -> Iterator[av.VideoFrame]:
        now, shift, end_seconds = 0, None, span.start_seconds + (span.duration_seconds or inf)
        for index in range(self.expected_frames or 1):
            if index:
                self._image.seek(index)
            frame = self._frame()
            frame.duration = 40 if self.is_still else _delay_ms(self._image)
            if now + frame.duration > 1000 * span.start_seconds and now / 1000 < end_seconds:
                shift = now if shift is None else shift
                self.shift_seconds = shift * self.time_base
                frame.pts, frame.time_base = now - shift, self.time_base
                yield frame
            now += frame.duration

    def _frame(self) -> av.VideoFrame:
        self._image.load()
        self.tags, stated = self.tags or tags_of(self._path, self._image), self._exif or _exif(self._image)
        # Pillow turns a TIFF by itself.
        turn = EXIF_ORIENTATIONS.get(_orientation(stated) * (self._image.format != "TIFF"), UPRIGHT)
        pixels, (profile, numbers, notices) = seen(self.name, self._image, stated)
        pixels, info = turn.shown(pixels), self._image.info
        self.notices += [notice for notice in notices if notice not in self.notices]
        marks = Marks(profile=profile)
        # Pillow gives 8 bits, which are too few for HDR, and shows no colour tags of an AVIF.
        if self._image.format == "AVIF":
            own, deep = self._avif
            if deep or not (info.get("icc_profile") or own == (UNSPECIFIED,) * 2):
                numbers, marks = own, Marks(peak_nits=deep[1]) if deep else Marks()
            pixels = deep[0] if deep and self.is_still and deep[0].shape == pixels.shape else pixels
        elif self._image.format == "HEIF":
            if (nclx := info.get("nclx_profile")) and not info.get("icc_profile"):
                numbers, marks = (nclx["color_primaries"], nclx["transfer_characteristics"]), Marks()
            if numbers[1] in HDR_NAMES:
                pixels, marks = _deep_heif(self.name)
        frame = frame_of(pixels)
        frame.color_primaries, frame.color_trc = numbers
        return with_linear_profile(marks, frame).put_on(frame)

    @cached_property
    def _avif(self) -> tuple[tuple[int, int], tuple[Array, float] | None]:
        """Its primaries and transfer. If it is HDR, also its first picture or tile in 16 bits, and its peak in nits."""
        with suppress(av.FFmpegError, IndexError, StopIteration), av.open(file_url(self.name), **DAMAGED_TAGS) as file:
            frame = next(file.decode(video=0))
            tags = frame.color_primaries, frame.color_trc
            if tags[1] not in HDR_NAMES:
                return tags, None
            target = FrameFormat(PixelFormat("rgb", 16), colour_info(frame).stored_as(rgb=True))
            pixels = orientation_of(display_matrix(frame)).shown(convert(frame, target).to_ndarray())
            return tags, (pixels, peak_of(extras_of(frame)))
        return (UNSPECIFIED, UNSPECIFIED), None


def _deep_heif(name: str) -> tuple[Array, Marks]:
    import pillow_heif

    file = pillow_heif.open_heif(name, convert_hdr_to_8bit=False)
    content = file.info.get("content_light_level", {}).get("max_content_light_level", 0)
    display = file.info.get("mastering_display_colour_volume", {}).get("max_display_mastering_luminance", 0)
    return np.array(file), Marks(peak_nits=stated_peak(content, display / 10_000))
