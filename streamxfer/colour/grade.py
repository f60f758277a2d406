"""Grade: all that is done to one frame, with the parts that depend on position, and its evaluator."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from streamxfer.colour.planes import FLOAT, Area, Encoding, Planes, decoder, encoder
from streamxfer.colour.transform import IDENTITY, Array, Transform, mix

# Just under one code from end to end, so that a value which is already whole never moves.
DITHER_CODES = 0.98
# 2³²/p and 2³²/p² for the plastic number p (Roberts' R2 sequence), and a phase for each component.
DITHER_ACROSS, DITHER_DOWN, DITHER_COMPONENT = 3242174889, 2447445413, 1431655765


@dataclass(frozen=True, eq=False)
class Sky:
    """A second Transform, and where it takes over.

    `plane` has shape (rows, columns, 4) and is stretched over the picture area. At a pixel it gives
    (a, b, c, d), and the weight there is aR + bG + cB + d, clipped to 0..1. Because the weight reads
    the pixel's own colour, a small plane follows edges at full resolution.
    """

    transform: Transform
    plane: Array


@dataclass(frozen=True, eq=False)
class Grade:
    """`conversion` applies everywhere. `transform`, `sky` and dither follow it, inside `area` only."""

    transform: Transform = IDENTITY
    conversion: Transform = IDENTITY
    area: Area | None = None
    sky: Sky | None = None
    dither_codes: float = 0.0

    def then(self, last: Transform) -> Grade:
        if not last.operations:
            return self
        sky = self.sky and Sky(self.sky.transform.then(last), self.sky.plane)
        return replace(self, transform=self.transform.then(last), sky=sky)

    def towards(self, other: Grade, share: float) -> Grade:
        """A step in a cross-fade to another Grade of the same frame."""
        sky = other.sky or self.sky
        if sky:
            ends = [grade.sky.transform if grade.sky else grade.transform for grade in (self, other)]
            sky = Sky(mix(ends[0], ends[1], share), sky.plane)
        return replace(other, transform=mix(self.transform, other.transform, share), sky=sky)


def stretch(plane: Array, length: int, axis: int) -> Array:
    """Resamples one axis linearly, with samples at the centres of their cells."""
    size = plane.shape[axis]
    position = np.clip((np.arange(length) + 0.5) * size / length - 0.5, 0, size - 1)
    before = position.astype(np.intp)
    share = (position - before).astype(plane.dtype).reshape(-1, *[1] * (plane.ndim - 1 - axis))
    first = plane.take(before, axis)
    return first + share * (plane.take(np.minimum(before + 1, size - 1), axis) - first)


def evaluate(grade: Grade, source: Planes, encoding: Encoding) -> list[Array]:
    """The three graded components in float64 codes, not yet rounded. This defines the kernel.

    Subsampled chroma is graded once per sample, with the mean luma of its block. Luma is graded with
    chroma interpolated to its pixel: sited on the left column, and midway between the rows.
    """
    luma, *chroma = (component.astype(np.float64) for component in source.components)
    across, down = source.subsampling
    area = grade.area or source.area
    height, width = luma.shape
    rows, columns = chroma[0].shape

    def at_pixels(plane: Array) -> Array:
        plane = stretch(plane, rows * down, axis=0)[:height]
        x = np.arange(width)
        return (plane[:, x // across] + plane[:, np.minimum((x + across - 1) // across, columns - 1)]) / 2

    blocks = np.pad(luma, ((0, rows * down - height), (0, columns * across - width)), mode="edge")
    block_luma = blocks.reshape(rows, down, columns, across).mean(axis=(1, 3))
    full = _graded(grade, [luma, *map(at_pixels, chroma)], area, source.encoding, encoding)
    small = _graded(grade, [block_luma, *chroma], area.shrunk(across, down), source.encoding, encoding)
    return [full[..., 0], small[..., 1], small[..., 2]]


def _graded(grade: Grade, codes: list[Array], area: Area, given: Encoding, wanted: Encoding) -> Array:
    rgb = grade.conversion(decoder(given)(np.stack(codes, axis=-1)))
    inside = rgb[area.slices]
    graded = grade.transform(inside)
    if grade.sky:
        plane = stretch(stretch(grade.sky.plane.astype(np.float64), area.height, 0), area.width, 1)
        weight = np.clip((plane[..., :3] * inside).sum(axis=-1) + plane[..., 3], 0, 1)
        graded = graded + weight[..., None] * (grade.sky.transform(inside) - graded)
    rgb[area.slices] = graded
    out = encoder(wanted)(rgb)
    if wanted.depth != FLOAT:
        # The pattern starts at the picture, so bars around it change nothing.
        y, x, component = np.ogrid[: area.height, : area.width, :3]
        phase = (x * DITHER_ACROSS + y * DITHER_DOWN + component * DITHER_COMPONENT).astype(np.int32)
        out[area.slices] += grade.dither_codes * phase / 2**32
    return np.clip(out, 0, wanted.peak)
