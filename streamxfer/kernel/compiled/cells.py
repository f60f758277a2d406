"""The shortcut for large frames: a Transform is run once for each small cell of codes that the footage holds.

A cell keeps the plane that fits the Transform in it. A cell that no plane fits is marked, and the pixels in it go
through the Transform itself. `kernel.cells` has the tables.
"""

from numba import float32

from streamxfer.kernel import layout as at
from streamxfer.kernel.compiled.registers import ROUNDER
from streamxfer.kernel.compiled.simd import (
    Pointer,
    Vector,
    advance,
    any_above,
    as_index,
    at_least,
    at_most,
    floats_at,
    gather4,
    if_above,
    inline,
    larger,
    load,
    routine,
    sawtooth,
    smaller,
    spread,
    store,
    whole_at,
)
from streamxfer.kernel.compiled.stages import run_stage
from streamxfer.kernel.layout import CELL_COLUMN, CELL_COLUMNS, CELLS_ACROSS, REGISTER, ROW
from streamxfer.kernel.processor import LANES

# A cell's plane is lifted far above these, which it gives when it is empty and when it is marked.
_EMPTY, _MARKED, _LIFT = 0.0, 1.0, at.CELL_LIFT
_PLANE = 4 * CELL_COLUMN * CELL_COLUMNS


@inline
def _nearest(x: Vector, scale: float) -> Vector:
    return (x * scale + ROUNDER) - ROUNDER


@inline
def _index(source: Pointer, i: int, scale: float, origin: float) -> Vector:
    index = _nearest(load(source, ROW + i), scale) * CELL_COLUMN + (_nearest(load(source, i), scale) + origin)
    index = _nearest(load(source, 2 * ROW + i), scale) * (CELL_COLUMN * CELLS_ACROSS) + index
    return at_most(index, CELL_COLUMN * CELL_COLUMNS - 1)


@inline
def _value(plane: Pointer, work: Pointer, source: Pointer, i: int) -> Vector:
    level, y, u, v = gather4(plane, work, i)
    return (load(source, i) * y + level) + (load(source, ROW + i) * u + load(source, 2 * ROW + i) * v)


@inline
def _run_own(stage: Pointer, numbers: Pointer, job: Pointer, count: int) -> Pointer:
    """The stages that follow are the Transform, from the register OTHER to the one that is returned."""
    for s in range(1, stage[at.POINTS] + 1):
        run_stage(advance(stage, s * at.STAGE_INTS), advance(numbers, s * at.STAGE_FLOATS), job, count, 0, 0)
    return advance(floats_at(job[at.SCRATCH]), REGISTER * stage[stage[at.POINTS] * at.STAGE_INTS + at.TARGET])


@routine
def _fill(stage: Pointer, numbers: Pointer, job: Pointer, cell: int) -> None:
    """A vector of cells along luma, each from its middle and its eight corners."""
    step, darkest, tolerance = numbers[at.CELL_STEP], numbers[at.CELL_DARKEST], numbers[at.CELL_TOLERANCE]
    table, given = (
        floats_at(job[at.CELL_TABLES + stage[at.PITCH]]),
        advance(floats_at(job[at.SCRATCH]), REGISTER * stage[at.OTHER]),
    )
    column, start = cell // CELL_COLUMN, cell % CELL_COLUMN // LANES * LANES
    y = (sawtooth(start, 1) - darkest) * step
    u, v = (
        spread(column % CELLS_ACROSS - CELLS_ACROSS // 2) * step,
        spread(column // CELLS_ACROSS - CELLS_ACROSS // 2) * step,
    )
    for corner in range(9):
        reach = step * (corner < 8)
        store(given, corner * LANES, y + ((corner & 1) - 0.5) * reach)
        store(given, ROW + corner * LANES, u + ((corner >> 1 & 1) - 0.5) * reach)
        store(given, 2 * ROW + corner * LANES, v + ((corner >> 2 & 1) - 0.5) * reach)
    found = _run_own(stage, numbers, job, 9 * LANES)
    for channel in range(int(numbers[at.CELL_FIRST]), int(numbers[at.CELL_END])):
        row = advance(found, channel * ROW)
        middle, dy, du, dv, worst = load(row, 8 * LANES), spread(0.0), spread(0.0), spread(0.0), spread(0.0)
        for corner in range(8):
            value = load(row, corner * LANES) * 0.125
            dy, du = dy + value * (2 * (corner & 1) - 1), du + value * ((corner & 2) - 1)
            dv = dv + value * ((corner >> 1 & 2) - 1)
        for corner in range(8):
            fitted = middle + dy * (2 * (corner & 1) - 1) + du * ((corner & 2) - 1) + dv * ((corner >> 1 & 2) - 1)
            miss = load(row, corner * LANES) - fitted
            worst = larger(worst, larger(miss, 0.0 - miss))
        # A plane that could sink as low as the marks is of no use.
        worst = larger(worst, (0.0 - middle) - _LIFT / 4)
        scale = if_above(worst, tolerance, 0.0, 2 / step)
        dy, du, dv = dy * scale, du * scale, dv * scale
        store(row, 0, if_above(worst, tolerance, _MARKED, middle + _LIFT - (dy * y + du * u + dv * v)))
        for part, slope in enumerate((dy, du, dv)):
            store(row, (part + 1) * LANES, slope)
        entries = advance(table, channel * _PLANE + 4 * (column * CELL_COLUMN + start))
        for lane in range(LANES):
            for part in range(4):
                entries[4 * lane + part] = row[part * LANES + lane]
    table[3 * _PLANE + column] = float32(1)


@routine
def run_cells(stage: Pointer, numbers: Pointer, job: Pointer, count: int) -> None:
    scratch, table = floats_at(job[at.SCRATCH]), floats_at(job[at.CELL_TABLES + stage[at.PITCH]])
    source, target = advance(scratch, REGISTER * stage[at.SOURCE]), advance(scratch, REGISTER * stage[at.TARGET])
    given, indices = advance(scratch, REGISTER * stage[at.OTHER]), advance(target, 3 * ROW)
    first, end = (0, 1) if job[at.MODE] == at.LUMA else (1, 3)
    scale = float32(1 / numbers[at.CELL_STEP])
    origin = numbers[at.CELL_DARKEST] + float32(CELL_COLUMN * (CELL_COLUMNS // 2))
    # Past the last pixel there may be anything.
    for i in range(count, (count + LANES - 1) // LANES * LANES):
        source[i], source[ROW + i], source[2 * ROW + i] = source[0], source[ROW], source[2 * ROW]
    for i in range(0, count, LANES):
        store(indices, i, as_index(at_least(_index(source, i, scale, origin), 0.0)))
    lowest = spread(_LIFT)
    if first == 0:
        for i in range(0, count, LANES):
            value = _value(table, indices, source, i)
            store(target, i, value)
            lowest = smaller(lowest, value)
    else:
        for i in range(0, count, LANES):
            u = _value(advance(table, _PLANE), indices, source, i)
            v = _value(advance(table, 2 * _PLANE), indices, source, i)
            store(target, ROW + i, u)
            store(target, 2 * ROW + i, v)
            lowest = smaller(lowest, smaller(u, v))
    if not any_above(_MARKED + 0.5, lowest):
        return

    # The vectors that have a marked pixel are listed, packed together, run, and put back.
    listed, packed = advance(source, 3 * ROW), 0
    for i in range(0, count, LANES):
        low = smaller(load(target, first * ROW + i), load(target, (end - 1) * ROW + i))
        if any_above(_EMPTY + 0.5, low):
            for lane in range(i, i + LANES):
                cell = whole_at(indices, lane)
                if table[first * _PLANE + 4 * cell] == _EMPTY:
                    _fill(stage, numbers, job, cell)
            for channel in range(first, end):
                store(target, channel * ROW + i, _value(advance(table, channel * _PLANE), indices, source, i))
            low = smaller(load(target, first * ROW + i), load(target, (end - 1) * ROW + i))
        listed[packed] = i
        packed += any_above(_MARKED + 0.5, low)
    for n in range(packed):
        for channel in range(3):
            store(given, channel * ROW + n * LANES, load(source, channel * ROW + int(listed[n])))
    if packed:
        found = _run_own(stage, numbers, job, packed * LANES)
        for n in range(packed):
            for channel in range(first, end):
                store(target, channel * ROW + int(listed[n]), load(found, channel * ROW + n * LANES) + _LIFT)
