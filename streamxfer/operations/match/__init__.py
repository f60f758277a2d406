"""The same scene as another camera or shot saw it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from streamxfer.base.options import Option
from streamxfer.operations.base import Needs, Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.analysis.key_pictures import KeyPicture
    from streamxfer.colour.transform import Array
    from streamxfer.references.stills import Still


class _Fitting(NamedTuple):
    picture: Array
    solution: Future[Solution]
    # The Solution to use until the fit is done.
    meanwhile: Solution | None

    def __reduce__(self) -> tuple[Any, ...]:
        return _finished, (self.picture, self.solution.result())


def _finished(picture: Array, solution: Solution) -> _Fitting:
    from streamxfer.base.background import in_background

    return _Fitting(picture, in_background(lambda: solution), None)


@dataclass(frozen=True, eq=False)
class Match(Operation):
    key = "match"
    flag = Option("match", None, "Another camera's or shot's view of the same scene.", "FILE", "--match", kind="file")
    measures = bulky = reads_content = True

    views: tuple[Still, ...]
    # Whether the footage is the reference itself. Every shot would then find itself, so the views are evened first.
    evens: bool = False
    _scenes: dict[tuple[bool, bool], Sequence[Any]] = field(default_factory=dict)

    @classmethod
    def open(cls, value: Any) -> Self:
        from streamxfer.references.footage import Footage

        return cls(Footage(value).views())

    def for_input(self, name: str) -> Self:
        """It knows its own clip by the first picture, so that a preset or a worker knows it too."""
        from streamxfer.references.footage import Footage

        return replace(self, evens=True) if self.views[1:] and Footage(name).begins_with(self.views[0]) else self

    @property
    def needs(self) -> Needs:
        return Needs(key_picture=True, whole_shot=True)

    def prepare(self, by_model: bool) -> None:
        from streamxfer.analysis.key_pictures import USER
        from streamxfer.base.opencv import opencv

        opencv(USER)

    def holds(self, last: Source, now: Source, fitting: _Fitting | None) -> bool:
        same = fitting and now.key and fitting.picture is now.key.picture and not now.key.early
        return bool(fitting and same and not (fitting.meanwhile and fitting.solution.done()))

    def solve(self, source: Source | None, previous: _Fitting | None) -> Solution:
        """Until a new fit is done, frames keep the last Solution."""
        from streamxfer.base.background import awaited
        from streamxfer.colour.transform import IDENTITY, Affine, chain

        assert source is not None
        key, by_model, nothing = source.key, source.by_model, Solution(IDENTITY, in_range=True)
        if key is None:
            return nothing
        fitting = previous
        if fitting is None or fitting.picture is not key.picture:
            last = previous and (previous.meanwhile or awaited(previous.solution))
            fitting = _Fitting(key.picture, key.start(lambda: self._fitted(key, by_model)), last or nothing)
        if fitting.meanwhile and not fitting.solution.done():
            return fitting.meanwhile._replace(state=fitting)
        solution = awaited(fitting.solution)._replace(state=fitting._replace(meanwhile=None))
        if not key.early:
            return solution
        # The light is still changing, so each frame is first brought to that of the key picture.
        gains = (key.rgb().mean(axis=(1, 2)) + 1e-3) / (source.statistics.rgb.mean + 1e-3)
        return solution._replace(transform=chain(Affine.of(gains), solution.transform))

    def _fitted(self, key: KeyPicture, by_model: bool) -> Solution:
        from streamxfer.colour.transform import IDENTITY
        from streamxfer.operations.match import matching
        from streamxfer.operations.match.agreement import tabled

        shot = matching.Scene.of(key.rgb(), key.opaque)
        if by_model and key.nodes:
            # Earlier steps move nothing, so a change to them need not run the model again.
            vars(shot)["features"] = matching.Scene.of(key.picture).features
        if shot.small.is_flat:
            return Solution(IDENTITY, in_range=True)
        if (way := (by_model, self.evens)) not in self._scenes:
            scenes = [matching.Scene(view.picture, view.colours) for view in self.views]
            self._scenes[way] = matching.evened(scenes, by_model) if self.evens else scenes
        found = matching.matched(shot, self._scenes[way], by_model)
        return Solution(tabled(found.model), in_range=True, notice=found.notice)

    def aim(self) -> Array:
        from streamxfer.references.stills import colours_of

        return colours_of(self.views)

    def stored(self, textbook: bool) -> dict[str, Any]:
        from streamxfer.references.stills import stored_views

        return stored_views(self.views)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.references.stills import restored_views

        return cls(restored_views(stored, cls.key))
