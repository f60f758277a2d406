"""Takes the noise out of luma and chroma, frame after frame."""

from __future__ import annotations

from collections.abc import Callable
from math import expm1
from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import smoothstep
from streamxfer.colour.planes import Planes
from streamxfer.colour.transform import Array
from streamxfer.denoise import tuning
from streamxfer.denoise.motion import Motion
from streamxfer.denoise.noise import SIDE, Noise, noise_in, patches_of, telling
from streamxfer.kernel.denoising import WHITE, Filter, blocks_of, filter_plane, room_for

# A variance under this, in codes, is none.
_NONE = 0.01


class _Past(NamedTuple):
    kept: Array
    # For each block, the share of its frame in what was kept, which is also its variance over the noise's.
    gains: Array


class PlaneFilter:
    """For frames of one size and depth. `amount` is from 0 to 1, or None to go by what is measured."""

    def __init__(self, amount: float | None, run: Callable[[int], None]) -> None:
        self._amount, self._run, self._motion = amount, run, Motion()
        self._lasts: list[Array] = []
        self._pasts: list[_Past | None] = [None] * 3
        self._spare: list[Array | None] = [None] * 3
        self._noises: list[Noise] = []
        self._moment: int | None = None

    def measure(self, planes: Planes, seconds: float, elapsed_seconds: float | None) -> bool:
        """Whether there is anything to take out. With no `elapsed_seconds` the frame follows none."""
        if min(planes.components[1].shape) < SIDE:
            return False
        lasts, peak = self._lasts if elapsed_seconds else [], planes.encoding.peak
        self._lasts = [plane.copy() for plane in planes.components]
        self._motion.take(planes.components[0], peak)
        # A measurement that had a previous frame to compare with is reused for up to MEASURED_SECONDS.
        moment = int(seconds / tuning.MEASURED_SECONDS) if lasts else None
        if moment is None or moment != self._moment:
            patches = [patches_of(plane, peak) for plane in planes.components]
            before = [patches_of(last, peak, self._motion.of(last)) for last in lasts]
            share = float(telling(patches[0]).mean())
            self._noises = [
                self._meant(noise_in(each, before[n] if before else None, tuning.REACHES[n > 0], share), bool(lasts))
                for n, each in enumerate(patches)
            ]
        self._moment = moment
        is_noisy = any(noise.variance > _NONE for noise in self._noises)
        if not (is_noisy and elapsed_seconds):
            self._pasts = [None] * 3
        return is_noisy

    def _meant(self, noise: Noise, has_past: bool) -> Noise:
        if self._amount is not None:
            return noise._replace(variance=(self._amount * tuning.MOST_CODES) ** 2)
        share = smoothstep(np.sqrt(noise.variance), *(tuning.NOISY if has_past else tuning.STILL_NOISY))
        return noise._replace(variance=noise.variance * float(share))

    def filter(self, source: Planes, target: Planes, elapsed_seconds: float | None) -> None:
        """`source` must be the frame that was last measured."""
        peak, moved = source.encoding.peak, None
        for number, planes in enumerate(zip(source.components, target.components, strict=True)):
            noise, past, is_chroma = self._noises[number], self._pasts[number], number > 0
            if noise.variance <= _NONE:
                planes[1][:], self._pasts[number] = planes[0], None
                continue
            variance = noise.variance * (WHITE / 255) ** 2
            how = Filter(
                tuning.REACHES[is_chroma],
                variance,
                variance * noise.clumping,
                *tuning.PIXEL,
                *tuning.BLOCK,
                tuning.ALIKE[is_chroma],
                tuning.YOUNG[is_chroma],
            )
            kept = room_for(planes[0]) if (spare := self._spare[number]) is None else spare
            gains = np.ones(blocks_of(planes[0]), np.float32)
            if past and elapsed_seconds:
                least = -expm1(-elapsed_seconds / tuning.MEMORY_SECONDS)
                gains = past.gains + np.float32(least**2 / (1 - least))
                if moved is not None:
                    # Where luma has changed, so has chroma, however little that shows through its noise.
                    np.maximum(gains, _largest(moved / (1 - moved + 1e-3), gains.shape), out=gains)
                filter_plane(self._run, planes, peak, how, kept, (past.kept, self._motion.of(planes[0]), gains))
            # Luma alone says where a cut is. The next frame is measured again.
            if not past or (not is_chroma and gains.mean() > tuning.CUT_GAIN):
                self._moment = None
                self._afresh(planes, peak, how, kept, tuning.AFRESH[is_chroma])
                gains[:] = 1
                self._pasts[1:] = self._pasts[1:] if is_chroma else [None, None]
            moved = moved if is_chroma else gains
            self._pasts[number], self._spare[number] = _Past(kept, gains), past.kept if past else None

    def _afresh(
        self, planes: tuple[Array, Array], peak: int, how: Filter, kept: Array, passes: tuple[tuple[int, float], ...]
    ) -> None:
        """Filters a plane that has no past. Each pass is wider and gentler than the last, as in wavelet shrinkage."""
        for number, (reach, share) in enumerate(passes):
            own = how._replace(reach=reach, variance=how.variance * share)
            filter_plane(self._run, (planes[1].copy() if number else planes[0], planes[1]), peak, own, kept)


def _largest(blocks: Array, shape: tuple[int, ...]) -> Array:
    """For fewer blocks, each of which covers one or two of these each way."""
    for axis, count in enumerate(shape):
        if count != blocks.shape[axis]:
            blocks = np.maximum(*(blocks.take(2 * np.arange(count) + n, axis, mode="clip") for n in (0, 1)))
    return blocks
