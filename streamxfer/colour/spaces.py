"""Colour spaces, each as a pair of Transforms to and from gamma-encoded RGB in 0..1."""

from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamxfer.colour.transform import (
    LINEAR_TO_SRGB,
    SRGB_TO_LINEAR,
    Affine,
    Array,
    Clamp,
    Exp2,
    Log2,
    Power,
    Transform,
    chain,
)


class Space(NamedTuple):
    into: Transform
    back: Transform


class Coding(NamedTuple):
    """What the codes of a standard-range space other than sRGB stand for."""

    # To sRGB's codes, clipped, and back.
    working: Space
    # To linear BT.709, not clipped, and back.
    light: Space


SRGB_CURVE = Space(chain(SRGB_TO_LINEAR), chain(LINEAR_TO_SRGB))
LUMA = np.array([0.2126, 0.7152, 0.0722])
# Every row is luma, so this takes a colour to its grey.
GREY = np.tile(LUMA, (3, 1))

# Red, green, blue and white as CIE xy, by their numbers in ITU-T H.273.
_D65, _C, D50 = (0.3127, 0.3290), (0.310, 0.316), (0.3457, 0.3585)
BT709, BT2020 = 1, 9
Primaries = tuple[tuple[float, float], ...]
# Those of standard definition (5, 6, 7 and 22) are so near BT.709, and so often mistagged, that they count as it.
PRIMARIES: dict[int, Primaries] = {
    BT709: ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    4: ((0.67, 0.33), (0.21, 0.71), (0.14, 0.08), _C),  # NTSC of 1953
    8: ((0.681, 0.319), (0.243, 0.692), (0.145, 0.049), _C),  # Film
    BT2020: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    11: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), _D65),  # DCI-P3, with its white taken as white
    12: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), _D65),  # Display P3
}
ADOBE_RGB: Primaries = (0.64, 0.33), (0.21, 0.71), (0.15, 0.06), _D65
ADOBE_GAMMA = 563 / 256
# Primaries are the same if no number of their matrices differs by more. Profiles round them, and adapt them variously.
_SAME_PRIMARIES = 0.004
# SMPTE ST 2065-1, and ACEScg.
ACES_AP0: Primaries = (0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077), (0.32168, 0.33767)
ACES_AP1: Primaries = (0.713, 0.293), (0.165, 0.83), (0.128, 0.044), ACES_AP0[3]
# Cone responses from XYZ: Lam 1985.
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def saturation_matrix(amount: float) -> Array:
    """Scales chroma and keeps luma: 0 gives grey, and 1 is the identity."""
    return GREY + amount * (np.eye(3) - GREY)


def linear_to_xyz(primaries: Primaries) -> Array:
    columns = np.array([[x, y, 1 - x - y] for x, y in primaries]).T
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3] / columns[1, 3])


def usable_primaries(numbers: ArrayLike) -> Primaries | None:
    """From x and y of red, green, blue and white. None unless they span a gamut."""
    with suppress(np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
        corners = tuple((round(float(x), 6), round(float(y), 6)) for x, y in np.array(numbers, float).reshape(4, 2))
        if np.linalg.cond(linear_to_xyz(corners)) < 1e3:
            return corners
    return None


def adaptation(given: tuple[float, float], wanted: tuple[float, float]) -> Array:
    """From XYZ under one white to XYZ under another, by the Bradford transform."""
    before, after = (BRADFORD @ [x / y, 1, (1 - x - y) / y] for x, y in (given, wanted))
    return np.linalg.solve(BRADFORD, BRADFORD * (after / before)[:, None])


def linear_to_bt709(primaries: int | Primaries) -> Affine:
    """Their white becomes D65."""
    own = PRIMARIES[primaries] if isinstance(primaries, int) else primaries
    return Affine.of(np.linalg.solve(linear_to_xyz(PRIMARIES[BT709]), adaptation(own[3], _D65) @ linear_to_xyz(own)))


def number_of(primaries: Primaries) -> int:
    """Their number in ITU-T H.273, or 0. P3 gets Display P3's."""
    own = linear_to_bt709(primaries).matrix
    return max((n for n in PRIMARIES if np.abs(linear_to_bt709(n).matrix - own).max() < _SAME_PRIMARIES), default=0)


@lru_cache(maxsize=64)
def coding_of(primaries: Primaries, curve: Space = SRGB_CURVE) -> Coding:
    """`curve` goes from codes into light."""
    narrow = linear_to_bt709(primaries)
    light = Space(curve.into.then(narrow), chain(narrow.inverse(), Clamp(), curve.back))
    return Coding(Space(light.into.then(Clamp(), LINEAR_TO_SRGB), chain(Clamp(), SRGB_TO_LINEAR, light.back)), light)


@cache
def lalphabeta(textbook: bool) -> Space:
    """Reinhard, Ashikhmin, Gooch and Shirley, "Color Transfer between Images", 2001.

    The textbook's floor puts black at −8, where a few pixels swamp the deviation, and chroma noise in
    the shadows is huge. The guarded floor is one 8-bit code.
    """
    lms = [[0.3811, 0.5783, 0.0402], [0.1967, 0.7244, 0.0782], [0.0241, 0.1288, 0.8444]]
    cones = Affine.of(lms, 1e-8 if textbook else 1 / 255)
    axes = Affine.of(np.array([[1, 1, 1], [1, 1, -2], [1, -1, 0]]) / np.sqrt([[3], [6], [2]]) * np.log10(2))
    return Space(chain(Clamp(), cones, Log2(), axes), chain(axes.inverse(), Exp2(), cones.inverse()))


def _cielab() -> Space:
    """CIE 15:2004, for sRGB under D65."""
    xyz = linear_to_xyz(PRIMARIES[BT709])
    relative = Affine.of(xyz / xyz.sum(axis=1, keepdims=True))
    knee = 6 / 29
    root = Power(1 / 3, knee=knee**3, slope=1 / (3 * knee**2), intercept=4 / 29)
    cube = Power(3, knee=knee, slope=3 * knee**2, intercept=-3 * knee**2 * 4 / 29)
    axes = Affine.of([[0, 116, 0], [500, -500, 0], [0, 200, -200]], [-16, 0, 0])
    into = chain(Clamp(), SRGB_TO_LINEAR, relative, root, axes)
    return Space(into, chain(axes.inverse(), cube, relative.inverse(), LINEAR_TO_SRGB))


LAB = _cielab()
