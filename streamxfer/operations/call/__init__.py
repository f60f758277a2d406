"""A person at a camera, made to look good."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.errors import StreamxferError
from streamxfer.operations.base import Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.analysis.frame import Needs
    from streamxfer.analysis.sample import Observation
    from streamxfer.operations.call.light import CallLight


@dataclass(frozen=True)
class Portrait(Operation):
    key = "portrait"
    measures = looks_closely = True

    @property
    def needs(self) -> Needs:
        from streamxfer.analysis.frame import Needs

        return Needs(masks=("faces",))

    def summarised(self, seen: Observation) -> CallLight:
        from streamxfer.operations.call.light import CallLight

        return CallLight.of(seen.without("sky"))

    def solve(self, source: Source | None, previous: None) -> Solution:
        assert source is not None
        return Solution(source.statistics.summary.transform(), in_range=True)

    def stored(self, textbook: bool) -> bool:
        return True

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        if stored is not True:
            raise StreamxferError(f"{cls.key} {stored!r:.60} means nothing; write `{cls.key} = true`, or remove it")
        return cls()
