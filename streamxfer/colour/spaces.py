"""Colour spaces, each as a pair of Transforms to and from gamma-encoded RGB in 0..1."""

from functools import cache
from typing import NamedTuple

import numpy as np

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


LUMA = np.array([0.2126, 0.7152, 0.0722])
# Every row is luma, so this takes a colour to its grey.
GREY = np.tile(LUMA, (3, 1))

# Red, green, blue and white as CIE xy, by their numbers in ITU-T H.273.
_D65 = (0.3127, 0.3290)
BT709, BT2020 = 1, 9
Primaries = tuple[tuple[float, float], ...]
PRIMARIES: dict[int, Primaries] = {
    BT709: ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    BT2020: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    11: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), _D65),  # DCI-P3, with its white taken as white
    12: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), _D65),  # Display P3
}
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


def linear_to_bt709(primaries: int | Primaries) -> Affine:
    """Their white becomes D65, by the Bradford transform."""
    sides = PRIMARIES[primaries] if isinstance(primaries, int) else primaries, PRIMARIES[BT709]
    given, wanted = (BRADFORD @ linear_to_xyz(each) for each in sides)
    return Affine.of(np.linalg.solve(wanted, given * (wanted.sum(axis=1) / given.sum(axis=1))[:, None]))


@cache
def bt709_from(primaries: int) -> Space:
    """Standard-range video with wide primaries, seen as BT.709. Colours outside that are clipped."""
    narrow = linear_to_bt709(primaries)
    return Space(*(chain(SRGB_TO_LINEAR, way, Clamp(), LINEAR_TO_SRGB) for way in (narrow, narrow.inverse())))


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
