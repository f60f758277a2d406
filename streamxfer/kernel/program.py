"""Turns a Grade into the stages that the compiled code runs. Operations are data: nothing is compiled."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from streamxfer.colour import transform as ops
from streamxfer.colour.grade import (
    DITHER_REGULAR_UP_TO,
    Carry,
    Grain,
    Illumination,
    Layer,
    Matte,
    Node,
    Nodes,
    Shading,
    Sprites,
    Weights,
    is_guided,
    joined,
)
from streamxfer.colour.planes import FLOAT, UPRIGHT, Encoding, Orientation, decoder, encoder
from streamxfer.colour.transform import TINY, Affine, Array, Restoring, Transform
from streamxfer.kernel import layout as at
from streamxfer.kernel.costs import cost_of
from streamxfer.kernel.planes import guided_rows, noise_rows, plane_rows, sprite_table

Tabled = ops.Curves | ops.Lut3D | ops.Baked
# The luma that these give depends only on the luma that they get.
Effect = Shading | Sprites | Grain
_EYE = np.eye(4)
_FIRST_ONLY = np.diag([1.0, 0, 0, 1])
_FIRST_TO_ALL = _EYE[[0, 0, 0, 3]]
_FIRST_CHANNEL = Matte(np.array([[[1, 0, 0, 0]]], np.float32))
_luma_tables: WeakKeyDictionary[Tabled, dict[bytes, Array]] = WeakKeyDictionary()
# A Transform that costs more than this goes by cells. By the output's depth, a cell may be so many codes off.
_CELLS_COST, _CELL_TOLERANCES = 2.0, {8: 0.75, 10: 1.0}
_PLAIN = {ops.Clamp: at.CLIP, ops.Log2: at.LOG, ops.Exp2: at.EXP}


class _Value(NamedTuple):
    """A register, and an affine map that is still to be applied to it. The next stage absorbs the map."""

    register: int
    matrix: Array = _EYE


class Pass(NamedTuple):
    """One run over a frame. `mode` is ALL, LUMA or CHROMA, and `width` that of the picture area in its samples."""

    given: Encoding
    wanted: Encoding
    dither_codes: float
    mode: int = at.ALL
    width: int = 0
    orientation: Orientation = UPRIGHT
    # Whether the frame is large enough for tables of cells to pay.
    by_cells: bool = False
    # The pixels down and across between its samples.
    steps: tuple[int, int] = (1, 1)

    def shared_for(self, conversion: Transform, nodes: Nodes) -> Pass:
        """Without a table or a plane, one Program serves both sides of a frame."""
        plain = all(
            isinstance(node, Transform) and not any(isinstance(op, ops.Lut3D | ops.Baked) for op in node.operations)
            for node in (conversion, *nodes)
        )
        return Pass(self.given, self.wanted, self.dither_codes, by_cells=self.by_cells) if plain else self


def _carries(nodes: Nodes) -> bool:
    return any(
        _carries(node.inside + node.outside) if isinstance(node, Layer) else isinstance(node, Carry | Restoring)
        for node in nodes
    )


class Program:
    """Stages from the codes of one encoding to those of another.

    In a LUMA pass only the first component of the result is right, which lets a final LUT read a third as much.
    `tables` gives an operation's table in the kernel's layout.
    """

    def __init__(self, conversion: Transform, nodes: Nodes, how: Pass, tables: Callable[[Tabled], Array]) -> None:
        self._ints: list[list[int]] = []
        self._floats: list[Array] = []
        self._how, self._tables = how, tables
        self._kept: list[Array] = []
        # For each table of cells that it reads, what that holds.
        self.cell_keys: list[Hashable] = []

        # Black is subtracted on loading, so that it is exactly 0 when it reaches a logarithm.
        black, decode = encoder(how.given).matrix[:3, 3], decoder(how.given).matrix.copy()
        decode[:3, 3] = 0
        encode = encoder(how.wanted).matrix.copy()
        encode[:3, 3] += 0 if how.wanted.depth == FLOAT else 0.5
        carries = _carries(nodes)
        value, free, nodes = _Value(at.INPUT, decode), at.INPUT + carries, (*nodes, ops.chain(Affine(encode)))
        self._guide = self._given = value
        if is_guided(nodes):
            self._guide = value = self._emit(conversion, value, free)
            free += 1
        else:
            nodes = (conversion, *nodes)
        value = self._emit_nodes(nodes, value, free, final=True)
        dither = 0.0 if how.wanted.depth == FLOAT else how.dither_codes / 2**32
        dark = DITHER_REGULAR_UP_TO * 2**how.wanted.depth + 0.5
        self._stage(at.STORE, value, at.INPUT, numbers=(*black, how.wanted.limit, dither, dark))

        self._kept += np.array(self._ints, np.int64), np.array(self._floats, np.float32)
        self.addresses = self._kept[-2].ctypes.data, self._kept[-1].ctypes.data
        self.registers = 2 + max(stage[at.TARGET] for stage in self._ints)

    def _stage(
        self,
        operation: int,
        value: _Value,
        target: int,
        *,
        numbers: Sequence[float] | Array = (),
        other: _Value | None = None,
        guide: _Value | None = None,
        table: Array | None = None,
        points: int = 0,
    ) -> _Value:
        floats = np.zeros(at.STAGE_FLOATS)
        floats[at.SECOND : at.SECOND + len(numbers)] = numbers
        for start, operand in ((0, value), (at.SECOND, other)):
            if operand:
                floats[start : start + 12] = operand.matrix[:3].flat
        address = pitch = 0
        if table is not None:
            self._kept.append(table)
            address, pitch = table.ctypes.data, table.strides[-2] // table.itemsize
        others = (other or value).register, (guide or value).register
        self._ints.append([operation, value.register, target, *others, address, points, pitch])
        self._floats.append(floats)
        return _Value(target)

    def _emit_nodes(self, nodes: Nodes, value: _Value, free: int, final: bool) -> _Value:
        """A final row ends in the encoding Affine."""
        *row, last = joined(nodes) or (ops.IDENTITY,)
        if final and row and isinstance(last, Transform) and len(last.operations) == 1:
            ending, layer = last.operations[0], row[-1]
            assert isinstance(ending, Affine)
            if isinstance(layer, Layer):
                # An Affine can go into both sides of a mix, and each side may then end in a LUT.
                row, last = row[:-1], Layer(layer.matte, (*layer.inside, last), (*layer.outside, last))
            elif self._how.mode == at.LUMA and self._reads_only_luma(ending) and isinstance(layer, Effect):
                start = max((n + 1 for n, node in enumerate(row) if not isinstance(node, Effect)), default=0)
                peak = self._how.wanted.peak
                to_luma = ops.chain(Affine.of(np.tile(peak * self._how.wanted.luma_weights, (3, 1))))
                value = self._emit_nodes((*row[:start], to_luma), value, free, final=True)
                value = _Value(value.register, Affine.of(1 / peak).matrix @ value.matrix)
                for node in row[start:]:
                    assert isinstance(node, Effect)
                    value = self._emit_effect(node, _Value(value.register, _FIRST_TO_ALL @ value.matrix), free, True)
                value, row = _Value(value.register, _FIRST_TO_ALL @ value.matrix), []
        for node in row:
            value = self._emit_node(node, value, free, final=False)
        return self._emit_node(last, value, free, final)

    def _reads_only_luma(self, ending: Affine) -> bool:
        weights = ending.matrix[0, :3]
        return bool(np.abs(weights - weights.sum() * self._how.wanted.luma_weights).max() < 1e-9)

    def _emit_node(self, node: Node, value: _Value, free: int, final: bool) -> _Value:
        if isinstance(node, Transform):
            by_cells = final and self._how.by_cells and value is self._given and cost_of(node) > _CELLS_COST
            room = len(self.cell_keys) < at.MOST_CELL_TABLES
            return self._emit_cells(node, free) if by_cells and room else self._emit(node, value, free, final)
        if isinstance(node, Carry):
            return self._stage(at.ADD, value, free, other=self._emit(node.kept, self._given, free + 1))
        if isinstance(node, Restoring):
            return self._emit_restored(node, value, self._guide, self._given, free, free + 1)
        if isinstance(node, Layer):
            return self._emit_layer(node, value, free, final)
        if isinstance(node, Illumination):
            rows = plane_rows(node, self._how.width, self._how.orientation)
            return self._stage(at.ILLUMINATE, value, free, other=self._guide, table=rows, points=len(rows))
        return self._emit_effect(node, value, free, luma_only=False)

    def _emit_restored(
        self, way: Restoring, graded: _Value, working: _Value, given: _Value, target: int, free: int
    ) -> _Value:
        if way.rest:
            rest = self._emit(way.rest, given, free)
        else:
            rest = self._stage(at.ADD, given, free, other=self._emit(way.back.then(Affine.of(-1.0)), working, free))
        # A stage has matrices for two operands, so the third must have had its own.
        tint = self._stage(at.AFFINE, self._emit(way.tint, working, free + 1), free + 1)
        gain = self._stage(at.CHROMA_GAIN, graded, free + 1, other=working, guide=tint)
        rest = self._stage(at.MULTIPLY, rest, free, other=gain)
        return self._stage(at.ADD, self._emit(way.back, graded, free + 1), target, other=rest)

    @contextmanager
    def _spanning(self) -> Iterator[None]:
        """Tells the last stage how many are emitted within."""
        stage, before = self._ints[-1], len(self._ints)
        yield
        stage[at.POINTS] = len(self._ints) - before

    def _emit_layer(self, layer: Layer, value: _Value, free: int, final: bool) -> _Value:
        how, sides, matte, guide = self._how, list[_Value](), layer.matte, self._guide
        if isinstance(matte, Weights):
            guide = self._emit_nodes(matte.nodes, value, free + 2, final=False)
            matte = _FIRST_CHANNEL
        if matte.is_guided:
            rows, columns = guided_rows(matte, how.width, how.orientation)
            code, numbers = at.WEIGH_GUIDED, [columns / how.width, columns - 1]
        else:
            rows, code, numbers = plane_rows(matte, how.width, how.orientation), at.WEIGH, []
        weights = self._stage(code, guide, free + 1, numbers=numbers, table=rows, points=len(rows))
        for nodes, unless in ((layer.outside, at.UNLESS_FULL), (layer.inside, at.UNLESS_EMPTY)):
            self._stage(unless, weights, weights.register)
            with self._spanning():
                sides.append(self._emit_nodes(nodes, value, free + 2 + len(sides), final))
        luma_only = final and self._how.mode == at.LUMA
        if value.register == free:
            # It works row by row, so it cannot write where a side that has no stages still is.
            sides = [
                self._stage(at.AFFINE, side, free + 2 + n) if side.register == free else side
                for n, side in enumerate(sides)
            ]
        self._stage(at.BLEND_LUMA if luma_only else at.BLEND, sides[0], free, other=sides[1], guide=weights)
        return _Value(free, _FIRST_ONLY if luma_only else _EYE)

    def _emit_cells(self, transform: Transform, free: int) -> _Value:
        """For a Transform from the input's codes to the output's."""
        how, free = self._how, max(free, at.INPUT + 1)
        step, components = 2 ** (how.given.depth - 6), {at.ALL: (0, 3), at.LUMA: (0, 1), at.CHROMA: (1, 3)}[how.mode]
        numbers = step, encoder(how.given).matrix[0, 3] / step, _CELL_TOLERANCES[how.wanted.depth], *components
        self._stage(at.CELLS, self._given, free, numbers=numbers)
        self._ints[-1][at.OTHER], self._ints[-1][at.PITCH] = free + 1, len(self.cell_keys)
        parts = (each.matrix.tobytes() if isinstance(each, Affine) else each for each in transform.operations)
        self.cell_keys.append((how.given, how.wanted, how.mode, *parts))
        with self._spanning():
            self._stage(
                at.AFFINE, self._emit(transform, _Value(free + 1, self._given.matrix), free + 2, True), free + 2
            )
        lowered = Affine.of(1.0, -at.CELL_LIFT).matrix
        return _Value(free, _FIRST_ONLY @ lowered if how.mode == at.LUMA else lowered)

    def _emit_effect(self, node: Effect, value: _Value, free: int, luma_only: bool) -> _Value:
        """With `luma_only` the result is in the register's first row alone."""
        how, weights = self._how, self._how.wanted.luma_weights
        luma = weights @ value.matrix[:3]
        if isinstance(node, Shading):
            rows = plane_rows(node, how.width, how.orientation, weights if luma_only else None)
            code = at.SHADE_LUMA if luma_only else at.SHADE
            return self._stage(code, value, free, numbers=luma, table=rows, points=len(rows))
        if isinstance(node, Sprites):
            return self._emit_sprites(node, value, free, luma_only)
        if how.mode == (at.CHROMA if node.gains is None else at.LUMA):
            return value
        rows, code = noise_rows(node.noise, how.width, how.steps), at.GRAIN_LUMA if luma_only else at.GRAIN
        down, across = node.offset[0] // how.steps[0], node.offset[1] % node.noise.shape[1] // how.steps[1]
        numbers = *luma, 4 * node.amount, down, *((1, 1, 1) if node.gains is None else node.gains)
        return self._stage(code, value, free, numbers=numbers, table=rows[:, across:], points=len(rows))

    def _emit_sprites(self, node: Sprites, value: _Value, free: int, luma_only: bool) -> _Value:
        how, rows = self._how, 1 if luma_only else 3
        if value.register != free or ((value.matrix[:rows, :3] != 0) != _EYE[:rows, :3]).any():
            value = self._stage(at.AFFINE, value, free)
        table = sprite_table(node, how.orientation, how.wanted.luma_weights if luma_only else None)
        self._stage(at.SPRITES, value, free, other=self._guide, table=table[None], points=node.tiles.shape[1])
        self._ints[-1][at.GUIDE], self._ints[-1][at.PITCH] = how.width, rows
        return value

    def _emit(self, transform: Transform, value: _Value, free: int, final: bool = False) -> _Value:
        """Registers from `free` upwards may be overwritten. A final Transform ends in the encoding Affine."""
        operations = transform.operations
        for index, operation in enumerate(operations):
            if isinstance(operation, Affine):
                value = _Value(value.register, operation.matrix @ value.matrix)
            elif isinstance(operation, Tabled):
                ends = final and self._how.mode == at.LUMA and index == len(operations) - 2
                if ends and not isinstance(operation, ops.Curves) and isinstance(operations[-1], Affine):
                    return self._look_up(operation, value, free, operations[-1].matrix[0])
                value = self._look_up(operation, value, free)
            elif isinstance(operation, ops.Sum | ops.Product):
                first = self._emit(operation.first, value, free + 1)
                second = self._emit(operation.second, value, free + 2)
                value = self._stage(
                    at.ADD if isinstance(operation, ops.Sum) else at.MULTIPLY, first, free, other=second
                )
            elif isinstance(operation, ops.Carried):
                working = self._emit(operation.into, value, free + 1)
                graded = self._emit(operation.look, working, free + 2)
                value = self._emit_restored(operation.way_back, graded, working, value, free, free + 3)
            elif isinstance(operation, ops.Regions):
                for number, (offset, inner) in enumerate(operation.regions):
                    distance = _Value(value.register, offset.matrix @ value.matrix)
                    graded = self._emit(inner, value, free + 2)
                    self._stage(at.NEXT_REGION if number else at.FIRST_REGION, graded, free + 1, other=distance)
                value = self._stage(at.NORMALISE, _Value(free + 1), free)
            elif isinstance(operation, ops.Project):
                matrix = operation.matrix @ value.matrix
                value = self._stage(at.DIVIDE, _Value(value.register, matrix), free, numbers=matrix[3])
            elif isinstance(operation, ops.RollOff):
                toe, shoulder = operation.toe, operation.shoulder
                # Under this width float32 cannot tell the parabola from a corner.
                bends = [1 / (4 * width + TINY) if width > 1e-5 else 0.0 for width in (toe, shoulder)]
                value = self._stage(at.ROLL_OFF, value, free, numbers=(toe, shoulder, *bends))
            elif isinstance(operation, ops.Rendering) and operation.undone:
                value = self._stage(at.UNRENDER, self._emit(ops.chain(ops.SRGB_TO_LINEAR), value, free), free)
            elif isinstance(operation, ops.Rendering):
                value = self._emit(ops.chain(ops.LINEAR_TO_SRGB), self._stage(at.RENDER, value, free), free)
            elif isinstance(operation, ops.Power):
                value = self._stage(at.POWER, value, free, numbers=astuple(operation))
            else:
                value = self._stage(_PLAIN[type(operation)], value, free)
        return value

    def _look_up(self, operation: Tabled, value: _Value, free: int, luma_row: Array | None = None) -> _Value:
        table = self._tables(operation)
        points = table.shape[1]
        position = _Value(value.register, value.matrix * (points - 1))
        if luma_row is None:
            code = at.CURVES if isinstance(operation, ops.Curves) else at.LUT
            return self._stage(code, position, free, table=table, points=points)
        # The table's fourth channel is 1, so this product applies the row's offset too.
        known = _luma_tables.setdefault(operation, {})
        if (luma := known.get(key := luma_row.tobytes())) is None:
            known.clear()
            luma = known[key] = (table.reshape(-1, 4) @ luma_row.astype(np.float32)).reshape(table.shape[:3])
        self._stage(at.LUT_LUMA, position, free, table=luma, points=points)
        return _Value(free, _FIRST_ONLY)
