"""No look: a step that is only its controls."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from streamxfer.operations.base import Operation, Solution, Source


@dataclass(frozen=True)
class Neutral(Operation):
    key = ""

    def solve(self, source: Source | None, previous: Any) -> Solution:
        from streamxfer.colour.transform import IDENTITY

        return Solution(IDENTITY, in_range=True)
