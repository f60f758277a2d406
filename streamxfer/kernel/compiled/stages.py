"""One loop per operation, over a stretch of pixels in registers. `colour.transform` defines each."""

from streamxfer.colour.transform import BRIGHTEST, DIVISOR_FLOOR, EXP2_LIMIT, FAINTEST, GAMUT_KNEE, HALFWAY, TINY, TOE
from streamxfer.kernel import layout as at
from streamxfer.kernel.compiled.simd import (
    Pointer,
    Vector,
    advance,
    any_above,
    as_index,
    at_least,
    at_most,
    exponent,
    floats_at,
    gather1,
    gather2,
    gather4,
    if_above,
    inline,
    larger,
    load,
    mantissa,
    not_under,
    root,
    routine,
    shift,
    smaller,
    spread,
    store,
    truncate,
)
from streamxfer.kernel.layout import REGISTER, ROW
from streamxfer.kernel.processor import LANES

Colour = tuple[Vector, Vector, Vector]
Row = tuple[float, float, float, float]
Matrix = tuple[Row, Row, Row]

# Adding this rounds a float32 to a whole number, and leaves that number in its low bits.
_ROUNDER = 1.5 * 2**23


@inline
def _row(numbers: Pointer, start: int) -> Row:
    return numbers[start], numbers[start + 1], numbers[start + 2], numbers[start + 3]


@inline
def _matrix(numbers: Pointer, start: int) -> Matrix:
    return _row(numbers, start), _row(numbers, start + 4), _row(numbers, start + 8)


@inline
def _dot(row: Row, register: Pointer, i: int) -> Vector:
    partial = load(register, i) * row[0] + row[3]
    return load(register, 2 * ROW + i) * row[2] + (load(register, ROW + i) * row[1] + partial)


@inline
def _read(matrix: Matrix, register: Pointer, i: int) -> Colour:
    return _dot(matrix[0], register, i), _dot(matrix[1], register, i), _dot(matrix[2], register, i)


@inline
def _write(register: Pointer, i: int, red: Vector, green: Vector, blue: Vector) -> None:
    store(register, i, red)
    store(register, ROW + i, green)
    store(register, 2 * ROW + i, blue)


@inline
def _clamp(x: Vector, low: float, high: float) -> Vector:
    return at_most(at_least(x, low), high)


@inline
def _log2(x: Vector) -> Vector:
    """A minimax polynomial; the error is under 2e-5."""
    x = at_least(x, TINY)
    m = mantissa(x) - 1.0
    return exponent(x) + m * (1.44257799 + m * (-0.72024165 + m * (0.48668651 + m * (-0.39457776 + m * 0.25266140))))


@inline
def _exp2(x: Vector) -> Vector:
    """A minimax polynomial; the relative error is under 4e-6."""
    x = at_most(not_under(x, -EXP2_LIMIT), EXP2_LIMIT)
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    return shift(1.0 + f * (0.69312419 + f * (0.24024099 + f * (0.05590646 + f * 0.00958287))), rounded)


@routine
def _clip(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = _matrix(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        _write(target, i, _clamp(r, 0.0, 1.0), _clamp(g, 0.0, 1.0), _clamp(b, 0.0, 1.0))


@routine
def _affine(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = _matrix(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        _write(target, i, r, g, b)


@routine
def _log(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = _matrix(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        _write(target, i, _log2(r), _log2(g), _log2(b))


@routine
def _exp(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = _matrix(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        _write(target, i, _exp2(r), _exp2(g), _exp2(b))


@routine
def _power(target: Pointer, count: int, numbers: Pointer) -> None:
    power, scale, before, after = _row(numbers, at.SECOND)
    knee, slope, intercept, _ = _row(numbers, at.SECOND + 4)
    for channel in range(3):
        for i in range(channel * ROW, channel * ROW + count, LANES):
            x = load(target, i)
            curve = _exp2(_log2(x + before) * power) * scale + after
            store(target, i, if_above(x, knee, curve, x * slope + intercept))


@inline
def _bend(x: Vector, shape: Row) -> Vector:
    toe, shoulder, toe_curvature, shoulder_curvature = shape
    x = smaller(larger(x, -toe), spread(shoulder) + 1.0)
    under, over = larger(toe - x, 0.0), larger(x + (spread(shoulder) - 1.0), 0.0)
    return x + under * under * toe_curvature - over * over * shoulder_curvature


@routine
def _roll_off(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix, shape = _matrix(numbers, 0), _row(numbers, at.SECOND)
    toe, knee = spread(shape[0]), 1.0 - spread(shape[1])
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        low, high = smaller(smaller(r, g), b), larger(larger(r, g), b)
        if any_above(high, knee) | any_above(toe, low):
            bent = _bend(low, shape)
            ratio = (_bend(high, shape) - bent) / at_least(high - low, TINY)
            r, g, b = (r - low) * ratio + bent, (g - low) * ratio + bent, (b - low) * ratio + bent
        _write(target, i, r, g, b)


@inline
def _drawn_in(r: Vector, g: Vector, b: Vector, room: float, furthest: float) -> Colour:
    depth = at_least(1.0 - smaller(smaller(r, g), b), FAINTEST)
    over = _clamp(depth - GAMUT_KNEE, 0.0, furthest)
    gain = (at_most(depth, GAMUT_KNEE) + over / (over * (1 / room) + 1.0)) / depth
    return (r - 1.0) * gain + 1.0, (g - 1.0) * gain + 1.0, (b - 1.0) * gain + 1.0


@inline
def _faded(ratio: Vector, kept: Vector) -> Vector:
    mixed = (root(at_least(ratio, 0.0)) - 1.0) * kept + 1.0
    return mixed * mixed


@routine
def _render(source: Pointer, target: Pointer, count: int, numbers: Pointer, undone: bool) -> None:
    matrix, room = _matrix(numbers, 0), 1 - GAMUT_KNEE
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        high = at_least(larger(larger(r, g), b), FAINTEST)
        inverse = 1.0 / high
        r, g, b = r * inverse, g * inverse, b * inverse
        if undone:
            shown = at_most(high, BRIGHTEST)
            share = root(shown * (1 + TOE) + TOE * TOE / 4) - TOE / 2
            level, most = share * HALFWAY / (1.0 - share), 1.0 - root(at_least(smaller(smaller(r, g), b), 0.0))
            kept = 1.0 / larger(1.0 - shown * shown * (shown * shown), most)
            r, g, b = _drawn_in(_faded(r, kept), _faded(g, kept), _faded(b, kept), -room, 0.98 * room)
        else:
            share = high / (high + HALFWAY)
            level = share * (share + TOE) * (1 / (1 + TOE))
            kept = 1.0 - level * level * (level * level)
            r, g, b = _drawn_in(r, g, b, room, 1e30)
            r, g, b = _faded(r, kept), _faded(g, kept), _faded(b, kept)
        _write(target, i, r * level, g * level, b * level)


@routine
def _divide(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix, last = _matrix(numbers, 0), _row(numbers, at.SECOND)
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        w = _dot(last, source, i)
        inverse = 1.0 / if_above(larger(w, 0.0 - w), DIVISOR_FLOOR, w, DIVISOR_FLOOR)
        _write(target, i, r * inverse, g * inverse, b * inverse)


@inline
def _cell(x: Vector, points: int) -> tuple[Vector, Vector]:
    """The table cell that holds a position, and the fraction of the way across it."""
    x = _clamp(x, 0.0, points - 1)
    cell = at_most(truncate(x), points - 2)
    return cell, x - cell


@routine
def _curves(target: Pointer, work: Pointer, count: int, table: Pointer, points: int) -> None:
    for channel in range(3):
        row, curve = advance(target, channel * ROW), advance(table, 2 * channel * points)
        for i in range(0, count, LANES):
            cell, fraction = _cell(load(row, i), points)
            store(work, i, as_index(cell))
            store(row, i, fraction)
        for i in range(0, count, LANES):
            value, slope = gather2(curve, work, i)
            store(row, i, load(row, i) * slope + value)


@routine
def _tetrahedra(target: Pointer, work: Pointer, count: int, points: int) -> None:
    """Leaves the sorted fractions in `target`, and the first three corners' indices in `work`."""
    red_step, green_step = spread(points * points), spread(points)
    diagonal = red_step + green_step + 1.0
    for i in range(0, count, LANES):
        red, r = _cell(load(target, i), points)
        green, g = _cell(load(target, ROW + i), points)
        blue, b = _cell(load(target, 2 * ROW + i), points)
        origin = red * red_step + (green * green_step + blue)
        upper, lower = larger(r, g), smaller(r, g)
        first = if_above(b, upper, 1.0, if_above(r, g, red_step, green_step))
        last = if_above(lower, b, 1.0, if_above(r, g, green_step, red_step))
        _write(work, i, as_index(origin), as_index(origin + first), as_index(origin + diagonal - last))
        _write(target, i, larger(upper, b), larger(lower, smaller(upper, b)), smaller(lower, b))


@inline
def _corner_weights(target: Pointer, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    high, middle, low = load(target, i), load(target, ROW + i), load(target, 2 * ROW + i)
    return 1.0 - high, high - middle, middle - low, low


@routine
def _lut(target: Pointer, work: Pointer, count: int, table: Pointer, points: int) -> None:
    opposite = advance(table, 4 * (points * points + points + 1))
    for i in range(0, count, LANES):
        s, t, u, v = _corner_weights(target, i)
        p, q = gather4(table, work, i), gather4(opposite, work, i)
        r, g, b = p[0] * s + q[0] * v, p[1] * s + q[1] * v, p[2] * s + q[2] * v
        p, q = gather4(table, work, ROW + i), gather4(table, work, 2 * ROW + i)
        _write(target, i, r + p[0] * t + q[0] * u, g + p[1] * t + q[1] * u, b + p[2] * t + q[2] * u)


@routine
def _lut_luma(target: Pointer, work: Pointer, count: int, table: Pointer, points: int) -> None:
    opposite = advance(table, points * points + points + 1)
    for i in range(0, count, LANES):
        s, t, u, v = _corner_weights(target, i)
        ends = gather1(table, work, i)[0] * s + gather1(opposite, work, i)[0] * v
        store(target, i, ends + gather1(table, work, ROW + i)[0] * t + gather1(table, work, 2 * ROW + i)[0] * u)


@routine
def _add(source: Pointer, other: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    first, second = _matrix(numbers, 0), _matrix(numbers, at.SECOND)
    for i in range(0, count, LANES):
        p, q = _read(first, source, i), _read(second, other, i)
        _write(target, i, p[0] + q[0], p[1] + q[1], p[2] + q[2])


@routine
def _multiply(source: Pointer, other: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    first, second = _matrix(numbers, 0), _matrix(numbers, at.SECOND)
    for i in range(0, count, LANES):
        p, q = _read(first, source, i), _read(second, other, i)
        _write(target, i, p[0] * q[0], p[1] * q[1], p[2] * q[2])


@routine
def _region(source: Pointer, other: Pointer, target: Pointer, count: int, numbers: Pointer, kept: int) -> None:
    matrix, offset = _matrix(numbers, 0), _matrix(numbers, at.SECOND)
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        x, y, z = _read(offset, other, i)
        nearness = 1.0 / (x * x + y * y + z * z + 1.0)
        weight = nearness * nearness
        for row, value in enumerate((r, g, b, spread(1.0))):
            store(target, row * ROW + i, value * weight + if_above(kept, 0, load(target, row * ROW + i), 0))


@routine
def _normalise(source: Pointer, target: Pointer, count: int) -> None:
    for i in range(0, count, LANES):
        k = 1.0 / larger(load(source, 3 * ROW + i), 1e-36)
        _write(target, i, load(source, i) * k, load(source, ROW + i) * k, load(source, 2 * ROW + i) * k)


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


@routine
def _weights(work: Pointer, count: int, stage: Pointer, job: Pointer, x: int, y: int) -> None:
    above, below, share = _plane_rows(stage, job, 1, x, y)
    for i in range(0, count, LANES):
        store(work, i, _clamp(_between(above, below, i, share), 0.0, 1.0))


@routine
def _guided_weights(work: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int) -> None:
    above, below, share = _plane_rows(stage, job, 4, x, y)
    guide, matrix, pitch = advance(work, REGISTER * stage[at.GUIDE]), _matrix(numbers, at.THIRD), stage[at.PITCH]
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, guide, i)
        weight = r * _between(above, below, i, share) + g * _between(above, below, pitch + i, share)
        weight = weight + b * _between(above, below, 2 * pitch + i, share)
        store(work, i, _clamp(weight + _between(above, below, 3 * pitch + i, share), 0.0, 1.0))


@routine
def _shade(
    source: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    above, below, share = _plane_rows(stage, job, 4, x, y)
    matrix, luma, pitch = _matrix(numbers, 0), _row(numbers, at.SECOND), stage[at.PITCH]
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        room, gain = 1.0 - _clamp(_dot(luma, source, i), 0.0, 1.0), _between(above, below, 3 * pitch + i, share)
        r = r * gain + room * _between(above, below, i, share)
        g = g * gain + room * _between(above, below, pitch + i, share)
        _write(target, i, r, g, b * gain + room * _between(above, below, 2 * pitch + i, share))


@routine
def _shade_luma(
    source: Pointer, target: Pointer, count: int, numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int
) -> None:
    above, below, share = _plane_rows(stage, job, 2, x, y)
    luma, pitch = _row(numbers, at.SECOND), stage[at.PITCH]
    for i in range(0, count, LANES):
        level = _dot(luma, source, i)
        glow = (1.0 - _clamp(level, 0.0, 1.0)) * _between(above, below, i, share)
        store(target, i, level * _between(above, below, pitch + i, share) + glow)


@inline
def _noise_row(numbers: Pointer, stage: Pointer, job: Pointer, x: int, y: int) -> Pointer:
    row = (y - job[at.AREA_TOP] + int(numbers[at.SECOND + 5])) % stage[at.POINTS]
    return advance(floats_at(stage[at.TABLE]), row * stage[at.PITCH] + x + 1 - job[at.AREA_LEFT])


@routine
def _grain_luma(source: Pointer, target: Pointer, count: int, numbers: Pointer, noise: Pointer) -> None:
    luma, amount = _row(numbers, at.SECOND), numbers[at.SECOND + 4]
    for i in range(0, count, LANES):
        value = _dot(luma, source, i)
        level = _clamp(value, 0.0, 1.0)
        store(target, i, (level - level * level) * (load(noise, i) * amount) + value)


@routine
def _grain(source: Pointer, target: Pointer, count: int, numbers: Pointer, noise: Pointer) -> None:
    matrix, luma, amount = _matrix(numbers, 0), _row(numbers, at.SECOND), numbers[at.SECOND + 4]
    for i in range(0, count, LANES):
        r, g, b = _read(matrix, source, i)
        level = _clamp(_dot(luma, source, i), 0.0, 1.0)
        added = (level - level * level) * (load(noise, i) * amount)
        _write(target, i, r + added, g + added, b + added)


@routine
def _blend(source: Pointer, other: Pointer, target: Pointer, work: Pointer, count: int, numbers: Pointer) -> None:
    first, second = _matrix(numbers, 0), _matrix(numbers, at.SECOND)
    for i in range(0, count, LANES):
        p, q, w = _read(first, source, i), _read(second, other, i), load(work, i)
        _write(target, i, (q[0] - p[0]) * w + p[0], (q[1] - p[1]) * w + p[1], (q[2] - p[2]) * w + p[2])


@routine
def run_stage(stage: Pointer, numbers: Pointer, job: Pointer, count: int, x: int, y: int) -> None:
    work = floats_at(job[at.SCRATCH])
    source, target = advance(work, REGISTER * stage[at.SOURCE]), advance(work, REGISTER * stage[at.TARGET])
    other, operation = advance(work, REGISTER * stage[at.OTHER]), stage[at.OPERATION]
    table, points = floats_at(stage[at.TABLE]), stage[at.POINTS]
    if operation == at.CLIP:
        _clip(source, target, count, numbers)
    elif operation == at.LOG:
        _log(source, target, count, numbers)
    elif operation == at.EXP:
        _exp(source, target, count, numbers)
    elif operation == at.ROLL_OFF:
        _roll_off(source, target, count, numbers)
    elif operation == at.RENDER or operation == at.UNRENDER:
        _render(source, target, count, numbers, operation == at.UNRENDER)
    elif operation == at.DIVIDE:
        _divide(source, target, count, numbers)
    elif operation == at.ADD:
        _add(source, other, target, count, numbers)
    elif operation == at.MULTIPLY:
        _multiply(source, other, target, count, numbers)
    elif operation == at.FIRST_REGION or operation == at.NEXT_REGION:
        _region(source, other, target, count, numbers, operation - at.FIRST_REGION)
    elif operation == at.NORMALISE:
        _normalise(source, target, count)
    elif operation == at.BLEND:
        _weights(work, count, stage, job, x, y)
        _blend(source, other, target, work, count, numbers)
    elif operation == at.BLEND_GUIDED:
        _guided_weights(work, count, numbers, stage, job, x, y)
        _blend(source, other, target, work, count, numbers)
    elif operation == at.SHADE:
        _shade(source, target, count, numbers, stage, job, x, y)
    elif operation == at.GRAIN:
        _grain(source, target, count, numbers, _noise_row(numbers, stage, job, x, y))
    elif operation == at.SHADE_LUMA:
        _shade_luma(source, target, count, numbers, stage, job, x, y)
    elif operation == at.GRAIN_LUMA:
        _grain_luma(source, target, count, numbers, _noise_row(numbers, stage, job, x, y))
    else:
        _affine(source, target, count, numbers)
        if operation == at.POWER:
            _power(target, count, numbers)
        elif operation == at.CURVES:
            _curves(target, work, count, table, points)
        else:
            _tetrahedra(target, work, count, points)
            if operation == at.LUT:
                _lut(target, work, count, table, points)
            else:
                _lut_luma(target, work, count, table, points)
