"""Day for night that knows its picture: a ground under the moon or street lamps, a sky exposed for itself, and faces.

Levels are gamma-encoded luma, as shares of full scale.
"""

from __future__ import annotations

from typing import NamedTuple

import msgspec
import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.averages import Intermittent
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours, nodes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Affine, Array, Transform, chain, lattice, lut_of
from streamxfer.mattes.skin import Complexion
from streamxfer.operations.night.basic import USUAL_SPREAD, Ceiling, Contrast, Floor, Gains, Level, Share

_POINTS = 21
_RANKS = (np.arange(20) + 0.5) / 20
# How rods weigh gamma-encoded colours: nearly blind to red.
_RODS = np.array([0.12, 0.62, 0.26])
# A ground with a lower key is night already, and is not lifted any further.
_LOWEST_KEY = 0.16
# `sky_level` is where the sky ends up when it is pulled down by so many stops.
_USUAL_SKY_STOPS = 1.7
# A face ends at least at this many times the ground's level, and keeps this much more of its colour.
_FACE_LEVEL, _FACE_COLOUR = 1.9, 0.45
# What has the colour of a blue sky, as water does, takes this share of the sky's grade, at this much of its level.
_WATER_SHARE, _WATER_LEVEL = 0.75, 0.85
_MISSED_SKY = 0.93


class Nocturne(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """docs/looks.md explains each."""

    level: Level = 0.15
    ceiling: Ceiling = 0.75
    contrast: Contrast = 1.35
    floor: Floor = 0.01
    rods: Share = 0.72
    shade: Gains = (0.5, 0.72, 1.0)
    light: Gains = (0.66, 0.83, 1.0)
    sky_level: Level = 0.2
    skylight: Gains = (0.42, 0.63, 1.0)
    zenith: Share = 0.6
    silhouette: Share = 0.48
    lights: Share = 1.0
    dusk: bool = False


class Daylight(NamedTuple):
    """What is measured of the footage."""

    # Lumas by rank.
    ground: Array
    # The sky's lumas by rank, and then its mean colour.
    sky: Intermittent
    faces: Complexion

    @staticmethod
    def of(seen: Observation) -> Daylight:
        colours, sky = seen.colours[::3], seen.mask("sky")[::3]
        luma = colours @ LUMA
        order = luma.argsort()

        def ranked(weights: Array) -> Array:
            return np.interp(_RANKS * weights.sum(), weights[order].cumsum(), luma[order])

        # With no sky, the brightest things stand for one.
        above = sky * sky + 1e-3 * luma**4 + 1e-9
        own = np.r_[ranked(above), above @ colours / above.sum()]
        presence = float(ramp(float(sky.mean()), 0.005, 0.04))
        return Daylight(
            ranked(1 - 0.97 * sky), Intermittent(own, presence), Complexion.of(seen.colours, seen.mask("faces"))
        )

    def distance(self, other: Daylight) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        moved = np.abs(self.ground - other.ground).mean() + np.abs(self.sky.summary - other.sky.summary).mean()
        comings = abs(self.sky.presence - other.sky.presence) + abs(self.faces.presence - other.faces.presence)
        return float(0.4 * (moved + np.abs(self.faces.colour - other.faces.colour).mean()) + 0.04 * comings)


class Night(NamedTuple):
    ground: Transform
    # For the ground near the sky.
    skyline: Transform
    sky: Transform


def nocturne(recipe: Nocturne, day: Daylight, sky_stops: float) -> Night:
    colours = lattice(_POINTS).reshape(-1, 3)
    ground = _ground(recipe, day, colours)
    sky = _sky(recipe, day, colours, recipe.sky_level * 2 ** ((_USUAL_SKY_STOPS - sky_stops) / 2.2))
    water = _sky(recipe, day, colours, _WATER_LEVEL * recipe.sky_level)
    ground += (_WATER_SHARE * day.sky.presence * _sky_blue(day))[:, None] * (water - ground)
    skyline = ground * (1 - recipe.silhouette)
    # What has the sky's colour may be sky that the matte has missed, and must not differ from it much.
    skyline += _sky_coloured(day)[:, None] * (_MISSED_SKY * sky - skyline)
    skyline = np.minimum(skyline, np.maximum(_MISSED_SKY * sky, (1 - recipe.silhouette) ** 1.4 * ground))
    # What is much darker than the sky is a branch or a wire in it.
    twig = smoothstep(colours @ LUMA / (day.sky.summary[1] + 0.01), 0.8, 0.3)[:, None]
    return Night(lut_of(ground), lut_of(skyline), lut_of(sky + twig * (skyline - sky)))


def lit(recipe: Nocturne) -> Transform:
    """For lamps, glints and the moon: they keep their own colour, and white leans to that of the light."""
    white = np.array(recipe.light) + 1e-3
    return chain(Affine.of(0.95 * (white / white.max()) ** 0.25))


def twilight(day: Daylight) -> tuple[Night, Night]:
    """What the footage passes through on its way to night: the last of the sun, and the blue after it."""
    colours = lattice(_POINTS).reshape(-1, 3)
    luma = (colours @ LUMA)[:, None]
    high = smoothstep(luma / (np.interp(0.8, _RANKS, day.ground) + 0.05), 0.25, 1.1)
    bright = smoothstep(luma / (day.sky.summary[len(_RANKS) - 3] + 0.01), 0.55, 1.05)

    def graded(gain: float, saturation: float, dark: Gains, light: Gains, share: Array) -> Array:
        tint = np.add(dark, share * np.subtract(light, dark))
        return gain * (luma + saturation * (colours - luma)) * (0.75 + 0.25 * luma) * tint

    def stage(ground: Array, sky: Array) -> Night:
        return Night(lut_of(ground), lut_of(ground + _sky_coloured(day)[:, None] * (sky - ground)), lut_of(sky))

    sundown = stage(
        graded(0.8, 0.95, (0.98, 0.92, 1.0), (1.24, 0.96, 0.72), high),
        graded(0.74, 0.6, (0.98, 0.88, 1.02), (1.34, 0.95, 0.68), bright),
    )
    blue = stage(
        graded(0.5, 0.6, (0.74, 0.86, 1.28), (0.98, 0.88, 1.12), high),
        graded(0.46, 0.35, (0.62, 0.8, 1.42), (1.14, 0.84, 1.08), bright),
    )
    return sundown, blue


def _ground(recipe: Nocturne, day: Daylight, colours: Array) -> Array:
    """Light is counted in keys, so contrast pivots on the key, and bright and dull days end alike."""
    key = max(float(day.ground[3:15].mean()), _LOWEST_KEY)
    low, high = np.maximum(np.interp((0.1, 0.92), _RANKS, day.ground), (0.1 * key, key))
    # Haze and overcast light are flat, and moonlight is hard, so a flat source gets more contrast.
    contrast = recipe.contrast * float(np.clip((USUAL_SPREAD / (np.log2(high / low) + 0.1)) ** 0.35, 0.85, 1.25))
    ceiling = max(recipe.ceiling, 1.2 * recipe.level)

    def tones(seen: Array) -> Array:
        light = recipe.level * (seen / key) ** contrast
        return light / np.sqrt(1 + np.square(light / ceiling))

    # A picture with much that is bright beside deep shadow would still come out as dusk.
    dimming = min(1.15 * recipe.level / (tones(day.ground).mean() + 1e-6), 1)
    skin = day.faces.presence * _skin_coloured(day.faces)
    face = dimming * float(tones(day.faces.colour @ LUMA)) + 1e-3
    lift = 1 + skin * (np.clip(_FACE_LEVEL * recipe.level / face, 1, 2.2) - 1)
    rods = (recipe.rods * (1 - _FACE_COLOUR * skin))[:, None]

    seen = colours @ LUMA + rods[:, 0] * (1 - skin) * (colours @ (_RODS - LUMA))
    tone = (dimming * lift * tones(seen))[:, None]
    own = 1 + (1 - rods) * (colours - (colours @ LUMA)[:, None]) / (colours @ LUMA + 0.08)[:, None]
    shade, light = _tint(recipe.shade), _tint(recipe.light)
    tint = shade + smoothstep(tone, 0.4 * recipe.level, 2.6 * recipe.level) * (light - shade)
    return tone * own * tint + recipe.floor * shade * (1 - tone)


def _sky(recipe: Nocturne, day: Daylight, colours: Array, level: float) -> Array:
    """Exposed for itself. Pulled down after the ground's compression, its clouds would be flat."""
    usual = max(float(day.sky.summary[8:17].mean()), 0.35)
    share = (colours @ LUMA / usual)[:, None]
    tone = level * np.minimum(share, share**0.8)
    # Clouds are paler than the open sky.
    cloud = smoothstep(colours[:, :1] / (colours[:, 2:] + 0.02), 0.6, 1.0)
    open_sky = _tint(recipe.skylight)
    return tone * (open_sky + 0.45 * cloud * (_tint(recipe.light) - open_sky))


def _tint(gains: Gains) -> Array:
    tint = np.array(gains) + 1e-3
    return tint / (tint @ LUMA)


def _skin_coloured(faces: Complexion) -> Array:
    """It goes by colour and not by place, so there is no patch around a face."""
    colours, face = nodes(_POINTS), Colours.of(faces.colour[None])
    apart = np.abs(colours.tint - face.tint) / max(0.9 * abs(face.tint[0]), 0.04)
    return smoothstep(colours.tone, face.tone[0] + 0.5, face.tone[0] + 0.1) / (1 + apart**4)


def _sky_coloured(day: Daylight) -> Array:
    """As light as the sky, and of its colour or paler, as clouds and haze are."""
    colours, sky = nodes(_POINTS), Colours.of(day.sky.summary[None, -3:])
    own = sky.tint[0] + 1e-6
    apart = np.abs(colours.tint - own * (colours.tint / own).real.clip(0, 1.8)) / (0.022 + 0.25 * abs(own))
    darkest = float(day.sky.summary[2]) + 0.01
    return smoothstep(lattice(_POINTS).reshape(-1, 3) @ LUMA, 0.6 * darkest, 0.95 * darkest) / (1 + apart**4)


def _sky_blue(day: Daylight) -> Array:
    colours, sky = nodes(_POINTS), Colours.of(day.sky.summary[None, -3:])
    blue = np.exp(1j * np.radians(245))
    along = (colours.tint / blue).real
    own = ramp(float((sky.tint[0] / blue).real), 0.005, 0.03)
    return own * smoothstep(along, 0.005, 0.04) * smoothstep(along / (np.abs(colours.tint) + 1e-6), 0.5, 0.85)
