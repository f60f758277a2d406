"""Takes one Palette's colours towards another's: the cast of its light first, then some of its objects' colours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour.filters import gaussian, ramp
from streamxfer.colour.oklab import Colours
from streamxfer.colour.transform import Array
from streamxfer.operations.like import tuning
from streamxfer.operations.like.palette import HUES, Palette, by_hue

_GREEN = np.exp(1j * np.radians(tuning.LEAVES[0]))
_APART = np.angle(HUES / HUES[:, None])
_NEIGHBOURS = np.exp(-0.5 * np.square(_APART / tuning.HUE_SPREAD))
_TONES = np.linspace(0, 1, 65)
_SOFTENING = gaussian(len(_TONES), tuning.CAST_BLUR)


class Reach(NamedTuple):
    """How far each part of the change goes, from 0 to 1. The cast always goes all the way."""

    palette: float
    saturation: float
    turn: float
    # How far the reference is black and white, toned or not, where the source is not.
    monochrome: float
    # How far the two show the same objects, so that the reference's colours can be taken as they are.
    things: float
    # Saturation is multiplied by at most this.
    most_gain: float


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
    def between(source: Palette, reference: Palette, reach: Reach, leafy: bool = True) -> Tinting:
        """The source's mean is never subtracted, so greys take only the reference's colours. `leafy` mutes green."""
        discounted = without_green if leafy else np.asarray
        monochrome = reach.monochrome
        gains = _gains(source, reference, reach) * (1 - monochrome)

        cast = source.cast + (discounted(reference.cast) - discounted(source.cast))
        cast += monochrome * (reference.cast - cast)
        wanted, own = reference.main - reference.cast, source.main - source.cast
        own = own * by_hue(gains, own)
        way = wanted / (np.abs(wanted) + 1e-9)
        push = reach.palette * discounted(way * np.maximum(np.abs(wanted) - np.maximum((own * way.conj()).real, 0), 0))
        given = cast + push + reach.things * (reference.main - own - cast - push)

        taken, change = (_by_tone(tints, source.zones) for tints in (source.cast, given - source.cast))
        turns = np.clip(reach.turn * (_pull(reference) - _pull(source)), -tuning.MOST_TURN, tuning.MOST_TURN)
        return Tinting(taken, taken + change, gains, turns, reference.held, tuning.PURE_SPARED * (1 - monochrome))

    def __call__(self, colours: Colours, tones: Array) -> Array:
        """The new tints. `tones` are the new tones."""
        tint, zone = colours.tint, (colours.tone * (len(_TONES) - 1) + 0.5).astype(np.intp).clip(0, len(_TONES) - 1)
        own = tint - self.taken[zone]
        gain = by_hue(self.gains, own)
        gain -= np.maximum(gain - 1, 0) * (1 - 1 / (1 + np.square(np.abs(own) / tuning.GAIN_HALVED)))
        turn = by_hue(self.turns, own)
        moved = own * gain * (1 - turn * turn / 2 + 1j * turn) + self.given[zone]
        moved -= (self.given - self.taken)[zone] * self.spared * ramp(np.abs(own), *tuning.PURE)
        plain = tint * min(self.gains.min(), 1)
        return self._limited(tint, plain + tintable(tones) * (moved - plain), tones)

    def _limited(self, before: Array, after: Array, tones: Array) -> Array:
        """A colour may stay as strong as it was in its own hue. In another it is held to what the reference shows."""
        length = np.abs(after) + 1e-6
        along = (before * after.conj()).real / length
        none, full, gain = tuning.OWN_HUE
        own = gain * along * ramp(along / (np.abs(before) + 1e-9), none, full)
        allowed = np.maximum(by_hue(self.held, after) / (tones + tuning.CHROMA_FLOOR) + tuning.FOREIGN_TINT, own)
        return after * (1 - tuning.FOREIGN_CUT * np.maximum(1 - allowed / length, 0))


def _by_tone(tints: Array, zones: Array) -> Array:
    """From a tint for each zone to one for each of _TONES, with no abrupt change."""
    exact = _SOFTENING @ np.interp(_TONES, zones, tints)
    steps = np.diff(exact, prepend=exact[0])
    eased = (steps * np.minimum(tuning.STEEPEST_CAST * _TONES[1] / (np.abs(steps) + 1e-9), 1)).cumsum()
    return eased + np.interp(zones[:-1], _TONES, exact - eased).mean()


def tintable(tones: Array) -> Array:
    """How much of a new tint each tone takes. Black and white take none."""
    return ramp(tones, 0, tuning.UNTINTED_ENDS[0]) * ramp(tones, 1, tuning.UNTINTED_ENDS[1])


def without_green(tints: Array) -> Array:
    return tints * (1 - (1 - tuning.LEAVES[1]) * np.maximum((tints / (np.abs(tints) + 1e-6) / _GREEN).real, 0) ** 6)


def _gains(source: Palette, reference: Palette, reach: Reach) -> Array:
    """The gain of saturation for each hue. Hues that the reference lacks lose some."""
    offset, hue_offset = tuning.SATURATION_OFFSETS
    ratio = (reference.saturation + offset) / (source.saturation + offset)
    each = ((reference.vividness + hue_offset) / (source.vividness + hue_offset) / ratio) ** (reach.saturation / 2)
    overall = min(max(ratio**reach.saturation, tuning.LEAST_SATURATION), reach.most_gain)
    return np.minimum(overall * each.clip(*tuning.HUE_GAINS), reach.most_gain + tuning.HUE_EXCESS)


def _pull(palette: Palette) -> Array:
    """For each hue, the angle to the middle of the picture's hues near it."""
    weights = _NEIGHBOURS * (palette.mass + tuning.LEAST_MASS)
    return (weights * _APART).sum(axis=1) / weights.sum(axis=1)
