"""A statistical transfer from a reference picture."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from streamxfer.base.errors import UsageError
from streamxfer.base.options import Option, changed, option
from streamxfer.operations.base import Needs, Operation, Solution, Source
from streamxfer.operations.transfer.tuning import SETTLED

if TYPE_CHECKING:
    from streamxfer.colour.transform import Array
    from streamxfer.operations.transfer.swatches import Swatch
    from streamxfer.references.measured import Measured

METHOD_NAMES = ("reinhard", "lab", "lhm", "pccm", "mkl", "hist", "idt")
_WITH_A_STATE = "pccm", "idt"
MAX_SWATCHES = 16


def _swatches(option: Option, value: Any) -> tuple[str, ...]:
    from streamxfer.operations.transfer.swatches import Swatch

    texts = value if isinstance(value, list | tuple) else [value]
    if len(texts) > MAX_SWATCHES:
        raise UsageError(f"{len(texts)} swatches are too many; give at most {MAX_SWATCHES}")
    return tuple(str(Swatch.parse(text)) for text in texts)


@dataclass(frozen=True, eq=False)
class Reference(Operation):
    key = "reference"
    flag = Option("ref", None, "A picture or a clip whose colour statistics are wanted.", "FILE", "--ref", kind="file")
    measures = bulky = True
    refusals: ClassVar = {"swatches": "{name} has no reference to take swatches from; use --ref"}

    reference: Measured
    method: str = option(
        METHOD_NAMES[0],
        f"For --ref: {', '.join(METHOD_NAMES)}. The first is the default.",
        "NAME",
        choices=METHOD_NAMES,
    )
    swatches: tuple[str, ...] = option(
        (),
        "Match a source rectangle to a reference one. Repeats.",
        "SX,SY,SW,SH:RX,RY,RW,RH",
        flag="--swatch",
        parse=_swatches,
        repeats=True,
    )

    @classmethod
    def open(cls, value: Any) -> Self:
        from streamxfer.references.measured import Measured

        return cls(Measured.of(value))

    def changed(self, changes: Mapping[str, Any]) -> Self:
        new = changed(self, changes)
        if new.swatches == self.swatches:
            return new
        return replace(new, reference=self.reference.with_swatches([s.reference for s in new._rectangles], "--ref"))

    @cached_property
    def _rectangles(self) -> tuple[Swatch, ...]:
        from streamxfer.operations.transfer.swatches import Swatch

        return tuple(map(Swatch.parse, self.swatches))

    @property
    def needs(self) -> Needs:
        from streamxfer.operations.transfer.methods import METHODS

        swatches = tuple(swatch.source for swatch in self._rectangles)
        return Needs(METHODS[self.method].parts, swatches, whole_shot=bool(swatches) or self.method in _WITH_A_STATE)

    def solve(self, source: Source | None, previous: Any) -> Solution:
        from streamxfer.operations.transfer.methods import METHODS
        from streamxfer.operations.transfer.swatches import fit_swatches

        assert source is not None
        fit, given = METHODS[self.method].fit, source.statistics
        wanted = self.reference.statistics(given.textbook)
        if source.backdrop:
            wanted = wanted.towards(self.reference.without_backdrop, source.backdrop)
        transform, state = fit_swatches(fit, given, wanted, previous) if self.swatches else fit(given, wanted, previous)
        return Solution(transform, state=state)

    def holds(self, last: Source, now: Source, state: Any) -> bool:
        """A Transform that stays lets the kernel keep what it has worked out for it."""
        was, given = last.statistics, now.statistics
        by_moments = not (given.textbook or self.swatches or len(given.quantiles) or state is not None)
        pairs = zip((was.rgb, was.lalphabeta, was.lab), (given.rgb, given.lalphabeta, given.lab), strict=True)
        near = by_moments and all(one.is_near(other, SETTLED) for one, other in pairs)
        return (near or was is given) and last.backdrop == now.backdrop

    def aim(self) -> Array:
        return self.reference.statistics(textbook=False).sample

    def warning(self, given: Array, graded: Array) -> str | None:
        from streamxfer.operations.transfer.harm import is_badly_cast, is_nearly_black

        if is_nearly_black(given, graded):
            return "--ref has made the picture nearly black; --like gives a night that can be seen"
        if not self.swatches and is_badly_cast(given, graded, self.aim()):
            return "--ref has given greys a colour that the reference lacks; --like takes its light and not its content"
        return None

    def stored(self, textbook: bool) -> dict[str, Any]:
        return self.reference.stored(textbook)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.references.measured import Measured

        found = changed(cls(Measured.restored(stored, cls.key)), options)
        found.reference.require_swatches(len(found.swatches))
        return found
