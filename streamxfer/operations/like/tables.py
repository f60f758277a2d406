"""One Scene in the light of another: how far to go, and what becomes of faces, the sky and water."""

from typing import NamedTuple

import numpy as np

from streamxfer.colour import averages
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours, nodes
from streamxfer.colour.transform import Array, Transform, lut_of
from streamxfer.operations.like import tones, tuning
from streamxfer.operations.like.palette import RANKS, Palette, ramp_to
from streamxfer.operations.like.scene import Scene
from streamxfer.operations.like.tints import Reach, Tinting, tintable, without_green
from streamxfer.operations.like.tones import linear

_POINTS = 21


class Relit(NamedTuple):
    ground: Transform
    # None unless both pictures have a sky.
    sky: Transform | None


def like(source: Scene, reference: Scene) -> Relit:
    skies = source.sky.presence * reference.sky.presence
    own, wanted = (averages.towards(scene.whole, scene.ground, skies) for scene in (source, reference))
    # An ordinary picture's tones and colours come mostly from its objects, so they are followed only part of the way.
    # They are a look if it is very dark, very light, vivid or strongly tinted, or shows what the source shows.
    alike, level = float(ramp(source.likeness(reference), *tuning.ALIKE)), reference.whole.level
    keyed = _either(alike, float(max(ramp(level, *tuning.LOW_KEY), ramp(level, *tuning.HIGH_KEY))))
    vivid = float(ramp(reference.whole.saturation, *tuning.VIVID))
    tinted = float(ramp(np.abs(without_green(reference.whole.cast)).mean(), *tuning.STRONG_CAST))

    face, presence = Colours.of(source.faces.colour[None]), source.faces.presence
    tone_reach = linear(_either(keyed, tuning.WEAK_EVIDENCE * _either(presence, vivid)), *tuning.TONE_REACH)
    curve = tones.readable(tones.ground_curve(own, wanted, tone_reach, skies), float(face.tone[0]), presence)
    variety, ratio = reference.whole.variety, reference.whole.variety / (source.whole.variety + 1e-6)
    monochrome = float(ramp(variety, *tuning.MONOCHROME[0]) * ramp(ratio, *tuning.MONOCHROME[1]))
    # A face keeps its own colour whatever is done, so the rest of its picture must carry the look.
    strong = _either(_either(_either(keyed, vivid), tinted), presence)
    reach = Reach(
        palette=linear(strong, *tuning.PALETTE_REACH),
        saturation=linear(strong, *tuning.SATURATION_REACH),
        turn=linear(strong, *tuning.TURN_REACH),
        monochrome=monochrome,
        things=linear(_either(alike, tuning.WEAK_EVIDENCE * presence), *tuning.THINGS_REACH),
        most_gain=linear(vivid, *tuning.MOST_SATURATION),
    )
    tinting, before = Tinting.between(own, wanted, reach), nodes(_POINTS)
    tone = tones.at(curve, before.tone)
    tint = tinting(before, tone)
    if kept := presence * (1 - monochrome):
        lit = tones.at(curve, face.tone)
        believable = _with_faces(before, Colours(tone, tint), face, Colours(lit, tinting(face, lit)))
        tint += kept * tintable(tone) * (believable - tint)
    if not skies:
        return Relit(_table(tone, tint), None)

    above, share = source.sky.summary, linear(strong, *tuning.SKY_REACH)
    sky_tone = tones.at(tones.sky_curve(above, reference.sky.summary, share, curve), before.tone)
    sky_reach = reach._replace(
        palette=share, saturation=tuning.SKY_SATURATION, turn=share, things=tuning.SKY_THINGS * share, most_gain=1.0
    )
    sky_tinting = Tinting.between(_as_light(above), _as_light(reference.sky.summary), sky_reach, leafy=False)
    sky_tint = sky_tinting(before, sky_tone) - tint
    rank, none, full = tuning.SKY_TINTED
    darkest = float(np.interp(rank, RANKS, above.tones))
    light = smoothstep(before.tone, none * darkest, full * darkest + 1e-3)
    mirrored = tuning.WATER_SHARE * (1 - tuning.WATER_WITH_FACES * presence) * _sky_coloured(before, above)
    ground = _table(tone, tint + skies * mirrored * sky_tint)
    return Relit(ground, _table(tone + skies * (sky_tone - tone), tint + skies * light * sky_tint))


def _as_light(sky: Palette) -> Palette:
    """A sky's cast is its mean tint, because its greyest colours are only the edges of clouds and twigs."""
    return sky._replace(cast=sky.mean)


def _either(first: float, second: float) -> float:
    return 1 - (1 - first) * (1 - second)


def _with_faces(before: Colours, after: Colours, face: Colours, given: Colours) -> Array:
    """The tints of `after`, with skin kept believable. Skin is keyed by colour, so no patch shows around a face."""
    own = face.tint[0] + 1e-6
    skin = own * (before.tint / own).real.clip(tuning.SHADED_SKIN, 1)
    apart = np.abs(before.tint - skin) / max(0.5 * abs(own), tuning.SKIN_RADIUS)
    near = (_bell(apart) + _bell(apart / tuning.HAIR_RADIUS)) / 2 * _bell(2 * (before.tone - face.tone))
    everywhere = ramp_to(abs(own), *tuning.GREY_SKIN)
    tint = after.tint + (_believable(face, given) - given.tint) * (everywhere + (1 - everywhere) * near)
    # The cast differs from zone to zone, so each shade of the skin is held as well.
    return tint + near * near * (_believable(before, Colours(after.tone, tint)) - tint)


def _believable(before: Colours, after: Colours) -> Array:
    own = before.tint + 1e-6
    change, dimming = after.tint / own, (before.tone + tuning.CHROMA_FLOOR) / (after.tone + tuning.CHROMA_FLOOR)
    room = 1 - ramp_to(np.abs(own), *tuning.PALE_SKIN)
    turn = np.angle(change).clip(*(room * limit for limit in tuning.FACE_TURNS))
    gain = np.abs(change) * np.cos(np.angle(change) - turn)
    warmed = ramp_to(gain * np.abs(own), *tuning.WARM_LIGHT) / np.abs(own)
    gain = np.clip(gain, tuning.FACE_GAINS[0] ** room * dimming, np.maximum(tuning.FACE_GAINS[1] * dimming, warmed))
    return own * gain * np.exp(1j * turn)


def _sky_coloured(colours: Colours, sky: Palette) -> Array:
    apart = np.abs(colours.tint - np.interp(colours.tone, sky.zones, sky.mean))
    rank, share = tuning.WATER_DARKEST
    dark = float(np.interp(rank, RANKS, sky.tones))
    radius = linear(sky.variety, *tuning.WATER_RADIUS)
    return _bell(apart / radius) * smoothstep(colours.tone, share * dark, dark + 1e-3)


def _bell(values: Array) -> Array:
    return 1 / (1 + np.square(values * values))


def _table(tone: Array, tint: Array) -> Transform:
    return lut_of(Colours(tone, tint).rgb())
