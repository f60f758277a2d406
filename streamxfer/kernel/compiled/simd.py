"""Raw pointers and a vector of LANES floats for Numba, so that no loop relies on auto-vectorisation."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, overload, register_model

from streamxfer.kernel.processor import LANES

# No reassociation: it would lengthen the polynomials and undo exact subtractions.
_FAST = ("nnan", "ninf", "nsz", "contract")
OPTIONS = {"fastmath": set(_FAST), "error_model": "numpy", "_nrt": False}
inline = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
routine = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_VECTOR = _VectorType()
Vector = Any
Pointer = Any


def _indices(values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(_INT, len(values)), values)


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with every number spread over the lanes."""
    out = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind is not _VECTOR:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(ir.Undefined), number, _INT(0))
            value = builder.shuffle_vector(first, first, _indices([0] * LANES))
        out.append(value)
    return out


def _lanewise(emit: Callable[..., Any]) -> Any:
    """Makes a function of one or two vectors from the code that emits it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_widened(context, builder, signature, arguments))

    if emit.__code__.co_argcount == 2:
        return intrinsic(lambda typing, a: (_VECTOR(a), generate))
    return intrinsic(lambda typing, a, b: (_VECTOR(a, b), generate))


def _overload(symbol: Any, instruction: str) -> None:
    function = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FAST))
    overload(symbol, jit_options={"forceinline": True}, strict=False)(
        lambda a, b: (lambda a, b: function(a, b)) if _VECTOR in (a, b) else None
    )


_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")
_overload(operator.truediv, "fdiv")


def _exponent_bits(builder: Any, value: Any) -> Any:
    root_half = 0x3F3504F3
    return builder.ashr(builder.sub(builder.bitcast(value, _INTS), _INTS(root_half)), _INTS(23))


def _scaled(builder: Any, value: Any, power: Any, combine: Any) -> Any:
    return builder.bitcast(combine(builder.bitcast(value, _INTS), builder.shl(power, _INTS(23))), _FLOATS)


def _by_bits(builder: Any, compare: Any, sign: str, a: Any, b: Any) -> Any:
    a, b = builder.bitcast(a, _INTS), builder.bitcast(b, _INTS)
    return builder.bitcast(builder.select(compare(sign, a, b), a, b), _FLOATS)


# Floats of one sign are ordered as their bits are. Comparing bits leaves the multipliers free.
at_least = _lanewise(lambda builder, a, positive: _by_bits(builder, builder.icmp_signed, ">", a, positive))
at_most = _lanewise(lambda builder, a, positive: _by_bits(builder, builder.icmp_signed, "<", a, positive))
not_under = _lanewise(lambda builder, a, negative: _by_bits(builder, builder.icmp_unsigned, "<", a, negative))
spread = _lanewise(lambda builder, a: a)
larger = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
truncate = _lanewise(lambda builder, a: builder.sitofp(builder.fptosi(a, _INTS), _FLOATS))
root = _lanewise(
    lambda builder, a: builder.call(
        builder.module.declare_intrinsic(f"llvm.sqrt.v{LANES}f32", fnty=ir.FunctionType(_FLOATS, [_FLOATS])), [a]
    )
)
# The bits of a whole number, to be stored and read back by `gather`.
as_index = _lanewise(lambda builder, a: builder.bitcast(builder.fptosi(a, _INTS), _FLOATS))
# x = mantissa(x) · 2^exponent(x), with the mantissa between √½ and √2.
exponent = _lanewise(lambda builder, a: builder.sitofp(_exponent_bits(builder, a), _FLOATS))
mantissa = _lanewise(lambda builder, a: _scaled(builder, a, _exponent_bits(builder, a), builder.sub))
# a · 2^n, where n is the integer in the low bits of b.
shift = _lanewise(lambda builder, a, b: _scaled(builder, a, builder.bitcast(b, _INTS), builder.add))


def _zipped(start: int) -> Any:
    return _lanewise(
        lambda builder, a, b: builder.shuffle_vector(
            a, b, _indices(start + n // 2 + n % 2 * LANES for n in range(LANES))
        )
    )


def _unzipped(start: int) -> Any:
    return _lanewise(lambda builder, a, b: builder.shuffle_vector(a, b, _indices(range(start, 2 * LANES, 2))))


# The lanes of two vectors in turn, from their first or second halves; and the even or the odd lanes of both.
zip_low, zip_high, evens, odds = _zipped(0), _zipped(LANES // 2), _unzipped(0), _unzipped(1)


@intrinsic
def if_above(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, then, otherwise = _widened(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)

    return _VECTOR(a, b, then, otherwise), generate


@intrinsic
def any_above(typing: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.fcmp_ordered(">", *_widened(context, builder, signature, arguments))
        return builder.icmp_unsigned("!=", builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(a, b), generate


def _progression(squared: bool) -> Any:
    """start, start + step, … or their squares, wrapped to signed 32 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = [builder.insert_element(_INTS(ir.Undefined), builder.trunc(a, _INT), _INT(0)) for a in arguments]
        start, step = (builder.shuffle_vector(a, a, _indices([0] * LANES)) for a in first)
        terms = builder.add(start, builder.mul(step, _indices(range(LANES))))
        return builder.sitofp(builder.mul(terms, terms) if squared else terms, _FLOATS)

    return intrinsic(lambda typing, start, step: (_VECTOR(types.int64, types.int64), generate))


sawtooth, squares = _progression(False), _progression(True)


def _element(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), kind.as_pointer())


@intrinsic
def load(typing: Any, pointer: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not isinstance(pointer.dtype, types.Integer):
            return builder.load(_element(builder, arguments[0], arguments[1], _FLOATS), align=4, typ=_FLOATS)
        narrow = ir.VectorType(context.get_value_type(pointer.dtype), LANES)
        whole = builder.load(_element(builder, arguments[0], arguments[1], narrow), align=1, typ=narrow)
        return builder.sitofp(builder.zext(whole, _INTS), _FLOATS)

    return _VECTOR(pointer, types.int64), generate


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (values,) = arguments
        while (half := values.type.count // 2) >= 1:
            low, high = (builder.shuffle_vector(values, values, _indices(range(n, n + half))) for n in (0, half))
            values = builder.fadd(low, high)
        return builder.extract_element(values, _INT(0))

    return types.float32(a), generate


@intrinsic
def store(typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Through a pointer to integers the values are truncated, and must be in range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, position, values = arguments
        if isinstance(pointer.dtype, types.Integer):
            narrow = ir.VectorType(context.get_value_type(pointer.dtype), LANES)
            values = builder.trunc(builder.fptosi(values, _INTS), narrow)
        builder.store(values, _element(builder, target, position, values.type), align=1)
        return context.get_dummy_value()

    return types.void(pointer, types.int64, _VECTOR), generate


@intrinsic
def whole_at(typing: Any, pointer: Any, index: Any) -> Any:
    """One of the numbers that `as_index` has stored."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_element(builder, arguments[0], arguments[1], _INT), typ=_INT)

    return types.int32(pointer, types.int64), generate


def _transposed(builder: Any, entries: list[Any]) -> list[Any]:
    """Entries of four floats. They are loaded so that no shuffle need cross 128 bits, which is slow."""

    def joined(parts: list[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        first, second = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
        return builder.shuffle_vector(first, second, _indices(range(2 * first.type.count)))

    def picked(first: Any, second: Any, *picks: int) -> Any:
        places = (start + pick % 4 + LANES * (pick // 4) for start in range(0, LANES, 4) for pick in picks)
        return builder.shuffle_vector(first, second, _indices(places))

    a, b, c, d = (joined(entries[start::4]) for start in range(4))
    halves = [(picked(a, b, *picks), picked(c, d, *picks)) for picks in ((0, 4, 1, 5), (2, 6, 3, 7))]
    return [picked(*pair, *picks) for pair in halves for picks in ((0, 1, 4, 5), (2, 3, 6, 7))]


def _gatherer(width: int) -> Any:
    """Reads an entry of `width` floats per lane, at indices stored in memory, as `width` vectors.

    Plain loads beat the gather instructions on AMD and on patched Intel processors.
    """
    entry = ir.VectorType(_FLOAT, width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, indices, start = arguments
        parts = []
        for lane in range(LANES):
            index = builder.load(_element(builder, indices, builder.add(start, start.type(lane)), _INT), typ=_INT)
            offset = builder.mul(builder.zext(index, start.type), start.type(width))
            parts.append(builder.load(_element(builder, table, offset, entry), align=4, typ=entry))
        if width == 4:
            return context.make_tuple(builder, signature.return_type, _transposed(builder, parts))
        while len(parts) > 1:
            both = _indices(range(2 * parts[0].type.count))
            parts = [builder.shuffle_vector(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        picks = [_indices(range(first, LANES * width, width)) for first in range(width)]
        vectors = [builder.shuffle_vector(parts[0], parts[0], pick) for pick in picks]
        return context.make_tuple(builder, signature.return_type, vectors)

    return intrinsic(
        lambda typing, table, indices, start: (types.UniTuple(_VECTOR, width)(table, indices, types.int64), generate)
    )


gather1, gather2, gather4 = _gatherer(1), _gatherer(2), _gatherer(4)


@intrinsic
def advance(typing: Any, pointer: Any, count: Any) -> Any:
    return pointer(pointer, types.int64), lambda c, builder, s, given: builder.gep(given[0], [given[1]])


@intrinsic
def moved(typing: Any, like: Any, address: Any) -> Any:
    """A pointer of the same type as `like`, to another address."""
    return like(like, types.int64), lambda c, builder, s, given: builder.inttoptr(given[1], given[0].type)


def _pointer_to(kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return intrinsic(lambda typing, address: (types.CPointer(kind)(types.int64), generate))


bytes_at, words_at = _pointer_to(types.uint8), _pointer_to(types.uint16)
floats_at, ints_at = _pointer_to(types.float32), _pointer_to(types.int64)
