"""How noisy a plane is. Texture stays from frame to frame and motion is smooth within one, so the lesser counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamxfer.colour.transform import Array
from streamxfer.denoise import tuning

SIDE = 12


class Noise(NamedTuple):
    """In codes of 8 bits. `clumping` is the share of its variance that a neighbourhood's mean keeps."""

    variance: float
    clumping: float


def patches_of(plane: Array, peak: int, flow: Array | None = None) -> Array:
    """Of shape (SIDE, SIDE, patches), spread evenly. A `flow` for each block of the plane moves them."""
    windows = sliding_window_view(plane, (SIDE, SIDE))
    steps = (max(side // count, SIDE) for side, count in zip(windows.shape, tuning.PATCHES, strict=False))
    down, across = np.ix_(*(range(n // 2 % side, side, n) for n, side in zip(steps, windows.shape, strict=False)))
    if flow is not None:
        way = flow[down * flow.shape[0] // plane.shape[0], across * flow.shape[1] // plane.shape[1]].round().astype(int)
        down, across = (
            (down + way[..., 1]).clip(0, len(windows) - 1),
            (across + way[..., 0]).clip(0, windows.shape[1] - 1),
        )
    chosen = windows[down, across].transpose(2, 3, 0, 1)
    return np.multiply(chosen, np.float32(255 / peak), order="C").reshape(SIDE, SIDE, -1)


def telling(luma: Array) -> Array:
    """Which of the patches can show noise."""
    level, (black, white) = luma.mean(axis=(0, 1)) / 255, tuning.CLIPPED
    return ((level > black) & (level < white)) | (np.ptp(luma, axis=(0, 1)) > 2)


def noise_in(patches: Array, last: Array | None, reach: int, share: float) -> Noise:
    """Only this `share` of the patches can show noise. They are taken to be those with the most variance."""
    rank = min(int((1 - share + share * tuning.QUIET_RANK) * patches.shape[2]), patches.shape[2] - 1)

    def quiet(variances: Array) -> float:
        return float(np.partition(variances, rank)[rank]) / tuning.QUIET_SHARE

    # What is left when each row's and each column's mean is taken out: slopes and straight edges go with them.
    rest = patches - patches.mean(axis=0)
    rest -= rest.mean(axis=1, keepdims=True)
    variance = quiet(np.square(rest).mean(axis=(0, 1))) * (SIDE / (SIDE - 1)) ** 2
    # Nearly all texture is smooth from one sample to the next.
    finest = patches[: -2 * reach] - 2 * patches[reach:-reach] + patches[2 * reach :]
    finest = (finest[:, : -2 * reach] - 2 * finest[:, reach:-reach] + finest[:, 2 * reach :]) / 6
    variance = min(variance, tuning.OVER_FINEST[last is not None] * quiet(np.square(finest).mean(axis=(0, 1))))
    if last is None:
        return Noise(variance, tuning.CLUMPING[0])
    apart = patches - last
    apart -= apart.mean(axis=(0, 1))
    # What goes with the slopes is a motion of less than a sample.
    for slope in np.gradient(patches + last, axis=(0, 1)):
        apart -= slope * ((apart * slope).sum(axis=(0, 1)) / (np.square(slope).sum(axis=(0, 1)) + 1e-6))
    sums = apart[: -2 * reach] + apart[reach:-reach] + apart[2 * reach :]
    sums = sums[:, : -2 * reach] + sums[:, reach:-reach] + sums[:, 2 * reach :]
    own, of_means = (quiet(np.square(each).mean(axis=(0, 1))) / 2 for each in (apart, sums / 9))
    return Noise(min(own, variance), float(np.clip(of_means / (own + 1e-6), *tuning.CLUMPING)))
