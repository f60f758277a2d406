"""A night's mattes and shading for one frame, from its masks and its lights."""

from __future__ import annotations

from typing import TYPE_CHECKING

from streamxfer.analysis.canvas import Canvas
from streamxfer.mattes.base import Probe
from streamxfer.operations.base import Overlays, Readings
from streamxfer.operations.night import tuning
from streamxfer.operations.night.lights import drawn_lights
from streamxfer.operations.night.shading import overlays
from streamxfer.operations.night.stars import stars_in
from streamxfer.probes.lights import Lights
from streamxfer.probes.masks import CoarseMask
from streamxfer.probes.sky import ClearSky

if TYPE_CHECKING:
    from streamxfer.operations.night import Night

_SKY, _FACES, _PEOPLE = CoarseMask("sky", takes_rules=True), CoarseMask("faces", is_settled=False), CoarseMask("people")


def probes_of(night: Night) -> tuple[Probe, ...]:
    return _SKY, _PEOPLE if night.keyed else _FACES, *[Lights()] * bool(night.lit), *[ClearSky()] * bool(night.stars)


def overlays_of(night: Night, canvas: Canvas, readings: Readings, strength: float) -> Overlays:
    mattes, shine = {}, None
    if lights := readings.get(Lights()):
        mattes["lights"], shine = drawn_lights(canvas, lights)
        shine *= night.lit
    sky, faces, people = readings[_SKY], readings.get(_FACES), readings.get(_PEOPLE)
    placed = overlays(night.recipe, sky, faces, shine, canvas.size, strength, night.fall_off, people)
    # Stars come out last.
    amount, open_sky = tuning.STARRIEST * night.stars**2 * strength**4, readings.get(ClearSky())
    stars = stars_in(canvas, open_sky, amount) if open_sky else None
    return placed._replace(mattes={**placed.mattes, **mattes}, spots={"sky": stars} if stars else {})
