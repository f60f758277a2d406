"""The light and mood of any picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from streamxfer.base.options import Option, option
from streamxfer.operations.base import Needs, Operation, Overlays, Readings, Solution, Source
from streamxfer.operations.like import tuning

if TYPE_CHECKING:
    from streamxfer.analysis.canvas import Canvas
    from streamxfer.analysis.sample import Observation
    from streamxfer.colour.transform import Array, Transform
    from streamxfer.operations.like.scene import Scene
    from streamxfer.references.stills import Still

_WORDS = "sky", "faces", "people"


@dataclass(frozen=True, eq=False)
class Like(Operation):
    key = "like"
    flag = Option("like", None, "A picture or a clip whose light and mood are wanted.", "FILE", "--like", kind="file")
    measures = bulky = reads_content = True

    views: tuple[Still, ...]
    like_tone: float = option(1.0, "How much of its tones --like takes. [default: 1]", "0..1", limits=(0, 1))
    like_colour: float = option(1.0, "How much of its colours. [default: 1]", "0..1", limits=(0, 1))
    # Whether the sky and the surroundings are matched apart from the rest.
    layered: bool = True
    # The reference's measurements, cached by (by_model, without_backdrop).
    _scenes: dict[tuple[bool, bool], Scene] = field(default_factory=dict)

    @classmethod
    def open(cls, value: Any) -> Self:
        from streamxfer.references.footage import Footage

        return cls(Footage(value).views())

    @cached_property
    def needs(self) -> Needs:
        """Only a low-key reference sets people off enough to be worth their outlines."""
        from streamxfer.probes.people import OutlinedSubjects

        return Needs(model_mattes=_WORDS, probes=(OutlinedSubjects(),) * bool(self._low_key))

    @property
    def dark(self) -> bool:
        return self._scene(by_model=False, without_backdrop=False).whole.level < tuning.DARK_LEVEL

    @cached_property
    def _low_key(self) -> float:
        from streamxfer.colour.filters import ramp

        level = self._scene(by_model=False, without_backdrop=False).whole.level
        return self.layered * self.like_tone * float(ramp(level, *tuning.LOW_KEY))

    def summarised(self, observed: Observation) -> Scene:
        from streamxfer.operations.like.scene import Scene

        return Scene.of(observed if self.layered else observed.without("sky"))

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.colour.averages import towards
        from streamxfer.operations.like.tables import like

        assert source is not None
        wanted = self._scene(source.by_model, without_backdrop=False)
        if source.backdrop:
            wanted = towards(wanted, self._scene(source.by_model, without_backdrop=True), source.backdrop)
        tables = like(source.statistics.summary, wanted, self.like_tone, self.like_colour, self._low_key)
        return Solution(tables.pop(""), tables, in_range=True)

    def overlays(
        self, canvas: Canvas, readings: Readings, strength: float, layers: Mapping[str, Transform]
    ) -> Overlays:
        from streamxfer.operations.like.surround import surround_of
        from streamxfer.operations.like.tables import SURROUND

        return Overlays({SURROUND: surround_of(*readings.values())} if self._low_key else {})

    def _scene(self, by_model: bool, without_backdrop: bool) -> Scene:
        from streamxfer.colour.averages import mean
        from streamxfer.operations.like.scene import Scene

        if (way := (by_model, without_backdrop)) not in self._scenes:
            words = [word for word in _WORDS * by_model if self.layered or word != "sky"]
            self._scenes[way] = mean(
                [Scene.of(view.observed(words, without_backdrop, captions=False)) for view in self.views]
            )
        return self._scenes[way]

    def prepare(self, by_model: bool) -> None:
        self._scene(by_model, without_backdrop=False)

    def aim(self) -> Array:
        from streamxfer.references.stills import colours_of

        return colours_of(self.views)

    def flattened(self) -> Self:
        return replace(self, layered=False, _scenes={})

    def lut_notices(self) -> Sequence[str]:
        return [
            "a LUT cannot tell sky from ground, nor people from what is around them, so --like goes by colour alone"
        ]

    def stored(self, textbook: bool) -> dict[str, Any]:
        from streamxfer.references.stills import stored_views

        return stored_views(self.views)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.references.stills import restored_views

        return cls(restored_views(stored, cls.key)).changed(options)
