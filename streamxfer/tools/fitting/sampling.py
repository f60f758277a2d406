"""Clicks on a picture, as pairs of colours."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import write_text
from streamxfer.base.names import Name
from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.transform import Array
from streamxfer.formats.pairs import pairs_text
from streamxfer.formats.tables import LIMIT_BYTES, number, records
from streamxfer.formats.text import read_text
from streamxfer.media.frames import rgb_of
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Span

_AXES = {"x": "x", "y": "y", "col": "x", "column": "x", "row": "y"}


@dataclass
class Sampling:
    """Clicks alternate: an object, then its reflection. They are pixels of the picture as it is shown."""

    pixels: Array
    patch_pixels: int
    clicks: list[tuple[int, int]] = field(default_factory=list)

    @staticmethod
    def of(name: str, span: Span, overrides: InputOverrides, patch_pixels: int) -> Sampling:
        with open_reader(name, span) as source:
            return Sampling(rgb_of(source.first, source.orientation, overrides)[..., :3], patch_pixels)

    def click(self, x: float, y: float) -> bool:
        """Whether it is on the picture."""
        height, width = self.pixels.shape[:2]
        inside = 0 <= x < width and 0 <= y < height
        if inside:
            self.clicks.append((int(x), int(y)))
        return inside

    def colour_at(self, x: int, y: int) -> Array:
        left, top = x - self.patch_pixels // 2, y - self.patch_pixels // 2
        patch = self.pixels[max(top, 0) : top + self.patch_pixels, max(left, 0) : left + self.patch_pixels]
        return patch.mean(axis=(0, 1)) / np.iinfo(self.pixels.dtype).max

    @property
    def pairs(self) -> Array:
        """A last click that has no partner is left out."""
        paired = self.clicks[: len(self.clicks) // 2 * 2]
        return np.array([self.colour_at(*click) for click in paired]).reshape(-1, 2, 3)

    def read_points(self, path: str) -> None:
        """Each row is a click, x and y, or a pair of clicks."""
        height, width = self.pixels.shape[:2]
        largest, fractional = 0.0, False
        for row in records(read_text(path, LIMIT_BYTES), path, _AXES):
            values = [number(cell, path, row.line) for cell in (row.cells if len(row.cells) == 2 else row.filled)]
            if len(values) not in (2, 4):
                raise StreamxferError(f"{path}: line {row.line} has {len(values)} numbers; write x,y or x,y,x2,y2")
            largest, fractional = max(largest, *values), fractional or any(value % 1 for value in values)
            for x, y in zip(values[::2], values[1::2], strict=True):
                if not self.click(x, y):
                    raise StreamxferError(
                        f"{path}: line {row.line}: {x:g},{y:g} is outside the picture of {width}×{height}; correct it"
                    )
        if fractional and largest <= 1:
            raise StreamxferError(
                f"{path}: its points are fractions; give pixels, from the top left of {width}×{height}"
            )
        if len(self.clicks) % 2 or not self.clicks:
            raise StreamxferError(f"{path}: it has {len(self.clicks)} points; give each object, then its reflection")

    def write(self, output: Name) -> None:
        write_text(output, pairs_text(self.pairs))
