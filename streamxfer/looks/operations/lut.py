"""A LUT."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from streamxfer.files import Name
from streamxfer.looks.operations.base import Operation, Solution, Source
from streamxfer.options import Option

if TYPE_CHECKING:
    from streamxfer.colour.lut import Lut


@dataclass(frozen=True, eq=False)
class LookUp(Operation):
    key = "lut"
    flag = Option("lut", None, "A .cube file or a Hald CLUT picture.", "FILE", "--lut")
    bulky = True

    lut: Lut

    @classmethod
    def open(cls, value: Name) -> Self:
        from streamxfer.looks.formats.luts import read_lut

        return cls(read_lut(value))

    def solve(self, source: Source | None, previous: None) -> Solution:
        return Solution(self.lut.transform(), in_range=self.lut.stays_in_gamut)

    def stored(self, textbook: bool) -> str:
        from streamxfer.looks.formats.cube import cube_text

        return cube_text(self.lut, digits="")

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.looks.formats.cube import parse_cube
        from streamxfer.looks.formats.toml import converted

        return cls(parse_cube(converted(stored, str, cls.key), cls.key))
