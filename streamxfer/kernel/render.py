"""Applies a Grade to planes: splits the frame into rectangles and bands, and calls the compiled code."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from streamxfer.colour.grade import Grade, Sky, stretch
from streamxfer.colour.planes import FLOAT, Area, Encoding, Picture, Planes
from streamxfer.colour.transform import IDENTITY, Array, Baked, Curves, Lut3D, Transform, lattice
from streamxfer.kernel import layout as at
from streamxfer.kernel.native import entry
from streamxfer.kernel.program import Program, Tabled

_FLOAT_RGB = Encoding("rgb", FLOAT)
_KINDS = {1: at.UINT8, 2: at.UINT16, 4: at.FLOAT32}
# With fewer pixels than this each, waking a thread costs more than it saves.
_PIXELS_PER_THREAD = 100_000
_NO_SKY = (0, 0, 0)
_tables: WeakKeyDictionary[Tabled, Array] = WeakKeyDictionary()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def paint(grade: Grade, source: Planes, target: Planes, threads: int = 1) -> None:
    """Fills `target`, which has the size and subsampling of `source` and shares no memory with it."""
    across, down = source.subsampling
    whole, area = source.area, grade.area or source.area
    sides = [(at.ALL, 1, 1)] if across == 1 else [(at.LUMA, 1, 1), (at.CHROMA, across, down)]
    pictures = (*_describe(source), *_describe(target))
    threads = max(1, min(threads, whole.width * whole.height // _PIXELS_PER_THREAD))
    jobs: list[list[tuple[int, ...]]] = [[] for _ in range(threads)]
    # A job holds only addresses, so what they point to is kept here until it has run.
    kept: list[object] = []
    registers = 0
    for mode, *steps in sides:
        inside = area.shrunk(*steps)
        parts: list[tuple[Transform, Transform | None, float, list[Area]]]
        parts = [(IDENTITY, None, 0.0, list(_around(inside, whole.shrunk(*steps))))]
        sky_fields = _NO_SKY
        if grade.sky and (box := _sky_box(grade.sky, inside)):
            plane = _sky_rows(grade.sky, inside.width)
            kept.append(plane)
            sky_fields = plane.ctypes.data, len(plane), plane.shape[2]
            parts.append((grade.transform, grade.sky.transform, grade.dither_codes, [box]))
            parts.append((grade.transform, None, grade.dither_codes, list(_around(box, inside))))
        else:
            parts.append((grade.transform, None, grade.dither_codes, [inside]))
        for transform, sky, dither, rectangles in parts:
            if not rectangles:
                continue
            # Only a final LUT has a shorter way for luma. Otherwise both sides share one program.
            luma_only = mode == at.LUMA and any(
                isinstance(op, Lut3D | Baked) for op in (*grade.conversion.operations, *transform.operations)
            )
            program = _program(grade.conversion, transform, sky, source.encoding, target.encoding, dither, luma_only)
            kept.append(program)
            registers = max(registers, program.registers)
            addresses = program.ints.ctypes.data, program.floats.ctypes.data
            head = (
                *pictures,
                mode,
                whole.width,
                whole.height,
                down,
                *addresses,
                *sky_fields,
                inside.left,
                inside.top,
                inside.height,
            )
            for left, top, right, bottom in rectangles:
                edges = [top + (bottom - top) * band // threads for band in range(threads + 1)]
                for band in range(threads):
                    jobs[band].append((*head, left, edges[band], right, edges[band + 1]))

    waiting = [_pool(os.getpid()).submit(_run, band, registers, (kept, source, target)) for band in jobs[1:]]
    _run(jobs[0], registers, kept)
    for future in waiting:
        future.result()
    if source.alpha is not None and target.alpha is not None:
        same = source.encoding.depth == target.encoding.depth
        target.alpha[:] = source.alpha if same else source.alpha * (target.encoding.peak / source.encoding.peak) + 0.5


def paint_picture(grade: Grade, picture: Picture, target: Planes, threads: int = 1) -> None:
    """In interlaced 4:2:0 the lines of chroma alternate between the fields too, so each is graded alone."""
    source = picture.planes
    if not picture.interlaced or source.subsampling[1] == 1 or source.area.height % 4:
        return paint(grade, source, target, threads)
    halved = replace(grade, area=grade.area and grade.area.shrunk(1, 2))
    for parity in (0, 1):
        paint(halved, source.field(parity), target.field(parity), threads)


def to_rgb(source: Planes, conversion: Transform = IDENTITY) -> Array:
    """The pixels as float32 RGB in 0..1, of shape (3, height, width)."""
    rgb = np.empty((3, *source.components[0].shape), np.float32)
    paint(Grade(conversion=conversion), source, Planes(tuple(rgb), _FLOAT_RGB))
    return rgb


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(max(usable_cores() - 1, 1), "streamxfer-kernel")


def _run(jobs: list[tuple[int, ...]], registers: int, memory: object) -> None:
    """`memory` is what the jobs point to. Holding it here keeps it alive if the caller is interrupted."""
    run = entry()
    scratch = np.zeros(registers * at.REGISTER + 16, np.float32)
    aligned = -(-scratch.ctypes.data // 64) * 64
    for fields in jobs:
        job = np.array((*fields, aligned), np.int64)
        run(job.ctypes.data)


def _describe(planes: Planes) -> tuple[int, ...]:
    first = planes.components[0]
    step = first.strides[1] // first.itemsize if first.shape[1] > 1 else 1
    addresses = [component.ctypes.data for component in planes.components]
    return (*addresses, *(c.strides[0] for c in planes.components), _KINDS[first.itemsize], step)


def _around(inner: Area, outer: Area) -> Iterator[Area]:
    if inner != outer:
        above, below = outer._replace(bottom=inner.top), outer._replace(top=inner.bottom)
        before = inner._replace(left=outer.left, right=inner.left)
        after = inner._replace(left=inner.right, right=outer.right)
        yield from (part for part in (above, below, before, after) if part.width and part.height)


def _sky_box(sky: Sky, area: Area) -> Area | None:
    """Where the sky's weight can be other than 0."""
    used = np.asarray(sky.plane.any(axis=2))
    if not used.any():
        return None

    def span(cells: Array, start: int, length: int) -> tuple[int, int]:
        first, last = np.flatnonzero(cells)[[0, -1]].tolist()
        low, high = max(first - 1, 0) * length // len(cells), -(-(last + 2) * length // len(cells))
        return start + low, start + min(high, length)

    left, right = span(used.max(axis=0), area.left, area.width)
    top, bottom = span(used.max(axis=1), area.top, area.height)
    return Area(left, top, right, bottom)


def _sky_rows(sky: Sky, width: int) -> Array:
    """The plane stretched across, with margins for a stretch that starts early or ends in mid-vector."""
    used = np.flatnonzero(sky.plane.any(axis=(1, 2)))
    rows = np.zeros((len(sky.plane), 4, 1 + width + at.MAX_LANES), np.float32)
    rows[used, :, 1 : 1 + width] = stretch(sky.plane[used].astype(np.float32).transpose(0, 2, 1), width, axis=2)
    return rows


@lru_cache(maxsize=8)
def _program(
    conversion: Transform,
    transform: Transform,
    sky: Transform | None,
    given: Encoding,
    wanted: Encoding,
    dither_codes: float,
    luma_only: bool,
) -> Program:
    return Program(
        conversion,
        transform,
        sky,
        given=given,
        wanted=wanted,
        dither_codes=dither_codes,
        luma_only=luma_only,
        tables=_table,
    )


def _table(operation: Tabled) -> Array:
    """Curves as (3, points, value and slope). A 3D LUT with a fourth channel of ones, for aligned reads."""
    table = _tables.get(operation)
    if table is not None:
        return table
    if isinstance(operation, Curves):
        values = operation.table.T
        table = np.stack([values, np.diff(values, append=values[:, -1:])], axis=-1).astype(np.float32, order="C")
    elif isinstance(operation, Baked):
        table = _bake(operation)
    else:
        table = np.ones((*operation.table.shape[:3], 4), np.float32)
        table[..., :3] = operation.table
    _tables[operation] = table
    return table


def _bake(operation: Baked) -> Array:
    """Runs the lattice through the kernel itself, as a picture of one row."""
    table = np.ones((operation.points,) * 3 + (4,), np.float32)
    target = replace(Planes.packed(table.reshape(1, -1, 4)), alpha=None)
    paint(Grade(operation.transform), _nodes(operation.points), target)
    return table


@cache
def _nodes(points: int) -> Planes:
    return Planes(tuple(lattice(points).reshape(1, -1, 3).transpose(2, 0, 1).astype(np.float32, "C")), _FLOAT_RGB)
