"""What can be done to any look: keep part of the original, spare skin, trim, and fit into the gamut."""

import numpy as np

from streamxfer.colour.spaces import GREY, LUMA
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

# Skin of every complexion lies along one hue. These are its middle, and its deviations along the
# line from dark to light skin, in saturation and in hue.
_SKIN = np.array([0.70, 0.53, 0.43])
_SKIN_DEVIATIONS = np.array([0.55, 0.085, 0.035])
# Skin takes the look's brightness, or a face would glow in a night scene, and this share of its colour.
_SKIN_COLOUR_SHARE = 0.25
# Every other colour is as far as this from being skin, in deviations.
_SKIN_EDGE = 1.7


def keeping(transform: Transform, what: str) -> Transform:
    """Keeps the original's "luminance" (as luma) or its "colour"."""
    return mix(IDENTITY, transform, np.eye(3) - GREY if what == "luminance" else GREY)


def protecting_skin(transform: Transform) -> Transform:
    along = _SKIN / np.linalg.norm(_SKIN)
    hue = np.cross(along, np.ones(3))
    hue /= np.linalg.norm(hue)
    axes = np.array([along, np.cross(hue, along), hue]) / _SKIN_DEVIATIONS[:, None]
    # Darker skin has less chroma in codes, so the chroma that is kept follows the look's brightness.
    dimming = float(np.clip(transform(_SKIN) @ LUMA / (_SKIN @ LUMA), 0, 1))
    natural = chain(Affine.of(dimming))
    skin = mix(natural, transform, GREY + _SKIN_COLOUR_SHARE * (np.eye(3) - GREY))
    elsewhere = Affine.of(0.0, [_SKIN_EDGE, 0, 0])
    return chain(Regions(((Affine.of(axes, -axes @ _SKIN), skin), (elsewhere, transform))))


def trim(exposure_stops: float, saturation: float, tint: Array | None) -> Transform:
    """The tint multiplies, as a pale filter of that colour would, and grey keeps its luma."""
    if exposure_stops == 0 and saturation == 1 and tint is None:
        return IDENTITY
    passed = np.ones(3) if tint is None else 1 - _TINT_DENSITY * (tint.max() - tint) / max(tint.max(), 1e-9)
    gains = 2 ** (exposure_stops / GAMMA) * passed / (passed @ LUMA)
    return chain(Affine.of(gains[:, None] * (GREY + saturation * (np.eye(3) - GREY))))


def at_level(transform: Transform, level: float, gains: Array | None) -> Transform:
    """The look through a fade: undo the fade, grade, and fade again. `gains` cancel flicker first."""
    if gains is None and (level == 1 or not transform.operations):
        return transform
    return chain(Affine.of((1 if gains is None else gains) / level), transform, Affine.of(level))


def around_black(transform: Transform, middle: Array) -> Transform:
    """The look's brightness and cast as plain gains, for frames whose black must stay black."""
    if not transform.operations:
        return transform
    probes = np.array([np.ones(3), np.maximum(middle, 0.02)])
    return chain(Affine.of((unbaked(transform)(probes) / probes).min(axis=0)))


def rolled_off(transform: Transform) -> Transform:
    """The corners are as round as black and white overshoot, so a look that fits is left alone."""
    black, white = transform(_BLACK_AND_WHITE)
    toe, shoulder = np.clip([-black.min(), white.max() - 1], 0, [_MAX_TOE, _MAX_SHOULDER]).tolist()
    return transform.then(RollOff(toe, shoulder))
