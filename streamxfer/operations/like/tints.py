"""Takes one Palette's colours towards another's: its light's cast first, and only then something of its things."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import gaussian, ramp
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like.palette import CHROMA_FLOOR, HUES, Palette, by_hue

# Green is nearly always leaves and hardly ever light, so it counts for this share.
_GREEN, _GREEN_SHARE = np.exp(1j * np.radians(128)), 0.4
# In radians.
_MOST_TURN = 0.2
_APART = np.angle(HUES / HUES[:, None])
_NEIGHBOURS = np.exp(-0.5 * np.square(_APART / 0.6))
_TONES = np.linspace(0, 1, 65)
# The most that a light's tint changes for each unit of tone. Any faster, and shading turns into mottling.
_STEEPEST = 0.3
_SOFTENING = gaussian(len(_TONES), 3.0)
# Between these tints a colour becomes so pure that a light changes little of it, and it is spared this share.
_PURE, _SPARED = (0.1, 0.17), 0.6


class Reach(NamedTuple):
    """How far each part of the change goes, from 0 to 1."""

    cast: float
    palette: float
    saturation: float
    turn: float
    # How far the reference is black and white, toned or not, where the source is not.
    monochrome: float
    # How far the reference's things are the source's too, so that their colours can be taken as they are.
    things: float
    # Saturation is multiplied by at most this.
    most_gain: float
    # Whether green is discounted.
    leafy: bool = True


class Tinting(NamedTuple):
    # At each of _TONES: the cast that is taken out, and what is put in.
    taken: Array
    given: Array
    # By hue.
    gains: Array
    turns: Array
    held: Array
    # The share of the change of cast that pure colours are spared. Black and white spares none.
    spared: float

    @staticmethod
    def between(source: Palette, reference: Palette, reach: Reach) -> Tinting:
        """The source's mean is never subtracted. So a grey can only become a colour that the reference holds."""
        discounted = without_green if reach.leafy else np.asarray
        monochrome = reach.monochrome
        gains = _gains(source, reference, reach) * (1 - monochrome)

        cast = source.cast + reach.cast * (discounted(reference.cast) - discounted(source.cast))
        cast += monochrome * (reference.cast - cast)
        wanted, own = reference.main - reference.cast, source.main - source.cast
        own = own * by_hue(gains, own)
        way = wanted / (np.abs(wanted) + 1e-9)
        push = reach.palette * discounted(way * np.maximum(np.abs(wanted) - np.maximum((own * way.conj()).real, 0), 0))
        given = cast + push + reach.things * (reference.main - own - cast - push)

        taken, change = (_by_tone(tints, source.zones) for tints in (source.cast, given - source.cast))
        turns = np.clip(reach.turn * (_drawn(reference) - _drawn(source)), -_MOST_TURN, _MOST_TURN)
        return Tinting(taken, taken + change, gains, turns, reference.held, _SPARED * (1 - monochrome))

    def __call__(self, colours: Colours, tones: Array) -> Array:
        """The new tints. `tones` are the new tones."""
        tint, zone = colours.tint, (colours.tone * (len(_TONES) - 1) + 0.5).astype(np.intp).clip(0, len(_TONES) - 1)
        own = tint - self.taken[zone]
        # What is vivid already gains less.
        gain = by_hue(self.gains, own)
        gain -= np.maximum(gain - 1, 0) * (1 - 1 / (1 + np.square(np.abs(own) / 0.15)))
        turn = by_hue(self.turns, own)
        moved = own * gain * (1 - turn * turn / 2 + 1j * turn) + self.given[zone]
        moved -= (self.given - self.taken)[zone] * self.spared * ramp(np.abs(own), *_PURE)
        plain = tint * min(self.gains.min(), 1)
        return self._limited(tint, plain + tintable(tones) * (moved - plain), tones)

    def _limited(self, before: Array, after: Array, tones: Array) -> Array:
        """A colour may stay as strong as it was in its own hue. In another it is held to what the reference shows."""
        length = np.abs(after) + 1e-6
        along = (before * after.conj()).real / length
        own = 1.25 * along * ramp(along / (np.abs(before) + 1e-9), 0.5, 0.9)
        allowed = np.maximum(by_hue(self.held, after) / (tones + CHROMA_FLOOR) + 0.012, own)
        return after * (1 - 0.8 * np.maximum(1 - allowed / length, 0))


def _by_tone(tints: Array, zones: Array) -> Array:
    """From a tint for each zone to one for each of _TONES, with no abrupt change."""
    exact = _SOFTENING @ np.interp(_TONES, zones, tints)
    steps = np.diff(exact, prepend=exact[0])
    eased = (steps * np.minimum(_STEEPEST * _TONES[1] / (np.abs(steps) + 1e-9), 1)).cumsum()
    return eased + np.interp(zones[:-1], _TONES, exact - eased).mean()


def tintable(tones: Array) -> Array:
    """Black and white stay so."""
    return ramp(tones, 0, 0.08) * ramp(tones, 1, 0.92)


def without_green(tints: Array) -> Array:
    return tints * (1 - (1 - _GREEN_SHARE) * np.maximum((tints / (np.abs(tints) + 1e-6) / _GREEN).real, 0) ** 6)


def _gains(source: Palette, reference: Palette, reach: Reach) -> Array:
    """Of saturation, by hue. Hues that the reference lacks lose some."""
    ratio = (reference.saturation + 0.01) / (source.saturation + 0.01)
    each = ((reference.vividness + 0.0012) / (source.vividness + 0.0012) / ratio) ** (reach.saturation / 2)
    overall = min(max(ratio**reach.saturation, 0.4), reach.most_gain)
    return np.minimum(overall * each.clip(0.6, 1.25), reach.most_gain + 0.05)


def _drawn(palette: Palette) -> Array:
    """For each hue, the angle to the middle of the picture's hues near it."""
    weights = _NEIGHBOURS * (palette.mass + 0.01)
    return (weights * _APART).sum(axis=1) / weights.sum(axis=1)
