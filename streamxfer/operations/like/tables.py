"""One Scene in the light of another: how far to go, and what becomes of faces, the sky and water."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.colour import averages
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours, nodes
from streamxfer.colour.transform import Array, Transform, lut_of
from streamxfer.operations.like import tones
from streamxfer.operations.like.palette import CHROMA_FLOOR, RANKS, Palette
from streamxfer.operations.like.scene import Scene
from streamxfer.operations.like.tints import Reach, Tinting, tintable, without_green

_POINTS = 21
# A picture is black and white from and in full at these varieties. The drabbest colour ones have a little more.
_MONOCHROME = 0.008, 0.0055
# And vivid from and in full at these saturations. Few pictures reach the first by chance.
_VIVID = 0.055, 0.08
# A face's hue turns at most so far to red and to yellow, in radians, and its chroma changes within these.
_FACE_TURNS, _FACE_GAINS = (-0.34, 0.22), (0.55, 1.48)
# A light that would give a face these tints is warm. In it even the palest may take the tint of usual skin.
_WARM_LIGHT, _USUAL_SKIN = (0.06, 0.125), 0.095
# Ground that has the sky's colour, as water does, takes this share of the sky's new tint.
_MIRRORED = 0.5


class Relit(NamedTuple):
    ground: Transform
    # None unless both pictures have a sky.
    sky: Transform | None


def like(source: Scene, reference: Scene) -> Relit:
    skies = source.sky.presence * reference.sky.presence
    own, wanted = (averages.towards(scene.whole, scene.ground, skies) for scene in (source, reference))
    # An ordinary picture's tones and colours are mostly those of its things. They are its light's if it is very dark,
    # very light, vivid or strongly tinted, and they can be taken over if the source shows the same kind of thing.
    alike, level = float(ramp(source.likeness(reference), 0.25, 0.6)), reference.whole.level
    keyed = _either(alike, float(max(ramp(level, 0.42, 0.25), ramp(level, 0.6, 0.75))))
    vivid = float(ramp(reference.whole.saturation, *_VIVID))
    far = _either(_either(keyed, vivid), float(ramp(np.abs(without_green(reference.whole.cast)).mean(), 0.05, 0.12)))

    face, presence = Colours.of(source.faces.colour[None]), source.faces.presence
    curve = tones.readable(
        tones.ground_curve(own, wanted, 0.65 + 0.3 * _either(keyed, 0.6 * _either(presence, vivid)), skies),
        float(face.tone[0]),
        presence,
    )
    variety = reference.whole.variety
    monochrome = float(ramp(variety, *_MONOCHROME) * ramp(variety / (source.whole.variety + 1e-6), 0.8, 0.3))
    # A face keeps its own colour whatever is done, so the rest of its picture must carry the look.
    far, things = _either(far, presence), 0.15 + 0.4 * _either(alike, 0.6 * presence)
    reach = Reach(1.0, 0.65 + 0.25 * far, 0.75 + 0.15 * far, 0.5 + 0.5 * far, monochrome, things, 1.45 + 0.4 * vivid)
    tinting, before = Tinting.between(own, wanted, reach), nodes(_POINTS)
    tone = tones.at(curve, before.tone)
    tint = tinting(before, tone)
    if kept := presence * (1 - monochrome):
        lit = tones.at(curve, face.tone)
        believable = _with_faces(before, Colours(tone, tint), face, Colours(lit, tinting(face, lit)))
        tint += kept * tintable(tone) * (believable - tint)
    if not skies:
        return Relit(_table(tone, tint), None)

    above, share = source.sky.summary, 0.71 + 0.24 * far
    sky_tone = tones.at(tones.sky_curve(above, reference.sky.summary, share, curve), before.tone)
    sky_reach = Reach(1.0, share, 0.9, share, monochrome, 0.4 * share, 1.0, leafy=False)
    sky_tint = Tinting.between(_as_light(above), _as_light(reference.sky.summary), sky_reach)(before, sky_tone) - tint
    darkest = float(np.interp(0.015, RANKS, above.tones))
    light = smoothstep(before.tone, 0.35 * darkest, 0.9 * darkest + 1e-3)
    mirrored = _MIRRORED * (1 - 0.7 * presence) * _sky_coloured(before, above)
    return Relit(
        _table(tone, tint + skies * mirrored * sky_tint),
        _table(tone + skies * (sky_tone - tone), tint + skies * light * sky_tint),
    )


def _as_light(sky: Palette) -> Palette:
    """A sky is its own light. Its greyest colours are only the edges of clouds and twigs."""
    return sky._replace(cast=sky.mean)


def _either(first: float, second: float) -> float:
    return 1 - (1 - first) * (1 - second)


def _with_faces(before: Colours, after: Colours, face: Colours, given: Colours) -> Array:
    """The tints of `after`, such that a face which is `given` this colour stays believable.

    It goes by colour and not by place, so there is no patch around a face.
    """
    own = face.tint[0] + 1e-6
    # Skin in shade, and under a beard, is paler.
    skin = own * (before.tint / own).real.clip(0.6, 1)
    apart = np.abs(before.tint - skin) / max(0.5 * abs(own), 0.033)
    # Hair and lips lie around it, and go half of the way.
    near = (_bell(apart) + _bell(apart / 1.7)) / 2 * _bell(2 * (before.tone - face.tone))
    # A pale face is so near to grey that the whole picture must go some way with it.
    everywhere = 0.55 * ramp(abs(own), 0.045, 0.025)
    tint = after.tint + (_believable(face, given) - given.tint) * (everywhere + (1 - everywhere) * near)
    # The cast differs from zone to zone, so each shade of the skin is held as well.
    return tint + near * near * (_believable(before, Colours(after.tone, tint)) - tint)


def _believable(before: Colours, after: Colours) -> Array:
    own = before.tint + 1e-6
    change, dimming = after.tint / own, (before.tone + CHROMA_FLOOR) / (after.tone + CHROMA_FLOOR)
    # Pale skin has little colour to spare.
    room = 1 - 0.55 * ramp(np.abs(own), 0.07, 0.03)
    turn = np.angle(change).clip(*(room * limit for limit in _FACE_TURNS))
    gain = np.abs(change) * np.cos(np.angle(change) - turn)
    warmed = _USUAL_SKIN * ramp(gain * np.abs(own), *_WARM_LIGHT) / np.abs(own)
    gain = np.clip(gain, _FACE_GAINS[0] ** room * dimming, np.maximum(_FACE_GAINS[1] * dimming, warmed))
    return own * gain * np.exp(1j * turn)


def _sky_coloured(colours: Colours, sky: Palette) -> Array:
    apart = np.abs(colours.tint - np.interp(colours.tone, sky.zones, sky.mean)) / (1.5 * sky.variety + 0.02)
    dark = float(np.interp(0.04, RANKS, sky.tones))
    return _bell(apart) * smoothstep(colours.tone, 0.45 * dark, dark + 1e-3)


def _bell(values: Array) -> Array:
    return 1 / (1 + np.square(values * values))


def _table(tone: Array, tint: Array) -> Transform:
    return lut_of(Colours(tone, tint).rgb())
