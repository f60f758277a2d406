"""A small copy of the picture in which every light counts, however small: means of blocks, not single pixels."""

from functools import reduce

import numpy as np

from streamxfer.colour.planes import Area, Picture, Planes
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import to_rgb

_CELLS = 135


def proxy_of(picture: Picture, area: Area, cells: int = _CELLS, most_lines: int = 1 << 16) -> Array:
    """Upright RGB, of shape (3, rows, columns), with about `cells` along its shorter side.

    At most `most_lines` of each cell's lines are read.
    """
    planes = picture.planes
    across, down = planes.subsampling
    step, rows, columns = _grid(planes, area, cells)

    def means(plane: Array, steps: tuple[int, int]) -> Array:
        wide, high = step // steps[0], step // steps[1]
        part = plane[area.shrunk(*steps).slices][: rows * high, : columns * wide]
        # Of tall blocks every other line will do: no light in a sharp picture is thinner than two.
        every = max(2 if high >= 4 else 1, -(-high // most_lines))
        lines = [part[line::high] for line in range(0, min(high, len(part)), every)]
        sums: Array = lines[0].astype(np.uint16 if small else np.float32)
        for line in lines[1:]:
            sums += line
        blocks = sums.astype(np.float32).reshape(rows * columns, -1)
        return (blocks @ np.full(blocks.shape[1], 1 / (blocks.shape[1] * len(lines)), np.float32)).reshape(
            rows, columns
        )

    small = planes.encoding.peak * step < 2**16 and planes.encoding.depth > 0
    first, *others = planes.components
    components = (means(first, (1, 1)), *(means(other, (across, down)) for other in others))
    rgb = to_rgb(Planes(components, planes.encoding), picture.pipeline.to_working)
    if planes.alpha is not None:
        rgb *= means(planes.alpha, (1, 1)) / planes.encoding.peak
    return _upright(rgb, picture)


def peaks_of(picture: Picture, area: Area, cells: int) -> Array:
    """Like a proxy, with each cell as bright as its brightest pixel."""
    planes = picture.planes
    step, rows, columns = _grid(planes, area, cells)

    def pooled(plane: Array, across: int, down: int, is_level: bool) -> Array:
        wide, high = step // across, step // down
        part = plane[area.shrunk(across, down).slices][: rows * high, : columns * wide]
        lines = reduce(np.maximum, (part[n::high] for n in range(min(high, len(part)) if is_level else 1)))
        return np.array(
            reduce(np.maximum, (lines[:, n::wide] for n in range(min(wide, part.shape[1]) if is_level else 1)))
        )

    (first, *others), is_rgb = planes.components, planes.encoding.matrix in ("rgb", "bgr")
    components = pooled(first, 1, 1, True), *(pooled(other, *planes.subsampling, is_rgb) for other in others)
    return _upright(to_rgb(Planes(components, planes.encoding), picture.pipeline.to_working), picture)


def _upright(rgb: Array, picture: Picture) -> Array:
    return np.ascontiguousarray(np.moveaxis(picture.orientation.shown(np.moveaxis(rgb, 0, -1)), -1, 0))


def pixels_around(
    picture: Picture, area: Area, place: tuple[float, float], radius: float, reach: int
) -> tuple[Array, float]:
    """Single pixels, as far as `reach` steps to each side of a place, down and across, in the area as it is shown.

    The step is chosen to cover `radius`, and is returned too. Both are in shares of the shorter side.
    """
    planes, shorter = picture.planes, min(area.width, area.height)
    grid = np.broadcast_arrays(*np.ogrid[area.slices])
    rows, columns = (picture.orientation.shown(each) for each in grid)
    step = max(round(radius * shorter / reach + 0.5 - 1e-6), 1)
    offsets = step * np.arange(-reach, reach + 1)
    at = np.ix_(
        *((int(share * side) + offsets).clip(0, side - 1) for share, side in zip(place, rows.shape, strict=True))
    )
    (first, *others), y, x = planes.components, rows[at], columns[at]
    components = first[y, x], *(other[y // planes.subsampling[1], x // planes.subsampling[0]] for other in others)
    rgb = to_rgb(Planes(components, planes.encoding), picture.pipeline.to_working)
    return rgb if planes.alpha is None else rgb * (planes.alpha[y, x] / planes.encoding.peak), step / shorter


def _grid(planes: Planes, area: Area, cells: int) -> tuple[int, int, int]:
    """A cell's side in pixels, and the rows and columns as they are stored."""
    across = planes.subsampling[0]
    step = max(round(min(area.width, area.height) / cells / across), 1) * across
    return step, max(area.height // step, 1), max(area.width // step, 1)
