"""Grade: all that is done to one frame. It is a row of nodes, each of which takes what the last one gives.

A Transform depends on colour alone. The other nodes also depend on position: each has a plane, upright, which is
stretched over the picture area. `colour.evaluator` defines them all.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from streamxfer.colour.planes import Area, Orientation
from streamxfer.colour.transform import Array, Restoring, Transform

# Just under one code from end to end, so that a value which is already whole never moves.
DITHER_CODES = 0.98
# 2³²/p and 2³²/p² for the plastic number p (Roberts' R2 sequence), and a phase for each component.
DITHER_ACROSS, DITHER_DOWN, DITHER_COMPONENT = 3242174889, 2447445413, 1431655765
# An encoder keeps that regular pattern, at a fifth more bits in a sky. That pays only in the dark, where one code is
# a step that shows. So above this share of its codes, subsampled luma has the phase squared, which is white noise.
DITHER_REGULAR_UP_TO = 0.25
# The width of a sprite's edge, in samples.
SPRITE_EDGE = 2.0


@dataclass(frozen=True, eq=False)
class Matte:
    """A weight for each pixel, clipped to 0..1. `plane` has shape (rows, columns, 1 or 4).

    With one channel that is the weight. With four, (a, b, c, d), the weight is aR + bG + cB + d of the pixel before
    any grading. Such a guided matte follows edges at full resolution, however small its plane is.
    """

    plane: Array

    @staticmethod
    def even(weight: float) -> Matte:
        return Matte(np.full((1, 1, 1), weight, np.float32))

    @property
    def is_guided(self) -> bool:
        return bool(self.plane.shape[2] == 4)


@dataclass(frozen=True)
class Weights:
    """A matte that is worked out: the first channel of what these nodes make of the layer's input, clipped to 0..1."""

    nodes: Nodes


@dataclass(frozen=True)
class Layer:
    """`inside` where the matte is 1, `outside` where it is 0, and a mix of the two between."""

    matte: Matte | Weights
    inside: Nodes
    outside: Nodes = ()


@dataclass(frozen=True)
class Veil(Layer):
    """A Layer whose inside hides the picture, so that nothing of the pixel as it came in may be added there."""


@dataclass(frozen=True, eq=False)
class Shading:
    """Vignette and glow. `plane` gives (r, g, b, gain), and a colour becomes gain · colour + (1 − luma) · (r, g, b)."""

    plane: Array


@dataclass(frozen=True, eq=False)
class Illumination:
    """A lamp's light on the footage's own colours. `plane` has gains for the pixel before any grading.

    Squares stand for light. That of the product fills the room that is left under white, and never passes it.
    """

    plane: Array

    @staticmethod
    def added(rgb: Array, light: Array) -> Array:
        own, share = rgb.clip(0, 1), 1 - 1 / (1 + light * light)
        return rgb - own + np.sqrt(own * own + (1 - own * own) * share)


@dataclass(frozen=True, eq=False)
class Sprites:
    """Small lights, such as windows and stars. In turn, each mixes the picture towards its colour by a weight.

    A pose is a 2×3 matrix that takes the square from −1 to 1 to places across and down, in shares of the area. The
    weight is the sprite's tile, whose outer samples lie on that square, times its key, which is as a guided Matte's.
    """

    poses: Array
    colours: Array
    keys: Array
    tiles: Array

    def stored(self, orientation: Orientation) -> Array:
        """The poses, in the frame as it is stored."""
        flipped = np.array([[orientation.flip_across], [orientation.flip_down]])
        poses = np.where(flipped, (0, 0, 1) - self.poses, self.poses)
        return poses[:, ::-1] if orientation.transpose else poses


@dataclass(frozen=True, eq=False)
class Grain:
    """Adds `amount` · 4 · luma · (1 − luma) · noise to each channel, so that black and white stay.

    `noise` is a tile with a value for each pixel. It is shifted by `offset`, down and across. A coloured one has
    `gains` for the three channels, with no luma in them; its offset and its tile's sides are even.
    """

    noise: Array
    offset: tuple[int, int]
    amount: float
    gains: Array | None = None


@dataclass(frozen=True)
class Carry:
    """Adds what this Transform makes of the pixel as it came in, before any conversion."""

    kept: Transform


# A Restoring is given the pixel as it came in too.
Node = Transform | Layer | Shading | Illumination | Sprites | Grain | Carry | Restoring
Nodes = tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Grade:
    """The nodes and the dither apply inside `area` only."""

    nodes: Nodes = ()
    area: Area | None = None
    dither_codes: float = 0.0

    def towards(self, other: Grade, share: float) -> Grade:
        """A step in a cross-fade to another Grade of the same frame."""
        return replace(other, nodes=(Layer(Matte.even(share), other.nodes, self.nodes),))


def joined(nodes: Iterable[Node]) -> Nodes:
    """The same, with neighbouring Transforms as one, and with none that does nothing."""
    row: list[Node] = []
    for node in nodes:
        if not isinstance(node, Transform):
            row.append(node)
        elif node.operations and row and isinstance(row[-1], Transform):
            row[-1] = row[-1].then(node)
        elif node.operations:
            row.append(node)
    return tuple(row)


def is_guided(nodes: Nodes) -> bool:
    """Whether any of them reads the pixel as it was before any grading."""
    layers = [node for node in nodes if isinstance(node, Layer)]
    return any(isinstance(node, Illumination | Sprites | Restoring) for node in nodes) or any(
        (isinstance(matte := layer.matte, Matte) and matte.is_guided)
        or is_guided(layer.inside + layer.outside + (matte.nodes if isinstance(matte, Weights) else ()))
        for layer in layers
    )
