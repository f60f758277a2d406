"""The one protocol behind every operation. Like all modules that declare options, these import their maths late."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from streamxfer.options import Option, changed

if TYPE_CHECKING:
    from streamxfer.analysis.frame import FrameAnalysis, Needs
    from streamxfer.analysis.key_pictures import Key
    from streamxfer.analysis.sample import Observation
    from streamxfer.colour.grade import Matte, Shading
    from streamxfer.colour.statistics import Statistics
    from streamxfer.colour.transform import Array, Transform

# A summary that has moved less than this, as a share of full scale, need not be solved again.
_SETTLED = 0.5 / 255


class Solution(NamedTuple):
    """The Transforms are not yet brought into range."""

    transform: Transform
    # By the name of a matte, the Transform that takes over there.
    layers: Mapping[str, Transform] = {}
    # The operation's own, to be handed back with the next frame's statistics.
    state: Any = None
    # Whether it gives only colours that are in range already.
    in_range: bool = False
    # By the name of a layer, or "" for none: what it passes through, evenly, as its strength rises from 0 to 1.
    stages: Mapping[str, Sequence[Transform]] = {}
    # What the user should know of how it was found.
    notice: str | None = None


class Overlays(NamedTuple):
    """What an operation does by place in one frame. Each goes by the name of one of its Solution's layers."""

    # For layers whose mattes the analysis does not give.
    mattes: Mapping[str, Matte] = {}
    # What follows once that layer lies over those before it.
    shadings: Mapping[str, Shading] = {}


class Source(NamedTuple):
    """What an operation knows of the colours that it is given."""

    statistics: Statistics
    # How far the frame is something on a black backdrop, which the statistics then leave out.
    backdrop: float = 0.0
    by_model: bool = False
    key: Key | None = None


class Operation(ABC):
    """A frozen dataclass. Those of its fields that are made by `option` become options of its step."""

    # Its key in a preset.
    key: ClassVar[str]
    # The flag that asks for it, if there is one. Its value goes to `open`.
    flag: ClassVar[Option | None] = None
    # Whether it measures the colours that it is given.
    measures: ClassVar[bool] = False
    # Whether it must know what the footage shows, so that a fixed source must be kept as pictures.
    looks_closely: ClassVar[bool] = False
    # For an option of its own that makes no sense elsewhere: why a look of this `name` refuses it.
    refusals: ClassVar[Mapping[str, str]] = {}
    # Whether a preset holds it as a long table, which goes to the end of the file.
    bulky: ClassVar[bool] = False

    @classmethod
    def open(cls, value: Any) -> Self:
        raise NotImplementedError

    def changed(self, changes: Mapping[str, Any]) -> Self:
        return changed(self, changes)

    @property
    def needs(self) -> Needs:
        """The parts of the statistics, the swatches and the mattes that it reads."""
        from streamxfer.analysis.frame import Needs

        return Needs()

    @property
    def dark(self) -> bool:
        """Whether it puts the picture into few codes, which an encoder must be told."""
        return False

    def for_input(self, name: str) -> Self:
        """As it is to be used on the file of this name."""
        return self

    def prepare(self, by_model: bool) -> None:  # noqa: B027
        """Does now what would otherwise hold the first frame up."""

    def summarised(self, seen: Observation) -> Any:
        """For one that looks closely: its own measure of a frame, which is averaged as the statistics are.

        It has a `distance` to another.
        """
        return None

    def holds(self, last: Source, now: Source, solution: Solution) -> bool:
        """Whether the solution for the last source will do for this one."""
        was, summary = last.statistics, now.statistics.summary
        same = was is now.statistics or (summary is not None and summary.distance(was.summary) < _SETTLED)
        return same and last.backdrop == now.backdrop

    @abstractmethod
    def solve(self, source: Source | None, previous: Any) -> Solution:
        """`source` is given to one that measures. `previous` is the last frame's state, or None after a cut."""

    def overlays(self, frame: FrameAnalysis, strength: float) -> Overlays:
        return Overlays()

    def aim(self) -> Array | None:
        """A sample of the colours that it moves the footage towards, if it has any."""
        return None

    def warning(self, given: Array, graded: Array) -> str | None:
        """If it has made something of these colours that nobody would want."""
        return None

    def flattened(self) -> Self:
        """As it is without layers, for a LUT."""
        return self

    def lut_notices(self) -> Sequence[str]:
        """What a LUT of it lacks."""
        return ()

    @abstractmethod
    def stored(self, textbook: bool) -> Any:
        """Plain values for a preset, without its options. Only `textbook` ones serve that option too."""

    @classmethod
    @abstractmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        """From what `stored` gave, or a person typed, and the options beside it."""
