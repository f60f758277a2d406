"""One loop per operation, over a stretch of pixels in registers. `colour.transform` defines each."""

from streamxfer.colour.transform import (
    BRIGHTEST,
    COLOURFUL,
    DIVISOR_FLOOR,
    DRAINED,
    EXP2_LIMIT,
    FAINTEST,
    GAMUT_KNEE,
    HALFWAY,
    MOST_CHROMA_GAIN,
    TINY,
    TOE,
)
from streamxfer.kernel import layout as at
from streamxfer.kernel.compiled.positional import (
    blend,
    grain,
    grain_luma,
    illuminate,
    noise_row,
    shade,
    shade_luma,
    sprites,
    weigh,
    weigh_guided,
)
from streamxfer.kernel.compiled.registers import ROUNDER, Colour, Row, clamp, dot, matrix_at, read, row_at, write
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
    rounded = x + ROUNDER
    f = x - (rounded - ROUNDER)
    return shift(1.0 + f * (0.69312419 + f * (0.24024099 + f * (0.05590646 + f * 0.00958287))), rounded)


@routine
def _clip(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = matrix_at(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        write(target, i, clamp(r, 0.0, 1.0), clamp(g, 0.0, 1.0), clamp(b, 0.0, 1.0))


@routine
def _affine(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = matrix_at(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        write(target, i, r, g, b)


@routine
def _log(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = matrix_at(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        write(target, i, _log2(r), _log2(g), _log2(b))


@routine
def _exp(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix = matrix_at(numbers, 0)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        write(target, i, _exp2(r), _exp2(g), _exp2(b))


@routine
def _power(target: Pointer, count: int, numbers: Pointer) -> None:
    power, scale, before, after = row_at(numbers, at.SECOND)
    knee, slope, intercept, _ = row_at(numbers, at.SECOND + 4)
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
    matrix, shape = matrix_at(numbers, 0), row_at(numbers, at.SECOND)
    toe, knee = spread(shape[0]), 1.0 - spread(shape[1])
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        low, high = smaller(smaller(r, g), b), larger(larger(r, g), b)
        if any_above(high, knee) | any_above(toe, low):
            bent = _bend(low, shape)
            ratio = (_bend(high, shape) - bent) / at_least(high - low, TINY)
            r, g, b = (r - low) * ratio + bent, (g - low) * ratio + bent, (b - low) * ratio + bent
        write(target, i, r, g, b)


@inline
def _drawn_in(r: Vector, g: Vector, b: Vector, room: float, furthest: float) -> Colour:
    depth = at_least(1.0 - smaller(smaller(r, g), b), FAINTEST)
    over = clamp(depth - GAMUT_KNEE, 0.0, furthest)
    gain = (at_most(depth, GAMUT_KNEE) + over / (over * (1 / room) + 1.0)) / depth
    return (r - 1.0) * gain + 1.0, (g - 1.0) * gain + 1.0, (b - 1.0) * gain + 1.0


@inline
def _faded(ratio: Vector, kept: Vector) -> Vector:
    mixed = (root(at_least(ratio, 0.0)) - 1.0) * kept + 1.0
    return mixed * mixed


@routine
def _render(source: Pointer, target: Pointer, count: int, numbers: Pointer, undone: bool) -> None:
    matrix, room = matrix_at(numbers, 0), 1 - GAMUT_KNEE
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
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
        write(target, i, r * level, g * level, b * level)


@routine
def _divide(source: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    matrix, last = matrix_at(numbers, 0), row_at(numbers, at.SECOND)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        w = dot(last, source, i)
        inverse = 1.0 / if_above(larger(w, 0.0 - w), DIVISOR_FLOOR, w, DIVISOR_FLOOR)
        write(target, i, r * inverse, g * inverse, b * inverse)


@inline
def _cell(x: Vector, points: int) -> tuple[Vector, Vector]:
    """The table cell that holds a position, and the fraction of the way across it."""
    x = clamp(x, 0.0, points - 1)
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
        write(work, i, as_index(origin), as_index(origin + first), as_index(origin + diagonal - last))
        write(target, i, larger(upper, b), larger(lower, smaller(upper, b)), smaller(lower, b))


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
        write(target, i, r + p[0] * t + q[0] * u, g + p[1] * t + q[1] * u, b + p[2] * t + q[2] * u)


@routine
def _lut_luma(target: Pointer, work: Pointer, count: int, table: Pointer, points: int) -> None:
    opposite = advance(table, points * points + points + 1)
    for i in range(0, count, LANES):
        s, t, u, v = _corner_weights(target, i)
        ends = gather1(table, work, i)[0] * s + gather1(opposite, work, i)[0] * v
        store(target, i, ends + gather1(table, work, ROW + i)[0] * t + gather1(table, work, 2 * ROW + i)[0] * u)


@routine
def _add(source: Pointer, other: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    first, second = matrix_at(numbers, 0), matrix_at(numbers, at.SECOND)
    for i in range(0, count, LANES):
        p, q = read(first, source, i), read(second, other, i)
        write(target, i, p[0] + q[0], p[1] + q[1], p[2] + q[2])


@routine
def _multiply(source: Pointer, other: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    first, second = matrix_at(numbers, 0), matrix_at(numbers, at.SECOND)
    for i in range(0, count, LANES):
        p, q = read(first, source, i), read(second, other, i)
        write(target, i, p[0] * q[0], p[1] * q[1], p[2] * q[2])


@routine
def _chroma_gain(source: Pointer, other: Pointer, tint: Pointer, target: Pointer, count: int, numbers: Pointer) -> None:
    first, second = matrix_at(numbers, 0), matrix_at(numbers, at.SECOND)
    for i in range(0, count, LANES):
        (x, y, z), (r, g, b) = read(first, source, i), read(second, other, i)
        brightness = clamp((x * r + y * g + z * b + TINY) / (r * r + g * g + b * b + TINY), 0.0, 1.0)
        x, y, z = x - load(tint, i), y - load(tint, ROW + i), z - load(tint, 2 * ROW + i)
        own, grey = (x + y + z) * (1 / 3), (r + g + b) * (1 / 3)
        x, y, z, r, g, b = x - own, y - own, z - own, r - grey, g - grey, b - grey
        gain = (x * r + y * g + z * b + TINY) / (r * r + g * g + b * b + TINY)
        share = clamp((gain * brightness - DRAINED) * (1 / (COLOURFUL - DRAINED)), 0.0, 1.0)
        gain = at_most(gain, MOST_CHROMA_GAIN) * share * share * (3.0 - share * 2.0)
        write(target, i, gain, gain, gain)


@routine
def _region(source: Pointer, other: Pointer, target: Pointer, count: int, numbers: Pointer, kept: int) -> None:
    matrix, offset = matrix_at(numbers, 0), matrix_at(numbers, at.SECOND)
    for i in range(0, count, LANES):
        r, g, b = read(matrix, source, i)
        x, y, z = read(offset, other, i)
        nearness = 1.0 / (x * x + y * y + z * z + 1.0)
        weight = nearness * nearness
        for row, value in enumerate((r, g, b, spread(1.0))):
            store(target, row * ROW + i, value * weight + if_above(kept, 0, load(target, row * ROW + i), 0))


@routine
def _normalise(source: Pointer, target: Pointer, count: int) -> None:
    for i in range(0, count, LANES):
        k = 1.0 / larger(load(source, 3 * ROW + i), 1e-36)
        write(target, i, load(source, i) * k, load(source, ROW + i) * k, load(source, 2 * ROW + i) * k)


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
    elif operation == at.CHROMA_GAIN:
        _chroma_gain(source, other, advance(work, REGISTER * stage[at.GUIDE]), target, count, numbers)
    elif operation == at.FIRST_REGION or operation == at.NEXT_REGION:
        _region(source, other, target, count, numbers, operation - at.FIRST_REGION)
    elif operation == at.NORMALISE:
        _normalise(source, target, count)
    elif operation == at.WEIGH:
        weigh(target, count, stage, job, x, y)
    elif operation == at.WEIGH_GUIDED:
        weigh_guided(source, target, count, numbers, stage, job, x, y)
    elif operation == at.SPRITES:
        sprites(other, target, count, numbers, stage, job, x, y)
    elif operation == at.ILLUMINATE:
        illuminate(source, other, target, count, numbers, stage, job, x, y)
    elif operation == at.BLEND or operation == at.BLEND_LUMA:
        weights = advance(work, REGISTER * stage[at.GUIDE])
        blend(source, other, target, weights, count, numbers, 3 if operation == at.BLEND else 1)
    elif operation == at.SHADE:
        shade(source, target, count, numbers, stage, job, x, y)
    elif operation == at.GRAIN:
        grain(source, target, count, numbers, noise_row(numbers, stage, job, x, y))
    elif operation == at.SHADE_LUMA:
        shade_luma(source, target, count, numbers, stage, job, x, y)
    elif operation == at.GRAIN_LUMA:
        grain_luma(source, target, count, numbers, noise_row(numbers, stage, job, x, y))
    else:
        _affine(source, target, count, numbers)
        if operation == at.POWER:
            _power(target, count, numbers)
        elif operation == at.CURVES:
            _curves(target, work, count, table, points)
        elif operation != at.AFFINE:
            _tetrahedra(target, work, count, points)
            if operation == at.LUT:
                _lut(target, work, count, table, points)
            else:
                _lut_luma(target, work, count, table, points)
