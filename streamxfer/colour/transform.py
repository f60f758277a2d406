"""Transform: a short list of per-pixel operations, and the float64 evaluator that defines them.

Calling an operation, or a Transform, on an array of shape (..., 3) evaluates it. The kernel is
tested against these definitions.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

TINY = 1e-12
EXP2_LIMIT = 40.0
DIVISOR_FLOOR = 1e-6
MAX_LUT_POINTS = 144
# The Rendering's curve. HALFWAY is the scene light at the middle of its shoulder, set so that 18 % grey is unchanged.
HALFWAY, TOE = 0.267, 0.08
# The saturation from which it compresses colours into the gamut.
GAMUT_KNEE = 0.9
# The least light that it divides by, and the most display light that it inverts.
FAINTEST, BRIGHTEST = 1e-6, 0.9995
# A colour's gain in chroma times its gain in brightness: up to the first, nothing of it is carried round a look, and
# from the second on its `chroma_gain` counts in full. The third limits that.
DRAINED, COLOURFUL, MOST_CHROMA_GAIN = 0.14, 0.28, 2.0

_EYE = np.eye(4)


@dataclass(frozen=True, eq=False)
class Affine:
    """A 4×4 matrix on the column (R, G, B, 1), whose last row is 0 0 0 1."""

    matrix: Array

    @staticmethod
    def of(linear: ArrayLike = 1.0, offset: ArrayLike = 0.0) -> Affine:
        """From a 3×3 matrix, three gains or one gain, and an offset."""
        matrix = _EYE.copy()
        linear = np.asarray(linear)
        matrix[:3, :3] = linear if linear.ndim == 2 else _EYE[:3, :3] * linear
        matrix[:3, 3] = offset
        return Affine(matrix)

    def inverse(self) -> Affine:
        return Affine(np.linalg.inv(self.matrix))

    def __call__(self, rgb: Array) -> Array:
        # With the channels first in memory, NumPy's inner loops are long: three times as fast.
        matrix = self.matrix.astype(np.float32) if rgb.dtype == np.float32 else self.matrix
        out = matrix[:3, :3] @ rgb.reshape(-1, 3).T
        out += matrix[:3, 3:]
        return out.T.reshape(rgb.shape)


@dataclass(frozen=True, eq=False)
class Project:
    """A full 4×4 matrix, then division by the fourth component."""

    matrix: Array

    def __call__(self, rgb: Array) -> Array:
        out = rgb @ self.matrix[:, :3].T + self.matrix[:, 3]
        divisor = out[..., 3:]
        return out[..., :3] / np.where(np.abs(divisor) > DIVISOR_FLOOR, divisor, DIVISOR_FLOOR)


@dataclass(frozen=True)
class Clamp:
    def __call__(self, rgb: Array) -> Array:
        return rgb.clip(0.0, 1.0)


@dataclass(frozen=True)
class RollOff:
    """Brings colours into 0..1 and keeps their hue.

    The largest and the smallest channel go through a clip whose corners are parabolas, `toe` wide
    on each side of 0 and `shoulder` wide on each side of 1. The third keeps its place between them.
    """

    toe: float
    shoulder: float

    def _bend(self, value: Array) -> Array:
        value = np.clip(value, -self.toe, 1 + self.shoulder)
        under, over = np.maximum(self.toe - value, 0), np.maximum(value - 1 + self.shoulder, 0)
        return value + under**2 / (4 * self.toe + TINY) - over**2 / (4 * self.shoulder + TINY)

    def __call__(self, rgb: Array) -> Array:
        low, high = rgb.min(axis=-1, keepdims=True), rgb.max(axis=-1, keepdims=True)
        bent = self._bend(low)
        return bent + (rgb - low) * (self._bend(high) - bent) / np.maximum(high - low, TINY)


@dataclass(frozen=True)
class Log2:
    def __call__(self, rgb: Array) -> Array:
        return np.log2(np.maximum(rgb, TINY))


@dataclass(frozen=True)
class Exp2:
    def __call__(self, rgb: Array) -> Array:
        return np.exp2(rgb.clip(-EXP2_LIMIT, EXP2_LIMIT))


@dataclass(frozen=True)
class Power:
    """`scale * (x + shift) ** exponent + offset` above `knee`, and a straight line below it."""

    exponent: float
    scale: float = 1.0
    shift: float = 0.0
    offset: float = 0.0
    knee: float = 0.0
    slope: float = 0.0
    intercept: float = 0.0

    def __call__(self, rgb: Array) -> Array:
        curve = self.scale * np.maximum(rgb + self.shift, TINY) ** self.exponent + self.offset
        return np.where(rgb > self.knee, curve, self.slope * rgb + self.intercept)


# IEC 61966-2-1.
SRGB_TO_LINEAR = Power(2.4, scale=1.055**-2.4, shift=0.055, knee=0.04045, slope=1 / 12.92)
LINEAR_TO_SRGB = Power(1 / 2.4, scale=1.055, offset=-0.055, knee=0.0031308, slope=12.92)


@dataclass(frozen=True)
class Rendering:
    """From a scene's linear light to a screen's sRGB or, `undone`, back.

    The largest channel goes through a curve with a toe, and a shoulder that has no end. The others keep their places
    between it and the smallest, so hue holds. Colours fade to white as they brighten, and those outside the gamut are
    drawn into it.
    """

    undone: bool = False

    def __call__(self, rgb: Array) -> Array:
        rgb = SRGB_TO_LINEAR(rgb) if self.undone else rgb
        high = np.maximum(rgb.max(axis=-1, keepdims=True), FAINTEST)
        if self.undone:
            shown = np.minimum(high, BRIGHTEST)
            share = np.sqrt(TOE**2 / 4 + (1 + TOE) * shown) - TOE / 2
            faded = 1 - np.sqrt(np.maximum(rgb / high, 0))
            ratios = np.square(1 - faded / np.maximum(1 - shown**4, faded.max(axis=-1, keepdims=True)))
            return HALFWAY * share / (1 - share) * self._drawn_in(ratios)
        share = high / (high + HALFWAY)
        level, ratios = share * (share + TOE) / (1 + TOE), np.maximum(self._drawn_in(rgb / high), 0)
        # Mixed with white as light, orange would turn pink and blue purple. Among square roots they do not.
        return LINEAR_TO_SRGB(level * np.square(1 - (1 - np.sqrt(ratios)) * (1 - level**4)))

    def _drawn_in(self, ratios: Array) -> Array:
        depth, room = np.maximum(1 - ratios.min(axis=-1, keepdims=True), FAINTEST), 1 - GAMUT_KNEE
        over = np.clip(depth - GAMUT_KNEE, 0, 0.98 * room if self.undone else None)
        wanted = np.minimum(depth, GAMUT_KNEE) + over / (1 + over / (-room if self.undone else room))
        return 1 - (1 - ratios) * wanted / depth


@dataclass(frozen=True, eq=False)
class Curves:
    """One curve per channel: a table of shape (points, 3) over 0..1, interpolated linearly."""

    table: Array

    def __call__(self, rgb: Array) -> Array:
        knots = np.linspace(0, 1, len(self.table))
        return np.stack([np.interp(rgb[..., c], knots, self.table[:, c]) for c in range(3)], axis=-1)


@dataclass(frozen=True, eq=False)
class Lut3D:
    """A table indexed [red, green, blue, channel] over 0..1, interpolated in tetrahedra."""

    table: Array

    def __call__(self, rgb: Array) -> Array:
        points = len(self.table)
        position = np.clip(rgb, 0, 1) * (points - 1)
        cell = np.minimum(position.astype(np.intp), points - 2)
        strides = np.array([points * points, points, 1])
        order = np.argsort(cell - position, axis=-1)
        fractions = np.take_along_axis(position - cell, order, axis=-1)
        table, index = self.table.reshape(-1, 3), cell @ strides
        out = table[index].astype(np.float64)
        for step in range(3):
            following = index + strides[order[..., step]]
            out += fractions[..., step, None] * (table[following] - table[index])
            index = following
        return out


@dataclass(frozen=True, eq=False)
class Baked:
    """A Transform clipped and sampled into a 3D LUT: however long it is, it costs one look-up a pixel."""

    transform: Transform
    points: int = 33

    @cached_property
    def _lut(self) -> Lut3D:
        return Lut3D(np.clip(self.transform(lattice(self.points)), 0, 1))

    def __call__(self, rgb: Array) -> Array:
        return self._lut(rgb)


@dataclass(frozen=True, eq=False)
class Sum:
    """Two Transforms of the same colour, added. Every mix is one of these."""

    first: Transform
    second: Transform

    def __call__(self, rgb: Array) -> Array:
        return self.first(rgb) + self.second(rgb)


@dataclass(frozen=True, eq=False)
class Product:
    """Two Transforms of the same colour, multiplied channel by channel."""

    first: Transform
    second: Transform

    def __call__(self, rgb: Array) -> Array:
        return self.first(rgb) * self.second(rgb)


@dataclass(frozen=True, eq=False)
class Regions:
    """A weighted mean of Transforms, each at home in one region of colour space.

    A region's Affine gives a colour's offset d from it, in deviations; its weight is (1 + |d|²)⁻².
    """

    regions: tuple[tuple[Affine, Transform], ...]

    def __call__(self, rgb: Array) -> Array:
        total, weights = np.zeros(rgb.shape), np.zeros((*rgb.shape[:-1], 1))
        for offset, transform in self.regions:
            weight = (1 + np.square(offset(rgb)).sum(axis=-1, keepdims=True)) ** -2
            total += weight * transform(rgb)
            weights += weight
        return total / weights


def chroma_gain(graded: Array, tint: Array, given: Array) -> Array:
    """How much of the given colour's chroma the graded one has, beside the tint. It is 0 if that is dull or dark."""

    def along(colour: Array, direction: Array) -> Array:
        return ((colour * direction).sum(-1, keepdims=True) + TINY) / (
            np.square(direction).sum(-1, keepdims=True) + TINY
        )

    gain = along(*(each - each.mean(axis=-1, keepdims=True) for each in (graded - tint, given)))
    share = ((gain * along(graded, given).clip(0, 1) - DRAINED) / (COLOURFUL - DRAINED)).clip(0, 1)
    return np.minimum(gain, MOST_CHROMA_GAIN) * share * share * (3 - 2 * share)


@dataclass(frozen=True)
class Restoring:
    """Takes a graded colour `back` to a wide space, and adds what sRGB could not hold of it, by its `chroma_gain`.

    `tint` gives what the look makes of a colour's grey. That is not the colour's own chroma, so sepia carries nothing.
    """

    back: Transform
    tint: Transform
    # From the given colour to what is added. By default it is all that the working colour, taken back, lacks of it.
    rest: Transform | None = None

    def restored(self, graded: Array, working: Array, given: Array) -> Array:
        rest = self.rest(given) if self.rest else given - self.back(working)
        return self.back(graded) + chroma_gain(graded, self.tint(working), working) * rest


@dataclass(frozen=True)
class Carried:
    """A look on wide colours: it is made on what `into` leaves of them, and the rest is restored."""

    into: Transform
    look: Transform
    way_back: Restoring

    def __call__(self, rgb: Array) -> Array:
        working = self.into(rgb)
        return self.way_back.restored(self.look(working), working, rgb)


Plain = Affine | Project | Clamp | RollOff | Log2 | Exp2 | Power | Rendering
Operation = Plain | Curves | Lut3D | Baked | Sum | Product | Regions | Carried


@dataclass(frozen=True, eq=False)
class Transform:
    """Operations applied in order. With none it is the identity."""

    operations: tuple[Operation, ...] = ()

    @property
    def is_affine(self) -> bool:
        return all(isinstance(operation, Affine) for operation in self.operations)

    def then(self, *steps: Operation | Transform) -> Transform:
        operations = list(self.operations)
        for step in steps:
            for operation in step.operations if isinstance(step, Transform) else (step,):
                if isinstance(operation, Affine) and operations and isinstance(operations[-1], Affine):
                    operations[-1] = Affine(operation.matrix @ operations[-1].matrix)
                elif operation == Rendering(undone=True) and operations[-1:] == [Rendering()]:
                    operations.pop()
                else:
                    operations.append(operation)
        return Transform(tuple(operations))

    def __call__(self, rgb: Array, dtype: type = np.float64) -> Array:
        out: Array = np.asarray(rgb, dtype)
        for operation in self.operations:
            out = operation(out)
        return out


IDENTITY = Transform()


def chain(*steps: Operation | Transform) -> Transform:
    return IDENTITY.then(*steps)


def mix(first: Transform, second: Transform, share: float | Array) -> Transform:
    """`first + share · (second − first)`. The share is a number or a 3×3 matrix."""
    if not isinstance(share, np.ndarray) and share in (0, 1):
        return second if share else first
    taken = Affine.of(share)
    left = Affine.of(np.eye(3) - taken.matrix[:3, :3])
    first, second = first.then(left), second.then(taken)
    match first.operations, second.operations:
        case (Affine() as one,), (Affine() as other,):
            return chain(Affine(one.matrix + other.matrix - np.diag([0, 0, 0, 1])))
    return chain(Sum(first, second))


def from_matrix(matrix: Array) -> Transform:
    """What a user's 4×4 matrix does: affine or projective. It is not yet clipped."""
    if np.array_equal(matrix, _EYE):
        return IDENTITY
    return chain(Affine(matrix) if np.array_equal(matrix[3], _EYE[3]) else Project(matrix))


def lut_of(colours: Array) -> Transform:
    """From what becomes of each colour of a `lattice`, in its order. They are clipped."""
    points = round((colours.size / 3) ** (1 / 3))
    return chain(Lut3D(colours.clip(0, 1).reshape(points, points, points, 3)))


@cache
def lattice(points: int) -> Array:
    """The colours at the nodes of a 3D LUT, indexed as its table is."""
    axis = np.linspace(0, 1, points)
    nodes = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1)
    nodes.flags.writeable = False
    return nodes
