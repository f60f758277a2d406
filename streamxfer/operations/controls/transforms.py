"""The maths of a colourist's controls. Each is the identity itself at its neutral value, and keeps greys in order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from streamxfer.colour import transform
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.spaces import BRADFORD, BT709, GREY, LUMA, PRIMARIES, linear_to_xyz
from streamxfer.colour.transform import IDENTITY, Affine, Array, Curves, Lut3D, Product, Sum, Transform, chain, lattice
from streamxfer.operations.controls import tuning
from streamxfer.operations.controls.trims import GAMMA, filter_gains

Tint = tuple[Sequence[float], float]

# 18 % grey, in sRGB.
MID_GREY = 0.4614
# Every 8-bit code is a knot.
_KNOTS = np.linspace(0, 1, 1021)
# Chromaticity x by 1000 / kelvins, and y by x: Kang et al. 2002.
_KANG = (-3.0258469, 2.1070379, 0.2226347, 0.240390), (3.0817580, -5.87338670, 3.75112997, -0.37001483)
_D65_MIREDS = 1e6 / 6504


def white_balance(temperature: float, magenta: float) -> Transform:
    """As if the light had been `temperature` mireds warmer than D65: a Bradford adaptation, in linear light."""
    if temperature == 0 and magenta == 0:
        return IDENTITY
    return chain(transform.SRGB_TO_LINEAR, Affine.of(adaptation(temperature, magenta)), transform.LINEAR_TO_SRGB)


def adaptation(temperature: float, magenta: float) -> Array:
    """The matrix of `white_balance`, for linear BT.709."""
    to_xyz = linear_to_xyz(PRIMARIES[BT709])
    white = to_xyz.sum(axis=1)
    mireds = _D65_MIREDS + temperature
    along = _planckian_uv(mireds + 1) - _planckian_uv(mireds - 1)
    to_magenta = np.array([along[1], -along[0]]) / np.hypot(*along)
    own = np.array([4, 6]) * white[:2] / (white @ [1, 15, 3])
    u, v = own + _planckian_uv(mireds) - _planckian_uv(_D65_MIREDS) + magenta * tuning.DUV_PER_UNIT * to_magenta
    wanted = np.array([3 / 2 * u / v, 1, (4 - u - 10 * v) / (2 * v)])
    cones = BRADFORD @ to_xyz
    gains = (BRADFORD @ wanted) / (BRADFORD @ white)
    return np.linalg.solve(cones, gains[:, None] * cones)


def _planckian_uv(mireds: float) -> Array:
    """The cubic splines of Kang et al. 2002, which hold from 2,222 K to 25,000 K. Theirs join at 4,000 K."""
    x = np.polyval(_KANG[0], mireds / 1000)
    y = np.polyval(_KANG[1], x)
    return np.array([4 * x, 6 * y]) / (12 * y - 2 * x + 3)


def shadows_and_highlights(shadows_stops: float, highlights_stops: float) -> Transform:
    """A gain that follows luma, so that colours keep their hue and saturation."""
    if shadows_stops == 0 and highlights_stops == 0:
        return IDENTITY
    luma = np.maximum(tuning.HEADROOM * _KNOTS, 1e-6)
    tone = luma * 2 ** (shadows_stops / GAMMA * _falling(luma / tuning.SHADOWS_END))
    (begin, closing), (lowered, falling) = tuning.RAISED_HIGHLIGHTS, tuning.LOWERED_HIGHLIGHTS
    if highlights_stops > 0:
        # Highlights move towards white, and never reach it.
        upper = smoothstep(tone, begin, 1)
        tone = np.where(tone < 1, 1 - (1 - tone) * 2 ** (-closing * highlights_stops * upper), tone)
    else:
        # Contrast falls above the middle, so that white, and what lies beyond it, comes down.
        stops_over = np.cumsum(smoothstep(tone, *lowered) * np.diff(np.log(tone), prepend=np.log(tone[0])))
        tone = tone * np.exp((2 ** (falling * highlights_stops) - 1) * stops_over)
    gains = np.repeat((tone / luma)[:, None], 3, axis=1)
    return chain(Product(IDENTITY, chain(Affine.of(GREY / tuning.HEADROOM), Curves(gains))))


def _falling(share: Array) -> Array:
    """From 1 at 0 to 0 at 1, where it is level."""
    share = np.minimum(share, 1)
    return (1 - share) ** 2 * (1 + share)


def tone_curves(contrast: float, lift: ArrayLike, gamma: ArrayLike, gain: ArrayLike) -> Transform:
    """Contrast, whose slope at mid-grey is `contrast`, and then (gain · (x + lift · (1 − x))) ^ (1 / gamma)."""
    lift, gamma, gain = (np.broadcast_to(each, 3) for each in (lift, gamma, gain))
    if contrast == 1 and not lift.any() and (gamma == 1).all() and (gain == 1).all():
        return IDENTITY
    # Each half is a hyperbola, so the slope at black and white is 1 / contrast: nothing is crushed or clipped.
    end = (_KNOTS > MID_GREY).astype(float)
    share = (_KNOTS - end) / (MID_GREY - end)
    values = (end + (MID_GREY - end) * share / (contrast - (contrast - 1) * share))[:, None]
    return chain(Curves(np.clip(gain * (values + lift * (1 - values)), 0, 1) ** (1 / gamma)))


def point_curves(*curves: Sequence[tuple[str, float]]) -> Transform:
    """Through the points for all channels, and then those for each. A curve with no point at an end keeps that end."""
    if all(float(given) == wanted for points in curves for given, wanted in points):
        return IDENTITY
    from scipy.interpolate import PchipInterpolator

    ended = ({0.0: 0.0, 1.0: 1.0} | {float(given): wanted for given, wanted in points} for points in curves)
    master, *channels = (PchipInterpolator(*np.transpose(sorted(points.items()))) for points in ended)
    return chain(Curves(np.stack([channel(master(_KNOTS)) for channel in channels], axis=-1).clip(0, 1)))


def vibrance(amount: float) -> Transform:
    """Saturation that acts most on dull colours, and adds little to skin."""
    if amount == 1:
        return IDENTITY
    rgb = lattice(33)
    red, green, blue = np.moveaxis(rgb, -1, 0)
    dullness = 1 - np.ptp(rgb, axis=-1) / (rgb.max(axis=-1) + tuning.VIBRANCE_FLOOR)
    if amount > 1:
        hue = np.degrees(np.arctan2(3**0.5 * (green - blue), 2 * red - green - blue))
        skin, spread, spared = tuning.VIBRANCE_SKIN
        share = tuning.VIBRANCE_BOOST * dullness * (1 - spared * np.exp(-0.5 * np.square((hue - skin) / spread)))
    else:
        share = tuning.VIBRANCE_CUT[0] + tuning.VIBRANCE_CUT[1] * dullness
    luma = (rgb @ LUMA)[..., None]
    return chain(Lut3D(np.clip(luma + (rgb - luma) * (1 + (amount - 1) * share[..., None]), 0, 1)))


def split_tone(shadows: Tint, highlights: Tint) -> Transform:
    """Each tint is a colour and its amount. Luma, black and white stay as they are."""
    if shadows[1] == 0 and highlights[1] == 0:
        return IDENTITY
    offsets = sum(
        tuning.SPLIT_DENSITY * np.outer(distance * _falling(distance / tuning.SPLIT_END), filter_gains(*tint) - 1)
        for distance, tint in ((_KNOTS, shadows), (1 - _KNOTS, highlights))
    )
    return chain(Sum(IDENTITY, chain(Affine.of(GREY), Curves(np.asarray(offsets)))))
