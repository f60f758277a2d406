"""The operation behind --even. Like --balance, it goes before a step's look, as a part of that step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from streamxfer.operations.base import Needs, Solution, Source
from streamxfer.operations.neutral import Neutral


class Evening(NamedTuple):
    """Of one shot. `table` is what becomes of a lattice's colours, as 16-bit floats, or empty for no change."""

    table: bytes = b""
    said: str | None = None


@dataclass(frozen=True)
class Even(Neutral):
    measures = reads_content = True

    # As --scenes gives them.
    scenes: str | None = None

    @property
    def needs(self) -> Needs:
        return Needs(key_picture=True)

    def solve(self, source: Source | None, evening: Evening) -> Solution:
        """It is handed its shot's table, which depends on all the shots."""
        import numpy as np

        from streamxfer.colour.transform import IDENTITY, lut_of

        transform = lut_of(np.frombuffer(evening.table, "<f2").astype(float)) if evening.table else IDENTITY
        return Solution(transform, in_range=True, notice=evening.said)
