"""Decides when a Transform is better run as a 3D LUT of itself."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from streamxfer.colour import transform as ops
from streamxfer.colour.transform import IDENTITY, Array, Baked, Transform, chain
from streamxfer.kernel.costs import cost_of
from streamxfer.kernel.render import applied

# A LUT that comes last reads only a third as much for luma, and costs a little under this.
_BAKED_COST = 4.8
# How far a lasting LUT may be from its Transform: over the gamut, at the greys and the darkest, and on average.
# Between the colours that are checked, the error can be a quarter more: up to 2.2 codes in random stacks.
_WORST_ERROR, _WORST_GREY_ERROR, _MEAN_ERROR = 1.8 / 255, 1 / 255, 0.3 / 255
_POINTS = (33, 65)
# A curve is steep if it bows by more than this in the darkest cell of a LUT, as a gamma does from 1.2 up.
_STEEP_BOW = 1 / 255

# Given what comes before, a run of operations and what follows: the run as a LUT, or None if none is close enough.
Baker = Callable[[Transform, Transform, Transform], Transform | None]


@lru_cache(maxsize=8)
def fused(transforms: tuple[Transform, ...], lasting: bool) -> Transform:
    """The Transforms in a row, as cheaply as they can be run.

    `lasting` ones are checked against the bounds. Others change too often for that, and only keep steep curves exact.
    """
    # A table of rendered colours is too coarse for the highlights that a change of the scene's light brings back.
    if len(transforms) > 1 and _undoes_rendering(transforms[0]):
        return transforms[0].then(fused(transforms[1:], lasting))
    whole = transforms[0] if len(transforms) == 1 else chain(*transforms)
    if cost_of(whole) <= _BAKED_COST or [*map(type, whole.operations)] == [ops.Lut3D] or _undoes_rendering(whole):
        return whole
    baker = _checked_baker(whole) if lasting else _unchecked
    return baker(IDENTITY, whole, IDENTITY) or _in_parts(whole, baker)


def _in_parts(whole: Transform, baker: Baker) -> Transform:
    """LUTs for the runs between the pieces that no LUT holds. A piece ends where colours are within 0..1."""
    operations = whole.operations
    ends = [n for n, each in enumerate(operations, start=1) if isinstance(each, ops.Clamp | ops.RollOff)]
    done = run = cheapest = IDENTITY
    for start, end in zip([0, *ends], [*ends, len(operations)], strict=True):
        piece, rest = chain(*operations[start:end]), chain(*operations[end:])
        run = run.then(piece)
        if baked := baker(done, run, rest):
            cheapest = min(run, baked, key=cost_of)
        else:
            done, run, cheapest = done.then(cheapest, piece), IDENTITY, IDENTITY
    return done.then(cheapest)


def _checked_baker(whole: Transform) -> Baker:
    checks = [
        (colours, applied(whole, colours), measure, limit)
        for colours, measure, limit in (
            (_greys_and_darkest(), np.max, _WORST_GREY_ERROR),
            (usual_colours(), np.mean, _MEAN_ERROR),
            (_whole_gamut(), np.max, _WORST_ERROR),
        )
    ]

    def baker(before: Transform, run: Transform, after: Transform) -> Transform | None:
        for points in _POINTS:
            baked = chain(Baked(run, points))
            row = before.then(baked, after)
            if all(measure(np.abs(applied(row, given) - wanted)) <= limit for given, wanted, measure, limit in checks):
                return baked
        return None

    return baker


def _unchecked(before: Transform, run: Transform, after: Transform) -> Transform | None:
    return None if any(map(_is_steep, run.operations)) else chain(Baked(run, _POINTS[0]))


def _is_steep(operation: ops.Operation) -> bool:
    if isinstance(operation, ops.Sum):
        return any(map(_is_steep, operation.first.operations + operation.second.operations))
    if not isinstance(operation, ops.Curves):
        return False
    table, cell = operation.table, (len(operation.table) - 1) // (_POINTS[0] - 1)
    return bool(
        cell > 1 and (table[cell // 3] - table[0] - (table[cell] - table[0]) * (cell // 3 / cell)).max() > _STEEP_BOW
    )


def _undoes_rendering(transform: Transform) -> bool:
    inner = (each.second for each in transform.operations[:1] if isinstance(each, ops.Sum))
    return transform.operations[:1] == (ops.Rendering(undone=True),) or any(map(_undoes_rendering, inner))


@cache
def usual_colours() -> Array:
    """Colours as footage has them: more dark than light, and few far from grey."""
    spread = _spread(2048)
    return np.clip(spread[:, :1] ** 1.5 * (0.6 + 0.8 * spread[:, 1:]), 0, 1)


@cache
def _greys_and_darkest() -> Array:
    return np.concatenate([np.arange(256)[:, None].repeat(3, axis=1), 8 * ops.lattice(9).reshape(-1, 3)]) / 255


@cache
def _whole_gamut() -> Array:
    """Every code on the gamut's edges, and codes that crowd towards its faces, where clips bend a Transform most."""
    edges = np.stack(np.meshgrid(np.arange(256), (0, 255), (0, 255)), axis=-1).reshape(-1, 3)
    crowded = np.rint(127.5 - 129 * np.cos(np.pi * _spread(24576)[:, 1:])).clip(0, 255)
    return np.concatenate([*(np.roll(edges, turn, axis=1) for turn in range(3)), crowded]) / 255


def _spread(count: int) -> Array:
    """Points that fill four dimensions evenly: multiples of the powers of the generalised golden ratio."""
    return (np.arange(count)[:, None] * np.array([0.8566748839, 0.7338918566, 0.6287067210, 0.5385972572])) % 1
