"""--emit: what a step applies to gives off light, glows, and lights what is near it."""

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import resized
from streamxfer.colour.grade import Illumination, Matte, Nodes, Shading
from streamxfer.colour.transform import Affine, Array, chain
from streamxfer.operations.lighting import tuning
from streamxfer.operations.lighting.plane import Grid, colour_of, light_of


def shine(emit: str, strength: float) -> Nodes:
    """For the thing itself. It burns towards white, and keeps some of the footage's detail."""
    if not (light := _light(emit, strength)).any():
        return ()
    level = np.sqrt(-np.expm1(-light))
    return chain(Affine.of(1 - level, level * np.sqrt(level.max()))), Illumination(
        tuning.SHINE_DETAIL * np.sqrt(light)[None, None]
    )


def radiance(canvas: Canvas, matte: Matte, emit: str, strength: float) -> Nodes:
    """For the whole picture, from the thing's matte."""
    grid, light = Grid(canvas, is_fine=True), np.sqrt(_light(emit, strength))
    mask = resized(matte.plane[..., 0], grid.shape)
    if not (mask.any() and light.any()):
        return ()
    (reach, gain, most), level = tuning.SPILL, float(light.max())
    spill = np.sqrt(gain * grid.blurred(mask, reach).clip(0, None)) * level
    halo = level * sum(share * grid.blurred(mask, length) for length, share in tuning.HALOS)
    plane = np.ones((*mask.shape, 4), np.float32)
    plane[..., :3] = _compressed(halo, tuning.BRIGHTEST_HALO)[..., None] * (light / level)
    return Illumination(_compressed(spill, most)[..., None] * (light / level)), Shading(plane)


def _compressed(values: Array | float, most: float) -> Array:
    return np.asarray(values / (1 + values / most))


def _light(emit: str, strength: float) -> Array:
    colour, _, stops = emit.partition(":")
    own, (gain, white) = np.square(colour_of(colour)), tuning.SHINE
    return np.float32(strength * gain * light_of(float(stops))) * (own + white * (own.max() - own))
