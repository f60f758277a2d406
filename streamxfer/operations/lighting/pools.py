"""Lamps: pools of light that lie on the ground, and rise through the people who stand in them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.camera import STILL
from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.grade import Illumination, Layer, Nodes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.base import Readings
from streamxfer.operations.lighting import Lamp, tuning
from streamxfer.operations.lighting.plane import Grid, colour_of, light_of
from streamxfer.probes.masks import CoarseMask
from streamxfer.probes.motion import Layouts, MotionSince
from streamxfer.probes.people import Subjects


class Pool(NamedTuple):
    """`motion` is the homography that has moved it, and `share` how much of its light there is."""

    lamp: Lamp
    motion: Array
    share: float
    flatness: float = tuning.FLATNESS
    # The mask of the street that it is limited to.
    street: Array | None = None


def pools_of(readings: Readings, lamps: Sequence[Lamp], street: float) -> Iterator[Pool]:
    for lamp in lamps:
        motion = STILL if lamp.seconds is None else readings[MotionSince(lamp.seconds)]
        yield from [] if motion is None else [Pool(lamp, motion, 1)]
    mask = (found := readings.get(CoarseMask("street"))) and found.mask
    for share, motion in readings.get(Layouts(), ()):
        middle = np.linalg.pinv(motion) @ (0.5, 0.5, 1)
        across = middle[0] / max(middle[2], 1e-6)
        for x, y, size, colour, stops, flatness in tuning.STREET_LAMPS:
            nearest = x + tuning.STREET_APART * np.floor((across - x) / tuning.STREET_APART)
            for place in nearest, nearest + tuning.STREET_APART:
                yield Pool(
                    Lamp(place, y, size, tuning.STREET_COLOURS[colour], stops), motion, share * street, flatness, mask
                )


def lamplight(
    canvas: Canvas, pools: Sequence[Pool], sky: Array | None, people: Subjects | None, strength: float
) -> Nodes:
    """The model keeps the light off the sky, and finds who stands in it."""
    grid = Grid(canvas)
    light = np.zeros((3, *grid.shape), np.float32)
    for pool in pools:
        if (weights := _weights(grid, pool)) is not None:
            weights *= 1 if pool.street is None else _paved(grid, pool.street)
            gain = strength * pool.share * light_of(pool.lamp.stops)
            light += np.float32(gain) * np.square(colour_of(pool.lamp.colour))[:, None, None] * weights
    if not light.any():
        return ()
    if sky is None or people is None:
        return (_illumination(light, _evening(grid, np.ones(grid.shape, np.float32))),)
    sky, mask = grid.laid(sky), grid.laid(*(each.mask for each in people.shapes))
    evening, (deviation, ends) = _evening(grid, (1 - sky) * (1 - mask)), tuning.DISTANT
    lit = _illumination(light * np.square((1 - sky) * smoothstep(grid.blurred(sky, deviation), *ends)), evening)
    if not people.matte:
        return (lit,)
    return (Layer(people.matte, (_illumination(_risen(grid, light, mask), np.sqrt(evening)),), (lit,)),)


def _paved(grid: Grid, street: Array) -> Array:
    """A street's light also falls on what stands in it and beside it."""
    deviation, ends = tuning.BESIDE_A_STREET
    return smoothstep(grid.blurred(grid.laid(street), deviation), *ends)


def _illumination(light: Array, gains: Array) -> Illumination:
    return Illumination(np.moveaxis(tuning.LAMP_GAIN * np.sqrt(light) * gains, 0, -1))


def _weights(grid: Grid, pool: Pool) -> Array | None:
    """The light of a lamp that hangs over flat ground, by the cosine law. None if it is out of sight."""
    canvas, lamp, (steepness, edge) = grid.canvas, pool.lamp, tuning.POOL
    part, (rows, columns) = canvas.part, grid.shape
    row = part.top + part.height * (np.arange(rows, dtype=np.float32)[:, None] + 0.5) / rows
    column = part.left + part.width * (np.arange(columns, dtype=np.float32) + 0.5) / columns
    x, y, depth = (a * column + (b * row + c) for a, b, c in np.linalg.pinv(pool.motion).tolist())
    # What is behind the camera is far away.
    depth, radius = np.maximum(depth, np.float32(1e-6)), lamp.size / 2
    across = (x / depth - lamp.x) / radius
    down = (y / depth - lamp.y) / (radius * pool.flatness * canvas.aspect)
    squared = (across * across + down * down) / np.square(
        np.maximum(1 + tuning.NEARER * (1 - pool.flatness) * down, 1e-3)
    )
    if squared.min() >= edge[0] ** 2:
        return None
    return np.square(smoothstep(np.sqrt(squared), *edge) / (1 + steepness * squared))


def _evening(grid: Grid, weights: Array) -> Array:
    """Gains that take the day's broad light out, so that its shade and its sun are lit alike, and then any fade."""
    (deviation, power), (usual, share), canvas = tuning.BROAD_LIGHT, tuning.USUAL_DAY, grid.canvas
    luma = grid.laid(np.tensordot(LUMA.astype(np.float32), canvas.proxy, 1))
    sums = np.stack([luma, np.ones_like(luma)]) * (weights + np.float32(1e-3))
    total, count = grid.blurred(sums, deviation)
    gain, offset = canvas.fade.undone.matrix[0, [0, 3]].tolist()
    broad = np.maximum(gain * total / count + offset, 1e-3)
    return gain * np.clip((usual / broad.mean()) ** share * (broad.mean() / broad) ** power, *tuning.BROAD_GAINS)


def _risen(grid: Grid, light: Array, mask: Array) -> Array:
    """From each place in a pool, light goes straight up for as long as somebody is there."""
    deviation, ends = tuning.UPRIGHT
    body, risen = ramp(grid.blurred(mask, deviation), *ends), light.copy()
    for row in range(len(mask) - 2, -1, -1):
        np.maximum(risen[:, row], risen[:, row + 1] * body[row], out=risen[:, row])
    return tuning.ON_PEOPLE * grid.blurred(risen * mask, deviation) / (grid.blurred(mask, deviation) + 1e-3)
