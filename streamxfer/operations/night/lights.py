"""What would still shine at night: lamps, glints and the sun's disc.

A light is small, and brighter than all that is around it. So a wall, snow and a shirt are none, and neither is a white
line, which goes on to one side. The proxy says where one may be, and the pixels there say whether they are of it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import blur, ramp, resized, shrink, smoothstep
from streamxfer.colour.transform import Array

# A light lies inside a square ring of one of these radii, in cells of the proxy.
_RADII = 2, 4, 7
# It is brighter than the ring's brightest by at least the first, and surely one from the second.
_STANDS_OUT = 0.04, 0.09
# Among so many others in its part of the picture, it is foam, gravel or a gap in leaves.
_BLOOMING = 0.025, 0.06
_GAP_CELLS = 7.0
_CROWD_CELLS, _CROWDED = 6.0, (0.012, 0.03)
# A pixel is of a light from and in full at these values of its strongest channel.
_WHITE_KEY, _COLOUR_KEY = (0.9, 0.97), (0.78, 0.88)
# Broad whites count from and in full at these shares of the picture, and as no brighter than this.
_BROAD_SHARES, _WHITEST = (0.0005, 0.003), 0.985
# The sun is burnt out, and covers between these shares of the picture's height. The moon's radius is at most the last.
_BURNT, _SUN_RADII, _MOON_RADIUS = (0.955, 0.985), (0.008, 0.014, 0.13, 0.18), 0.032
_UNEVEN = 0.08, 0.12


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
    above, near = (resized(each, shape) for each in (sky, blur(sky, *(_GAP_CELLS * np.divide(sky.shape, shape)))))
    if min(proxy.shape[1:]) > 2 * _RADII[-1]:
        _add_lamps(proxy, above, near, pixels, plane, shine)
        _add_moon(proxy, above, near, plane, shine)
    return Lights(plane, shine)


def _add_lamps(proxy: Array, sky: Array, near_sky: Array, pixels: Pixels, plane: Array, shine: Array) -> None:
    # A red lamp stands out in redness, even on something as bright as it is.
    value = np.maximum(np.maximum(proxy[0], proxy[1]), proxy[2])
    vivid = value - np.minimum(np.minimum(proxy[0], proxy[1]), proxy[2])
    strength = value + 0.5 * vivid * smoothstep(vivid, 0.3, 0.6)
    excess = np.zeros_like(strength)
    for radius in _RADII:
        # What fills a larger ring shows undiluted, and must be as bright as a light is.
        own = strength if radius == _RADII[0] else strength * (value > _COLOUR_KEY[0])
        np.maximum(excess, own - _ring_maximum(strength, radius), out=excess)
    # A lamp that is smaller than a cell may show only as a redder one.
    redness = proxy[0] - proxy[1]
    redder = redness - _ring_maximum(redness, _RADII[0])
    np.maximum(excess, redder - _STANDS_OUT[0], out=excess)
    # From here on only the few cells that stand out are looked at.
    rows, columns = cells = np.divmod(np.flatnonzero(excess > _STANDS_OUT[0]), excess.shape[1])
    found = ramp(excess[cells], *_STANDS_OUT) * ramp(value[cells], 0.25, 0.35) * ramp(sky[cells], 0.5, 0.2)
    # Beside the sky, what is white is a gap in a tree or a girder.
    found *= np.maximum(ramp(near_sky[cells], 0.05, 0.01), ramp(vivid[cells], 0.4, 0.55))
    crowd = np.zeros(value.shape, np.float32)
    crowd[cells] = found * ramp(value[cells], 0.7, 0.85) / (1 + 3 * (excess[cells] > 0.3))
    found *= ramp(_around(crowd, _CROWD_CELLS, cells), *_CROWDED[::-1])
    # And among others of its colour, it is a leaf or a flower.
    blooms = ramp(vivid, 0.3, 0.45) * ramp(value, 0.5, 0.65)
    blooms[cells] *= 1 - found
    found *= 1 - ramp(vivid[cells], 0.2, 0.35) * ramp(_around(blooms, 2 * _CROWD_CELLS, cells), *_BLOOMING)
    rows, columns, found = (each[found > 0.02] for each in (rows, columns, found))
    if not len(rows):
        return
    # In order, so that where two reach one cell the surer counts.
    order = found.argsort(kind="stable")
    rows, columns = rows[order], columns[order]
    colours, sureness = proxy[:, rows, columns].T, found[order, None]
    red = ramp(redder[rows, columns, None], *_STANDS_OUT)
    coloured = np.maximum(ramp(vivid[rows, columns, None], 0.3, 0.55), red)
    leaning = colours + red * (1, 0, 0)
    strongest = leaning == leaning.max(axis=1, keepdims=True)
    channels = (1 - coloured) / 3 + coloured * strongest / strongest.sum(axis=1, keepdims=True)
    sureness = sureness * np.maximum(coloured, _above_other_whites(proxy, near_sky, lambda: pixels(rows, columns)))
    low, high = (white + coloured * (colour - white) for white, colour in zip(_WHITE_KEY, _COLOUR_KEY, strict=True))
    keys = sureness * np.hstack([channels, -low]) / (high - low)
    for down, across in ((-1, -1), (-1, 1), (1, -1), (1, 1), (-1, 0), (1, 0), (0, -1), (0, 1), (0, 0)):
        plane[(rows + down).clip(0, len(plane) - 1), (columns + across).clip(0, plane.shape[1] - 1)] = keys
    burning = ramp(np.vecdot(channels, colours)[:, None], low - 0.15, high)
    shine[:, rows, columns] = (sureness * burning * colours**2).T


def _above_other_whites(proxy: Array, near_sky: Array, pixels: Callable[[], Array]) -> Array | float:
    """A white light is brighter than any broad white on the ground. Where there is snow, its flecks are no lights."""
    white = np.minimum(np.minimum(proxy[0], proxy[1]), proxy[2]) * (near_sky < 0.4)
    broad = _WHITE_KEY[0] - 0.04 < -_running_maximum(_running_maximum(-white, 3).T, 3).T
    if not (presence := float(ramp(broad.mean(), *_BROAD_SHARES))):
        return 1.0
    top, levels = (
        min(float(np.quantile(proxy[:, 1:-1, 1:-1][:, broad].mean(axis=0), 0.95)), _WHITEST),
        pixels().mean(axis=0),
    )
    bright = levels > _WHITE_KEY[0]
    own = (levels * bright).sum(axis=1, keepdims=True) / np.maximum(bright.sum(axis=1, keepdims=True), 1)
    return 1 - presence * ramp(own, top + 0.012, top)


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
    burnt = ramp((proxy[0] + proxy[1]) / 2, *_BURNT)
    if not burnt.any() or not sky.any():
        return
    burnt *= ramp(near_sky, 0.15, 0.3)
    height = min(burnt.shape)
    if (area := float(burnt.sum())) < np.pi * (_SUN_RADII[0] * height) ** 2:
        return
    down, across = (np.arange(side, dtype=np.float32) for side in burnt.shape)
    soft = blur(shrink(burnt, 2), 2.0)
    middle = 2 * np.array(np.unravel_index(soft.argmax(), soft.shape)) + 0.5
    radius = (area / np.pi) ** 0.5
    for _ in range(3):
        distance = np.sqrt(np.square(down - float(middle[0]))[:, None] + np.square(across - float(middle[1])))
        near = burnt * (distance < float(1.8 * radius + 1))
        middle, radius = (
            np.array([near.sum(axis=1) @ down, near.sum(axis=0) @ across]) / (near.sum() + 1e-6),
            (near.sum() / np.pi) ** 0.5,
        )
    roundness = np.vdot(near, ramp(distance, float(radius + 1), float(radius))) / (near.sum() + 1e-6)
    if not (sure := float(ramp(roundness, 0.8, 0.88) * ramp(near.sum() / area, 0.5, 0.75))):
        return
    around = (distance > 1.2 * radius) & (distance < 2.2 * radius + 2)
    # A round gap in trees is burnt out too, but the sun has sky around it.
    open_sky = ramp(float(sky[around].mean()), 0.25, 0.4) if around.any() else 0
    # And its glare is alike on all sides, where a cloud has wisps and gaps.
    if open_sky and (ring := around & (distance < 1.6 * radius + 1.5) & (sky > 0.5)).any():
        open_sky *= ramp(float(proxy[0, ring].std()), *_UNEVEN[::-1])
    sized = open_sky * ramp(radius / height, *_SUN_RADII[:2]) * ramp(radius / height, *_SUN_RADII[:1:-1])
    if sure := sure * float(sized):
        radius = min(radius + 1, _MOON_RADIUS * height)
        disc = sure * ramp(np.hypot(down[:, None] - middle[0], across - middle[1]), radius + 0.6, radius - 0.6)
        plane += disc[..., None] * (np.array([0.5, 0.5, 0, -0.85], np.float32) / 0.13 - plane)
        shine += 0.5 * disc * burnt
