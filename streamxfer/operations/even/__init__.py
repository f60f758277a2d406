"""The operation behind --even. Like --balance, it goes before a step's look, as a part of that step."""

from __future__ import annotations

from dataclasses import dataclass

from streamxfer.operations.base import Needs, Solution, Source
from streamxfer.operations.neutral import Neutral


@dataclass(frozen=True)
class Even(Neutral):
    measures = reads_content = True

    @property
    def needs(self) -> Needs:
        return Needs(key_picture=True)

    def solve(self, source: Source | None, table: bytes) -> Solution:
        """It is handed its shot's table, which depends on all the shots."""
        import numpy as np

        from streamxfer.colour.transform import IDENTITY, lut_of

        return Solution(lut_of(np.frombuffer(table, "<f2").astype(float)) if table else IDENTITY, in_range=True)
