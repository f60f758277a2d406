"""Glow, vignette and grain. Their sizes are shares of the picture's, so a small copy looks like the full size."""

from functools import cache, lru_cache

import numpy as np

from streamxfer.colour.filters import area_means, blur, smoothstep
from streamxfer.colour.grade import Grain, Node, Nodes, Shading
from streamxfer.colour.planes import FLOAT_RGB, Planes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import to_rgb
from streamxfer.operations.controls import tuning

# Grains down and across in the tile that is repeated.
_TILE = 256, 1024


def effects(
    size: tuple[int, ...],
    seconds: float,
    proxy: Array | None,
    before: Nodes,
    glow: float,
    vignette: float,
    grain: float,
) -> Nodes:
    """`size` is the upright picture's height and width. Glow reads its `proxy`, as the nodes `before` leave it."""
    rows, columns = (min(round(tuning.CELLS[0] * side / min(size)), tuning.CELLS[1]) for side in size)
    shape = rows, columns
    nodes: list[Node] = []
    if glow and proxy is not None:
        plane = _vignette(vignette, shape).plane.copy()
        plane[..., :3] = np.moveaxis(_bloom(proxy, before, shape), 0, -1) * (glow * plane[..., 3:])
        nodes.append(Shading(plane))
    elif vignette:
        nodes.append(_vignette(vignette, shape))
    if grain:
        noise = _noise(min(size))
        # Seeded by the time, so that a frame gets the same grain in every run, and in a preview.
        shares = np.random.default_rng(abs(round(seconds * 500))).random(2)
        nodes.append(Grain(noise, (int(shares[0] * noise.shape[0]), int(shares[1] * noise.shape[1])), grain))
    return tuple(nodes)


def _bloom(proxy: Array, before: Nodes, shape: tuple[int, int]) -> Array:
    rgb = to_rgb(Planes(tuple(proxy), FLOAT_RGB), nodes=tuple(node for node in before if not isinstance(node, Grain)))
    # Halfway between luma and the largest channel, so that a red lamp glows too.
    brightness = (np.tensordot(LUMA.astype(np.float32), rgb, 1) + rgb.max(axis=0)) / 2
    light = area_means(rgb * rgb * smoothstep(brightness, *tuning.GLOWS), shape)
    spread = sum(gain * blur(light, deviation) for deviation, gain in tuning.BLOOMS)
    return spread / (tuning.GLOW_KNEE + np.max(spread, axis=0))


@lru_cache(maxsize=4)
def _vignette(amount: float, shape: tuple[int, int]) -> Shading:
    down, across = ((np.arange(count) + 0.5) / count * 2 - 1 for count in shape)
    radius = np.hypot(down[:, None], across) / 2**0.5
    plane = np.zeros((*shape, 4), np.float32)
    plane[..., 3] = 1 - amount * (1 - tuning.VIGNETTE_FLOOR) * smoothstep(radius, *tuning.VIGNETTE_RADII)
    return Shading(plane)


@lru_cache(maxsize=2)
def _noise(shorter_side: int) -> Array:
    """The tile at this size. It is resampled by its spectrum, so a small one is the large one scaled down."""
    rows, columns = (max(round(count * shorter_side / tuning.GRAINS), 4) for count in _TILE)
    down, across = min(rows, _TILE[0]) // 2, min(columns, _TILE[1]) // 2
    spectrum = np.zeros((rows, columns // 2 + 1), np.complex64)
    spectrum[:down, :across], spectrum[-down:, :across] = _spectrum()[:down, :across], _spectrum()[-down:, :across]
    return np.fft.irfft2(spectrum, (rows, columns), norm="forward")


@cache
def _spectrum() -> Array:
    white = np.fft.rfft2(np.random.default_rng(0).standard_normal(_TILE), norm="forward")
    frequency = np.hypot(np.fft.fftfreq(_TILE[0])[:, None], np.fft.rfftfreq(_TILE[1]))
    blurred = white * np.exp(-2 * np.square(np.pi * tuning.GRAIN_BLUR * frequency))
    soft = blurred * smoothstep(frequency, 0, tuning.GRAIN_LOW_CUT)
    return soft * tuning.GRAIN_DEVIATION / np.fft.irfft2(soft, norm="forward").std()
