"""Pixels as they lie in memory, and how their codes stand for gamma-encoded RGB."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from streamxfer.colour.pipeline import ColourPipeline
from streamxfer.colour.transform import Affine, Array

# The red and blue shares of luma, from ITU-T H.273.
LUMA_WEIGHTS = {
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
    "fcc": (0.30, 0.11),
    "smpte240m": (0.212, 0.087),
}
FLOAT = 0
_LARGEST_HALF = 65504.0


@dataclass(frozen=True)
class Encoding:
    """`matrix` is "rgb", "bgr" or a key of LUMA_WEIGHTS. `depth` is in bits, or FLOAT for 0..1."""

    matrix: str = "rgb"
    depth: int = 8
    full_range: bool = True

    @property
    def peak(self) -> int:
        return 2**self.depth - 1 if self.depth else 1

    @property
    def limit(self) -> float:
        """The most that is stored. Floats that are not of full range hold light, which goes on past 1."""
        return _LARGEST_HALF if self.depth == FLOAT and not self.full_range else self.peak

    @property
    def dtype(self) -> type:
        return np.float32 if self.depth == FLOAT else np.uint8 if self.depth == 8 else np.uint16

    @property
    def luma_weights(self) -> Array:
        """Of red, green and blue. RGB counts as BT.709."""
        red, blue = LUMA_WEIGHTS.get(self.matrix, LUMA_WEIGHTS["bt709"])
        return np.array([red, 1 - red - blue, blue])


FLOAT_RGB = Encoding("rgb", FLOAT)


@cache
def encoder(encoding: Encoding) -> Affine:
    """RGB in 0..1 to codes."""
    if encoding.matrix in ("rgb", "bgr"):
        return Affine.of(np.eye(3)[:: 1 if encoding.matrix == "rgb" else -1] * encoding.peak)
    red, _, blue = luma = encoding.luma_weights
    rows = np.array([luma, (np.eye(3)[2] - luma) / (2 - 2 * blue), (np.eye(3)[0] - luma) / (2 - 2 * red)])
    step = 2 ** (encoding.depth - 8)
    if encoding.full_range:
        return Affine.of(rows * encoding.peak, np.array([0, 128, 128]) * step)
    return Affine.of(rows * np.array([[219], [224], [224]]) * step, np.array([16, 128, 128]) * step)


@cache
def decoder(encoding: Encoding) -> Affine:
    """Codes to RGB in 0..1."""
    return encoder(encoding).inverse()


class Area(NamedTuple):
    """A rectangle in pixels. The right and bottom edges are outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def scaled(self, whole: Area, size: Area) -> Area:
        """For a frame that is scaled from `whole` to this size."""
        across, down = size.width / whole.width, size.height / whole.height
        return Area(
            round(self.left * across),
            round(self.top * down),
            ceil(self.right * across - 1e-6),
            ceil(self.bottom * down - 1e-6),
        )

    def shrunk(self, across: int, down: int) -> Area:
        """The samples of a subsampled plane that touch this area."""
        return Area(self.left // across, self.top // down, -(-self.right // across), -(-self.bottom // down))


class Rectangle(NamedTuple):
    """Fractions of the picture as it is shown."""

    left: float
    top: float
    width: float
    height: float

    def within(self, width: int, height: int) -> Area:
        """At least one pixel."""
        left, top = (
            min(floor(self.left * width + 1e-6), width - 1),
            min(floor(self.top * height + 1e-6), height - 1),
        )
        right, bottom = (
            ceil((self.left + self.width) * width - 1e-6),
            ceil((self.top + self.height) * height - 1e-6),
        )
        return Area(left, top, min(max(right, left + 1), width), min(max(bottom, top + 1), height))


@dataclass(frozen=True, eq=False)
class Planes:
    """Three components as 2D views. `subsampling` is how many pixels, across and down, share chroma."""

    components: tuple[Array, ...]
    encoding: Encoding
    subsampling: tuple[int, int] = (1, 1)
    alpha: Array | None = None

    @staticmethod
    def packed(pixels: Array, order: str = "rgb") -> Planes:
        """Views of an array of shape (height, width, 3 or 4): uint8, uint16 or float32."""
        depth = FLOAT if pixels.dtype.kind == "f" else 8 * pixels.itemsize
        alpha = pixels[..., 3] if pixels.shape[2] == 4 else None
        return Planes(tuple(pixels[..., c] for c in range(3)), Encoding(order, depth), alpha=alpha)

    @property
    def area(self) -> Area:
        height, width = self.components[0].shape
        return Area(0, 0, width, height)

    @property
    def interleaved(self) -> Array | None:
        """As one array of shape (height, width, 3), if the components lie side by side in memory in their order."""
        first, starts = self.components[0], [each.ctypes.data for each in self.components]
        if np.diff(starts).tolist() != [first.itemsize] * 2 or first.strides[1] < 3 * first.itemsize:
            return None
        return np.lib.stride_tricks.as_strided(first, (*first.shape, 3), (*first.strides, first.itemsize))

    def field(self, parity: int) -> Planes:
        """The even or the odd lines."""
        alpha = None if self.alpha is None else self.alpha[parity::2]
        return replace(self, components=tuple(c[parity::2] for c in self.components), alpha=alpha)


class Orientation(NamedTuple):
    """How stored pixels are shown: first transposed, then flipped."""

    transpose: bool = False
    flip_across: bool = False
    flip_down: bool = False

    def shown(self, stored: Array) -> Array:
        return self._flipped(stored.swapaxes(0, 1) if self.transpose else stored)

    def stored(self, shown: Array) -> Array:
        flipped = self._flipped(shown)
        return flipped.swapaxes(0, 1) if self.transpose else flipped

    def _flipped(self, pixels: Array) -> Array:
        return pixels[:: -1 if self.flip_down else 1, :: -1 if self.flip_across else 1]


UPRIGHT = Orientation()
EXIF_ORIENTATIONS = {
    2: Orientation(False, True, False),
    3: Orientation(False, True, True),
    4: Orientation(False, False, True),
    5: Orientation(True, False, False),
    6: Orientation(True, True, False),
    7: Orientation(True, True, True),
    8: Orientation(True, False, True),
}
_AS_IT_IS = ColourPipeline()


@dataclass(frozen=True, eq=False)
class Picture:
    """Planes, and what it takes to see them."""

    planes: Planes
    pipeline: ColourPipeline = _AS_IT_IS
    orientation: Orientation = UPRIGHT
    interlaced: bool = False


def to_8_bits(codes: Array) -> Array:
    """From uint8 or uint16."""
    return codes if codes.itemsize == 1 else ((codes.astype(np.uint32) + 128) // 257).astype(np.uint8)
