"""HDR in and out: the look is made in standard range, and what that range cannot hold is carried round it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from streamxfer.colour.grade import Carry, Nodes
from streamxfer.colour.pipeline import ColourPipeline
from streamxfer.colour.spaces import GREY
from streamxfer.colour.transform import IDENTITY, Affine, Baked, Sum, Transform, chain

_POINTS = 65
_PROBES = 0.25 + 0.35 * np.concatenate([np.eye(3), 1 - np.eye(3)])


@lru_cache(maxsize=4)
def carried(pipeline: ColourPipeline, nodes: Nodes) -> tuple[Transform, Nodes]:
    """The conversion and the nodes that give the output: the input, plus what the nodes change."""
    flat = [node for node in nodes if isinstance(node, Transform)]
    there_and_back = pipeline.to_working.then(pipeline.to_output, Affine.of(-1.0))
    rest = chain(Sum(pipeline.ungraded, there_and_back), Affine.of(GREY + _saturation(nodes) * (np.eye(3) - GREY)))
    if len(flat) < len(nodes):
        return pipeline.to_working, (*nodes, pipeline.to_output, Carry(rest))
    # Only the change goes into the table, so codes that lie outside the RGB cube still come through.
    graded = chain(Sum(pipeline.to_working.then(*flat, pipeline.to_output), rest))
    if pipeline.ungraded.operations:
        return IDENTITY, (chain(Baked(graded, _POINTS)),)
    change = chain(Sum(graded, chain(Affine.of(-1.0))), Affine.of(0.5, 0.5))
    return IDENTITY, (chain(Sum(IDENTITY, chain(Baked(change, _POINTS), Affine.of(2.0, -1.0)))),)


def _saturation(nodes: Nodes) -> float:
    """How much of its colour the picture keeps. Under a look in black and white, nothing may carry any."""
    colours = _PROBES
    for node in nodes:
        if isinstance(node, Transform):
            colours = node(colours)
        elif outside := getattr(node, "outside", ()):
            return min(_saturation(outside), _saturation(tuple(each for each in nodes if each is not node)))
    return min(
        float((colours - colours @ GREY.T).std(axis=0).sum() / (_PROBES - _PROBES @ GREY.T).std(axis=0).sum()), 1
    )
