"""LUT files of every kind, by their names."""

import re
from math import isqrt
from pathlib import Path

import av
import numpy as np

from streamxfer.base.errors import StreamxferError, UsageError, require_choice, require_range
from streamxfer.base.files import write_text, writing
from streamxfer.base.names import Name
from streamxfer.colour.lut import Lut, Table
from streamxfer.colour.transform import MAX_LUT_POINTS, Array, Transform
from streamxfer.formats import LAYOUTS, cdl, cube, ocio, three_dl
from streamxfer.formats.lut_pictures import cube_of, picture_of_cube
from streamxfer.formats.text import head_of, read_text
from streamxfer.media.formats import converted
from streamxfer.media.frames import rgb_format_for
from streamxfer.media.read.opening import open_reader

_PICTURE_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".webp", ".bmp")
_CDL_SUFFIXES = (".cdl", ".cc", ".ccc")
LUT_SUFFIXES = (".cube", *_PICTURE_SUFFIXES, *_CDL_SUFFIXES, ".3dl", ".vlt", *ocio.SUFFIXES)
_CUBE_POINTS, _LOG_POINTS, _POINTS = 33, 65, {"hald": 64, "tiles": 64, "strip": 32, "strip-up": 32}
_FFMPEG_3DL_POINTS = 17


def read_lut(path: Name, layout: str | None = None) -> Lut:
    suffix = Path(path).suffix.lower()
    if suffix == ".vlt":
        raise StreamxferError(f"{path}: {suffix} LUTs are not read; export it as .cube")
    if suffix in ocio.SUFFIXES and not re.search("(?i)LUT_[13]D_SIZE", head_of(path) * (suffix != ".itx")):
        return ocio.read_through_ocio(path)
    if suffix == ".3dl":
        return three_dl.parse_3dl(read_text(path, three_dl.LIMIT_BYTES), str(path))
    if suffix in _CDL_SUFFIXES:
        return cdl.parse_cdl(read_text(path, cdl.LIMIT_BYTES), str(path)).lut()
    if suffix in _PICTURE_SUFFIXES:
        with open_reader(path) as source:
            return Lut((Table(cube_of(_codes(source.first), str(path), layout)),))
    return cube.parse_cube(read_text(path, cube.limit_bytes(head_of(path))), str(path))


def _codes(frame: av.VideoFrame) -> Array:
    return converted(frame, rgb_format_for(frame).pixels.name).to_ndarray()


def lut_points(output: Name, points: int | None, layout: str | None = None, is_log: bool = False) -> int:
    """The curve of log footage needs a finer cube."""
    suffix = Path(output).suffix.lower()
    if suffix not in (".cube", ".png", ".3dl", ".cdl", ".cc"):
        raise UsageError(
            f"{output}: this is not a LUT's name; end it in .cube, .3dl or .cdl, or in .png for a picture of one, "
            "or with --per-shot in .edl, .otio or .ccc"
        )
    if layout is not None:
        require_choice("layout", layout, LAYOUTS)
        if suffix != ".png":
            raise UsageError(f"{output}: only a picture has a layout; end the name in .png, or drop --layout")
    if points is None:
        return _POINTS[layout or "hald"] if suffix == ".png" else _LOG_POINTS if is_log else _CUBE_POINTS
    require_range("points", points, 2, MAX_LUT_POINTS)
    if points % 1 or (suffix == ".png" and layout in (None, "hald", "tiles") and isqrt(int(points)) ** 2 != points):
        raise UsageError(
            f"this LUT cannot have {points} points; give a whole number, for a Hald CLUT or tiles a square like 64"
        )
    return int(points)


def sampled(transform: Transform, points: int) -> Array:
    """A layer at a time, so that a large one takes no more memory than itself."""
    axis, table = np.linspace(0, 1, points), np.empty((points, points, points, 3))
    for red, layer in zip(axis, table, strict=True):
        layer[:] = np.clip(transform(np.stack(np.meshgrid(red, axis, axis, indexing="ij"), axis=-1)), 0, 1)[0]
    return table


def write_lut(
    table: Array, output: Name, title: str, layout: str | None = None, fitted: tuple[cdl.Cdl, Array] | None = None
) -> list[str]:
    """Returns notices. `fitted` is what `nearest_cdl` has given for it."""
    suffix = Path(output).suffix.lower()
    if suffix in _CDL_SUFFIXES:
        nearest, misses = fitted or cdl.nearest_cdl(table)
        write_text(output, cdl.cdl_text(nearest, title, alone=suffix == ".cc"))
        error = f"{misses.mean():.1f} codes on average, and {misses.max():.1f} at worst"
        return [f"{output}: the nearest CDL has an error of {error}"]
    if suffix == ".png":
        from streamxfer.media.write.images import write_picture

        write_picture(picture_of_cube(table, layout or "hald"), output)
    else:
        pieces = three_dl.pieces_3dl(table) if suffix == ".3dl" else cube.cube_pieces(Lut((Table(table),)), title)
        with writing(output) as path, path.open("w", encoding="utf-8") as file:
            file.writelines(pieces)
    if suffix == ".3dl" and len(table) != _FFMPEG_3DL_POINTS:
        return [f"FFmpeg's lut3d misreads a .3dl file of {len(table)} points; for it, write .cube, or add --points 17"]
    return []
