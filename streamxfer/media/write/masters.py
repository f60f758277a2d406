"""Writes EXR and DPX with OpenImageIO."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import OpenImageIO as oiio

from streamxfer.colour.pipeline import LINEAR, SRGB, ColourPipeline
from streamxfer.media import exr
from streamxfer.media.formats import FLOAT_BITS, LARGEST_HALF, PixelFormat
from streamxfer.media.frames import FrameFormat, pixels_of
from streamxfer.media.oiio import library_name
from streamxfer.media.read import dpx
from streamxfer.media.read.reader import Reader
from streamxfer.media.timecodes import TIMECODE, later_timecode, packed


class MasterFormat:
    """Each file has the source's primaries, pixel aspect and rate, and its own timecode."""

    def __init__(self, kind: str, source: Reader, pipeline: ColourPipeline, depth: int | None, strip: bool) -> None:
        self._kind, self._source, self._is_scene, given = kind.lower(), source, pipeline.is_scene, source.pixel_format
        self._timecode = None if strip or not re.fullmatch(TIMECODE, source.timecode or "") else source.timecode
        self._is_log = source.is_film_log and not pipeline.to_working.operations
        if kind == "EXR":
            wide = pipeline.kept.gamut if pipeline.kept.coding else None
            gamut = pipeline.input.chromaticities if pipeline.is_scene else wide
            colours = replace(SRGB, transfer=LINEAR, chromaticities=gamut)
            self.target = FrameFormat(PixelFormat("rgb", FLOAT_BITS, given.alpha), colours)
        else:
            depth = depth or next(bits for bits in (10, 12, 16) if bits >= min(given.depth, 16))
            # Few programs read a DPX's primaries, so they are only passed on from one DPX to the next.
            is_kept = source.codec_name == "dpx" and pipeline.kept.primaries in dpx.COLORIMETRICS
            colours = replace(SRGB, primaries=pipeline.kept.primaries) if is_kept else SRGB
            self.target = FrameFormat(PixelFormat("rgb", 16 if given.alpha else depth, given.alpha), colours)

    def write(self, frame: av.VideoFrame, path: Path, attributes: Iterable[tuple[str, Any, Any]]) -> None:
        pixels, depth = pixels_of(frame), self.target.pixels.depth
        if depth == FLOAT_BITS:
            pixels[..., :3] *= pixels[..., 3:] if self.target.pixels.alpha else 1
            pixels = pixels.clip(-LARGEST_HALF, LARGEST_HALF)
        elif depth in (10, 12):
            pixels = pixels << 16 - depth | pixels >> 2 * depth - 16
        file = oiio.ImageOutput.create(self._kind)
        with library_name(path) as name:
            is_written = all(
                [file.open(name, self._spec(frame, attributes)) and file.write_image(pixels), file.close()]
            )
        # OpenImageIO gives no errno, and misses a failure in its last bytes. A trial write raises if the disk is full.
        with path.open("ab", buffering=0) as tail:
            size = tail.tell()
            tail.write(bytes(1 << 13))
            os.ftruncate(tail.fileno(), size)
        if not is_written:
            raise ValueError(file.geterror())
        if self._kind == "dpx":
            self._amend_header(path)

    def _amend_header(self, path: Path) -> None:
        """OpenImageIO writes the draft's whole path as the file's name, and knows neither ADX nor wide primaries."""
        with path.open("r+b") as file:
            header = bytearray(file.read(dpx.COLORIMETRIC + 1))
            header[dpx.NAME] = bytes(len(header[dpx.NAME]))
            header[dpx.COLORIMETRIC] = dpx.COLORIMETRICS.get(self.target.colours.primaries, header[dpx.COLORIMETRIC])
            if self._is_log and self._source.film_log_code == dpx.ADX:
                header[dpx.TRANSFER] = header[dpx.COLORIMETRIC] = dpx.ADX
            file.seek(0)
            file.write(header)

    def _spec(self, frame: av.VideoFrame, attributes: Iterable[tuple[str, Any, Any]]) -> oiio.ImageSpec:
        source, pixels, gamut = self._source, self.target.pixels, self.target.colours.chromaticities
        kind = {FLOAT_BITS: "half", 8: "uint8"}.get(pixels.depth, "uint16")
        spec = oiio.ImageSpec(frame.width, frame.height, 3 + pixels.alpha, kind)
        for attribute in attributes:
            with suppress(TypeError, ValueError, RuntimeError):
                spec.attribute(*attribute)
        aspect = 1 / source.pixel_aspect if source.orientation.transpose else source.pixel_aspect
        spec.attribute("PixelAspectRatio", float(aspect))
        rate: Fraction | None = source.stated_rate if source.is_still else source.rate.limit_denominator(1001)
        if self._timecode:
            timecode = later_timecode(self._timecode, round(source.seconds_of(frame) * source.rate), source.rate)
            spec.attribute("smpte:TimeCode", oiio.TypeTimeCode, (packed(timecode), 0))
        if self._kind == "dpx":
            spec.attribute("oiio:BitsPerSample", pixels.depth)
            for name in ("dpx:Transfer", "dpx:Colorimetric"):
                spec.attribute(name, "Printing density" if self._is_log else "ITU-R 709-4")
            for name in ("dpx:FrameRate", "dpx:TemporalFrameRate") if rate else ():
                spec.attribute(name, float(rate or 0))
            return spec
        spec.attribute("compression", "zip")
        if rate:
            spec.attribute("FramesPerSecond", oiio.TypeRational, rate.as_integer_ratio())
        if gamut:
            spec.attribute("chromaticities", "float[8]", sum(gamut, ()))
        if not self._is_scene:
            spec.attribute(exr.MARK, "yes")
        return spec
