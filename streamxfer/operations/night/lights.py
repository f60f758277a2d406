"""What would still shine at night: lamps, glints and the sun's disc.

A light is small, and brighter than all that is around it. So a wall, snow and a shirt are none, and neither is a white
line, which goes on to one side. The proxy says where one may be, and the pixels there say whether they are of it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import blur, ramp, resized, shrink, smoothstep
from streamxfer.colour.transform import Array
from streamxfer.operations.night import tuning

# Given the rows and columns of some cells, their own pixels, of shape (3, cells, pixels).
Pixels = Callable[[Array, Array], Array]


class Lights(NamedTuple):
    # The plane of a guided Matte.
    plane: Array
    # What they give off, of shape (3, rows, columns).
    shine: Array


def lights_in(proxy: Array, sky: Array, pixels: Pixels) -> Lights:
    """`proxy` has shape (3, rows, columns), and `sky` is the mask."""
    plane, shine = np.zeros((*proxy.shape[1:], 4), np.float32), np.zeros_like(proxy)
    shape = proxy.shape[1:]
    above, near = (resized(each, shape) for each in (sky, blur(sky, *(tuning.GAP_CELLS * np.divide(sky.shape, shape)))))
    if min(shape) > 2 * tuning.RING_RADII[-1]:
        _add_lamps(proxy, above, near, pixels, plane, shine)
        _add_moon(proxy, above, near, plane, shine)
    return Lights(plane, shine)


def _add_lamps(proxy: Array, sky: Array, near_sky: Array, pixels: Pixels, plane: Array, shine: Array) -> None:
    value = np.maximum(np.maximum(proxy[0], proxy[1]), proxy[2])
    chroma = value - np.minimum(np.minimum(proxy[0], proxy[1]), proxy[2])
    strength = value + 0.5 * chroma * smoothstep(chroma, *tuning.CHROMA_BONUS)
    excess, (white_key, colour_key) = np.zeros_like(strength), tuning.PIXEL_KEYS
    for radius in tuning.RING_RADII:
        # What fills a larger ring is not diluted by its cell, so it must be as bright as a light's pixels.
        own = strength if radius == tuning.RING_RADII[0] else strength * (value > colour_key[0])
        np.maximum(excess, own - _ring_maximum(strength, radius), out=excess)
    # A lamp that is smaller than a cell may show only as a redder one.
    redness = proxy[0] - proxy[1]
    redder = redness - _ring_maximum(redness, tuning.RING_RADII[0])
    np.maximum(excess, redder - tuning.STANDS_OUT[0], out=excess)
    rows, columns = cells = np.divmod(np.flatnonzero(excess > tuning.STANDS_OUT[0]), excess.shape[1])
    found = ramp(excess[cells], *tuning.STANDS_OUT) * ramp(value[cells], *tuning.LAMP_VALUES)
    found = found * ramp(sky[cells], *tuning.LAMP_SKY)
    found *= np.maximum(ramp(near_sky[cells], *tuning.NO_GAP[0]), ramp(chroma[cells], *tuning.NO_GAP[1]))
    crowd, (bright, lead) = np.zeros(value.shape, np.float32), tuning.CROWD_MEMBER
    crowd[cells] = found * ramp(value[cells], *bright) / (1 + 3 * (excess[cells] > lead))
    found *= ramp(_around(crowd, tuning.CROWD_CELLS, cells), *tuning.UNCROWDED)
    petals, (vivid, many) = ramp(chroma, *tuning.PETALS[0]) * ramp(value, *tuning.PETALS[1]), tuning.AMONG_PETALS
    petals[cells] *= 1 - found
    found *= 1 - ramp(chroma[cells], *vivid) * ramp(_around(petals, 2 * tuning.CROWD_CELLS, cells), *many)
    rows, columns, found = (each[found > tuning.LEAST_SURENESS] for each in (rows, columns, found))
    if not len(rows):
        return
    # Sorted, so that where two lamps reach one cell the surer is written last.
    order = found.argsort(kind="stable")
    rows, columns = rows[order], columns[order]
    colours, sureness = proxy[:, rows, columns].T, found[order, None]
    red = ramp(redder[rows, columns, None], *tuning.STANDS_OUT)
    coloured = np.maximum(ramp(chroma[rows, columns, None], *tuning.LAMP_COLOURED), red)
    leaning = colours + red * (1, 0, 0)
    strongest = leaning == leaning.max(axis=1, keepdims=True)
    channels = (1 - coloured) / 3 + coloured * strongest / strongest.sum(axis=1, keepdims=True)
    sureness = sureness * np.maximum(coloured, _above_other_whites(proxy, near_sky, lambda: pixels(rows, columns)))
    low, high = (white + coloured * (colour - white) for white, colour in zip(white_key, colour_key, strict=True))
    keys = sureness * np.hstack([channels, -low]) / (high - low)
    for down, across in ((-1, -1), (-1, 1), (1, -1), (1, 1), (-1, 0), (1, 0), (0, -1), (0, 1), (0, 0)):
        plane[(rows + down).clip(0, len(plane) - 1), (columns + across).clip(0, plane.shape[1] - 1)] = keys
    burning = ramp(np.vecdot(channels, colours)[:, None], low - tuning.SHINE_MARGIN, high)
    shine[:, rows, columns] = (sureness * burning * colours**2).T


def _above_other_whites(proxy: Array, near_sky: Array, pixels: Callable[[], Array]) -> Array | float:
    """A white light is brighter than any broad white on the ground. Where there is snow, its flecks are no lights."""
    key, (margin, most_sky), (rank, whitest, lead) = tuning.PIXEL_KEYS[0][0], tuning.BROAD_WHITE, tuning.ABOVE_WHITES
    white = np.minimum(np.minimum(proxy[0], proxy[1]), proxy[2]) * (near_sky < most_sky)
    broad = key - margin < -_running_maximum(_running_maximum(-white, 3).T, 3).T
    if not (presence := float(ramp(broad.mean(), *tuning.BROAD_SHARES))):
        return 1.0
    top = min(float(np.quantile(proxy[:, 1:-1, 1:-1][:, broad].mean(axis=0), rank)), whitest)
    levels = pixels().mean(axis=0)
    bright = levels > key
    own = (levels * bright).sum(axis=1, keepdims=True) / np.maximum(bright.sum(axis=1, keepdims=True), 1)
    return 1 - presence * ramp(own, top + lead, top)


def _around(plane: Array, deviation: float, cells: tuple[Array, Array]) -> Array:
    """A wide blur at these cells. A third of the size is enough for it."""
    small: Array = blur(shrink(plane, 3), deviation / 3)
    return small[tuple(at * few // many for at, few, many in zip(cells, small.shape, plane.shape, strict=True))]


def _ring_maximum(plane: Array, radius: int) -> Array:
    rows, columns = plane.shape
    padded = np.pad(plane, radius, mode="edge")
    across, down = _running_maximum(padded.T, 2 * radius + 1).T, _running_maximum(padded, 2 * radius + 1)
    return np.maximum(np.maximum(across[:rows], across[-rows:]), np.maximum(down[:, :columns], down[:, -columns:]))


def _running_maximum(values: Array, length: int) -> Array:
    """Along the first axis, by doubling."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        values, covered = np.maximum(values[:-step], values[step:]), covered + step
    return values


def _add_moon(proxy: Array, sky: Array, near_sky: Array, plane: Array, shine: Array) -> None:
    """The sun is the one round patch of the sky that is burnt out. Its glare is larger than a moon."""
    burnt = ramp((proxy[0] + proxy[1]) / 2, *tuning.BURNT)
    if not burnt.any() or not sky.any():
        return
    burnt *= ramp(near_sky, *tuning.SUN_NEAR_SKY)
    height, (large, small), (deviation, reach) = min(burnt.shape), tuning.SUN_RADII, tuning.SUN_SEARCH
    if (area := float(burnt.sum())) < np.pi * (large[0] * height) ** 2:
        return
    down, across = (np.arange(side, dtype=np.float32) for side in burnt.shape)
    soft = blur(shrink(burnt, 2), deviation)
    middle = 2 * np.array(np.unravel_index(soft.argmax(), soft.shape)) + 0.5
    radius = (area / np.pi) ** 0.5
    for _ in range(3):
        distance = np.sqrt(np.square(down - float(middle[0]))[:, None] + np.square(across - float(middle[1])))
        near = burnt * (distance < float(reach * radius + 1))
        middle = np.array([near.sum(axis=1) @ down, near.sum(axis=0) @ across]) / (near.sum() + 1e-6)
        radius = (near.sum() / np.pi) ** 0.5
    roundness = np.vdot(near, ramp(distance, float(radius + 1), float(radius))) / (near.sum() + 1e-6)
    if not (sure := float(ramp(roundness, *tuning.SUN_SHAPE[0]) * ramp(near.sum() / area, *tuning.SUN_SHAPE[1]))):
        return
    inner, outer, glare, margin = tuning.SUN_RINGS
    around = (distance > inner * radius) & (distance < outer * radius + 2)
    # A round gap in trees is burnt out too, but the sun has sky around it.
    open_sky = ramp(float(sky[around].mean()), *tuning.SUN_SURROUND[0]) if around.any() else 0
    # The sun's glare is alike on all sides, where a cloud has wisps and gaps.
    if open_sky and (ring := around & (distance < glare * radius + margin) & (sky > 0.5)).any():
        open_sky *= ramp(float(proxy[0, ring].std()), *tuning.SUN_SURROUND[1])
    sized = open_sky * ramp(radius / height, *large) * ramp(radius / height, *small)
    if sure := sure * float(sized):
        (largest, edge), (key, width) = tuning.MOON, tuning.MOON_KEY
        radius = min(radius + 1, largest * height)
        disc = sure * ramp(np.hypot(down[:, None] - middle[0], across - middle[1]), radius + edge, radius - edge)
        plane += disc[..., None] * (np.array([0.5, 0.5, 0, -key], np.float32) / width - plane)
        shine += 0.5 * disc * burnt
