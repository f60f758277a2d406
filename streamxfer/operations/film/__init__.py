"""A negative, and the print that is made of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.operations.base import Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.operations.film.stock import Stock


@dataclass(frozen=True)
class Film(Operation):
    key = "film"
    balances_by_colour = True

    stock: Stock

    def solve(self, source: Source | None, previous: None) -> Solution:
        from streamxfer.operations.film.stock import developed

        return Solution(developed(self.stock), in_range=True)

    def stored(self, textbook: bool) -> dict[str, Any]:
        import msgspec

        return msgspec.to_builtins(self.stock)

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.formats.toml import converted
        from streamxfer.operations.film.stock import Stock

        return cls(converted(stored, Stock, cls.key))
