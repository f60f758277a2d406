"""The light and mood of any picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from streamxfer.operations.base import Needs, Operation, Solution, Source
from streamxfer.operations.like import tuning
from streamxfer.options import Option

if TYPE_CHECKING:
    from streamxfer.analysis.sample import Observation
    from streamxfer.colour.transform import Array
    from streamxfer.operations.like.scene import Scene
    from streamxfer.references.stills import Still


@dataclass(frozen=True, eq=False)
class Like(Operation):
    key = "like"
    flag = Option("like", None, "A picture or a clip whose light and mood are wanted.", "FILE", "--like", kind="file")
    measures = bulky = looks_closely = True

    views: tuple[Still, ...]
    # Whether the sky is matched apart from the ground.
    layered: bool = True
    # By whether they were observed by the model, and without a backdrop.
    _scenes: dict[tuple[bool, bool], Scene] = field(default_factory=dict)

    @classmethod
    def open(cls, value: Any) -> Self:
        from streamxfer.references.footage import Footage

        return cls(Footage(value).views())

    @property
    def needs(self) -> Needs:
        return Needs(model_mattes=("sky", "faces"))

    @property
    def dark(self) -> bool:
        return self._scene(by_model=False, without_backdrop=False).whole.level < tuning.DARK_LEVEL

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
        ground, sky = like(source.statistics.summary, wanted)
        return Solution(ground, {"sky": sky} if sky else {}, in_range=True)

    def _scene(self, by_model: bool, without_backdrop: bool) -> Scene:
        from streamxfer.colour.averages import mean
        from streamxfer.operations.like.scene import Scene

        if (way := (by_model, without_backdrop)) not in self._scenes:
            self._scenes[way] = mean(
                [Scene.of(view.observed(self.needs.model_mattes * by_model, without_backdrop)) for view in self.views]
            )
        return self._scenes[way]

    def prepare(self, by_model: bool) -> None:
        self._scene(by_model, without_backdrop=False)

    def aim(self) -> Array:
        from streamxfer.references.stills import colours_of

        return colours_of(self.views)

    def flattened(self) -> Self:
        return replace(self, layered=False)

    def lut_notices(self) -> Sequence[str]:
        return ["a LUT cannot tell sky from ground, so with --like any sky is matched together with the rest"]

    def stored(self, textbook: bool) -> dict[str, Any]:
        from streamxfer.references.stills import stored_views

        return stored_views(self.views)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.references.stills import restored_views

        return cls(restored_views(stored, cls.key))
