"""No look: a step that is only its controls."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from streamxfer.operations.base import Operation, Solution, Source


@dataclass(frozen=True)
class Neutral(Operation):
    key = ""

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.colour.transform import IDENTITY

        return Solution(IDENTITY, in_range=True)

    def stored(self, textbook: bool) -> None:
        return None

    @classmethod
    def restored(cls, stored: None, options: Mapping[str, Any]) -> Self:
        return cls()
