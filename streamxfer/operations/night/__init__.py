"""Day for night, with a skyline, stars, lights and people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from streamxfer.base.options import changed, option
from streamxfer.operations.base import KEYED, Keying, Needs, Operation, Overlays, Readings, Solution, Source
from streamxfer.operations.night import tuning
from streamxfer.operations.night.first_recipe import sky_option

if TYPE_CHECKING:
    from streamxfer.analysis.canvas import Canvas
    from streamxfer.analysis.sample import Observation
    from streamxfer.colour.transform import Transform
    from streamxfer.operations.night.tables import Daylight, Nocturne

# A layer with no matte. The colours of lights go through it, so the step's controls act on them too.
LIGHTS = "lights"


@dataclass(frozen=True, eq=False)
class Night(Operation):
    """With the sky at 0 it has no masks at all, and depends on colour alone."""

    key = "nocturne"
    measures = reads_content = True
    keying = Keying(rim=1.0)

    recipe: Nocturne
    sky_stops: float = sky_option()
    lights: float = option(1.0, "How far lamps that a night finds stay lit. [default: 1]", "0..1", limits=(0, 1))
    stars: float = option(0.0, "Stars, in a night's clear sky.", "0..1", limits=(0, 1))
    fall_off: float = option(0.0, "How far a night darkens to the edges and the distance.", "0..1", limits=(0, 1))
    practicals: float = option(
        0.0, "How many windows, town lights and car lights a night switches on.", "0..1", limits=(0, 1)
    )
    # From 0 to 1: how far people have tones of their own.
    keyed: float = 0.0

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """The option takes the place of the recipe's own `lights`."""
        from msgspec.structs import replace as but

        new = changed(self, changes)
        return replace(new, recipe=but(self.recipe, lights=1.0)) if "lights" in changes else new

    def under_key_light(self, stops: float) -> Self:
        return self if min(stops, 1) == self.keyed else replace(self, keyed=min(stops, 1))

    @property
    def is_flat(self) -> bool:
        return not self.sky_stops

    @property
    def lit(self) -> float:
        return self.lights * self.recipe.lights

    @cached_property
    def needs(self) -> Needs:
        from streamxfer.operations.night.overlays import probes_of

        found = ("faces", "people", "animals") if self.keyed else ("faces",)
        return Needs() if self.is_flat else Needs(mattes=("sky",), model_mattes=found, probes=probes_of(self))

    @property
    def dark(self) -> bool:
        return True

    def summarised(self, observed: Observation) -> Daylight:
        from streamxfer.operations.night.tables import Daylight

        return Daylight.of(observed)

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.colour.transform import IDENTITY
        from streamxfer.operations.night.tables import animals_in, nocturne, people_in, twilight

        assert source is not None
        day, keyed = source.statistics.summary, self.keyed * (not self.is_flat)
        ground, skyline, sky = nocturne(self.recipe, day, self.sky_stops, keyed)
        layers = {} if self.is_flat else {"skyline": skyline, "sky": sky, LIGHTS: IDENTITY}
        if keyed and source.by_model:
            layers[KEYED] = people_in(self.recipe, day, keyed)
            if day.animals.presence > tuning.LEAST_PRESENCE:
                layers = {"skyline": skyline, "animals": animals_in(self.recipe, day, keyed)} | layers
        ways = zip(*twilight(day), strict=True) if self.recipe.dusk else ()
        stages = dict(zip(("", "skyline", "sky"), ways, strict=False))
        return Solution(
            ground, layers, in_range=True, stages=stages | dict.fromkeys((KEYED, "animals"), stages.get("", ()))
        )

    def overlays(
        self, canvas: Canvas, readings: Readings, strength: float, layers: Mapping[str, Transform]
    ) -> Overlays:
        from streamxfer.operations.night.overlays import overlays_of

        return Overlays() if self.is_flat else overlays_of(self, canvas, readings, strength, layers[LIGHTS])

    def flattened(self) -> Self:
        return self.changed({"sky_stops": 0})

    def lut_notices(self) -> Sequence[str]:
        notice = (
            "a LUT cannot hold the sky mask or the lights, so the sky stays brighter; it matches grading with --sky 0"
        )
        return [notice] if self.sky_stops else []

    def stored(self, textbook: bool) -> dict[str, Any]:
        import msgspec

        return msgspec.to_builtins(self.recipe)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.formats.toml import converted
        from streamxfer.operations.night.tables import Nocturne

        return cls(converted(stored, Nocturne, cls.key)).changed(options)
