"""HDR or a wide gamut, in and out: the look is made in sRGB, and what sRGB cannot hold is carried round it."""

from functools import lru_cache

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.grade import Carry, Layer, Nodes, Veil
from streamxfer.colour.pipeline import ColourPipeline
from streamxfer.colour.spaces import GREY, LUMA, saturation_matrix
from streamxfer.colour.transform import IDENTITY, Affine, Array, Baked, Carried, Restoring, Sum, Transform, chain, mix

_POINTS = 65
# Six colours, and then two greys from the top of the range.
_PROBES = np.concatenate([0.25 + 0.35 * np.eye(3), 0.6 - 0.35 * np.eye(3), np.full((1, 3), 0.99), np.ones((1, 3))])
# The share of the tone mapping that is undone after the look: under a faint one, which would otherwise be magnified in
# the highlights; under one that clips, so that what is carried leaves steps in them; and under any other.
_FAINT, _CLIPPING, _FULL = 0.2, 0.75, 0.97
_FAINT_CHANGE, _SHARES = 0.06, 128


@lru_cache(maxsize=4)
def carried(pipeline: ColourPipeline, nodes: Nodes) -> tuple[Transform, Nodes]:
    """The conversion and the nodes that give the output, for a look's nodes."""
    if pipeline.unexpanded:
        return _in_hdr(pipeline, nodes)
    assert pipeline.to_input is not None
    flat = [node for node in nodes if isinstance(node, Transform)]
    way_back = Restoring(pipeline.to_input, _tint(flat))
    if len(flat) < len(nodes):
        return pipeline.to_working, (
            *nodes,
            *_unless_veiled(nodes, (way_back,), (pipeline.to_input,)),
            pipeline.ungraded,
        )
    # As one Transform it can go by cells.
    return IDENTITY, (chain(Carried(pipeline.to_working, chain(*flat), way_back), pipeline.ungraded),)


def _in_hdr(pipeline: ColourPipeline, nodes: Nodes) -> tuple[Transform, Nodes]:
    """The input, plus what the nodes change."""
    outside, inside = (_side(nodes, name)(_PROBES).clip(0, 1) for name in ("outside", "inside"))
    back = _way_back(pipeline, round(_SHARES * _expansion(np.stack([outside, inside]))) / _SHARES)
    # Under a look in black and white, nothing may carry any colour.
    colour, most = sorted(min(_colourfulness(side) / _colourfulness(_PROBES), 1) for side in (outside, inside))
    missed = Sum(pipeline.ungraded, pipeline.to_working.then(back, Affine.of(-1.0)))
    rest = chain(missed, Affine.of(saturation_matrix(colour)))
    flat = [node for node in nodes if isinstance(node, Transform)]
    if len(flat) < len(nodes):
        # Where the two sides of a matte differ in that, each pixel tells how much more it may carry.
        more = chain(missed, Affine.of((most - colour) * (np.eye(3) - GREY)))
        last = Restoring(back, _tint(flat), more) if most > colour else back
        return pipeline.to_working, (*nodes, *_unless_veiled(nodes, (last, Carry(rest)), (back,)))
    graded = chain(Sum(pipeline.to_working.then(*flat, back), rest))
    if pipeline.ungraded.operations:
        return IDENTITY, (chain(Baked(graded, _POINTS)),)
    # Only the change goes into the table, so codes that lie outside the RGB cube still come through.
    change = chain(Sum(graded, chain(Affine.of(-1.0))), Affine.of(0.5, 0.5))
    return IDENTITY, (chain(Sum(IDENTITY, chain(Baked(change, _POINTS), Affine.of(2.0, -1.0)))),)


def _unless_veiled(nodes: Nodes, carrying: Nodes, plain: Nodes) -> Nodes:
    """What is carried has the picture's sharp detail, so it is left out under a blur."""
    for veil in (node for node in nodes if isinstance(node, Veil)):
        carrying = (Layer(veil.matte, plain, carrying),)
    return carrying


def _tint(flat: list[Transform]) -> Transform:
    """What the Transforms that apply everywhere make of a colour's grey."""
    return chain(Affine.of(GREY), *flat)


def _side(nodes: Nodes, name: str) -> Transform:
    """What the nodes do on this side of every matte."""
    sides = (_side(getattr(node, name), name) if isinstance(node, Layer) else node for node in nodes)
    return chain(*(each for each in sides if isinstance(each, Transform)))


def _colourfulness(probes: Array) -> float:
    return float((probes - probes @ GREY.T)[:6].std(axis=0).sum())


def _expansion(graded: Array) -> float:
    """From the probes as each side leaves them."""
    below, white = (graded[:, -2:] @ LUMA).T
    clipping = (ramp(white - below, 0.002, 0.0004) * ramp(white, 0.7, 0.85)).max()
    most = _FULL + (_CLIPPING - _FULL) * clipping
    return float(_FAINT + (most - _FAINT) * ramp(np.abs(graded - _PROBES).max(), 0, _FAINT_CHANGE))


@lru_cache(maxsize=4)
def _way_back(pipeline: ColourPipeline, expansion: float) -> Transform:
    assert pipeline.unexpanded is not None
    return chain(Baked(mix(pipeline.unexpanded, pipeline.to_output, expansion), _POINTS))
