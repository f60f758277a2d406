"""HDR in and out: the look is made in standard range, and what that range cannot hold is carried round it."""

from functools import lru_cache

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.grade import Carry, Layer, Nodes
from streamxfer.colour.pipeline import ColourPipeline
from streamxfer.colour.spaces import GREY, LUMA, saturation_matrix
from streamxfer.colour.transform import IDENTITY, Affine, Array, Baked, Sum, Transform, chain, mix

_POINTS = 65
# Six colours, and then two greys from the top of the range.
_PROBES = np.concatenate([0.25 + 0.35 * np.eye(3), 0.6 - 0.35 * np.eye(3), np.full((1, 3), 0.95), np.ones((1, 3))])
# The share of the tone mapping that is undone after the look: under a faint one, which would otherwise be magnified in
# the highlights; under one that clips, so that what is carried leaves steps in them; and under any other.
_FAINT, _CLIPPING, _FULL = 0.2, 0.75, 0.97
_FAINT_CHANGE, _SHARES = 0.06, 128


@lru_cache(maxsize=4)
def carried(pipeline: ColourPipeline, nodes: Nodes) -> tuple[Transform, Nodes]:
    """The conversion and the nodes that give the output: the input, plus what the nodes change."""
    outside, inside = (_side(nodes, name)(_PROBES).clip(0, 1) for name in ("outside", "inside"))
    back = _way_back(pipeline, round(_SHARES * _expansion(np.stack([outside, inside]))) / _SHARES)
    # Under a look in black and white, nothing may carry any colour.
    colour = min(_colourfulness(outside) / _colourfulness(_PROBES), 1)
    missed = Sum(pipeline.ungraded, pipeline.to_working.then(back, Affine.of(-1.0)))
    rest = chain(missed, Affine.of(saturation_matrix(colour)))
    flat = [node for node in nodes if isinstance(node, Transform)]
    if len(flat) < len(nodes):
        return pipeline.to_working, (*nodes, back, Carry(rest))
    graded = chain(Sum(pipeline.to_working.then(*flat, back), rest))
    if pipeline.ungraded.operations:
        return IDENTITY, (chain(Baked(graded, _POINTS)),)
    # Only the change goes into the table, so codes that lie outside the RGB cube still come through.
    change = chain(Sum(graded, chain(Affine.of(-1.0))), Affine.of(0.5, 0.5))
    return IDENTITY, (chain(Sum(IDENTITY, chain(Baked(change, _POINTS), Affine.of(2.0, -1.0)))),)


def _side(nodes: Nodes, name: str) -> Transform:
    """What the nodes do on this side of every matte."""
    sides = (_side(getattr(node, name), name) if isinstance(node, Layer) else node for node in nodes)
    return chain(*(each for each in sides if isinstance(each, Transform)))


def _colourfulness(probes: Array) -> float:
    return float((probes - probes @ GREY.T)[:6].std(axis=0).sum())


def _expansion(graded: Array) -> float:
    """From the probes as each side leaves them."""
    below, white = (graded[:, -2:] @ LUMA).T
    clipping = (ramp(white - below, 0.01, 0.002) * ramp(white, 0.7, 0.85)).max()
    most = _FULL + (_CLIPPING - _FULL) * clipping
    return float(_FAINT + (most - _FAINT) * ramp(np.abs(graded - _PROBES).max(), 0, _FAINT_CHANGE))


@lru_cache(maxsize=4)
def _way_back(pipeline: ColourPipeline, expansion: float) -> Transform:
    assert pipeline.unexpanded is not None
    return chain(Baked(mix(pipeline.unexpanded, pipeline.to_output, expansion), _POINTS))
