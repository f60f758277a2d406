"""The row loop: load a stretch of pixels into a register, run the stages over it, store it."""

from numba import float32, int32

from streamxfer.colour.grade import DITHER_ACROSS, DITHER_COMPONENT, DITHER_DOWN
from streamxfer.kernel import layout as at
from streamxfer.kernel.compiled.cells import run_cells
from streamxfer.kernel.compiled.registers import clamp, dot, row_at
from streamxfer.kernel.compiled.simd import (
    Pointer,
    advance,
    at_least,
    at_most,
    bytes_at,
    evens,
    floats_at,
    if_above,
    inline,
    ints_at,
    load,
    moved,
    odds,
    routine,
    sawtooth,
    squares,
    store,
    words_at,
    zip_high,
    zip_low,
)
from streamxfer.kernel.compiled.stages import run_stage
from streamxfer.kernel.layout import REGISTER, ROW, STRETCH
from streamxfer.kernel.processor import LANES


@inline
def _line(like: Pointer, picture: Pointer, component: int, x: int, y: int) -> Pointer:
    return advance(moved(like, picture[component] + y * picture[at.STRIDES + component]), x * picture[at.STEP])


@inline
def _is_packed(picture: Pointer) -> bool:
    """Whether this is 8-bit RGB with no gaps, which a loop with a fixed step reads in vectors."""
    return picture[at.STEP] == 3 and picture[1] == picture[0] + 1 and picture[2] == picture[0] + 2


@routine
def _load_line(line: Pointer, step: int, row: Pointer, count: int, black: float) -> None:
    i = 0
    while step == 1 and i + LANES <= count:
        store(row, i, load(line, i) - black)
        i += LANES
    while i < count:
        row[i] = float32(line[i * step]) - black
        i += 1


@routine
def _load_packed(line: Pointer, register: Pointer, count: int) -> None:
    for i in range(count):
        r, g, b = line[3 * i], line[3 * i + 1], line[3 * i + 2]
        register[i], register[ROW + i], register[2 * ROW + i] = float32(r), float32(g), float32(b)


@routine
def _load_all(like: Pointer, job: Pointer, register: Pointer, black: Pointer, count: int, x: int, y: int) -> None:
    for c in range(3):
        _load_line(_line(like, job, c, x, y), job[at.STEP], advance(register, c * ROW), count, black[c])


@routine
def _load_for_luma(like: Pointer, job: Pointer, register: Pointer, black: Pointer, count: int, x: int, y: int) -> None:
    _load_line(_line(like, job, 0, x, y), 1, register, count, black[0])
    near = far = y
    if job[at.DOWN] == 2:
        near = y >> 1
        far = min(max(near + 2 * (y & 1) - 1, 0), (job[at.HEIGHT] - 1) >> 1)
    pairs = (count + 1) >> 1
    present = min(pairs + 1, ((job[at.WIDTH] + 1) >> 1) - (x >> 1))
    work, whole = floats_at(job[at.SCRATCH]), present & -LANES
    for c in range(1, 3):
        first, second = _line(like, job, c, x >> 1, near), _line(like, job, c, x >> 1, far)
        row, zero = advance(work, c * ROW), black[c]
        for i in range(0, whole, LANES):
            store(row, i, load(first, i) * 0.75 + (load(second, i) * 0.25 - zero))
        for i in range(whole, present):
            row[i] = float32(int32(3 * first[i] + second[i])) * float32(0.25) - zero
        row[present] = row[present - 1]
    for c in range(1, 3):
        for i in range(0, pairs, LANES):
            here = load(work, c * ROW + i)
            between = (here + load(work, c * ROW + i + 1)) * 0.5
            store(register, c * ROW + 2 * i, zip_low(here, between))
            store(register, c * ROW + 2 * i + LANES, zip_high(here, between))


@routine
def _load_for_chroma(
    like: Pointer, job: Pointer, register: Pointer, black: Pointer, count: int, x: int, y: int
) -> None:
    down, zero = job[at.DOWN], black[0]
    upper = _line(like, job, 0, 2 * x, y * down)
    lower = _line(like, job, 0, 2 * x, min(y * down + down, job[at.HEIGHT]) - 1)
    whole = min(count, (job[at.WIDTH] >> 1) - x)
    for i in range(0, whole & -LANES, LANES):
        left, right = (
            load(upper, 2 * i) + load(lower, 2 * i),
            load(upper, 2 * i + LANES) + load(lower, 2 * i + LANES),
        )
        store(register, i, (evens(left, right) + odds(left, right)) * 0.25 - zero)
    for i in range(whole & -LANES, whole):
        total = int32(upper[2 * i] + upper[2 * i + 1] + lower[2 * i] + lower[2 * i + 1])
        register[i] = float32(total) * float32(0.25) - zero
    if whole < count:
        register[whole] = float32(upper[2 * whole] + lower[2 * whole]) * float32(0.5) - zero
    for c in range(1, 3):
        _load_line(_line(like, job, c, x, y), 1, advance(register, c * ROW), count, black[c])


@inline
def _load_codes(like: Pointer, job: Pointer, register: Pointer, black: Pointer, count: int, x: int, y: int) -> None:
    if job[at.MODE] == at.LUMA:
        _load_for_luma(like, job, register, black, count, x, y)
    elif job[at.MODE] == at.CHROMA:
        _load_for_chroma(like, job, register, black, count, x, y)
    else:
        _load_all(like, job, register, black, count, x, y)


@routine
def _store_line(line: Pointer, register: Pointer, numbers: Pointer, count: int, component: int, phase: int) -> None:
    """The last matrix, dither and rounding (the matrix adds the half). It writes whole vectors."""
    a, b, c = numbers[4 * component], numbers[4 * component + 1], numbers[4 * component + 2]
    d, peak, dither = numbers[4 * component + 3], numbers[at.PEAK], numbers[at.DITHER]
    if b == 0 and c == 0:
        for i in range(0, count, LANES):
            value = load(register, i) * a + (sawtooth(phase + i * DITHER_ACROSS, DITHER_ACROSS) * dither + d)
            store(line, i, at_most(at_least(value, 0.0), peak))
        return
    for i in range(0, count, LANES):
        value = sawtooth(phase + i * DITHER_ACROSS, DITHER_ACROSS) * dither + d
        value = load(register, 2 * ROW + i) * c + (load(register, ROW + i) * b + (load(register, i) * a + value))
        store(line, i, at_most(at_least(value, 0.0), peak))


@routine
def _store_luma(line: Pointer, register: Pointer, numbers: Pointer, count: int, phase: int) -> None:
    """The same for subsampled luma, which has two kinds of dither."""
    row, peak, dither, dark = row_at(numbers, 0), numbers[at.PEAK], numbers[at.DITHER], numbers[at.DARK]
    is_alone = row[1] == 0 and row[2] == 0
    for i in range(0, count, LANES):
        value = load(register, i) * row[0] + row[3] if is_alone else dot(row, register, i)
        place = phase + i * DITHER_ACROSS
        noise = if_above(value, dark, squares(place, DITHER_ACROSS), sawtooth(place, DITHER_ACROSS))
        store(line, i, clamp(noise * dither + value, 0.0, peak))


@routine
def _store_packed(line: Pointer, work: Pointer, count: int) -> None:
    for i in range(count):
        r, g, b = work[i], work[ROW + i], work[2 * ROW + i]
        line[3 * i], line[3 * i + 1], line[3 * i + 2] = r, g, b


@routine
def _store(like: Pointer, job: Pointer, register: Pointer, numbers: Pointer, count: int, x: int, y: int) -> None:
    target = advance(job, at.PICTURE_INTS)
    step, mode = target[at.STEP], job[at.MODE]
    for c in range(1 if mode == at.CHROMA else 0, 1 if mode == at.LUMA else 3):
        line, work = _line(like, target, c, x, y), advance(moved(like, job[at.SCRATCH]), c * ROW)
        phase = (x - job[at.AREA_LEFT]) * DITHER_ACROSS + (y - job[at.AREA_TOP]) * DITHER_DOWN + c * DITHER_COMPONENT
        direct = step == 1 and count % LANES == 0
        if mode == at.LUMA:
            _store_luma(line if direct else work, register, numbers, count, phase)
        else:
            _store_line(line if direct else work, register, numbers, count, c, phase)
        if step == 1 and not direct:
            for i in range(count):
                line[i] = work[i]
        elif step != 1 and not _is_packed(target):
            for i in range(count):
                line[i * step] = work[i]
    if _is_packed(target):
        _store_packed(bytes_at(target[0] + y * target[at.STRIDES] + 3 * x), bytes_at(job[at.SCRATCH]), count)


@routine
def _run_stages(all_stages: Pointer, all_numbers: Pointer, job: Pointer, count: int, x: int, y: int) -> None:
    s = 0
    while all_stages[s * at.STAGE_INTS] != at.STORE:
        stages, numbers = advance(all_stages, s * at.STAGE_INTS), advance(all_numbers, s * at.STAGE_FLOATS)
        operation = stages[at.OPERATION]
        skipped, weights = 0, advance(floats_at(job[at.SCRATCH]), REGISTER * stages[at.SOURCE])
        if operation == at.CELLS:
            run_cells(stages, numbers, job, count)
            skipped = stages[at.POINTS]
        elif operation == at.UNLESS_FULL:
            skipped = stages[at.POINTS] * (weights[at.LEAST] == 1)
        elif operation == at.UNLESS_EMPTY:
            skipped = stages[at.POINTS] * (weights[at.GREATEST] == 0)
        else:
            run_stage(stages, numbers, job, count, x, y)
        s += 1 + skipped


def run(address: int) -> None:
    """Carries out the job at `address`. See `layout`."""
    job = ints_at(address)
    stages, numbers, scratch = ints_at(job[at.INTS]), floats_at(job[at.FLOATS]), floats_at(job[at.SCRATCH])
    length = 0
    while stages[length * at.STAGE_INTS] != at.STORE:
        length += 1
    last = advance(numbers, length * at.STAGE_FLOATS)
    black, register = advance(last, at.BLACK), advance(scratch, at.INPUT * REGISTER)
    result = advance(scratch, REGISTER * stages[length * at.STAGE_INTS + at.SOURCE])
    # A stretch of subsampled pixels starts where a chroma sample does.
    start = job[at.LEFT] & ~1 if job[at.MODE] == at.LUMA else job[at.LEFT]
    for y in range(job[at.TOP], job[at.BOTTOM]):
        for x in range(start, job[at.RIGHT], STRETCH):
            count = min(STRETCH, job[at.RIGHT] - x)
            if _is_packed(job):
                _load_packed(_line(bytes_at(0), job, 0, x, y), register, count)
            elif job[at.KIND] == at.UINT8:
                _load_codes(bytes_at(0), job, register, black, count, x, y)
            elif job[at.KIND] == at.UINT16:
                _load_codes(words_at(0), job, register, black, count, x, y)
            else:
                _load_all(floats_at(0), job, register, black, count, x, y)
            _run_stages(stages, numbers, job, count, x, y)
            skip = max(job[at.LEFT] - x, 0)
            pixels, kind = advance(result, skip), job[at.PICTURE_INTS + at.KIND]
            if kind == at.UINT8:
                _store(bytes_at(0), job, pixels, last, count - skip, x + skip, y)
            elif kind == at.UINT16:
                _store(words_at(0), job, pixels, last, count - skip, x + skip, y)
            else:
                _store(floats_at(0), job, pixels, last, count - skip, x + skip, y)
