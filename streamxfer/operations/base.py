"""The one protocol behind every operation. Like all modules that declare options, these import their maths late."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from streamxfer.base.errors import StreamxferError
from streamxfer.base.options import Option, changed

if TYPE_CHECKING:
    from streamxfer.analysis.canvas import Canvas
    from streamxfer.analysis.key_pictures import KeyPicture
    from streamxfer.analysis.sample import Observation
    from streamxfer.colour.grade import Matte, Nodes, Weights
    from streamxfer.colour.planes import Rectangle
    from streamxfer.colour.statistics import Statistics
    from streamxfer.colour.transform import Array, Transform
    from streamxfer.mattes.base import Probe

# A summary that has moved less than this, as a share of full scale, need not be solved again.
_SETTLED = 0.5 / 255
# The name of the layer, if a Solution has one, that people get under a key light.
KEYED = "keyed"
# The plain value that each probe has read off one frame.
Readings = Mapping["Probe", Any]


class Needs(NamedTuple):
    """What an operation reads. What none asks for is not computed."""

    # The parts of the statistics, and the rectangles whose colours are followed.
    parts: tuple[str, ...] = ()
    swatches: tuple[Rectangle, ...] = ()
    # By their words: mattes that colour rules may find, and those that it wants only from the model.
    mattes: tuple[str, ...] = ()
    model_mattes: tuple[str, ...] = ()
    key_picture: bool = False
    # Whether its solution builds on all of the shot so far, where a moving average would forget.
    whole_shot: bool = False
    # What its overlays are to be told of each frame.
    probes: tuple[Probe, ...] = ()


class Keying(NamedTuple):
    """How --key-light suits an operation."""

    # The share of its stops that is taken from all else, instead of being given to people.
    room: float = 0.0
    # From 0 to 1: how much of it comes from behind, as the moon's does.
    rim: float = 0.0


class Solution(NamedTuple):
    """The Transforms are not yet brought into range."""

    transform: Transform
    # By the name of a matte, the Transform that takes over there.
    layers: Mapping[str, Transform] = {}
    # For an operation that needs the whole shot: the next call of `solve` gets this as `previous`.
    state: Any = None
    # Whether it gives only colours that are in range already.
    in_range: bool = False
    # By the name of a layer, or "" for the base: evenly spaced Transforms between strength 0 and strength 1.
    stages: Mapping[str, Sequence[Transform]] = {}
    # What the user should know of how it was found.
    notice: str | None = None


class Overlays(NamedTuple):
    """What an operation does by place in one frame. Each goes by the name of one of its Solution's layers."""

    # For layers that are not named for a Selection. One that has no matte here is left out.
    mattes: Mapping[str, Matte | Weights] = {}
    # What follows a layer's Transform within its matte, and what follows the layers under it outside that.
    after: Mapping[str, Nodes] = {}
    beneath: Mapping[str, Nodes] = {}
    # What is drawn over all the layers. People under a key light stand before it.
    lights: Nodes = ()


class Source(NamedTuple):
    """What an operation knows of the colours that it is given."""

    statistics: Statistics
    # How far the frame is something on a black backdrop, which the statistics then leave out.
    backdrop: float = 0.0
    by_model: bool = False
    key: KeyPicture | None = None


class Operation(ABC):
    """A frozen dataclass. Those of its fields that are made by `option` become options of its step."""

    # Its key in a preset.
    key: ClassVar[str]
    # The flag that asks for it, if there is one. Its value goes to `open`.
    flag: ClassVar[Option | None] = None
    # Whether it measures the colours that it is given.
    measures: ClassVar[bool] = False
    # Whether it goes by what the footage shows, and not by its colours alone. A fixed source is then kept as pictures.
    reads_content: ClassVar[bool] = False
    # Whether --balance goes before it with no model, so that it stays about as cheap as a LUT.
    balances_by_colour: ClassVar[bool] = False
    # By option: the error for giving it to a step of another operation. `{name}` is the look's name.
    refusals: ClassVar[Mapping[str, str]] = {}
    # Whether a preset holds it as a long table, which goes to the end of the file.
    bulky: ClassVar[bool] = False
    keying: ClassVar[Keying] = Keying()

    @classmethod
    def open(cls, value: Any) -> Self:
        return cls()

    def changed(self, changes: Mapping[str, Any]) -> Self:
        return changed(self, changes)

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def dark(self) -> bool:
        """Whether it puts the picture into few codes, which an encoder must be told."""
        return False

    @property
    def is_flat(self) -> bool:
        """Whether it was told to go by colour alone. Its step then has no key light and no street lamps."""
        return False

    def under_key_light(self, stops: float) -> Self:
        return self

    def for_input(self, name: str) -> Self:
        """As it is to be used on the file of this name."""
        return self

    def prepare(self, by_model: bool) -> None:  # noqa: B027
        """Does now what would otherwise hold the first frame up."""

    def summarised(self, observed: Observation) -> Any:
        """For one that reads content: its own measure of a frame, which is averaged as the statistics are.

        It has a `distance` to another.
        """
        return None

    def holds(self, last: Source, now: Source, state: Any) -> bool:
        """Whether the solution for the last source, which left this state, will do for this one."""
        was, summary = last.statistics, now.statistics.summary
        same = was is now.statistics or (summary is not None and summary.distance(was.summary) < _SETTLED)
        return same and last.backdrop == now.backdrop

    @abstractmethod
    def solve(self, source: Source | None, previous: Any) -> Solution:
        """`source` is given to one that measures. `previous` is the last frame's state, or None after a cut."""

    def overlays(
        self, canvas: Canvas, readings: Readings, strength: float, layers: Mapping[str, Transform]
    ) -> Overlays:
        """`layers` are those of its Solution, with the step's controls and strength on them."""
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

    def stored(self, textbook: bool) -> Any:
        """Plain values for a preset, without its options. With `textbook`, they include what --textbook needs."""
        return True

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        """From what `stored` gave, or a person typed, and the options beside it."""
        if stored is not True:
            raise StreamxferError(f"{cls.key} {stored!r:.60} means nothing; write `{cls.key} = true`, or remove it")
        return cls()
