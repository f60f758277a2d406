"""A picture or a clip, measured once: a reference, or a fixed source."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from streamxfer.analysis.letterbox import LetterboxDetector
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail, every_pixel, stored_area, thumbnail
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.planes import Picture, Rectangle
from streamxfer.colour.statistics import Statistics, measure, pool
from streamxfer.formats.statistics import as_stored, restored_statistics, stored_statistics
from streamxfer.references.footage import Footage
from streamxfer.references.stills import Still, restored_views, stored_views


class Measured:
    """Textbook statistics read every pixel, so they wait until they are asked for."""

    def __init__(
        self,
        known: Mapping[bool, Statistics],
        footage: Footage | None = None,
        overrides: InputOverrides = AS_TAGGED,
        swatches: Sequence[Rectangle] = (),
        views: tuple[Still, ...] = (),
    ) -> None:
        self._views = views
        self._known, self._footage, self._overrides, self._swatches = dict(known), footage, overrides, swatches
        self.statistics(textbook=False)

    @staticmethod
    def of(subject: Any, overrides: InputOverrides = AS_TAGGED, swatches: Sequence[Rectangle] = ()) -> Measured:
        """`subject` is a name, an array or a Pillow image."""
        return Measured({}, Footage(subject), overrides, swatches)

    def statistics(self, textbook: bool) -> Statistics:
        if textbook not in self._known:
            if self._footage is None:
                raise StreamxferError("the preset holds no textbook statistics; use --ref, or drop --textbook")
            self._known[textbook] = as_stored(
                _survey(self._footage.pictures(self._overrides), self._swatches, textbook)
            )
        return self._known[textbook]

    @property
    def views(self) -> tuple[Still, ...]:
        if not self._views:
            if self._footage is None:
                raise UsageError("the preset holds no picture of its source, which this needs; give it with --source")
            self._views = self._footage.views(self._overrides)
        return self._views

    @cached_property
    def without_backdrop(self) -> Statistics:
        """As a source on a black backdrop is measured, so that one night can take the colours of another."""
        whole = self.statistics(textbook=False)
        grid = np.resize(whole.sample, (HEIGHT, WIDTH, 3)).astype(np.float32)
        small = Thumbnail(np.ascontiguousarray(np.moveaxis(grid, -1, 0)))
        if not small.backdrop or small.confidence < 0.01:
            return whole
        return replace(measure(Sample.of(small).without_backdrop(small.backdrop).colours), swatches=whole.swatches)

    def read_as(self, overrides: InputOverrides) -> Measured:
        """A preset holds no pictures, so its statistics stay as they were measured."""
        same = self._footage is None or replace(overrides, cuts=None) == replace(self._overrides, cuts=None)
        return self if same else Measured({}, self._footage, overrides, self._swatches)

    def with_swatches(self, swatches: Sequence[Rectangle], option: str) -> Measured:
        if self._footage is not None:
            return Measured({}, self._footage, self._overrides, swatches)
        if swatches:
            raise UsageError(f"a preset holds no picture to take new swatches from; give the picture with {option}")
        return Measured(
            {textbook: replace(known, swatches=()) for textbook, known in self._known.items()}, views=self._views
        )

    def require_swatches(self, count: int) -> None:
        if any(len(statistics.swatches) != count for statistics in self._known.values()):
            raise StreamxferError(
                "its swatches were edited, and their statistics no longer fit; save it again from --ref"
            )

    def stored(self, textbook: bool, views: bool = False) -> dict[str, Any]:
        both = textbook and (self._footage is not None or True in self._known)
        table = stored_statistics(self.statistics(False), self.statistics(True) if both else None)
        return table | stored_views(self.views) if views else table

    @staticmethod
    def restored(table: Any, key: str) -> Measured:
        if not (isinstance(table, dict) and "views" in table):
            return Measured(restored_statistics(table, key))
        statistics = restored_statistics({name: value for name, value in table.items() if name != "views"}, key)
        return Measured(statistics, views=restored_views({"views": table["views"]}, key))


def _survey(pictures: Iterable[Picture], swatches: Sequence[Rectangle], textbook: bool) -> Statistics:
    """Blank frames and titles count only if there is nothing else. Swatches come from the first that counts."""
    letterbox = LetterboxDetector()
    # By whether the frame is a scene. A clip's first frame is there only for its swatches: the rest are spread evenly.
    frames: dict[bool, list[Statistics]] = {True: [], False: []}
    firsts: dict[bool, Statistics] = {}
    sampler = every_pixel if textbook else thumbnail
    for index, picture in enumerate(pictures):
        area = picture.planes.area if textbook else letterbox.update(picture.planes, new_shot=True)
        small = thumbnail(picture, area)
        is_scene = textbook or not (small.is_flat or small.backdrop == 1)
        colours = every_pixel(picture, area).rgb.reshape(3, -1).T if textbook else small.colours
        measured = measure(colours, textbook=textbook)
        if index:
            frames[is_scene].append(measured)
        if is_scene not in firsts:
            parts = (measure(sampler(picture, stored_area(picture, r)).colours, textbook=textbook) for r in swatches)
            firsts[is_scene] = replace(measured, swatches=tuple(parts))
    first = firsts[best := max(firsts)]
    return replace(pool(frames[best] or [first]), swatches=first.swatches)
