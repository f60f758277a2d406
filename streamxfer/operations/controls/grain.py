"""Film grain. Its size is a share of the picture's, so a small copy looks like the full size."""

from functools import cache, lru_cache

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.grade import Grain, Nodes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.controls import tuning

# Grains down and across in the tile that is repeated.
_TILE = 256, 1024


def grain(canvas: Canvas, amount: float, size: float, colour: float) -> Nodes:
    """Grey grain, and for its colour the coarser clouds of the red and the blue layer's dyes."""
    if not amount:
        return ()
    # Seeded by the time, so that a frame gets the same grain in every run, and in a preview.
    random, pixels = np.random.default_rng(abs(round(canvas.seconds * 500))), min(canvas.size) * size

    def layer(noise: Array, step: int, gains: Array | None) -> Grain:
        down, across = (step * int(random.random() * side / step) for side in noise.shape)
        return Grain(noise, (down, across), amount, gains)

    dyes = (colour * gain * (np.eye(3)[channel] - LUMA[channel]) for channel, gain in tuning.GRAIN_DYES if colour)
    return layer(_noise(pixels, 1), 1, None), *(layer(_noise(pixels * tuning.DYE_CLOUDS, 2), 2, each) for each in dyes)


@lru_cache(maxsize=4)
def _noise(shorter_side: float, step: int) -> Array:
    """The tile, with sides that `step` divides. It is resampled by its spectrum, so all sizes look alike."""
    rows, columns = (step * max(round(count * shorter_side / tuning.GRAINS / step), 4) for count in _TILE)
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
