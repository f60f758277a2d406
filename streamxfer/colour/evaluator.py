"""What a Grade does to planes, in float64. This defines the kernel, and stands in if that is missing."""

from __future__ import annotations

import numpy as np

from streamxfer.colour.filters import stretch
from streamxfer.colour.grade import (
    DITHER_ACROSS,
    DITHER_COMPONENT,
    DITHER_DOWN,
    DITHER_REGULAR_UP_TO,
    SPRITE_EDGE,
    Carry,
    Grade,
    Grain,
    Illumination,
    Layer,
    Nodes,
    Shading,
    Sprites,
    Weights,
)
from streamxfer.colour.planes import FLOAT, UPRIGHT, Area, Encoding, Orientation, Planes, decoder, encoder
from streamxfer.colour.transform import IDENTITY, Array, Restoring, Transform

# By whether it is coloured: the grain that a pass adds, with the pixels down and across between its samples.
Grains = dict[bool, tuple[int, int]]


def evaluate(
    grade: Grade,
    source: Planes,
    encoding: Encoding,
    conversion: Transform = IDENTITY,
    bars: Transform | None = None,
    orientation: Orientation = UPRIGHT,
) -> list[Array]:
    """The graded components in codes, not yet rounded. `conversion` comes first, or outside the area `bars`.

    Subsampled chroma is graded once per sample, with the mean luma of its block, and gets only coloured grain. Luma
    gets only grey grain, and is graded with chroma interpolated to its pixel: sited on the left column, and midway
    between the rows.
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

    def graded(codes: list[Array], area: Area, grain: Grains) -> Array:
        given = decoder(source.encoding)(np.stack(codes, axis=-1))
        rgb, guide = (conversion if bars is None else bars)(given).copy(), conversion(given[area.slices])
        rgb[area.slices] = _through(
            grade.nodes, guide, (given[area.slices], guide), encoding.luma_weights, grain, orientation
        )
        out = encoder(encoding)(rgb)
        if encoding.depth != FLOAT:
            # The pattern starts at the picture, so bars around it change nothing.
            y, x, component = np.ogrid[: area.height, : area.width, :3]
            phase = (x * DITHER_ACROSS + y * DITHER_DOWN + component * DITHER_COMPONENT).astype(np.int32)
            if across > 1:
                is_light = out[area.slices][..., 0] > DITHER_REGULAR_UP_TO * 2**encoding.depth
                phase[..., 0] *= np.where(is_light, phase[..., 0], 1)
            out[area.slices] += grade.dither_codes * phase / 2**32
        return np.clip(out, 0, encoding.limit)

    blocks = np.pad(luma, ((0, rows * down - height), (0, columns * across - width)), mode="edge")
    block_luma = blocks.reshape(rows, down, columns, across).mean(axis=(1, 3))
    full = graded(
        [luma, *map(at_pixels, chroma)], area, {False: (1, 1), True: (1, 1)} if across == 1 else {False: (1, 1)}
    )
    if source.subsampling == (1, 1):
        return [*np.moveaxis(full, -1, 0)]
    small = graded([block_luma, *chroma], area.shrunk(across, down), {True: (down, across)})
    return [full[..., 0], small[..., 1], small[..., 2]]


def _through(
    nodes: Nodes, rgb: Array, before: tuple[Array, Array], weights: Array, grain: Grains, orientation: Orientation
) -> Array:
    """`before` is the picture as it came in, and after the conversion."""
    (height, width), (given, guide) = rgb.shape[:2], before

    def at_pixels(plane: Array) -> Array:
        return stretch(stretch(orientation.stored(plane).astype(np.float64), height, 0), width, 1)

    for node in nodes:
        luma = np.clip(rgb @ weights, 0, 1)[..., None]
        if isinstance(node, Transform):
            rgb = node(rgb)
        elif isinstance(node, Carry):
            rgb = rgb + node.kept(given)
        elif isinstance(node, Restoring):
            rgb = node.restored(rgb, guide, given)
        elif isinstance(node, Layer):
            if isinstance(node.matte, Weights):
                share = _through(node.matte.nodes, rgb, before, weights, grain, orientation)[..., :1]
            else:
                plane = at_pixels(node.matte.plane)
                guided = (plane[..., :3] * guide).sum(axis=-1, keepdims=True) if node.matte.is_guided else 0
                share = guided + plane[..., -1:]
            inside, outside = (
                _through(side, rgb, before, weights, grain, orientation) for side in (node.inside, node.outside)
            )
            rgb = outside + np.clip(share, 0, 1) * (inside - outside)
        elif isinstance(node, Shading):
            plane = at_pixels(node.plane)
            rgb = plane[..., 3:] * rgb + (1 - luma) * plane[..., :3]
        elif isinstance(node, Illumination):
            rgb = node.added(rgb, at_pixels(node.plane) * guide)
        elif isinstance(node, Sprites):
            rgb = _with_sprites(node, rgb, guide, orientation)
        elif isinstance(node, Grain) and (steps := grain.get(node.gains is not None)):
            rows, columns = (
                np.arange(n) * k + at for n, k, at in zip((height, width), steps, node.offset, strict=True)
            )
            noise = node.noise.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")
            rgb = rgb + node.amount * 4 * luma * (1 - luma) * noise[..., None] * (
                1 if node.gains is None else node.gains
            )
    return rgb


def _with_sprites(sprites: Sprites, rgb: Array, guide: Array, orientation: Orientation) -> Array:
    rgb, size, nodes = rgb.copy(), np.array(rgb.shape[1::-1]), np.linspace(-1, 1, sprites.tiles.shape[1])
    poses = sprites.stored(orientation) * size[:, None]
    for pose, colour, key, tile in zip(poses, sprites.colours, sprites.keys, sprites.tiles, strict=True):
        reach, inverse = np.abs(pose[:, :2]).sum(axis=1), np.linalg.inv(pose[:, :2])
        (left, top), (right, bottom) = np.clip([pose[:, 2] - reach, pose[:, 2] + reach + 1], 0, size).astype(int)
        part = np.s_[top:bottom, left:right]
        places = (np.dstack([*np.mgrid[part][::-1]]) + 0.5 - pose[:, 2]) @ inverse.T
        edge = np.clip((1 - np.abs(places)) / (SPRITE_EDGE * np.hypot(*inverse.T)), 0, 1).prod(axis=-1)
        shares = np.maximum(1 - np.abs(places[..., None] - nodes) / (nodes[1] - nodes[0]), 0)
        weight = edge * np.vecdot(shares[..., 1, :] @ tile, shares[..., 0, :]).clip(0, 1)
        rgb[part] += (weight * np.clip(guide[part] @ key[:3] + key[3], 0, 1))[..., None] * (colour - rgb[part])
    return rgb
