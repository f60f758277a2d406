"""The model of film. Each of three layers has a curve with a toe and a shoulder, once in the negative and once in the
print. Exposures and densities are in stops from mid-grey."""

from functools import lru_cache
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from streamxfer.colour.filters import smoothstep
from streamxfer.colour.hues import hue_band, hue_degrees
from streamxfer.colour.oklab import Colours, nodes
from streamxfer.colour.spaces import saturation_matrix
from streamxfer.colour.transform import LINEAR_TO_SRGB, SRGB_TO_LINEAR, Array, Transform, lattice, lut_of
from streamxfer.operations.film import tuning

_POINTS = 33
_Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
_Slope = Annotated[float, msgspec.Meta(ge=0.5, le=2.5)]
_Black = Annotated[float, msgspec.Meta(ge=0.005, le=0.25)]
_White = Annotated[float, msgspec.Meta(ge=0.7, le=1)]
_Stops = Annotated[float, msgspec.Meta(ge=-1, le=1)]


class Stock(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """docs/looks.md explains each. Three values are for the red, the green and the blue layer."""

    contrast: tuple[_Slope, _Slope, _Slope]
    black: tuple[_Black, _Black, _Black]
    white: tuple[_White, _White, _White]
    printer: tuple[_Stops, _Stops, _Stops] = (0, 0, 0)
    crosstalk: _Share = 0
    dyes: _Slope = 1
    skin: _Share = 0


@lru_cache(maxsize=16)
def developed(stock: Stock) -> Transform:
    given = lattice(_POINTS).reshape(-1, 3)
    printed = _printed(stock, given)
    # However dense the dyes, the ends of the grey scale are the stock's.
    low, high = SRGB_TO_LINEAR(np.array([stock.black, stock.white]))
    light = low + (high - low) * (printed - printed[0]) / (printed[-1] - printed[0])
    return lut_of(_with_skin(LINEAR_TO_SRGB(light.clip(0, 1)), given, stock.skin))


def _printed(stock: Stock, given: Array) -> Array:
    """The share of light that the print lets through."""
    shown = SRGB_TO_LINEAR(given)
    # A camera has squeezed its highlights, and film gets them as they were.
    scene = shown / (1 - tuning.SQUEEZED * shown) * (1 - tuning.SQUEEZED * tuning.MID_GREY) + tuning.FLARE
    seen = scene @ (np.eye(3) + stock.crosstalk * (np.array(tuning.SENSITIVITIES) - np.eye(3))).T
    negative = _characteristic(np.log2(seen / tuning.MID_GREY), *tuning.LATITUDE_STOPS)
    # A layer that develops holds its neighbours back, which parts colours again.
    negative = negative @ saturation_matrix(stock.dyes).T
    top = np.log2(tuning.PAPER / tuning.MID_GREY)
    exposed = np.multiply(stock.contrast, negative) + stock.printer
    return tuning.MID_GREY * 2 ** _characteristic(exposed, tuning.DENSEST_STOPS, top)


def _characteristic(stops: Array, toe: ArrayLike, shoulder: ArrayLike) -> Array:
    """With a slope of 1 at 0. It levels out so many stops below, and so many above."""
    return stops / (1 + (np.abs(stops) / np.where(stops < 0, toe, shoulder)) ** tuning.KNEE) ** (1 / tuning.KNEE)


def _with_skin(rgb: Array, given: Array, share: float) -> Array:
    """Colours that skin can have keep their own tint, drawn towards a healthy one. Dark ones stay out of the toe."""
    was, now = nodes(_POINTS), Colours.of(rgb)
    strength, (healthy_degrees, pull), (usual, excess) = np.abs(was.tint), tuning.SKIN_HUE, tuning.SKIN_STRENGTH
    weight = share * hue_band(hue_degrees(given), *tuning.SKIN_BAND)
    weight *= smoothstep(strength, *tuning.SKIN_TINTS[0]) * smoothstep(strength, *tuning.SKIN_TINTS[1])
    turn = pull * np.angle(np.exp(1j * np.radians(healthy_degrees)) * was.tint.conj())
    over = np.maximum(tuning.SKIN_BLOOM * strength - usual, 0)
    tint = was.tint * np.exp(1j * turn) * (tuning.SKIN_BLOOM - excess * over / (strength + 1e-6))
    tone = now.tone + weight * np.maximum(tuning.SKIN_OPENED * was.tone - now.tone, 0) * smoothstep(
        was.tone, *tuning.DARK_SKIN
    )
    return Colours(tone, now.tint + weight * (tint - now.tint)).rgb()
