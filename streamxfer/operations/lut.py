"""A LUT."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from streamxfer.base.names import Name
from streamxfer.base.options import Option, changed, option
from streamxfer.formats import LAYOUTS
from streamxfer.operations.base import Operation, Solution, Source

if TYPE_CHECKING:
    from streamxfer.colour.lut import Lut


@dataclass(frozen=True, eq=False)
class LookUp(Operation):
    key = "lut"
    flag = Option("lut", None, "A .cube, .3dl or .cdl file, or a picture of a LUT.", "FILE", "--lut", kind="file")
    bulky = True

    lut: Lut
    # The file, while it can be read again in another layout.
    path: Name | None = None
    lut_layout: str | None = option(
        None, "For a picture of a LUT: hald, tiles or strip, if it is not recognised.", "NAME", choices=LAYOUTS
    )

    @classmethod
    def open(cls, value: Name) -> Self:
        from streamxfer.formats.luts import read_lut

        return cls(read_lut(value), value)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        from streamxfer.formats.luts import read_lut

        layout = changed(self, changes).lut_layout
        return replace(self, lut=read_lut(self.path, layout)) if layout and self.path else self

    def solve(self, source: Source | None, previous: None) -> Solution:
        return Solution(self.lut.transform(), in_range=self.lut.stays_in_gamut)

    def stored(self, textbook: bool) -> str:
        from streamxfer.formats.cube import cube_text

        return cube_text(self.lut, digits="")

    @classmethod
    def restored(cls, stored: Any, options: Mapping[str, Any]) -> Self:
        from streamxfer.formats.cube import parse_cube
        from streamxfer.formats.toml import converted

        return cls(parse_cube(converted(stored, str, cls.key), cls.key))
