"""Decides when a Transform is better run as a 3D LUT of itself."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from streamxfer.colour import transform as ops
from streamxfer.colour.transform import Array, Baked, Transform, chain
from streamxfer.kernel.costs import cost_of
from streamxfer.kernel.render import applied

# A LUT that comes last reads only a third as much for luma, and costs a little under this.
_BAKED_COST = 4.8
# A LUT that is further than this from its Transform, on average, gets more points or is not used.
_TOLERANCE = 0.3 / 255
_POINTS = (33, 65)


@lru_cache(maxsize=8)
def fused(transforms: tuple[Transform, ...], lasting: bool) -> Transform:
    """The Transforms in a row, as cheaply as they can be run. It is worth checking the LUT only of `lasting` ones."""
    # A table of rendered colours is too coarse for the highlights that a change of the scene's light brings back.
    if len(transforms) > 1 and _undoes_rendering(transforms[0]):
        return transforms[0].then(fused(transforms[1:], lasting))
    whole = transforms[0] if len(transforms) == 1 else chain(*transforms)
    if cost_of(whole) <= _BAKED_COST or [*map(type, whole.operations)] == [ops.Lut3D] or _undoes_rendering(whole):
        return whole
    for points in _POINTS:
        baked = chain(Baked(whole, points))
        if (
            not lasting
            or np.abs(applied(baked, usual_colours()) - applied(whole, usual_colours())).mean() <= _TOLERANCE
        ):
            return baked
    return whole


def _undoes_rendering(transform: Transform) -> bool:
    inner = (each.second for each in transform.operations[:1] if isinstance(each, ops.Sum))
    return transform.operations[:1] == (ops.Rendering(undone=True),) or any(map(_undoes_rendering, inner))


@cache
def usual_colours() -> Array:
    """Colours as footage has them: more dark than light, and few far from grey."""
    spread = (np.arange(2048)[:, None] * np.array([0.8566748839, 0.7338918566, 0.6287067210, 0.5385972572])) % 1
    return np.clip(spread[:, :1] ** 1.5 * (0.6 + 0.8 * spread[:, 1:]), 0, 1)
