"""Turns a Grade into the stages that the compiled code runs. Operations are data: nothing is compiled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from streamxfer.colour import transform as ops
from streamxfer.colour.planes import FLOAT, Encoding, decoder, encoder
from streamxfer.colour.transform import TINY, Affine, Array, Transform
from streamxfer.kernel import layout as at

Tabled = ops.Curves | ops.Lut3D | ops.Baked
_EYE = np.eye(4)
_FIRST_ONLY = np.diag([1.0, 0, 0, 1])
_PLAIN = {ops.Clamp: at.CLIP, ops.Log2: at.LOG, ops.Exp2: at.EXP}


class _Value(NamedTuple):
    """A register, and an affine map that is still to be applied to it. The next stage absorbs the map."""

    register: int
    matrix: Array = _EYE


class Program:
    """Stages from the codes of one encoding to those of another.

    With `luma_only`, only the first component of the result is right, which lets a final LUT read a
    third as much. `tables` gives an operation's table in the kernel's layout.
    """

    def __init__(
        self,
        conversion: Transform,
        transform: Transform,
        sky: Transform | None,
        *,
        given: Encoding,
        wanted: Encoding,
        dither_codes: float,
        luma_only: bool,
        tables: Callable[[Tabled], Array],
    ) -> None:
        self._ints: list[tuple[int, ...]] = []
        self._floats: list[Array] = []
        self._tables = tables
        self._kept: list[Array] = []
        self._luma_only = luma_only

        # Black is subtracted on loading, so that it is exactly 0 when it reaches a logarithm.
        black, decode = encoder(given).matrix[:3, 3], decoder(given).matrix.copy()
        decode[:3, 3] = 0
        encode = encoder(wanted).matrix.copy()
        encode[:3, 3] += 0 if wanted.depth == FLOAT else 0.5
        if sky is None:
            whole = conversion.then(transform, Affine(encode))
            value = self._emit(whole, _Value(at.INPUT, decode), at.INPUT, final=True)
        else:
            guide = self._emit(conversion, _Value(at.INPUT, decode), at.INPUT)
            ground = self._emit(transform.then(Affine(encode)), guide, at.INPUT + 1, final=True)
            above = self._emit(sky.then(Affine(encode)), guide, at.INPUT + 2, final=True)
            value = self._stage(at.BLEND_SKY, ground, at.INPUT, other=above, guide=guide)
        dither = 0.0 if wanted.depth == FLOAT else dither_codes / 2**32
        self._stage(at.STORE, value, at.INPUT, numbers=(*black, wanted.peak, dither))

        self.ints = np.array(self._ints, np.int64)
        self.floats = np.array(self._floats, np.float32)
        self.registers = 1 + max(stage[at.TARGET] for stage in self._ints)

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
        for start, operand in ((0, value), (at.SECOND, other), (at.THIRD, guide)):
            if operand:
                floats[start : start + 12] = operand.matrix[:3].flat
        address = 0
        if table is not None:
            self._kept.append(table)
            address = table.ctypes.data
        others = (other or value).register, (guide or value).register
        self._ints.append((operation, value.register, target, *others, address, points))
        self._floats.append(floats)
        return _Value(target)

    def _emit(self, transform: Transform, value: _Value, free: int, final: bool = False) -> _Value:
        """Registers from `free` upwards may be overwritten. A final Transform ends in the encoding Affine."""
        operations = transform.operations
        for index, operation in enumerate(operations):
            if isinstance(operation, Affine):
                value = _Value(value.register, operation.matrix @ value.matrix)
            elif isinstance(operation, Tabled):
                ends = final and self._luma_only and index == len(operations) - 2
                if ends and not isinstance(operation, ops.Curves) and isinstance(operations[-1], Affine):
                    return self._look_up(operation, value, free, operations[-1].matrix[0])
                value = self._look_up(operation, value, free)
            elif isinstance(operation, ops.Sum):
                first = self._emit(operation.first, value, free + 1)
                second = self._emit(operation.second, value, free + 2)
                value = self._stage(at.ADD, first, free, other=second)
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
        luma = table @ luma_row.astype(np.float32)
        self._stage(at.LUT_LUMA, position, free, table=luma, points=points)
        return _Value(free, _FIRST_ONLY)
