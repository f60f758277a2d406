"""Day for night, with a skyline, lights and faces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.looks.operations.base import Operation, Solution, Source
from streamxfer.looks.operations.night import sky_option

if TYPE_CHECKING:
    from streamxfer.analysis.frame import FrameAnalysis, Needs
    from streamxfer.colour.grade import Shading
    from streamxfer.colour.nocturne import Daylight, Nocturne
    from streamxfer.colour.summary import Seen


@dataclass(frozen=True, eq=False)
class NightScene(Operation):
    """With the sky at 0 it has no masks at all, and depends on colour alone."""

    key = "nocturne"
    measures = looks_closely = True

    recipe: Nocturne
    sky_stops: float = sky_option()

    @property
    def needs(self) -> Needs:
        from streamxfer.analysis.frame import Needs

        return Needs(mattes=("sky",), masks=("faces",), lights=self.recipe.lights > 0) if self.sky_stops else Needs()

    @property
    def dark(self) -> bool:
        return True

    def summarised(self, seen: Seen) -> Daylight:
        from streamxfer.colour.nocturne import Daylight

        return Daylight.of(seen if self.sky_stops else seen._replace(sky=0 * seen.sky, faces=0 * seen.faces))

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.colour.nocturne import lit, nocturne, twilight
        from streamxfer.colour.transform import mix

        assert source is not None
        ground, sky = nocturne(self.recipe, day := source.statistics.summary, self.sky_stops)
        layers = {"sky": sky} if self.sky_stops else {}
        if self.needs.lights:
            layers["lights"] = mix(ground, lit(self.recipe), self.recipe.lights)
        stages = dict(zip(("", "sky"), zip(*twilight(day), strict=True), strict=True)) if self.recipe.dusk else {}
        return Solution(ground, layers, in_range=True, stages=stages)

    def shadings(self, frame: FrameAnalysis, strength: float) -> Mapping[str, Shading]:
        from streamxfer.colour.nocturne import sky_level
        from streamxfer.looks.night_shading import shadings

        if not self.sky_stops:
            return {}
        return shadings(self.recipe, frame, sky_level(self.recipe, self.sky_stops), strength)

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
        from streamxfer.colour.nocturne import Nocturne
        from streamxfer.looks.formats.toml import converted

        return cls(converted(stored, Nocturne, cls.key)).changed(options)
