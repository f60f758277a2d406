"""HLG and PQ to BT.709, and back. The curves are ITU-R BT.2100's, and the levels BT.2408's."""

from functools import lru_cache, partial

import numpy as np

from streamxfer.colour.spaces import BT2020, LUMA, PRIMARIES, linear_to_bt709
from streamxfer.colour.transform import LINEAR_TO_SRGB, TINY, Affine, Array, Lut3D, Transform, chain, lattice, lut_of

PQ, HLG = 16, 18
_REFERENCE_WHITE_NITS = 203.0
# HLG's, and that of PQ which states none. A peak is fixed for a file, because one that moved would pump.
PEAK_NITS = 1000.0
_LEAST_NITS, _MOST_NITS = 100, 10_000
# Below this share of SDR white, light is shown as it is. Above it, highlights are compressed.
_KNEE = 0.4
_DISPLAY_GAMMA = 2.4
_POINTS = 65
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593])
_HLG = 0.17883277, 0.28466892, 0.55991073


def stated_peak(content_nits: float, display_nits: float) -> float:
    """Of PQ: its brightest pixel (MaxCLL), or else its mastering display's. Either is 0 where it is not known."""
    # Encoders that are given the wrong unit write a peak of a few nits, or of millions.
    stated = (nits for nits in (content_nits, display_nits) if _LEAST_NITS <= nits <= _MOST_NITS)
    return float(max(next(stated, PEAK_NITS), _REFERENCE_WHITE_NITS))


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


def _lowered(light: Array, peak_nits: float, knee: float) -> Array:
    """Brings a higher peak down to 1,000 nits, by Reinhard's curve on the stops above the knee."""
    if peak_nits <= PEAK_NITS:
        return light
    given, wanted = (np.log(nits / _REFERENCE_WHITE_NITS / knee) for nits in (peak_nits, PEAK_NITS))
    over = np.log(np.maximum(light / knee, 1))
    return np.minimum(light, knee) * np.exp(over / (1 + over * (1 / wanted - 1 / given)))


def _compressed(light: Array, peak_nits: float) -> Array:
    """Extended Reinhard above the knee: slope 1 there, and SDR white at the peak."""
    over = np.maximum(_lowered(light, peak_nits, _KNEE) - _KNEE, 0) / (1 - _KNEE)
    top = (min(peak_nits, PEAK_NITS) / _REFERENCE_WHITE_NITS - _KNEE) / (1 - _KNEE)
    return np.minimum(light, _KNEE) + (1 - _KNEE) * np.minimum(over * (1 + over / top**2) / (1 + over), 1)


def _narrowing(primaries: int) -> Affine:
    """To linear BT.709. HDR with unknown primaries is taken as BT.2020."""
    return linear_to_bt709(primaries if primaries in PRIMARIES else BT2020)


@lru_cache(maxsize=4)
def hdr_to_bt709(transfer: int, primaries: int, peak_nits: float) -> Transform:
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
    shown = (light * _compressed(largest, peak_nits) / largest + _compressed(light, peak_nits)) / 2
    return chain(Lut3D(np.clip(shown, 0, 1).astype(np.float32) ** (1 / _DISPLAY_GAMMA)))


@lru_cache(maxsize=4)
def bt709_to_hdr(transfer: int, primaries: int, peak_nits: float | None) -> Transform:
    """It undoes the tone mapping from this peak. With none, white stays at the reference level."""
    light = lattice(_POINTS) ** _DISPLAY_GAMMA
    if peak_nits:
        compressed = partial(_compressed, peak_nits=peak_nits)
        levels = np.linspace(0, peak_nits / _REFERENCE_WHITE_NITS, 2048)
        shown, largest = light, np.maximum(light.max(axis=-1, keepdims=True), TINY)
        top = np.interp(largest, compressed(levels), levels) + TINY
        # Newton's method, on a curve that bends one way.
        for _ in range(6):
            slope = (compressed(light + 1e-4) - (now := compressed(light))) / 1e-4
            light = light - (light * largest / top + now - 2 * shown) / (largest / top + slope)
    return _encoded(_narrowing(primaries).inverse()(light), transfer, peak_nits or PEAK_NITS)


def wide_to_hdr(to_light: Transform, transfer: int, primaries: int) -> Transform:
    """From standard-range codes, by their linear BT.709. Inside that gamut it agrees with `bt709_to_hdr`."""
    light = to_light(lattice(_POINTS))
    light = np.sign(light) * LINEAR_TO_SRGB(np.abs(light)) ** _DISPLAY_GAMMA
    return _encoded(_narrowing(primaries).inverse()(light), transfer, PEAK_NITS)


@lru_cache(maxsize=4)
def hdr_to_hdr(given: int, wanted: int, peak_nits: float) -> Transform:
    """The same light, as far as the other can hold it."""
    nodes = lattice(_POINTS)
    nits = _hlg_to_nits(nodes) if given == HLG else _pq_to_nits(nodes)
    return _encoded(nits / _REFERENCE_WHITE_NITS, wanted, peak_nits)


def _encoded(light: Array, transfer: int, peak_nits: float) -> Transform:
    """From the light at each node of a lattice. HLG ends at 1,000 nits, so a higher peak is rolled off above white."""
    held = _lowered(light, peak_nits, knee=1) if transfer == HLG else light
    return lut_of(_signal(_REFERENCE_WHITE_NITS * held, transfer))
