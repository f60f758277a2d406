"""What can be done to any look: keep part of the original, spare skin, trim, and fit into the gamut."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from streamxfer.colour.spaces import GREY, LUMA
from streamxfer.colour.statistics import Statistics
from streamxfer.colour.transform import (
    IDENTITY,
    Affine,
    Array,
    Regions,
    RollOff,
    Transform,
    chain,
    mix,
    unbaked,
)

# Video is close to a pure power of light, so a gain in light is a gain in codes too.
GAMMA = 2.2
# How much a fully saturated tint holds back of the channels that it lacks.
_TINT_DENSITY = 0.4
_MAX_TOE, _MAX_SHOULDER = 0.04, 0.2
_BLACK_AND_WHITE = np.array([[0.0] * 3, [1.0] * 3])

# Dark, middling and light skin, which lie along one hue; and the deviations of each in brightness, saturation and hue.
_SKINS = np.array([[0.40, 0.27, 0.20], [0.64, 0.46, 0.37], [0.86, 0.70, 0.60]])
_SKIN_DEVIATIONS = np.array([0.15, 0.075, 0.035])
# Skin takes the look's brightness, or a face would glow in a night scene, and this share of its colour.
_SKIN_COLOUR_SHARE = 0.25
# Every other colour is as far as this from being skin, in deviations.
_SKIN_EDGE = 2.0


def keeping(transform: Transform, what: str) -> Transform:
    """Keeps the original's "luminance" (as luma) or its "colour"."""
    return mix(IDENTITY, transform, np.eye(3) - GREY if what == "luminance" else GREY)


def protecting_skin(transform: Transform) -> Transform:
    regions = [(Affine.of(0.0, [_SKIN_EDGE, 0, 0]), transform)]
    # Darker skin has less chroma in codes, so the chroma that is kept follows the look's brightness.
    dimming = float(np.clip(transform(_SKINS[1]) @ LUMA / (_SKINS[1] @ LUMA), 0, 1))
    spared = mix(chain(Affine.of(dimming)), transform, GREY + _SKIN_COLOUR_SHARE * (np.eye(3) - GREY))
    return chain(Regions((*regions, *((offset, spared) for offset in _skin_offsets()))))


@cache
def _skin_offsets() -> list[Affine]:
    offsets = []
    for skin in _SKINS:
        along, hue = skin / np.linalg.norm(skin), np.cross(skin, np.ones(3))
        hue /= np.linalg.norm(hue)
        axes = np.array([along, np.cross(hue, along), hue]) / _SKIN_DEVIATIONS[:, None]
        offsets.append(Affine.of(axes, -axes @ skin))
    return offsets


def trim(exposure_stops: float, saturation: float, tint: Array | None) -> Transform:
    """The tint multiplies, as a pale filter of that colour would, and grey keeps its luma."""
    if exposure_stops == 0 and saturation == 1 and tint is None:
        return IDENTITY
    passed = np.ones(3) if tint is None else 1 - _TINT_DENSITY * (tint.max() - tint) / max(tint.max(), 1e-9)
    gains = 2 ** (exposure_stops / GAMMA) * passed / (passed @ LUMA)
    return chain(Affine.of(gains[:, None] * (GREY + saturation * (np.eye(3) - GREY))))


def restoring(level: float, anchor: float, gains: Array | None) -> Affine:
    """Cancels flicker with `gains`, and then undoes a fade towards the grey `anchor`."""
    return Affine.of((1 if gains is None else gains) / level, anchor - anchor / level)


def at_level(transform: Transform, level: float, anchor: float, gains: Array | None) -> Transform:
    """The look through a fade: undo the fade, grade, and fade again."""
    if gains is None and (level == 1 or not transform.operations):
        return transform
    return chain(restoring(level, anchor, gains), transform, Affine.of(level, anchor * (1 - level)))


def around_black(transform: Transform, middle: Array) -> Transform:
    """The look's brightness and cast as plain gains, for frames whose black must stay black."""
    if not transform.operations:
        return transform
    probes = np.array([np.ones(3), np.maximum(middle, 0.02)])
    return chain(Affine.of((unbaked(transform)(probes) / probes).min(axis=0)))


def rolled_off(transform: Transform, swatches: Sequence[Statistics] = ()) -> Transform:
    """The corners are as round as black and white overshoot, so a look that fits is left alone.

    With swatches it is their own extremes that count, because each must land on its target.
    """
    extremes = [each.rgb.mean + sign * 2.5 * each.rgb.deviation for each in swatches for sign in (-1, 1)]
    results = transform(np.clip(extremes, 0, 1) if extremes else _BLACK_AND_WHITE)
    toe = min(max(-float(results.min()), 0), _MAX_TOE)
    shoulder = min(max(float(results.max()) - 1, 0), _MAX_SHOULDER)
    return transform.then(RollOff(toe, shoulder))
