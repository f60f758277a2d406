"""Day for night by region: a ground under the moon or street lamps, a sky exposed for itself, and faces."""

from __future__ import annotations

from typing import Any, NamedTuple

import msgspec
import numpy as np

from streamxfer.analysis.sample import Observation
from streamxfer.colour.averages import Intermittent
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours, nodes
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array, Transform, lattice, lut_of
from streamxfer.mattes.skin import Complexion
from streamxfer.operations.balance.faces import FaceLight
from streamxfer.operations.controls.trims import GAMMA
from streamxfer.operations.night import tuning
from streamxfer.operations.night.basic import Ceiling, Contrast, Floor, Gains, Level, Share, contrast_for

_POINTS = 21
_COLOURS = lattice(_POINTS).reshape(-1, 3)
_LUMAS = _COLOURS @ LUMA
_RANKS = (np.arange(20) + 0.5) / 20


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
    face_light: FaceLight
    # The mean luma of people, with their faces counted as middling skin.
    people: Intermittent
    # Their mean luma, as rods see it.
    animals: Intermittent

    @staticmethod
    def of(observed: Observation) -> Daylight:
        colours, sky = observed.colours[::3], observed.mask("sky")[::3]
        luma = colours @ LUMA
        order = luma.argsort()

        def ranked(weights: Array) -> Array:
            return np.interp(_RANKS * weights.sum(), weights[order].cumsum(), luma[order])

        # With no sky, the brightest things stand for one.
        above = sky * sky + 1e-3 * luma**4 + 1e-9
        own = np.r_[ranked(above), above @ colours / above.sum()]
        presence = float(ramp(float(sky.mean()), *tuning.SKY_SHARES))
        faces = Complexion.of(observed.colours, observed.mask("faces"))
        figures, skin, light = observed.mask("people")[::3], observed.mask("faces")[::3], FaceLight.of(observed)
        people = Intermittent(
            np.average(luma + skin * (light.middling_skin() - luma), weights=figures + 1e-6),
            float(ramp(figures.mean(), *tuning.PEOPLE_SHARES)),
        )
        ground = ranked((1 - tuning.SKY_LEFT_OUT * sky) * (1 - tuning.PEOPLE_LEFT_OUT * np.maximum(figures, skin)))
        coats = observed.mask("animals")[::3]
        animals = Intermittent(
            np.average(colours @ tuning.RODS, weights=coats + 1e-6), float(ramp(coats.mean(), *tuning.PEOPLE_SHARES))
        )
        return Daylight(ground, Intermittent(own, presence), faces, light, people, animals)

    def distance(self, other: Daylight) -> float:
        """Roughly how far apart the two would put a grade, as a share of full scale."""
        moved = np.abs(self.ground - other.ground).mean() + np.abs(self.sky.summary - other.sky.summary).mean()
        presences = abs(self.sky.presence - other.sky.presence) + abs(self.faces.presence - other.faces.presence)
        moved += np.abs(self.faces.colour - other.faces.colour).mean()
        for own, theirs in (self.people, other.people), (self.animals, other.animals):
            moved += abs(own.summary - theirs.summary) * own.presence
            presences += abs(own.presence - theirs.presence)
        return float(tuning.DISTANCE[0] * moved + tuning.DISTANCE[1] * presences)


class Night(NamedTuple):
    ground: Transform
    # For the ground near the sky, where what has its colour is sky that the matte has missed.
    skyline: Transform
    sky: Transform


def nocturne(recipe: Nocturne, day: Daylight, sky_stops: float, keyed: float) -> Night:
    """The lift for skin colours fades out as `keyed` rises, because people then have their own layer."""
    ground = _open_ground(recipe, day, keyed)
    sky = _sky(recipe, day, recipe.sky_level * 2 ** ((tuning.USUAL_SKY_STOPS - sky_stops) / GAMMA))
    twig = smoothstep(_LUMAS / (day.sky.summary[1] + tuning.LUMA_OFFSET), *tuning.TWIG)[:, None]
    # The skyline's shading takes this share off again.
    left = 1 - recipe.silhouette + 1e-3
    missed = tuning.MISSED_SKY * sky / left
    skyline = np.minimum(
        ground + _sky_coloured(day)[:, None] * (missed - ground), np.maximum(missed, left**0.5 * ground)
    )
    return Night(lut_of(ground), lut_of(skyline), lut_of(sky + twig * (left * skyline - sky)))


def _open_ground(recipe: Nocturne, day: Daylight, keyed: float) -> Array:
    ground = _ground(recipe, day, 1 - keyed)
    water = _sky(recipe, day, tuning.WATER[1] * recipe.sky_level)
    return ground + (tuning.WATER[0] * day.sky.presence * _sky_blue(day))[:, None] * (water - ground)


def animals_in(recipe: Nocturne, day: Daylight, keyed: float) -> Transform:
    """A dark coat is lifted, and light tones stay, so that no halo shows where the matte takes some ground."""
    keys = min(day.animals.summary / _key_of(day.ground), 1)
    ground, power = _open_ground(recipe, day, keyed), keyed * day.animals.presence
    luma, lit = ground @ LUMA + 1e-3, tuning.ANIMAL_LIFT[0] * recipe.level
    return lut_of(ground * np.maximum(lit / luma, 1)[:, None] ** (power * tuning.ANIMAL_LIFT[1] * (1 - keys / 2)))


def people_in(recipe: Nocturne, day: Daylight, keyed: float) -> Transform:
    """Before their key light. They are exposed partly for themselves, more softly, and keep more colour."""
    (share, least, most), keys = tuning.OWN_EXPOSURE, day.people.summary / _key_of(day.ground)
    keys = 1 + day.people.presence * (keys - 1)
    contrast, ceiling = (
        np.interp(keys, tuning.DARKER_PEOPLE, ends) for ends in (tuning.KEY_CONTRAST, tuning.KEY_CEILING)
    )
    shade, light = map(tuple, recipe.light + np.array(tuning.KEY_WHITENESS) * np.subtract(1, recipe.light))
    theirs = msgspec.structs.replace(
        recipe,
        contrast=recipe.contrast * contrast,
        ceiling=min(recipe.ceiling, ceiling * recipe.level),
        rods=recipe.rods * (1 - tuning.KEY_COLOUR),
        shade=shade,
        light=light,
    )
    people = _ground(theirs, day, 1, float(np.clip(keys, least, most) ** share), tuning.KEY_SKIN)
    return lut_of(people if keyed == 1 else keyed * people + (1 - keyed) * _ground(recipe, day, 1 - keyed))


def twilight(day: Daylight) -> tuple[Night, Night]:
    """What the footage passes through on its way to night: the last of the sun, and the blue after it."""
    luma, (rank, offset, sunlit) = _LUMAS[:, None], tuning.SUNLIT_GROUND
    high = smoothstep(luma / (np.interp(rank, _RANKS, day.ground) + offset), *sunlit)
    bright = smoothstep(luma / (day.sky.summary[len(_RANKS) - 3] + tuning.LUMA_OFFSET), *tuning.SUNLIT_SKY)
    shading = tuning.TWILIGHT_DARKS + (1 - tuning.TWILIGHT_DARKS) * luma

    def graded(share: Array, gain: float, saturation: float, dark: Gains, light: Gains) -> Array:
        tint = np.add(dark, share * np.subtract(light, dark))
        return gain * (luma + saturation * (_COLOURS - luma)) * shading * tint

    def stage(ground: tuple[Any, ...], sky: tuple[Any, ...]) -> Night:
        below, above = graded(high, *ground), graded(bright, *sky)
        return Night(lut_of(below), lut_of(below + _sky_coloured(day)[:, None] * (above - below)), lut_of(above))

    return stage(tuning.SUNDOWN_GROUND, tuning.SUNDOWN_SKY), stage(tuning.BLUE_HOUR_GROUND, tuning.BLUE_HOUR_SKY)


def _key_of(lumas: Array) -> float:
    return max(_mean_between(lumas, *tuning.KEY_RANKS), tuning.LOWEST_KEY)


def _ground(recipe: Nocturne, day: Daylight, faces: float, keys: float = 1.0, lifted: float = 1.0) -> Array:
    """Light is counted in keys, so contrast pivots on the key, and bright and dull days end alike.

    `faces` is how far skin colours are graded as skin, and `lifted` the share of a face's lift that they then get.
    A luma of `keys` times the key ends at the recipe's level.
    """
    key = _key_of(day.ground)
    contrast = recipe.contrast * contrast_for(day.ground, _RANKS, key, tuning.CONTRAST_GAINS)[0]
    ceiling = max(recipe.ceiling, tuning.LOWEST_CEILING * recipe.level)

    def tones(luma: Array) -> Array:
        light = recipe.level * (luma / (key * keys)) ** contrast
        return light / np.sqrt(1 + np.square(light / ceiling))

    dimming = min(tuning.BRIGHTEST_MEAN * recipe.level / (tones(keys * day.ground).mean() + 1e-6), 1)
    skin = faces * day.faces.presence * _skin_coloured(day.faces)
    # Skin of any shade gets the gain that middling skin would get in its light, so that it stays its own.
    lumas = np.array([day.face_light.middling_skin(), day.faces.colour @ LUMA])
    middling, own_gain = dimming * tones(lumas) / lumas + 1e-3
    darkest, lightest = np.multiply(tuning.FACE_LEVELS, recipe.level / lumas[0])
    wanted = min(middling + lifted * (np.clip(darkest, middling, tuning.FACE_LIFT * middling) - middling), lightest)
    lift = 1 + skin * (wanted / own_gain - 1)
    skin = lifted * skin
    rods = (recipe.rods * (1 - tuning.FACE_COLOUR * skin))[:, None]

    perceived = _LUMAS + rods[:, 0] * (1 - skin) * (_COLOURS @ (tuning.RODS - LUMA))
    tone = (dimming * lift * tones(perceived))[:, None]
    own = 1 + (1 - rods) * (_COLOURS - _LUMAS[:, None]) / (_LUMAS + tuning.CHROMA_FLOOR)[:, None]
    shade, light = _tint(recipe.shade), _tint(recipe.light)
    tint = shade + smoothstep(tone, *(times * recipe.level for times in tuning.MOONLIT)) * (light - shade)
    return tone * own * tint + recipe.floor * shade * (1 - tone)


def _sky(recipe: Nocturne, day: Daylight, level: float) -> Array:
    """The sky is exposed for itself. Pulled down after the ground's compression, its clouds would be flat."""
    (low, high, lowest), (offset, clear, cloudy) = tuning.SKY_KEY, tuning.CLOUD
    share = (_LUMAS / max(_mean_between(day.sky.summary, low, high), lowest))[:, None]
    tone = level * np.minimum(share, share**tuning.SKY_SHOULDER)
    cloud = smoothstep(_COLOURS[:, :1] / (_COLOURS[:, 2:] + offset), clear, cloudy)
    open_sky = _tint(recipe.skylight)
    return tone * (open_sky + tuning.CLOUD_LIGHT * cloud * (_tint(recipe.light) - open_sky))


def _mean_between(lumas: Array, low: float, high: float) -> float:
    return float(lumas[_RANKS.searchsorted(low) : _RANKS.searchsorted(high)].mean())


def _tint(gains: Gains) -> Array:
    tint = np.array(gains) + 1e-3
    return tint / (tint @ LUMA)


def _skin_coloured(faces: Complexion) -> Array:
    """Skin is keyed by colour and not by place, so no patch shows around a face."""
    colours, face = nodes(_POINTS), Colours.of(faces.colour[None])
    apart = np.abs(colours.tint - face.tint) / max(tuning.SKIN_RADIUS[0] * abs(face.tint[0]), tuning.SKIN_RADIUS[1])
    return smoothstep(colours.tone, *(face.tone[0] + above for above in tuning.SKIN_TONES)) / (1 + apart**4)


def _sky_coloured(day: Daylight) -> Array:
    """A key for what is as light as the sky, and of its colour or paler, as clouds and haze are."""
    colours, sky = nodes(_POINTS), Colours.of(day.sky.summary[None, -3:])
    own, (most, radius, widening) = sky.tint[0] + 1e-6, tuning.SKY_COLOURED
    apart = np.abs(colours.tint - own * (colours.tint / own).real.clip(0, most)) / (radius + widening * abs(own))
    ends = (share * (float(day.sky.summary[2]) + tuning.LUMA_OFFSET) for share in tuning.SKY_LIGHT)
    return smoothstep(_LUMAS, *ends) / (1 + apart**4)


def _sky_blue(day: Daylight) -> Array:
    colours, sky = nodes(_POINTS), Colours.of(day.sky.summary[None, -3:])
    blue, (clear, water, hue) = np.exp(1j * np.radians(tuning.BLUE_DEGREES)), tuning.BLUE
    along = (colours.tint / blue).real
    own = ramp(float((sky.tint[0] / blue).real), *clear)
    return own * smoothstep(along, *water) * smoothstep(along / (np.abs(colours.tint) + 1e-6), *hue)
