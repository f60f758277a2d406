"""HLG and PQ to BT.709, and back. The curves are ITU-R BT.2100's, and the levels BT.2408's."""

from functools import cache

import numpy as np

from streamxfer.colour.spaces import BT2020, LUMA, PRIMARIES, linear_to_bt709
from streamxfer.colour.transform import TINY, Affine, Array, Lut3D, Transform, chain, lattice, lut_of

PQ, HLG = 16, 18
_REFERENCE_WHITE_NITS = 203.0
# Fixed, not read from each frame: a peak that moved would pump.
PEAK_NITS = 1000.0
# Below this share of SDR white, light is shown as it is. Above it, highlights are compressed.
_KNEE = 0.4
_DISPLAY_GAMMA = 2.4
_POINTS = 65
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593])
_HLG = 0.17883277, 0.28466892, 0.55991073


def _pq_to_nits(signal: Array) -> Array:
    root = signal ** (4096 / (2523 * 128))
    return 10_000 * (np.maximum(root - 3424 / 4096, 0) / (2413 / 128 - 2392 / 128 * root)) ** (16384 / 2610)


def _hlg_to_nits(signal: Array) -> Array:
    a, b, c = _HLG
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)
    luminance = scene @ _BT2020_LUMA
    return PEAK_NITS * scene * luminance[..., None] ** 0.2


def _signal(nits: Array, transfer: int) -> Array:
    nits = np.maximum(nits, 0)
    if transfer == PQ:
        power = (nits / 10_000) ** (2610 / 16384)
        return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 * 128 / 4096)
    light, (a, b, c) = nits / PEAK_NITS, _HLG
    scene = light * (light @ _BT2020_LUMA + TINY)[..., None] ** (1 / 1.2 - 1)
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), a * np.log(np.maximum(12 * scene - b, TINY)) + c)


def _compressed(light: Array) -> Array:
    """Extended Reinhard above the knee: slope 1 there, and SDR white at the peak."""
    over = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
    top = (PEAK_NITS / _REFERENCE_WHITE_NITS - _KNEE) / (1 - _KNEE)
    return np.minimum(light, _KNEE) + (1 - _KNEE) * np.minimum(over * (1 + over / top**2) / (1 + over), 1)


def _narrowing(primaries: int) -> Affine:
    """To linear BT.709. HDR with unknown primaries is taken as BT.2020."""
    return linear_to_bt709(primaries if primaries in PRIMARIES else BT2020)


@cache
def hdr_to_bt709(transfer: int, primaries: int) -> Transform:
    """Takes the H.273 numbers of the transfer and the primaries."""
    nodes = lattice(_POINTS)
    curve = _pq_to_nits(nodes[:, 0, 0, 0])
    nits = _hlg_to_nits(nodes) if transfer == HLG else np.stack(np.meshgrid(*[curve] * 3, indexing="ij"), -1)
    light = _narrowing(primaries)(nits / _REFERENCE_WHITE_NITS)

    # Colours outside BT.709 move towards their grey until they fit.
    grey = np.maximum(light @ LUMA, TINY)[..., None]
    light = grey + (light - grey) * grey / (grey - np.minimum(light.min(axis=-1, keepdims=True), 0))
    # Scaling by the largest channel keeps hue; each channel alone lets the sun turn white. Take half of each.
    largest = np.maximum(light.max(axis=-1, keepdims=True), TINY)
    shown = (light * _compressed(largest) / largest + _compressed(light)) / 2
    return chain(Lut3D(np.clip(shown, 0, 1).astype(np.float32) ** (1 / _DISPLAY_GAMMA)))


@cache
def bt709_to_hdr(transfer: int, primaries: int, expands: bool) -> Transform:
    """If it `expands`, it undoes the tone mapping. Otherwise white stays at the reference level."""
    light = lattice(_POINTS) ** _DISPLAY_GAMMA
    if expands:
        levels = np.linspace(0, PEAK_NITS / _REFERENCE_WHITE_NITS, 2048)
        shown, largest = light, np.maximum(light.max(axis=-1, keepdims=True), TINY)
        top = np.interp(largest, _compressed(levels), levels) + TINY
        # Newton's method, on a curve that bends one way.
        for _ in range(6):
            slope = (_compressed(light + 1e-4) - _compressed(light)) / 1e-4
            light = light - (light * largest / top + _compressed(light) - 2 * shown) / (largest / top + slope)
    widening = _narrowing(primaries).inverse()
    return lut_of(_signal(_REFERENCE_WHITE_NITS * widening(light), transfer))


@cache
def hdr_to_hdr(given: int, wanted: int) -> Transform:
    """The same light on a display of 1,000 nits."""
    nodes = lattice(_POINTS)
    return lut_of(_signal(_hlg_to_nits(nodes) if given == HLG else _pq_to_nits(nodes), wanted))
