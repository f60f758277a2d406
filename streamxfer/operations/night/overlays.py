"""A night's shading and lights for one frame, from what its probes have read."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from streamxfer.analysis.canvas import Canvas
from streamxfer.colour.filters import ramp
from streamxfer.colour.grade import Shading, Sprites
from streamxfer.colour.transform import Transform
from streamxfer.mattes.base import Probe
from streamxfer.operations.base import Overlays, Readings
from streamxfer.operations.night import tuning
from streamxfer.operations.night.lights import glow_of, lamps, placed, practicals
from streamxfer.operations.night.shading import Gains, gains_of, shading_of
from streamxfer.operations.night.stars import stars_in
from streamxfer.probes.lights import Lights
from streamxfer.probes.masks import CoarseMask, Settled
from streamxfer.probes.practicals.probe import Practicals
from streamxfer.probes.sky import ClearSky

if TYPE_CHECKING:
    from streamxfer.operations.night import Night

_SKY, _FACES, _PEOPLE = CoarseMask("sky", takes_rules=True), CoarseMask("faces"), CoarseMask("people")


def probes_of(night: Night) -> tuple[Probe, ...]:
    wanted = {Lights(): night.lit, ClearSky(): night.stars, Practicals(): night.practicals}
    return _SKY, _PEOPLE if night.keyed else _FACES, *(probe for probe, amount in wanted.items() if amount)


def overlays_of(night: Night, canvas: Canvas, readings: Readings, strength: float, controls: Transform) -> Overlays:
    sky, people, parts = readings[_SKY], readings[_PEOPLE if night.keyed else _FACES], list[Sprites]()
    if lit := readings.get(Lights()):
        parts.append(lamps(lit, night.lit * strength, canvas.size))
    if town := readings.get(Practicals()):
        parts.append(practicals(town, night.practicals * float(ramp(strength, tuning.DUSK, 1)), canvas.size))
    gains, (ground, above) = _shadings(night, sky, people, canvas.size, strength)
    if lights := placed(canvas, parts, controls):
        glow = glow_of(lights, sky.mask.shape, canvas.size)
        ground, above = shading_of(gains.ground, strength, glow), shading_of(gains.sky, strength, glow * (1, 1, 1, 0))
    # Stars come out last.
    amount, open_sky = tuning.STARRIEST * night.stars**2 * strength**4, readings.get(ClearSky())
    stars = open_sky and stars_in(canvas, open_sky, amount)
    return Overlays(
        {"skyline": gains.skyline} if gains.skyline else {},
        after={"sky": (above, stars) if stars else (above,)},
        beneath={"sky": (ground,)},
        lights=(lights,) if lights else (),
    )


@lru_cache(maxsize=2)
def _shadings(
    night: Night, sky: Settled, people: Settled | None, size: tuple[int, ...], strength: float
) -> tuple[Gains, list[Shading]]:
    """The gains, and their nodes. While the masks are held, the kernel need not lay these out again."""
    gains = gains_of(night.recipe, sky.mask, people.mask if people else None, size, night.fall_off)
    return gains, [shading_of(each, strength) for each in (gains.ground, gains.sky)]
