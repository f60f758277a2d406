"""The one protocol behind every matte, and `and`, `or` and `not`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.colour.grade import Layer, Matte, Nodes
from streamxfer.errors import UsageError
from streamxfer.models.registry import Model


class Selection:
    """A part of the picture. A kind that users can name has a `word`, and gives a `matte` for each frame."""

    word: ClassVar[str] = ""
    # The models that it would like.
    models: ClassVar[tuple[Model, ...]] = ()
    # Those of them that it cannot do without, and others that it loads only when it has found something.
    required_models: ClassVar[tuple[Model, ...]] = ()
    later_models: ClassVar[tuple[Model, ...]] = ()

    @classmethod
    def parse(cls, argument: str | None) -> Selection:
        """From what follows its word and a colon."""
        if argument is not None:
            raise UsageError(f"{cls.word} takes nothing after a colon; drop that")
        return cls()

    @property
    def terms(self) -> tuple[Selection, ...]:
        """The plain Selections that it is made of."""
        return (self,)

    @property
    def times(self) -> tuple[float, ...]:
        """Those in the input that it names."""
        return ()

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        """What it needs of the analysis, given the models that can be had."""
        return ()

    def matte(self, view: FrameView) -> Matte:
        raise NotImplementedError

    def layered(self, view: FrameView, inside: Nodes, outside: Nodes) -> Nodes:
        return (Layer(self.matte(view), inside, outside),)


@dataclass(frozen=True)
class Not(Selection):
    other: Selection

    @property
    def terms(self) -> tuple[Selection, ...]:
        return self.other.terms

    def layered(self, view: FrameView, inside: Nodes, outside: Nodes) -> Nodes:
        return self.other.layered(view, outside, inside)


@dataclass(frozen=True)
class And(Selection):
    """The weights are multiplied."""

    first: Selection
    second: Selection

    @property
    def terms(self) -> tuple[Selection, ...]:
        return self.first.terms + self.second.terms

    def layered(self, view: FrameView, inside: Nodes, outside: Nodes) -> Nodes:
        return self.first.layered(view, self.second.layered(view, inside, outside), outside)


def either(first: Selection, second: Selection) -> Selection:
    return Not(And(Not(first), Not(second)))
