"""Applies a Grade to planes: splits the frame into its area, its bars and bands, and calls the compiled code."""

from __future__ import annotations

import os
from array import array
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from streamxfer.colour.evaluator import evaluate
from streamxfer.colour.grade import Grade, Nodes
from streamxfer.colour.planes import FLOAT_RGB, UPRIGHT, Area, Orientation, Picture, Planes
from streamxfer.colour.transform import IDENTITY, Array, Baked, Curves, Transform, lattice
from streamxfer.kernel import layout as at
from streamxfer.kernel.carrying import carried
from streamxfer.kernel.cells import cell_tables
from streamxfer.kernel.native import entry
from streamxfer.kernel.program import Pass, Program, Tabled

_KINDS = {1: at.UINT8, 2: at.UINT16, 4: at.FLOAT32}
# With fewer pixels than this each, waking a thread costs more than it saves.
_PIXELS_PER_THREAD = 100_000
# With fewer in all, filling cells costs more than it saves.
_PIXELS_FOR_CELLS = 900_000
_tables: WeakKeyDictionary[Tabled, Array] = WeakKeyDictionary()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def render(grade: Grade, picture: Picture, target: Planes, threads: int = 1) -> None:
    """Fills `target` with the picture, taken through its colour pipeline and graded on the way."""
    source, turn = picture.planes, picture.orientation
    pipeline, nodes = picture.pipeline, grade.nodes
    if not nodes:
        before = pipeline.ungraded
    elif pipeline.unexpanded or pipeline.to_input:
        before, nodes = carried(pipeline, nodes)
    else:
        before, nodes = pipeline.to_working, (*nodes, pipeline.to_output) if pipeline.to_output.operations else nodes
    grade = replace(grade, nodes=nodes)
    if not picture.interlaced or source.subsampling[1] == 1 or source.area.height % 4:
        return render_planes(grade, source, target, before, turn, threads, pipeline.ungraded)
    # In interlaced 4:2:0 the lines of chroma alternate between the fields too, so each is graded alone.
    halved = replace(grade, area=grade.area and grade.area.shrunk(1, 2))
    for parity in (0, 1):
        render_planes(halved, source.field(parity), target.field(parity), before, turn, threads, pipeline.ungraded)


def render_planes(
    grade: Grade,
    source: Planes,
    target: Planes,
    conversion: Transform = IDENTITY,
    orientation: Orientation = UPRIGHT,
    threads: int = 1,
    bars: Transform | None = None,
) -> None:
    """`target` has the size and subsampling of `source`, and shares no memory with it.

    Outside the grade's area there is only the conversion, or `bars` in its place.
    """
    if run := entry():
        _compiled(run, grade, source, target, conversion, orientation, threads, bars)
    else:
        for plane, codes in zip(
            target.components, evaluate(grade, source, target.encoding, conversion, bars, orientation), strict=True
        ):
            plane[:] = np.nan_to_num(codes) + 0.5 * bool(target.encoding.depth)
    if source.alpha is not None and target.alpha is not None:
        rounding = 0.5 * bool(target.encoding.depth)
        same = source.encoding.depth == target.encoding.depth
        target.alpha[:] = (
            source.alpha if same else source.alpha * (target.encoding.peak / source.encoding.peak) + rounding
        )


def _compiled(
    run: Callable[[int], None],
    grade: Grade,
    source: Planes,
    target: Planes,
    conversion: Transform,
    orientation: Orientation,
    threads: int,
    bars: Transform | None,
) -> None:
    across, down = source.subsampling
    whole, area = source.area, grade.area or source.area
    sides = [(at.ALL, 1, 1)] if across == 1 else [(at.LUMA, 1, 1), (at.CHROMA, across, down)]
    pictures = (*_describe(source), *_describe(target))
    threads = max(1, min(threads, whole.width * whole.height // _PIXELS_PER_THREAD))
    depths = {source.encoding.depth, target.encoding.depth}
    by_cells = across > 1 and depths <= {8, 10} and whole.width * whole.height >= _PIXELS_FOR_CELLS
    jobs: list[list[tuple[Program, tuple[int, ...]]]] = [[] for _ in range(threads)]
    for mode, *steps in sides:
        inside = area.shrunk(*steps)
        parts = [(conversion, grade.nodes, grade.dither_codes, [inside])]
        if area != whole:
            parts.append((conversion if bars is None else bars, (), 0.0, list(_around(inside, whole.shrunk(*steps)))))
        for first, nodes, dither, rectangles in parts:
            how = Pass(
                source.encoding,
                target.encoding,
                dither,
                mode,
                inside.width,
                orientation,
                by_cells,
                (steps[1], steps[0]),
            )
            program = _program(first, nodes, how.shared_for(first, nodes))
            addresses = program.addresses
            head = (
                *pictures,
                mode,
                whole.width,
                whole.height,
                down,
                *addresses,
                inside.left,
                inside.top,
                inside.height,
            )
            for left, top, right, bottom in rectangles:
                edges = [top + (bottom - top) * band // threads for band in range(threads + 1)]
                for band in range(threads):
                    jobs[band].append((program, (*head, left, edges[band], right, edges[band + 1])))

    waiting = [_pool(os.getpid()).submit(_run, run, band, (source, target)) for band in jobs[1:]]
    _run(run, jobs[0], None)
    for future in waiting:
        future.result()


def to_rgb(source: Planes, conversion: Transform = IDENTITY, nodes: Nodes = ()) -> Array:
    """The pixels as float32 RGB in 0..1, of shape (3, height, width)."""
    rgb = np.empty((3, *source.components[0].shape), np.float32)
    render_planes(Grade(nodes), source, Planes(tuple(rgb), FLOAT_RGB), conversion)
    return rgb


def applied(transform: Transform, colours: Array) -> Array:
    """What the Transform gives for colours of shape (n, 3), clipped. For thousands it beats the evaluator."""
    rows = np.ascontiguousarray(colours.T[:, None], np.float32)
    return to_rgb(Planes(tuple(rows), FLOAT_RGB), transform)[:, 0].T


def _around(inner: Area, outer: Area) -> Iterator[Area]:
    above, below = outer._replace(bottom=inner.top), outer._replace(top=inner.bottom)
    before, after = (
        inner._replace(left=outer.left, right=inner.left),
        inner._replace(left=inner.right, right=outer.right),
    )
    return (part for part in (above, below, before, after) if part.width and part.height)


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(max(usable_cores() - 1, 1), "streamxfer-kernel")


def _run(run: Callable[[int], None], jobs: list[tuple[Program, tuple[int, ...]]], memory: object) -> None:
    """`memory` is what the jobs point to. Holding it here keeps it alive if the caller is interrupted."""
    scratch = np.zeros(max(program.registers for program, _ in jobs) * at.REGISTER + 16, np.float32)
    aligned = -(-scratch.ctypes.data // 64) * 64
    cells = cell_tables([key for program, _ in jobs for key in program.cell_keys])
    for program, fields in jobs:
        job = array("q", (*fields, aligned, *(cells[key].ctypes.data for key in program.cell_keys)))
        run(job.buffer_info()[0])


def _describe(planes: Planes) -> tuple[int, ...]:
    first = planes.components[0]
    step = first.strides[1] // first.itemsize if first.shape[1] > 1 else 1
    addresses = [component.ctypes.data for component in planes.components]
    return (*addresses, *(c.strides[0] for c in planes.components), _KINDS[first.itemsize], step)


@lru_cache(maxsize=8)
def _program(conversion: Transform, nodes: Nodes, how: Pass) -> Program:
    return Program(conversion, nodes, how, _table)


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
    render_planes(Grade(), _nodes(operation.points), target, operation.transform)
    return table


@cache
def _nodes(points: int) -> Planes:
    return Planes(tuple(lattice(points).reshape(1, -1, 3).transpose(2, 0, 1).astype(np.float32, "C")), FLOAT_RGB)
