"""HLG and PQ to BT.709. The curves are ITU-R BT.2100's, and the levels BT.2408's."""

from functools import cache

import numpy as np

from streamxfer.colour.spaces import BT2020, LUMA, PRIMARIES, linear_to_bt709
from streamxfer.colour.transform import TINY, Array, Lut3D, Transform, chain, lattice

PQ, HLG = 16, 18
_REFERENCE_WHITE_NITS = 203.0
# Fixed, not read from each frame: a peak that moved would pump.
_PEAK_NITS = 1000.0
# Below this share of SDR white, light is shown as it is. Above it, highlights are compressed.
_KNEE = 0.4
_DISPLAY_GAMMA = 2.4
_POINTS = 65


def _pq_to_nits(signal: Array) -> Array:
    root = signal ** (4096 / (2523 * 128))
    return 10_000 * (np.maximum(root - 3424 / 4096, 0) / (2413 / 128 - 2392 / 128 * root)) ** (16384 / 2610)


def _hlg_to_nits(signal: Array) -> Array:
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)
    luminance = scene @ np.array([0.2627, 0.6780, 0.0593])
    return _PEAK_NITS * scene * luminance[..., None] ** 0.2


def _compressed(light: Array) -> Array:
    """Extended Reinhard above the knee: slope 1 there, and SDR white at the peak."""
    over = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
    top = (_PEAK_NITS / _REFERENCE_WHITE_NITS - _KNEE) / (1 - _KNEE)
    return np.minimum(light, _KNEE) + (1 - _KNEE) * np.minimum(over * (1 + over / top**2) / (1 + over), 1)


@cache
def hdr_to_bt709(transfer: int, primaries: int) -> Transform:
    """Takes the H.273 numbers of the transfer and the primaries."""
    nodes = lattice(_POINTS)
    curve = _pq_to_nits(nodes[:, 0, 0, 0])
    nits = _hlg_to_nits(nodes) if transfer == HLG else np.stack(np.meshgrid(*[curve] * 3, indexing="ij"), -1)
    light = linear_to_bt709(primaries if primaries in PRIMARIES else BT2020)(nits / _REFERENCE_WHITE_NITS)

    # Colours outside BT.709 move towards their grey until they fit.
    grey = np.maximum(light @ LUMA, TINY)[..., None]
    light = grey + (light - grey) * grey / (grey - np.minimum(light.min(axis=-1, keepdims=True), 0))
    # Scaling by the largest channel keeps hue; each channel alone lets the sun turn white. Take half of each.
    largest = np.maximum(light.max(axis=-1, keepdims=True), TINY)
    shown = (light * _compressed(largest) / largest + _compressed(light)) / 2
    return chain(Lut3D(np.clip(shown, 0, 1).astype(np.float32) ** (1 / _DISPLAY_GAMMA)))
