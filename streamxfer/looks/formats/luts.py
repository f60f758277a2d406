"""LUT files of either kind, by their names: .cube text, and Hald CLUT pictures."""

from math import isqrt
from pathlib import Path

import numpy as np

from streamxfer.colour.lut import Lut, Table, from_hald, to_hald
from streamxfer.colour.transform import MAX_LUT_POINTS, Array, Transform, lattice
from streamxfer.errors import StreamxferError, UsageError, require_range
from streamxfer.files import Name, write_text
from streamxfer.looks.formats import cube
from streamxfer.looks.formats.text import read_text
from streamxfer.media.read.opening import open_reader

_HALD_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".webp", ".bmp")
_UNREAD_SUFFIXES = (".3dl", ".csp", ".look", ".clf", ".ctf", ".spi1d", ".spi3d", ".vlt")
LUT_SUFFIXES = (".cube", *_HALD_SUFFIXES, *_UNREAD_SUFFIXES)
_CUBE_POINTS, _HALD_POINTS = 33, 64


def read_lut(path: Name) -> Lut:
    suffix = Path(path).suffix.lower()
    if suffix in _UNREAD_SUFFIXES:
        raise StreamxferError(f"{path}: {suffix} LUTs are not read; export it as .cube")
    if suffix in _HALD_SUFFIXES:
        with open_reader(path) as source:
            return from_hald(source.first.to_ndarray(), str(path))
    return cube.parse_cube(read_text(path, cube.LIMIT_BYTES), str(path))


def lut_points(output: Name, points: int | None) -> int:
    suffix = Path(output).suffix.lower()
    if suffix not in (".cube", ".png"):
        raise UsageError(f"{output}: this is not a LUT's name; end it in .cube, or in .png for a Hald CLUT")
    if points is None:
        return _HALD_POINTS if suffix == ".png" else _CUBE_POINTS
    require_range("points", points, 2, MAX_LUT_POINTS)
    if points % 1 or (suffix == ".png" and isqrt(int(points)) ** 2 != points):
        raise UsageError(f"this LUT cannot have {points} points; give a whole number, for a Hald CLUT a square like 64")
    return int(points)


def sampled(transform: Transform, points: int) -> Array:
    return np.stack([np.clip(transform(layer), 0, 1) for layer in lattice(points)])


def write_lut(table: Array, output: Name, title: str) -> None:
    if Path(output).suffix.lower() == ".png":
        from streamxfer.media.write.images import write_picture

        write_picture(to_hald(table), output)
    else:
        write_text(output, cube.cube_text(Lut((Table(table),)), title))
