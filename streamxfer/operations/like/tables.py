"""One Scene in the light of another. Like is matched to like: ground to ground, sky to sky, and skin to skin."""

import numpy as np

from streamxfer.colour import averages
from streamxfer.colour.filters import ramp, smoothstep
from streamxfer.colour.oklab import Colours, nodes
from streamxfer.colour.transform import Array, Transform, lut_of
from streamxfer.operations.like import tones, tuning
from streamxfer.operations.like.palette import Palette
from streamxfer.operations.like.scene import Scene
from streamxfer.operations.like.tints import believable, reach, skin_coloured, tinted, with_skin

SURROUND = "surround"
_POINTS = 21


def like(source: Scene, reference: Scene, tone: float, colour: float, low_key: float) -> dict[str, Transform]:
    """A Transform for each layer, by its name. "" is the base, which needs no matte."""
    skies, strong, before = source.sky.presence * reference.sky.presence, _strength(source, reference), nodes(_POINTS)
    own, wanted = (
        averages.towards(scene.whole, scene.ground, max(skies, tuning.LONE_SKY * scene.sky.presence))
        for scene in (source, reference)
    )
    variety, (faint, fainter) = reference.whole.variety, tuning.MONOCHROME
    grey = float(ramp(variety, *faint) * ramp(variety / (source.whole.variety + 1e-6), *fainter))

    def table(curve: Array, tint: Array) -> Transform:
        lit = before.tone + tone * (tones.at(curve, before.tone) - before.tone)
        return lut_of(Colours(lit, before.tint + colour * (tint - before.tint)).rgb())

    plain = tones.curve_between(own, wanted, reach(tuning.TONE_REACH, strong), skies)
    face = Colours.of(source.faces.colour[None])
    curve, faceless = plain, tuning.FACELESS * source.people.presence * (1 - source.faces.presence)
    stops = _stops_on_skin(source, reference, strong)
    for subject, share in (float(face.tone[0]), source.faces.presence), (source.people.summary, faceless):
        curve = tones.through(curve, subject, share * (tones.exposed(subject, stops) - float(tones.at(curve, subject))))
    curve = tones.modelled(curve, float(face.tone[0]), source.faces.presence)
    lit = tones.at(curve, before.tone)
    tint = tinted(before, lit, own, wanted, strong, grey)
    if kept := (source.faces.presence + faceless) * (1 - grey):
        shown = tones.at(curve, face.tone)
        given = tinted(face, shown, own, wanted._replace(things=own.things, common=own.common), strong, grey)[0]
        given += (
            tuning.SKIN_REACH * reference.faces.presence * (Colours.of(reference.faces.colour[None]).tint[0] - given)
        )
        tint += kept * (with_skin(before, Colours(lit, tint), face, believable(face, float(shown[0]), given)) - tint)
    tables = {}
    if skies:
        above, theirs = source.sky.summary, reference.sky.summary
        sky = tones.curve_between(above, theirs, reach(tuning.SKY_REACH, strong), 0)
        # It stays near the ground's curve, or every soft edge of the matte would be a halo. Twigs are of the ground.
        sky = np.clip(sky, *(times * curve for times in tuning.SKY_GAINS))
        change = skies * (tinted(before, tones.at(sky, before.tone), above, theirs, strong, grey) - tint)
        tables["sky"] = table(
            curve + skies * (sky - curve), tint + _as_light_as(above, before, tuning.SKY_TINTED) * change
        )
        # Snow, water and sky that the matte has missed take the sky's light, and not that of the reference's lamps.
        skylit = tuning.SKYLIT * _sky_coloured(above, before) * (1 - kept * skin_coloured(before, face))
        tint = tint + skylit * change

    # Low-key is not underexposed: faces and highlights are lit, and what is around them is dark.
    darker = [ramp(own.level - wanted.level, *each) for each in (tuning.DARKER_EMPTY, tuning.DARKER)]
    if drama := low_key * float(np.interp(max(source.faces.presence, source.people.presence), (0, 1), darker)):
        around = np.maximum(np.minimum(plain, curve), tuning.DARKEST_SURROUND * curve)
        around = tones.dimmed(around, tuning.SURROUND_GAIN, own.tones[-1])
        tables = {SURROUND: table(curve + drama * (around - curve), tint)} | tables
    return {"": table(curve, tint)} | tables


def _strength(source: Scene, reference: Scene) -> float:
    """How far the reference's tones and colours are a look, and not those of whatever it happens to show.

    They are if it is unusual, or shows what the source shows. People keep their colour, so the rest must then say more.
    """
    whole, (level, saturation) = reference.whole, tuning.USUAL
    vivid = np.log((whole.saturation + tuning.SATURATION_OFFSET) / saturation)
    signs = (
        whole.level - level,
        np.abs(whole.cast).mean(),
        vivid,
        max(source.likeness(reference), 0),
        max(source.faces.presence, source.people.presence),
    )
    return float(-np.expm1(-np.square(np.divide(signs, tuning.UNUSUAL)).sum()))


def _stops_on_skin(source: Scene, reference: Scene, strong: float) -> float:
    """Skin of any shade gets the same: the room's change, within what the light on it allows."""
    middling = source.face_light.middling_skin()
    least, most = (np.interp(middling, tuning.SKIN_LEVELS, ends) for ends in tuning.SKIN_STOPS)
    return float(
        np.clip(reach(tuning.TONE_REACH, strong) * tones.stops_between(source.room, reference.room), least, most)
    )


def _as_light_as(sky: Palette, colours: Colours, shares: tuple[float, float]) -> Array:
    return smoothstep(colours.tone, *(share * (sky.tones[1] + 1e-3) for share in shares))


def _sky_coloured(sky: Palette, colours: Colours) -> Array:
    """A key for what is as light as the sky, and of one of its colours or paler."""
    own, (most, radius, widening) = sky.cast[:, None] + 1e-6, tuning.SKY_COLOURED
    apart = np.abs(colours.tint - own * (colours.tint / own).real.clip(0, most)) / (radius + widening * np.abs(own))
    return _as_light_as(sky, colours, tuning.SKY_LIGHT) / (1 + apart.min(axis=0) ** 4)
