"""The stages that depend on a pixel's place: mattes, shading and grain. `colour.grade` defines each."""

from numba import float32

from streamxfer.kernel import layout as at
from streamxfer.kernel.compiled.registers import clamp, dot, matrix_at, read, row_at, write
from streamxfer.kernel.compiled.simd import (
    Pointer,
    Vector,
    advance,
    any_above,
    as_index,
    floats_at,
    gather4,
    inline,
    larger,
    load,
    routine,
    sawtooth,
    smaller,
    spread,
    store,
    truncate,
)
from streamxfer.kernel.layout import ROW
from streamxfer.kernel.processor import LANES


@inline
def _between(above: Pointer, below: Pointer, i: int, share: float) -> Vector:
    return load(above, i) + (load(below, i) - load(above, i)) * share


@inline
def _plane_rows(stage: Pointer, job: Pointer, channels: int, x: int, y: int) -> tuple[Pointer, Pointer, float]:
    """The plane's rows above and below this pixel, and how far it is from the one to the other."""
    rows, length = stage[at.POINTS], channels * stage[at.PITCH]
    position = min(max((y - job[at.AREA_TOP] + 0.5) * rows / job[at.AREA_HEIGHT] - 0.5, 0.0), rows - 1.0)
    row = int(position)
    above = advance(floats_at(stage[at.TABLE]), length * row + x + 1 - job[at.AREA_LEFT])
    return above, advance(above, length if row + 1 < rows else 0), position - row


@inline
def _note_extremes(weights: Pointer, count: int) -> None:
    least, greatest = spread(1.0), spread(0.0)
    for i in range(0, count, LANES):
        least, greatest = smaller(least, load(weights, i)), larger(greatest, load(weights, i))
    weights[at.LEAST], weights[at.GREATEST] = not any_above(1.0, least), any_above(greatest, 0.0)


@routine
def weigh(target: Pointer, count: int, stage: Pointer, job: Pointer, x: int, y: int) -> None:
    above, below, share = _plane_rows(stage, job, 1, x, y)
    for i in range(0, count, LANES):
        store(target, i, clamp(_between(above, below, i, share), 0.0, 1.0))
    _note_extremes(target, count)


@routine
def weigh_guided(
    guide: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    """Its plane is small and mostly 0, so it is stretched here, and only where it is needed."""
    above, below, share = _plane_rows(stage, job, 1, job[at.AREA_LEFT] - 1, y)
    cells, indices, matrix = floats_at(job[at.SCRATCH]), advance(target, 3 * ROW), matrix_at(numbers, 0)
    scale, last = numbers[at.SECOND], numbers[at.SECOND + 1]
    start = (float32(x - job[at.AREA_LEFT]) + float32(0.5)) * scale - float32(0.5)
    first, largest = int(min(max(start, 0), last)), spread(0.0)
    start, last = start - float32(first), min(last - float32(first), float32(ROW - 8))
    for i in range(0, 4 * (int(min(start + (count + LANES) * scale, last)) + 2), LANES):
        mixed = _between(above, below, 4 * first + i, share)
        store(cells, i, mixed)
        largest = larger(largest, mixed * mixed)
    if not any_above(largest, 0.0):
        target[at.LEAST] = target[at.GREATEST] = 0
        return
    for i in range(0, count, LANES):
        left, is_reached = start + float32(i) * scale, False
        for cell in range(int(min(max(left, 0), last)), int(min(left + LANES * scale, last)) + 2):
            is_reached |= cells[4 * cell + 3] != 0
        weight = spread(0.0)
        if is_reached:
            place = clamp(sawtooth(0, 1) * scale + left, 0.0, last)
            store(indices, 0, as_index(place))
            r, g, b = read(matrix, guide, i)
            p, q = gather4(cells, indices, 0), gather4(advance(cells, 4), indices, 0)
            near, far = r * p[0] + g * p[1] + (b * p[2] + p[3]), r * q[0] + g * q[1] + (b * q[2] + q[3])
            weight = clamp((far - near) * (place - truncate(place)) + near, 0.0, 1.0)
        store(target, i, weight)
    _note_extremes(target, count)


@routine
def shade(
    source: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    above, below, share = _plane_rows(stage, job, 4, x, y)
    matrix, luma, pitch = matrix_at(numbers, 0), row_at(numbers, at.SECOND), stage[at.PITCH]
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        room, gain = 1.0 - clamp(dot(luma, source, i), 0.0, 1.0), _between(above, below, 3 * pitch + i, share)
        r = r * gain + room * _between(above, below, i, share)
        g = g * gain + room * _between(above, below, pitch + i, share)
        write(target, i, r, g, b * gain + room * _between(above, below, 2 * pitch + i, share))


@routine
def shade_luma(
    source: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    above, below, share = _plane_rows(stage, job, 2, x, y)
    luma, pitch = row_at(numbers, at.SECOND), stage[at.PITCH]
    for i in range(0, count, LANES):
        level = dot(luma, source, i)
        glow = (1.0 - clamp(level, 0.0, 1.0)) * _between(above, below, i, share)
        store(target, i, level * _between(above, below, pitch + i, share) + glow)


@inline
def noise_row(numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int) -> Pointer:
    row = (y - job[at.AREA_TOP] + int(numbers[at.SECOND + 5])) % stage[at.POINTS]
    return advance(floats_at(stage[at.TABLE]), row * stage[at.PITCH] + x + 1 - job[at.AREA_LEFT])


@routine
def grain_luma(source: Pointer, target: Pointer, count: int, numbers: Pointer, noise: Pointer) -> None:
    luma, amount = row_at(numbers, at.SECOND), numbers[at.SECOND + 4]
    for i in range(0, count, LANES):
        value = dot(luma, source, i)
        level = clamp(value, 0.0, 1.0)
        store(target, i, (level - level * level) * (load(noise, i) * amount) + value)


@routine
def grain(source: Pointer, target: Pointer, count: int, numbers: Pointer, noise: Pointer) -> None:
    matrix, luma, amount = matrix_at(numbers, 0), row_at(numbers, at.SECOND), numbers[at.SECOND + 4]
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        level = clamp(dot(luma, source, i), 0.0, 1.0)
        added = (level - level * level) * (load(noise, i) * amount)
        write(target, i, r + added, g + added, b + added)


@routine
def blend(
    source: Pointer, other: Pointer, target: Pointer, weights: Pointer, count: int, numbers: Pointer, rows: int
) -> None:
    """A side that has no weight in this stretch has not been run."""
    for row in range(rows):
        first, second, out = row_at(numbers, 4 * row), row_at(numbers, at.SECOND + 4 * row), advance(target, row * ROW)
        if weights[at.GREATEST] == 0 or weights[at.LEAST] == 1:
            side, matrix = (other, second) if weights[at.LEAST] == 1 else (source, first)
            for i in range(0, count, LANES):
                store(out, i, dot(matrix, side, i))
        else:
            for i in range(0, count, LANES):
                outside = dot(first, source, i)
                store(out, i, (dot(second, other, i) - outside) * load(weights, i) + outside)
