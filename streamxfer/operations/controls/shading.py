"""Halation, glow and vignette. Their sizes are shares of the picture's, so a small copy looks like the full size."""

from functools import lru_cache

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.analysis.proxy import peaks_of, proxy_of
from streamxfer.colour.filters import area_means, blur, grid_shape, resized, smoothstep
from streamxfer.colour.grade import Grain, Nodes, Shading
from streamxfer.colour.planes import FLOAT_RGB, Planes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import to_rgb
from streamxfer.operations.controls import tuning
from streamxfer.operations.controls.trims import GAMMA


def shading(canvas: Canvas, given: Nodes, own: Nodes, halation: float, glow: float, vignette: float) -> Nodes:
    """What is bright enough for halation is judged before the step's `own` nodes, which may have dimmed white."""
    shape, added = grid_shape(canvas.size, *tuning.CELLS), []
    if glow:
        added.append(glow * _bloom(_through(canvas.proxy, given + own), shape))
    if halation and canvas.picture:
        place = canvas.picture, canvas.between_bars, tuning.HALATION_CELLS[0]
        lights = smoothstep(_brightness(_through(peaks_of(*place), given)), *tuning.HALATES)
        if lights.any():
            shape = grid_shape(canvas.size, *tuning.HALATION_CELLS)
            added.append(_halo(halation * lights, _through(proxy_of(*place), given + own), shape))
    if not added:
        return (_vignette(vignette, shape),) if vignette else ()
    plane = _vignette(vignette, shape).plane.copy()
    plane[..., :3] = np.moveaxis(np.sum([_sized(each, shape) for each in added], axis=0), 0, -1) * plane[..., 3:]
    return (Shading(plane),)


def _sized(planes: Array, shape: tuple[int, int]) -> Array:
    return planes if planes.shape[-2:] == shape else resized(planes, shape)


def _through(proxy: Array, nodes: Nodes) -> Array:
    nodes = tuple(node for node in nodes if not isinstance(node, Grain))
    return to_rgb(Planes(tuple(proxy), FLOAT_RGB), nodes=nodes) if nodes else proxy


def _brightness(rgb: Array) -> Array:
    """Halfway between luma and the largest channel, so that a red lamp counts too."""
    return (np.tensordot(LUMA.astype(np.float32), rgb, 1) + rgb.max(axis=0)) / 2


def _bloom(rgb: Array, shape: tuple[int, int]) -> Array:
    light = area_means(rgb * rgb * smoothstep(_brightness(rgb), *tuning.GLOWS), shape)
    spread = sum(gain * blur(light, deviation) for deviation, gain in tuning.BLOOMS)
    return spread / (tuning.GLOW_KNEE + np.max(spread, axis=0))


def _halo(lights: Array, rgb: Array, shape: tuple[int, int]) -> Array:
    """Light that has passed through the film comes back from its base, into the red layer first. It adds as light."""
    passed, added = (
        _sized(lights * rgb.max(axis=0) ** np.float32(tuning.HALO_POWER), shape),
        np.zeros((3, *shape), np.float32),
    )
    under = _sized(rgb[:2], shape).clip(*tuning.HALO_ON)
    for channel, (deviation, gain) in enumerate(tuning.HALOS):
        light = under[channel] ** np.float32(GAMMA) + gain * blur(passed, deviation)
        added[channel] = (light ** np.float32(1 / GAMMA) - under[channel]) / (1 - under[channel])
    # On what is itself nearly white it would only be a pink cast.
    return added * smoothstep(_sized(rgb[1], shape), *tuning.HALO_SHOWS)


@lru_cache(maxsize=4)
def _vignette(amount: float, shape: tuple[int, int]) -> Shading:
    down, across = ((np.arange(count) + 0.5) / count * 2 - 1 for count in shape)
    radius = np.hypot(down[:, None], across) / 2**0.5
    plane = np.zeros((*shape, 4), np.float32)
    plane[..., 3] = 1 - amount * (1 - tuning.VIGNETTE_FLOOR) * smoothstep(radius, *tuning.VIGNETTE_RADII)
    return Shading(plane)
