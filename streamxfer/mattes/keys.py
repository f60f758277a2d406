"""Colour keys. Each is whole inside its range, and falls off softly outside it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from streamxfer.base.errors import UsageError, nearest, require_range
from streamxfer.base.options import parse_colour
from streamxfer.colour.filters import smoothstep
from streamxfer.colour.hues import HUES_DEGREES, hue_band, hue_degrees, signed
from streamxfer.colour.oklab import Colours
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection

# How far outside its range a key has fallen to nothing. A harder one would show noise.
_SOFT_DEGREES, _SOFT_LUMA, _SOFT_SATURATION = 15.0, 0.1, 0.12
# Saturation, chroma and the largest channel, of full scale: where a hue key begins to take a colour, and is whole.
_COLOURED_SATURATION, _COLOURED_CHROMA, _LIT = (0.1, 0.24), (0.025, 0.08), (0.06, 0.16)
# Skin is a dull red or orange, so `red` needs a least saturation, which rises through the first pair as the hue goes
# through the second. The key is whole _RED_RISE above that.
_RED_SATURATIONS, _RED_DEGREES, _RED_RISE = (0.12, 0.48), (-4.0, 9.0), 0.2
# Of full scale: darker colours count as less saturated, or noise in the blacks would be vivid.
_DARK = 0.2
# Distances from a keyed colour, at which the key is whole and gone: in tint, as a share of the colour's own tint on
# top of that, and in tone, which is wide so that a thing's shaded side goes with it.
_NEAR_TINT, _NEAR_TINT_SHARE, _NEAR_TONE = (0.03, 0.07), (0.2, 0.45), (0.18, 0.38)


class Key(Selection):
    @property
    def is_key(self) -> bool:
        return True


@dataclass(frozen=True)
class Hue(Key):
    word, example = "hue", "hue:red"

    first_degrees: float
    width_degrees: float
    spares_skin: bool = False

    @classmethod
    def parse(cls, argument: str | None) -> Hue:
        if argument and argument.isalpha() and argument not in HUES_DEGREES:
            raise UsageError(f"this hue is unknown; {nearest(argument, HUES_DEGREES)}")
        first, last = HUES_DEGREES.get(argument or "") or _ends(argument, -360, 360, "hue:340..20, or hue:red")
        return cls(first, 360 if last - first >= 360 else (last - first) % 360, argument == "red")

    def key_weights(self, colours: Array) -> Array:
        high, chroma, degrees = colours.max(axis=-1), np.ptp(colours, axis=-1), hue_degrees(colours)
        saturation = _saturation(colours)
        weights = hue_band(degrees, self.first_degrees, self.width_degrees, _SOFT_DEGREES)
        if self.spares_skin:
            least = np.interp(signed(degrees), _RED_DEGREES, _RED_SATURATIONS)
            weights *= smoothstep(saturation - least, 0, _RED_RISE)
        coloured = smoothstep(saturation, *_COLOURED_SATURATION) * smoothstep(chroma, *_COLOURED_CHROMA)
        return weights * coloured * smoothstep(high, *_LIT)


@dataclass(frozen=True)
class Colour(Key):
    word, example = "colour", "colour:#3060c0"

    codes: bytes

    @classmethod
    def parse(cls, argument: str | None) -> Colour:
        if not (colour := parse_colour(argument or "")):
            raise UsageError("this is not a colour; write it as colour:orange, colour:#ff8800 or colour:255,136,0")
        return cls(bytes.fromhex(colour[1:]))

    def key_weights(self, colours: Array) -> Array:
        tones, tints = Colours.of(np.vstack([np.array([*self.codes]) / 255, colours]))
        tints = tints * np.minimum(tones / _DARK, 1)
        whole, gone = np.add(_NEAR_TINT, np.multiply(_NEAR_TINT_SHARE, abs(tints[0])))
        near = smoothstep(np.abs(tints[1:] - tints[0]), gone, whole)
        return near * smoothstep(np.abs(tones[1:] - tones[0]), _NEAR_TONE[1], _NEAR_TONE[0])


@dataclass(frozen=True)
class _Range(Key):
    softness: ClassVar[float]

    low: float
    high: float

    @classmethod
    def parse(cls, argument: str | None) -> _Range:
        low, high = _ends(argument, 0, 1, cls.example)
        if low > high:
            raise UsageError(f"the range runs backwards; write it as {cls.word}:{high:g}..{low:g}")
        return cls(low, high)

    def _within(self, values: Array) -> Array:
        return smoothstep(np.maximum(self.low - values, values - self.high), self.softness, 0)


class Luma(_Range):
    word, example, softness = "luma", "luma:0.7..1", _SOFT_LUMA

    def key_weights(self, colours: Array) -> Array:
        return self._within(colours @ LUMA)


class Saturation(_Range):
    word, example, softness = "saturation", "saturation:0.5..1", _SOFT_SATURATION

    def key_weights(self, colours: Array) -> Array:
        return self._within(_saturation(colours))


def _ends(argument: str | None, least: float, most: float, example: str) -> tuple[float, float]:
    try:
        first, last = map(float, re.split(r"\.\.|…", argument or ""))
    except ValueError:
        comma = "write decimals with a point, and " * ("," in (argument or ""))
        raise UsageError(f"{comma}give two numbers with .. between them, as in {example}") from None
    for end in (first, last):
        require_range("the range's end", end, least, most)
    return first, last


def _saturation(colours: Array) -> Array:
    return np.ptp(colours, axis=-1) / np.maximum(colours.max(axis=-1), _DARK)
