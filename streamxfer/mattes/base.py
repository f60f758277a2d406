"""The one protocol behind every matte, and `and`, `or` and `not`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.errors import UsageError
from streamxfer.colour.grade import Layer, Matte, Nodes, Weights
from streamxfer.colour.transform import (
    IDENTITY,
    Affine,
    Array,
    Product,
    RollOff,
    Sum,
    Transform,
    chain,
    lattice,
    lut_of,
)
from streamxfer.mattes.chroma import smoothed_chroma
from streamxfer.vision.models.registry import Model

# Laid inside and outside a matte, these give its weights as a picture.
FULL, NONE = ((chain(Affine.of(0.0, level)),) for level in (1.0, 0.0))
# A key is a table on the lattice of the usual LUT file, so that such a file can hold it.
_KEY_POINTS = 33


class Probe:
    """Something that a step needs to know of each frame."""

    models: ClassVar[tuple[Model, ...]] = ()
    # What users call it, and whether colour rules have no version of it.
    word: ClassVar[str] = ""
    requires_model: ClassVar[bool] = False

    @property
    def times(self) -> tuple[float, ...]:
        """The times in the input that it names with @."""
        return ()

    def tracks(self, models: frozenset[Model]) -> tuple[Track, ...]:
        """What it needs of the analysis, given the models that are in use."""
        return ()

    def read(self, view: FrameView) -> Any:
        """A plain value, for an operation."""
        raise NotImplementedError


class Selection(Probe):
    """A part of the picture. A kind that users can name has a `word`, and gives a `matte` for each frame."""

    # How it is written, if it takes an argument.
    example: ClassVar[str] = ""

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
    def is_key(self) -> bool:
        """Whether it depends on colour alone. If so it gives `key_weights`, and no `matte`."""
        return False

    @property
    def has_keys(self) -> bool:
        return any(term.is_key for term in self.terms)

    def key_weights(self, colours: Array) -> Array:
        """For colours of shape (n, 3)."""
        raise NotImplementedError

    def matte(self, view: FrameView) -> Matte:
        raise NotImplementedError

    def layered(self, view: FrameView, inside: Nodes, outside: Nodes) -> Nodes:
        matte = Weights((*smoothed_chroma(view), _table(self))) if self.is_key else self.matte(view)
        return (Layer(matte, inside, outside),)

    def keyed(self, inside: Transform) -> Transform:
        """For a key: the layer as one Transform."""
        change = chain(Sum(inside, chain(Affine.of(-1.0))))
        return chain(Sum(IDENTITY, chain(Product(_table(self), change))))


@lru_cache(maxsize=32)
def _table(key: Selection) -> Transform:
    """Dark video often decodes to less than 0, where a plain clip would turn orange into red."""
    return chain(RollOff(0, 0), lut_of(key.key_weights(lattice(_KEY_POINTS).reshape(-1, 3)).repeat(3)))


@dataclass(frozen=True)
class Not(Selection):
    other: Selection

    @property
    def terms(self) -> tuple[Selection, ...]:
        return self.other.terms

    @property
    def is_key(self) -> bool:
        return self.other.is_key

    def key_weights(self, colours: Array) -> Array:
        return 1 - self.other.key_weights(colours)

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

    @property
    def is_key(self) -> bool:
        return self.first.is_key and self.second.is_key

    def key_weights(self, colours: Array) -> Array:
        return self.first.key_weights(colours) * self.second.key_weights(colours)

    def layered(self, view: FrameView, inside: Nodes, outside: Nodes) -> Nodes:
        if self.is_key:
            return super().layered(view, inside, outside)
        both = self.first.layered(view, self.second.layered(view, FULL, NONE), NONE)
        return (Layer(Weights(both), inside, outside),)


def either(first: Selection, second: Selection) -> Selection:
    return Not(And(Not(first), Not(second)))
