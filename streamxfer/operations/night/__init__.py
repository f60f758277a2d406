"""Day for night, with a skyline, lights and faces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.operations.base import Needs, Operation, Overlays, Solution, Source
from streamxfer.operations.night.first_recipe import sky_option

if TYPE_CHECKING:
    from streamxfer.analysis.sample import Observation
    from streamxfer.analysis.tracks import FrameView
    from streamxfer.operations.night.tables import Daylight, Nocturne


@dataclass(frozen=True, eq=False)
class Night(Operation):
    """With the sky at 0 it has no masks at all, and depends on colour alone."""

    key = "nocturne"
    measures = looks_closely = True

    recipe: Nocturne
    sky_stops: float = sky_option()

    @property
    def needs(self) -> Needs:
        return Needs(mattes=("sky",), model_mattes=("faces",)) if self.sky_stops else Needs()

    @property
    def dark(self) -> bool:
        return True

    def summarised(self, observed: Observation) -> Daylight:
        from streamxfer.operations.night.tables import Daylight

        return Daylight.of(observed)

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.colour.transform import mix
        from streamxfer.operations.night.tables import lit, nocturne, twilight

        assert source is not None
        ground, skyline, sky = nocturne(self.recipe, day := source.statistics.summary, self.sky_stops)
        layers = {"skyline": skyline, "sky": sky} if self.sky_stops else {}
        if self.sky_stops and self.recipe.lights:
            layers["lights"] = mix(ground, lit(self.recipe), self.recipe.lights)
        ways = zip(*twilight(day), strict=True) if self.recipe.dusk else ()
        return Solution(ground, layers, in_range=True, stages=dict(zip(("", "skyline", "sky"), ways, strict=False)))

    def overlays(self, view: FrameView, strength: float) -> Overlays:
        from streamxfer.operations.night.overlays import overlays_of

        return overlays_of(self.recipe, view, strength) if self.sky_stops else Overlays()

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
