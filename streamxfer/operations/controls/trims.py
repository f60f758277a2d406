"""What can be done to any look: keep part of the original, trim, hold black, and fit into the gamut."""

from collections.abc import Sequence

import numpy as np

from streamxfer.colour.spaces import GREY, LUMA, saturation_matrix
from streamxfer.colour.statistics import Statistics
from streamxfer.colour.transform import IDENTITY, Affine, Array, Clamp, Product, RollOff, Sum, Transform, chain, mix
from streamxfer.operations.controls import tuning

# Video is close to a pure power of light, so a gain in light is a gain in codes too.
GAMMA = 2.2
_BLACK_AND_WHITE = np.array([[0.0] * 3, [1.0] * 3])


def keeping(transform: Transform, what: str) -> Transform:
    """Keeps the original's "luminance" (as luma) or its "colour"."""
    return mix(IDENTITY, transform, np.eye(3) - GREY if what == "luminance" else GREY)


def trim(exposure_stops: float, saturation: float, tint: Sequence[float], amount: float) -> Transform:
    if exposure_stops == 0 and saturation == 1 and amount == 0:
        return IDENTITY
    gains = 2 ** (exposure_stops / GAMMA) * filter_gains(tint, amount)
    return chain(Affine.of(gains[:, None] * saturation_matrix(saturation)))


def filter_gains(colour: Sequence[float], amount: float) -> Array:
    """What a pale filter of this colour multiplies by, with grey kept at its luma."""
    passed = 1 - amount * tuning.TINT_DENSITY * (max(colour) - np.array(colour)) / max(*colour, 1e-9)
    return passed / (passed @ LUMA)


def black_held(transform: Transform, share: float) -> Transform:
    """Towards black, this share of the Transform gives way to a plain gain, so that black and its noise stay dark."""
    if not share or not transform.operations:
        return transform
    gains = np.clip(transform(np.full(3, tuning.BLACK_HELD)) / tuning.BLACK_HELD, 0, 1)
    weight = chain(Affine.of(np.full((3, 3), 1 / (3 * tuning.BLACK_HELD))), Clamp(), Affine.of(share, 1 - share))
    plain = chain(Affine.of(gains))
    return chain(Sum(plain, chain(Product(chain(Sum(transform, chain(Affine.of(-gains)))), weight))))


def rolled_off(transform: Transform, swatches: Sequence[Statistics] = ()) -> Transform:
    """The toe and shoulder are as wide as black and white overshoot, so a look that fits is left alone.

    With swatches it is their own extremes that count, because each must land on its target.
    """
    sides = -tuning.SWATCH_EXTREMES, tuning.SWATCH_EXTREMES
    extremes = [each.rgb.mean + side * each.rgb.deviation for each in swatches for side in sides]
    results = transform(np.clip(extremes, 0, 1) if extremes else _BLACK_AND_WHITE)
    toe = min(max(-float(results.min()), 0), tuning.MOST_ROLL_OFF[0])
    shoulder = min(max(float(results.max()) - 1, 0), tuning.MOST_ROLL_OFF[1])
    return transform.then(RollOff(toe, shoulder))
