"""A Kalman filter for each sample of a plane, a strip of blocks at a time. `kernel.denoising` describes a job.

The past is fetched from where motion says it was. The more a neighbourhood or a block differs from it, beyond what
noise explains, the more of the new sample is taken. What is mostly new is smoothed with its like neighbours instead.
"""

from numba import float32

from streamxfer.kernel import denoising as at
from streamxfer.kernel.compiled.simd import (
    Pointer,
    Vector,
    advance,
    at_least,
    at_most,
    bytes_at,
    floats_at,
    inline,
    ints_at,
    load,
    moved,
    routine,
    spread,
    store,
    total,
    words_at,
)
from streamxfer.kernel.denoising import BLOCK_COLUMNS, BLOCK_ROWS, MARGIN
from streamxfer.kernel.processor import LANES

_SCALE, _VARIANCE, _MEAN_VARIANCE, _PIXEL_FLOOR, _PIXEL_WEIGHT, _BLOCK_FLOOR, _BLOCK_WEIGHT, _ALIKE, _YOUNG = range(9)
# A block that moves less than this many samples stands still. So does one that differs by no more than so many
# times the noise, and one whose motion leaves more than this share of that.
_STILL, _EXPLAINED, _BETTER = 0.15, 1.2, 0.92
# Smoothing that would have less than this weight in a block is left out.
_LEAST_SMOOTHING = 0.12


@inline
def _within(y: int, job: Pointer) -> int:
    return min(max(y, 0), job[at.HEIGHT] - 1)


@inline
def _repeat_ends(row: Pointer, job: Pointer) -> None:
    first, last = row[0], row[job[at.WIDTH] - 1]
    for i in range(MARGIN):
        row[i - MARGIN] = first
    for i in range(job[at.WIDTH], job[at.PITCH] - MARGIN):
        row[i] = last


@routine
def _load_row(like: Pointer, job: Pointer, row: Pointer, y: int, scale: float) -> None:
    line = moved(like, job[at.SOURCE] + _within(y, job) * job[at.SOURCE_STRIDE])
    for i in range(job[at.WIDTH]):
        row[i] = float32(line[i]) * scale
    _repeat_ends(row, job)


@routine
def _store_row(like: Pointer, job: Pointer, kept: Pointer, y: int, scale: float) -> None:
    line = moved(like, job[at.TARGET] + y * job[at.TARGET_STRIDE])
    whole = job[at.WIDTH] & -LANES
    for i in range(0, whole, LANES):
        store(line, i, load(kept, i) * scale + 0.5)
    for i in range(whole, job[at.WIDTH]):
        line[i] = float32(kept[i]) * scale + float32(0.5)
    _repeat_ends(kept, job)


@inline
def _below(value: float) -> int:
    return int(value) - (value < int(value))


@inline
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Catmull and Rom's weights. Linear ones would soften the past a little more with each frame."""
    half, rest = float32(0.5), float32(1) - t
    first, last = -half * t * rest * rest, -half * t * t * rest
    return first, rest - first - first + last, t - last - last + first, last


@inline
def _last_row(job: Pointer, x: int, y: int) -> Pointer:
    return advance(words_at(job[at.LAST]), _within(y, job) * job[at.PITCH] + MARGIN + x)


@routine
def _subtract_past(job: Pointer, now: Pointer, apart: Pointer, work: Pointer, x: int, y: int, way: Pointer) -> None:
    """For the block whose rows, with those around it, begin at `now` and at the picture's row `y`."""
    pitch, rows, still = job[at.PITCH], BLOCK_ROWS + 2 * job[at.REACH], spread(0.0)
    for row in range(rows):
        last = _last_row(job, x, y + row)
        for i in range(0, BLOCK_COLUMNS, LANES):
            difference = load(now, row * pitch + i) - load(last, i)
            store(apart, row * pitch + i, difference)
            still = difference * difference + still
    noise = floats_at(job[at.NUMBERS])[_VARIANCE] * float32(rows * BLOCK_COLUMNS)
    if abs(way[0]) + abs(way[1]) < _STILL or total(still) < _EXPLAINED * noise:
        return
    left, top = _below(way[0]), _below(way[1])
    a, b, c, d = _cubic(way[0] - float32(left))
    left = min(max(x + left - 1, -MARGIN), pitch - MARGIN - BLOCK_COLUMNS - 3)
    for row in range(rows + 3):
        last = _last_row(job, left, y + top + row - 1)
        for i in range(0, BLOCK_COLUMNS, LANES):
            value = load(last, i) * a + load(last, i + 1) * b + load(last, i + 2) * c + load(last, i + 3) * d
            store(work, row * BLOCK_COLUMNS + i, value)
    (a, b, c, d), moving, down = _cubic(way[1] - float32(top)), spread(0.0), BLOCK_COLUMNS
    for row in range(rows):
        for i in range(0, BLOCK_COLUMNS, LANES):
            k = row * down + i
            value = load(work, k) * a + load(work, k + down) * b + load(work, k + 2 * down) * c
            difference = load(now, row * pitch + i) - (load(work, k + 3 * down) * d + value)
            store(work, k, difference)
            moving = difference * difference + moving
    if total(moving) < _BETTER * total(still):
        for row in range(rows):
            for i in range(0, BLOCK_COLUMNS, LANES):
                store(apart, row * pitch + i, load(work, row * down + i))


@inline
def _three(row: Pointer, i: int, reach: int) -> Vector:
    return load(row, i - reach) + load(row, i) + load(row, i + reach)


@routine
def _gains(job: Pointer, apart: Pointer, gains: Pointer, doubt: float) -> float:
    """The share of each new sample that is taken, and its mean."""
    numbers, pitch, reach = floats_at(job[at.NUMBERS]), job[at.PITCH], job[at.REACH]
    down, count = reach * pitch, float32(BLOCK_ROWS * BLOCK_COLUMNS)
    scale, sums = float32(1 / 81) / (numbers[_MEAN_VARIANCE] * (float32(1) + min(doubt, float32(1)))), spread(0.0)
    for row in range(BLOCK_ROWS):
        for i in range(0, BLOCK_COLUMNS, LANES):
            k = row * pitch + i
            near = _three(apart, k - down, reach) + _three(apart, k, reach) + _three(apart, k + down, reach)
            store(gains, row * BLOCK_COLUMNS + i, near * near * scale)
            sums = at_most(near * near * scale, numbers[_PIXEL_FLOOR]) + sums
    doubt += max(total(sums) / count - numbers[_BLOCK_FLOOR], float32(0)) * numbers[_BLOCK_WEIGHT]
    least, weight, sums = numbers[_PIXEL_FLOOR], numbers[_PIXEL_WEIGHT], spread(0.0)
    for i in range(0, BLOCK_ROWS * BLOCK_COLUMNS, LANES):
        own = at_least(load(gains, i) - least, 0.0) * weight + doubt
        store(gains, i, own / (own + 1.0))
        sums = load(gains, i) + sums
    return total(sums) / count


@inline
def _alike(pull: Vector, weights: Vector, difference: Vector, scale: float) -> tuple[Vector, Vector]:
    weight = at_least(difference * difference * scale + 1.0, 0.0)
    return weight * difference + pull, weights + weight


@inline
def _towards_neighbours(now: Pointer, k: int, centre: Vector, across: int, down: int, scale: float) -> Vector:
    pull, weights = spread(0.0), spread(0.1)
    for row in (k - down, k, k + down):
        pull, weights = _alike(pull, weights, load(now, row - across) - centre, scale)
        pull, weights = _alike(pull, weights, load(now, row) - centre, scale)
        pull, weights = _alike(pull, weights, load(now, row + across) - centre, scale)
    return pull / weights


@routine
def _mix(job: Pointer, now: Pointer, apart: Pointer, gains: Pointer, kept: Pointer, rows: int, gain: float) -> None:
    numbers, pitch, reach = floats_at(job[at.NUMBERS]), job[at.PITCH], job[at.REACH]
    scale, young = float32(-1) / (numbers[_ALIKE] * numbers[_VARIANCE]), float32(1) / numbers[_YOUNG]
    smooths = gain * gain * young > _LEAST_SMOOTHING
    for row in range(rows):
        for i in range(0, BLOCK_COLUMNS, LANES):
            k, share = row * pitch + i, load(gains, row * BLOCK_COLUMNS + i)
            value = load(apart, k) * (share - 1.0) + load(now, k)
            if smooths:
                pull = _towards_neighbours(now, k, load(now, k), reach, reach * pitch, scale)
                value = pull * (share * at_most(share * young, 1.0)) + value
            store(kept, k, at_most(at_least(value + 0.5, 0.0), at.WHITE))


def run(address: int) -> None:
    job = ints_at(address)
    pitch, reach, scale = job[at.PITCH], job[at.REACH], floats_at(job[at.NUMBERS])[_SCALE]
    rows, blocks = BLOCK_ROWS + 2 * reach, (pitch - 2 * MARGIN) // BLOCK_COLUMNS
    now = advance(floats_at(job[at.SCRATCH]), MARGIN)
    apart, work = advance(now, rows * pitch), advance(now, 2 * rows * pitch)
    flow, doubts = floats_at(job[at.FLOW]), floats_at(job[at.DOUBT])
    for top in range(0, job[at.HEIGHT], BLOCK_ROWS):
        first, count = top // BLOCK_ROWS * blocks, min(BLOCK_ROWS, job[at.HEIGHT] - top)
        for row in range(rows):
            if job[at.BYTES] == 1:
                _load_row(bytes_at(0), job, advance(now, row * pitch), top + row - reach, scale)
            else:
                _load_row(words_at(0), job, advance(now, row * pitch), top + row - reach, scale)
        for block in range(blocks if job[at.LAST] else 0):
            x, way = block * BLOCK_COLUMNS, advance(flow, 2 * (first + block))
            _subtract_past(job, advance(now, x), advance(apart, x), work, x, top - reach, way)
        kept = advance(words_at(job[at.KEPT]), top * pitch + MARGIN)
        for block in range(blocks):
            x, gain = block * BLOCK_COLUMNS, float32(1)
            if job[at.LAST]:
                gain = doubts[first + block] = _gains(
                    job, advance(apart, reach * pitch + x), work, doubts[first + block]
                )
            else:
                for i in range(BLOCK_ROWS * BLOCK_COLUMNS):
                    work[i] = 1
            inner = reach * pitch + x
            _mix(job, advance(now, inner), advance(apart, inner), work, advance(kept, x), count, gain)
        for row in range(count):
            if job[at.BYTES] == 1:
                _store_row(bytes_at(0), job, advance(kept, row * pitch), top + row, float32(1) / scale)
            else:
                _store_row(words_at(0), job, advance(kept, row * pitch), top + row, float32(1) / scale)
