"""Day for night, with a skyline, lights and faces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.looks.operations.base import Operation, Overlays, Solution, Source
from streamxfer.looks.operations.night import sky_option

if TYPE_CHECKING:
    from streamxfer.analysis.frame import FrameAnalysis, Needs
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
        ground, skyline, sky = nocturne(self.recipe, day := source.statistics.summary, self.sky_stops)
        layers = {"skyline": skyline, "sky": sky} if self.sky_stops else {}
        if self.needs.lights:
            layers["lights"] = mix(ground, lit(self.recipe), self.recipe.lights)
        ways = zip(*twilight(day), strict=True) if self.recipe.dusk else ()
        return Solution(ground, layers, in_range=True, stages=dict(zip(("", "skyline", "sky"), ways, strict=False)))

    def overlays(self, frame: FrameAnalysis, strength: float) -> Overlays:
        from streamxfer.looks.night_shading import overlays

        return overlays(self.recipe, frame, strength) if self.sky_stops else Overlays()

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
