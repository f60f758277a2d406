"""Causal cut detection. A cut changes the picture's structure in a way that nothing simpler explains."""

from __future__ import annotations

from math import exp, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamxfer.analysis.fades import BLACK, WHITE, Brightness, blankness
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.filters import shrink
from streamxfer.colour.transform import Array

# Change is 1 − correlation: 0 for the same structure, about 1 for unrelated pictures.
_LEAST_CHANGE, _UNRELATED = 0.15, 0.8
# A cut also stands out by this factor from recent change, so that busy footage is not cut to pieces.
_STANDS_OUT = 2.0
_RECENT_SECONDS = 0.25
# Contrast below this is noise, not structure.
_NOISE = 1 / 255
_BLOCK, _SEARCH = 6, 3
# A block has survived if it correlates this well with somewhere near its old place.
_SAME_BLOCK = 0.85
# With this share of blocks surviving, something has crossed the lens and the shot goes on.
_SURVIVORS = 0.35
# One flat colour that jumps this far, to another or to a picture, is a cut.
_FLAT_JUMP = 20 / 255
# A picture with less contrast than this may be the end of a fade. After one, it is the same up to this change.
_FAINT_DEVIATION, _SAME_PICTURE = 0.04, 0.1


class CutDetector:
    """Flat frames have no structure to compare, so the picture is remembered across them."""

    def __init__(self, first: Thumbnail) -> None:
        # In this shot: the last frame, the last that was not flat, and the last that was not dim either.
        self._last = first
        self._seen: Thumbnail | None = None
        self._lit: Thumbnail | None = None
        # None until a shot has two frames. Till then only an unrelated picture is a cut.
        self._recent: float | None = None
        self.remember(first)

    @property
    def has_shown_nothing(self) -> bool:
        return self._seen is None

    def remember(self, picture: Thumbnail) -> None:
        self._last = picture
        if not picture.is_flat:
            self._seen = picture
            self._lit = self._lit if self._lit and is_dim(picture) else picture

    def is_cut(self, picture: Thumbnail, elapsed_seconds: float) -> bool:
        cut = self._differs(picture, elapsed_seconds)
        if cut:
            self._seen = self._lit = self._recent = None
        self.remember(picture)
        return cut

    def _differs(self, picture: Thumbnail, elapsed_seconds: float) -> bool:
        last = self._last
        if self._seen is None and blankness(last)[0] > 0.5 >= blankness(picture)[0]:
            return True
        if picture.is_flat:
            # A fade gets there by degrees.
            return _is_jump(last, picture) if last.is_flat else not _is_faint(last)
        if self._seen is None or self._lit is None:
            return _is_jump(last, picture)
        if last.is_flat and _is_faint(picture):
            # Out of a fade it is too faint to judge, so the shot goes on only if this is plainly the same picture.
            return change(self._lit.luma_cells, picture.luma_cells / (picture.luma_cells.std() + 1e-6)) > _SAME_PICTURE
        return self._is_unexplained(self._seen, picture, elapsed_seconds)

    def _is_unexplained(self, last: Thumbnail, picture: Thumbnail, elapsed_seconds: float) -> bool:
        now, recent = change(last.luma_cells, picture.luma_cells), self._recent
        limit = _UNRELATED if recent is None else min(_LEAST_CHANGE + _STANDS_OUT * recent, _UNRELATED)
        if now > limit and not _is_grain(last, picture, recent) and not continues(last, picture):
            return True
        weight = 0.5 if now > (recent or 0) else 1 - exp(-elapsed_seconds / _RECENT_SECONDS)
        self._recent = now if recent is None else recent + weight * (now - recent)
        return False


def is_dim(picture: Thumbnail) -> bool:
    return Brightness.of(picture.levels, BLACK).is_dim or Brightness.of(picture.levels, WHITE).is_dim


def _is_faint(picture: Thumbnail) -> bool:
    return is_dim(picture) or picture.luma_cells.std() < _FAINT_DEVIATION


def _is_jump(before: Thumbnail, after: Thumbnail) -> bool:
    return bool(np.abs(before.cells - after.cells).max() > _FLAT_JUMP)


def _is_grain(before: Thumbnail, after: Thumbnail, recent: float | None) -> bool:
    """In snow, sparkle or a starry sky, sampling noise makes the cells differ between any two frames."""
    lucky = all(picture.luma.var() > 6 * picture.luma_cells.var() for picture in (before, after))
    return lucky and (recent is None or recent > _LEAST_CHANGE)


def change(first: Array, second: Array) -> float:
    a, b = first.ravel() - first.sum() / first.size, second.ravel() - second.sum() / second.size
    floor = a.size * _NOISE**2
    return 1 - (float(a @ b) + floor) / sqrt((float(a @ a) + floor) * (float(b @ b) + floor))


def is_alike(before: Thumbnail, after: Thumbnail) -> bool:
    return change(before.luma_cells, after.luma_cells) < _LEAST_CHANGE


def continues(before: Thumbnail, after: Thumbnail) -> bool:
    """Whether a change of tone, a move of the camera or a passing object explains the difference."""
    if _change_of_tone(before.luma_cells, after.luma_cells) < _LEAST_CHANGE:
        return True
    first, second = shrink(before.luma, 2), shrink(after.luma, 2)
    in_place = _surviving_share(first, second)
    if in_place > _SURVIVORS:
        return True
    moved = _aligned(first, second)
    if change(*moved) < _LEAST_CHANGE:
        return True
    # Part of the picture stays and part moves as one: the ground, and what crosses it.
    far = max(np.subtract(first.shape, moved[0].shape)) > _SEARCH
    return _surviving_share(*moved) + in_place * far > _SURVIVORS * 1.3


def _change_of_tone(first: Array, second: Array) -> float:
    """What is left after the best rising curve, as a flash that burns out the highlights would need."""

    def one_way(given: Array, wanted: Array) -> float:
        curved = np.empty(given.size, given.dtype)
        curved[given.argsort(axis=None, kind="stable")] = np.sort(wanted, axis=None)
        return change(curved, wanted)

    return min(one_way(first, second), one_way(second, first))


def _aligned(first: Array, second: Array) -> tuple[Array, Array]:
    """The parts that overlap after the shift that phase correlation finds."""
    height, width = first.shape
    window = np.sqrt(np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1]))
    a, b = (np.fft.rfft2((picture - picture.mean()) * window) for picture in (first, second))
    cross = a * b.conj()
    peaks = np.fft.irfft2(cross / (np.abs(cross) ** 0.75 + 1e-9), first.shape)
    down, across = np.arange(-height // 3, height // 3 + 1), np.arange(-width // 3, width // 3 + 1)
    row, column = divmod(int(peaks[np.ix_(down, across)].argmax()), len(across))
    y, x = int(down[row]), int(across[column])
    return (
        first[max(y, 0) : height + min(y, 0), max(x, 0) : width + min(x, 0)],
        second[max(-y, 0) : height + min(-y, 0), max(-x, 0) : width + min(-x, 0)],
    )


def _surviving_share(first: Array, second: Array) -> float:
    """Of the blocks that have detail in both pictures, the share found again within a few cells."""
    size, reach = _BLOCK, 2 * _SEARCH + 1
    blocks = sliding_window_view(first, (size, size))[::size, ::size]
    rows, columns = blocks.shape[:2]
    around = sliding_window_view(np.pad(second, _SEARCH, "edge"), (size, size))
    around = sliding_window_view(around, (reach, reach), axis=(0, 1))[::size, ::size]
    a, b = (
        _detail(blocks.reshape(-1, size * size, 1)),
        _detail(around.reshape(rows * columns, size * size, -1)),
    )
    energy_a, energy_b = np.square(a).sum(axis=1), np.square(b).sum(axis=1)
    floor = size * size * _NOISE**2
    best = ((a * b).sum(axis=1) / np.sqrt((energy_a + floor) * (energy_b + floor))).max(axis=1)
    detailed = (energy_a[:, 0] > 4 * floor) & (energy_b[:, reach * reach // 2] > 4 * floor)
    # A few blocks can match by chance, so the share is never of fewer than a fifth of them.
    return np.count_nonzero(detailed & (best > _SAME_BLOCK)) / max(float(detailed.sum()), len(best) / 5)


def _detail(blocks: Array) -> Array:
    """Blocks less their best plane: any two slopes correlate, and that proves nothing."""
    planes = np.linalg.qr(np.stack([np.ones((_BLOCK, _BLOCK)), *np.indices((_BLOCK, _BLOCK))]).reshape(3, -1).T)[0]
    return (np.eye(_BLOCK**2) - planes @ planes.T).astype(np.float32) @ blocks
