"""The stages that depend on a pixel's place: mattes, shading, lamps, sprites and grain. `colour.grade` defines each."""

from math import sqrt

from numba import float32

from streamxfer.colour.grade import SPRITE_EDGE
from streamxfer.kernel import layout as at
from streamxfer.kernel.compiled.registers import clamp, dot, matrix_at, read, row_at, write
from streamxfer.kernel.compiled.simd import (
    Pointer,
    Vector,
    advance,
    any_above,
    at_least,
    at_most,
    floats_at,
    inline,
    larger,
    load,
    root,
    routine,
    sawtooth,
    spread,
    store,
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
def _clamp_weights(weights: Pointer, count: int) -> None:
    """Clamps to 0..1, and notes whether the weights are all 0 or all 1."""
    least, greatest = spread(1.0), spread(0.0)
    for i in range(0, count, LANES):
        weight = clamp(load(weights, i), 0.0, 1.0)
        store(weights, i, weight)
        least, greatest = at_most(least, weight), at_least(greatest, weight)
    weights[at.LEAST], weights[at.GREATEST] = not any_above(1.0, least), any_above(greatest, 0.0)


@routine
def weigh(target: Pointer, count: int, stage: Pointer, job: Pointer, x: int, y: int) -> None:
    above, below, share = _plane_rows(stage, job, 1, x, y)
    least, greatest = spread(1.0), spread(0.0)
    for i in range(0, count, LANES):
        weight = clamp(_between(above, below, i, share), 0.0, 1.0)
        store(target, i, weight)
        least, greatest = at_most(least, weight), at_least(greatest, weight)
    target[at.LEAST], target[at.GREATEST] = not any_above(1.0, least), any_above(greatest, 0.0)


@routine
def weigh_guided(
    guide: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    """Its plane is mostly 0 or 1, so it is stretched here: each run of equal cells adds to the pixels it reaches."""
    above, below, share = _plane_rows(stage, job, 1, job[at.AREA_LEFT] - 1, y)
    cells, places = floats_at(job[at.SCRATCH]), advance(target, 3 * ROW)
    scale, last = numbers[at.SECOND], numbers[at.SECOND + 1]
    start = (float32(x - job[at.AREA_LEFT]) + float32(0.5)) * scale - float32(0.5)
    first, largest = int(min(max(start, 0), last)), spread(0.0)
    start, last = start - float32(first), min(last - float32(first), float32(ROW - 8))
    length = min(int(start + (count + LANES) * scale) + 1, int(last)) + 1
    for i in range(0, 4 * length, LANES):
        mixed = _between(above, below, 4 * first + i, share)
        store(cells, i, mixed)
        largest = larger(largest, mixed * mixed)
    if not any_above(largest, 0.0):
        target[at.LEAST] = target[at.GREATEST] = 0
        return
    for i in range(0, count, LANES):
        store(places, i, clamp(sawtooth(i, 1) * scale + start, 0.0, last))
        store(target, i, spread(0.0))
    pixels, (red, green, blue) = float32(1) / scale, matrix_at(numbers, 0)
    cell = 0
    while cell < length:
        own, begin = row_at(cells, 4 * cell), float32(cell)
        cell += 1
        while cell < length and row_at(cells, 4 * cell) == own:
            cell += 1
        (r, g, b, offset), end = own, float32(cell - 1)
        if offset == 0 and r == 0 and g == 0 and b == 0:
            continue
        row = (
            r * red[0] + g * green[0] + b * blue[0],
            r * red[1] + g * green[1] + b * blue[1],
            r * red[2] + g * green[2] + b * blue[2],
            r * red[3] + g * green[3] + b * blue[3] + offset,
        )
        left = max(int((begin - start) * pixels - pixels + float32(1)), 0) & -LANES if begin else 0
        right = min(int((end - start) * pixels + pixels) + 1, count) if end < last else count
        for i in range(left, right, LANES):
            place = load(places, i)
            reach = clamp(1.0 - larger(place - end, begin - place), 0.0, 1.0)
            store(target, i, dot(row, guide, i) * reach + load(target, i))
    _clamp_weights(target, count)


@inline
def _lit(value: Vector, light: Vector) -> Vector:
    own = clamp(value, 0.0, 1.0)
    return value - own + root((1.0 - own * own) * (light * light / (light * light + 1.0)) + own * own)


@routine
def illuminate(
    source: Pointer,
    guide: Pointer,
    target: Pointer,
    count: int,
    numbers: Pointer,
    stage: Pointer,
    job: Pointer,
    x: int,
    y: int,
) -> None:
    above, below, share = _plane_rows(stage, job, 3, x, y)
    matrix, to_guide, pitch = matrix_at(numbers, 0), matrix_at(numbers, at.SECOND), stage[at.PITCH]
    for i in range(0, count, LANES):
        (r, g, b), (red, green, blue) = read(matrix, source, i), read(to_guide, guide, i)
        r = _lit(r, red * _between(above, below, i, share))
        g = _lit(g, green * _between(above, below, pitch + i, share))
        write(target, i, r, g, _lit(b, blue * _between(above, below, 2 * pitch + i, share)))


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
def _in_tile(tile: Pointer, side: int, u: float, v: float) -> float:
    across, down = (u + 1) * (side - 1) / 2, (v + 1) * (side - 1) / 2
    column, row = min(int(across), side - 2), min(int(down), side - 2)
    cell = advance(tile, row * side + column)
    above = cell[0] + (across - column) * (cell[1] - cell[0])
    below = cell[side] + (across - column) * (cell[side + 1] - cell[side])
    return min(max(above + (down - row) * (below - above), 0.0), 1.0)


@routine
def sprites(
    guide: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    """Works in place, so its first matrix may only scale and shift each row."""
    table, width, height = floats_at(stage[at.TABLE]), stage[at.GUIDE], job[at.AREA_HEIGHT]
    down, first = (y - job[at.AREA_TOP] + 0.5) / height, x - job[at.AREA_LEFT] + 0.5
    band, (red, green, blue) = min(int(down * at.SPRITE_BANDS), at.SPRITE_BANDS - 1), matrix_at(numbers, at.SECOND)
    for start in range(int(table[band]), int(table[band + 1]), at.SPRITE_FLOATS):
        record = advance(table, start)
        left, top, right, bottom = row_at(record, at.SPRITE_BOX)
        begin, end = max(int(left * width - first), 0), min(int(right * width - first) + 1, count)
        if begin >= end or not top < down < bottom:
            continue
        m, (r, g, b, offset) = advance(record, at.SPRITE_MATRIX), row_at(record, at.SPRITE_KEY)
        u_step, v_step, tile = m[0] / width, m[3] / width, advance(table, int(record[at.SPRITE_TILE]))
        u_edge = 1 / (SPRITE_EDGE * sqrt(u_step * u_step + m[1] * m[1] / (height * height)))
        v_edge = 1 / (SPRITE_EDGE * sqrt(v_step * v_step + m[4] * m[4] / (height * height)))
        key = (
            r * red[0] + g * green[0] + b * blue[0],
            r * red[1] + g * green[1] + b * blue[1],
            r * red[2] + g * green[2] + b * blue[2],
            r * red[3] + g * green[3] + b * blue[3] + offset,
        )
        for i in range(begin, end):
            u, v = (i + first) * u_step + m[1] * down + m[2], (i + first) * v_step + m[4] * down + m[5]
            if abs(u) >= 1 or abs(v) >= 1:
                continue
            keyed = key[0] * guide[i] + key[1] * guide[ROW + i] + key[2] * guide[2 * ROW + i] + key[3]
            weight = min((1 - abs(u)) * u_edge, 1.0) * min((1 - abs(v)) * v_edge, 1.0) * min(max(keyed, 0.0), 1.0)
            weight *= _in_tile(tile, stage[at.POINTS], u, v)
            for row in range(stage[at.PITCH]):
                colour = (record[at.SPRITE_COLOUR + row] - numbers[4 * row + 3]) / numbers[5 * row]
                target[row * ROW + i] += weight * (colour - target[row * ROW + i])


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
    red, green, blue, _ = row_at(numbers, at.SECOND + 6)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        level = clamp(dot(luma, source, i), 0.0, 1.0)
        added = (level - level * level) * (load(noise, i) * amount)
        write(target, i, added * red + r, added * green + g, added * blue + b)


@routine
def blend(
    source: Pointer, other: Pointer, target: Pointer, weights: Pointer, count: int, numbers: Pointer, rows: int
) -> None:
    """A side that has no weight in this stretch has not been run."""
    for row in range(rows):
        first, second, out = row_at(numbers, 4 * row), row_at(numbers, at.SECOND + 4 * row), advance(target, row * ROW)
        if weights[at.GREATEST] == 0 or weights[at.LEAST] == 1:
            side, matrix = (other, second) if weights[at.LEAST] == 1 else (source, first)
            if rows == 1 and matrix[1] == 0 and matrix[2] == 0:
                for i in range(0, count, LANES):
                    store(out, i, load(side, i) * matrix[0] + matrix[3])
                continue
            for i in range(0, count, LANES):
                store(out, i, dot(matrix, side, i))
        else:
            for i in range(0, count, LANES):
                outside = dot(first, source, i)
                store(out, i, (dot(second, other, i) - outside) * load(weights, i) + outside)
