"""A 3D LUT laid out as a picture. Red runs fastest in each layout.

A Hald CLUT lists the cube in rows. Tiles, as OBS has them, are a square grid of squares, with red across, green down
and one for each blue. A strip is those squares in one row, or in one column. Some game engines count
rows from the bottom, so in their strips green runs up.
"""

from math import isqrt

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.transform import MAX_LUT_POINTS, Array

# The mean change of slope from node to node. Looks have up to 1.2, posterised or as JPEG, and photographs 7 or more.
_MOST_BEND = 3.0


def cube_of(pixels: Array, name: str, layout: str | None) -> Array:
    """A Hald CLUT and tiles can be of one size. Read in the wrong way, either is a cube full of jumps."""
    height, width = pixels.shape[:2]
    points = round((height * width) ** (1 / 3))
    ways: dict[str, Array] = {}
    if 2 <= points <= 256 and points**3 == height * width:
        if height == width:
            ways["hald"] = pixels[..., :3].reshape(points, points, points, 3)
        if not (height % points or width % points):
            squares = pixels[..., :3].reshape(height // points, points, width // points, points, 3)
            ways["strip" if points in (height, width) else "tiles"] = squares.swapaxes(1, 2).reshape(
                -1, points, points, 3
            )
    if "strip" in ways and (layout == "strip-up" or (not layout and _green_runs_up(ways["strip"]))):
        ways["strip-up"] = ways.pop("strip")[:, ::-1]
    if not ways or (layout and layout not in ways):
        kind = (
            f"the layout {layout!r}" if layout else "a Hald CLUT or tiles, such as 512×512, or a strip, such as 1024×32"
        )
        raise StreamxferError(
            f"{name}: {width}×{height} is not the size of {kind}; to take a picture's look, use --ref or --like"
        )
    cube = (ways[layout] if layout else min(ways.values(), key=_roughness)).transpose(2, 1, 0, 3)
    if points > MAX_LUT_POINTS:
        step = next((step for step in range(2, 8) if (points - 1) % step == 0), 2)
        cube = cube[::step, ::step, ::step]
    return cube / np.iinfo(pixels.dtype).max


def require_smooth(cube: Array, name: str) -> None:
    """Any photograph of the right size can be read as a LUT, but it bends far more than one."""
    if len(cube) > 2 and max(np.abs(np.diff(cube, 2, axis)).mean() for axis in range(3)) * len(cube) > _MOST_BEND:
        raise StreamxferError(f"{name}: this is a photograph, and no LUT; to take its look, use --ref or --like")


def picture_of_cube(cube: Array, layout: str) -> Array:
    """A Hald CLUT has 16 bits. The others have 8, as the programs that read them expect."""
    points, listed = len(cube), cube.transpose(2, 1, 0, 3)
    if layout == "hald":
        return np.rint(listed.reshape(points * isqrt(points), -1, 3) * 65535).astype(np.uint16)
    listed = listed[:, ::-1] if layout == "strip-up" else listed
    rows = isqrt(points) if layout == "tiles" else 1
    squares = listed.reshape(rows, -1, points, points, 3).swapaxes(1, 2)
    return np.rint(squares.reshape(rows * points, -1, 3) * 255).astype(np.uint8)


def _green_runs_up(cube: Array) -> bool:
    """More green would give less light, while more red and more blue give more."""
    blue, green, red = (np.diff(cube.take([0, -1], axis).astype(float), axis=axis).mean() for axis in range(3))
    return bool(green < 0 <= min(red, blue) and red + blue > 0)


def _roughness(cube: Array) -> float:
    """Along green and blue, where the layouts differ."""
    part = cube[:, :, :: max(len(cube) // 8, 1)].astype(np.float32)
    return float(sum(np.square(np.diff(part, axis=axis)).mean() for axis in (0, 1)))
