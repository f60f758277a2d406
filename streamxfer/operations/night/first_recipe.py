"""Day for night by colour and a sky mask alone. Presets that hold a `night` table keep these tones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from streamxfer.base.options import option
from streamxfer.operations.base import Needs, Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.operations.night.basic import Night


def sky_option() -> Any:
    return option(
        0.0, "How far a night preset pulls the sky down. 0 is off.", "STOPS", flag="--sky", limits=(0, 8), usual=(0, 4)
    )


@dataclass(frozen=True, eq=False)
class DayForNight(Operation):
    key = "night"
    measures = True
    refusals: ClassVar = {
        "sky_stops": "{name} has no sky mask; --sky goes with day-for-night and the other night presets"
    }

    recipe: Night
    sky_stops: float = sky_option()

    @property
    def needs(self) -> Needs:
        return Needs(parts=("quantiles",), mattes=("sky",) if self.sky_stops else ())

    @property
    def dark(self) -> bool:
        return True

    def flattened(self) -> Self:
        return self.changed({"sky_stops": 0})

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.operations.night.basic import night

        assert source is not None
        sky = {"sky": night(self.recipe, source.statistics, self.sky_stops)} if self.sky_stops else {}
        return Solution(night(self.recipe, source.statistics), sky)

    def lut_notices(self) -> Sequence[str]:
        notice = "a LUT cannot hold the sky mask, so the sky stays brighter; it matches grading with --sky 0"
        return [notice] if self.sky_stops else []

    def stored(self, textbook: bool) -> dict[str, Any]:
        import msgspec

        return msgspec.to_builtins(self.recipe)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.formats.toml import converted
        from streamxfer.operations.night.basic import Night

        return cls(converted(stored, Night, cls.key)).changed(options)
