"""A picture or a clip, measured once: a reference, or a fixed source."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from streamxfer.analysis.letterbox import LetterboxDetector
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail, every_pixel, stored_area, thumbnail
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.planes import Picture
from streamxfer.colour.statistics import Statistics, measure, pool
from streamxfer.colour.swatches import Rectangle
from streamxfer.errors import StreamxferError, UsageError
from streamxfer.files import is_file
from streamxfer.looks.formats.statistics import as_stored, restored_statistics, stored_statistics
from streamxfer.media.arrays import array_of, picture_of_array
from streamxfer.media.frames import Miniature, picture_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader, spread_frames

# Seeking to so few is far quicker than analysing the whole clip, and as good for one set of statistics.
_FRAMES = 48


class _Footage:
    """The pictures behind the statistics. A clip's are too large to keep, so they are read again when they are wanted.

    Miniatures stand in if its file has gone or changed by then, so a look never depends on a file.
    """

    def __init__(self, subject: Any) -> None:
        is_name = isinstance(subject, str | os.PathLike)
        self._array = None if is_name else array_of(subject)
        self._name = os.fspath(subject) if is_name else ""
        self._path, self._identity = Path(self._name).absolute(), _identity(self._name)
        self._kept: list[Miniature] = []
        self._is_whole = False

    def pictures(self, overrides: InputOverrides) -> Iterator[Picture]:
        if self._array is not None:
            yield picture_of_array(self._array, overrides)
        elif not self._kept:
            yield from self._read(self._name, overrides)
        elif not self._is_whole and self._identity and self._identity == _identity(self._path):
            yield from self._read(str(self._path), overrides)
        else:
            yield from (each.picture(overrides) for each in self._kept)

    def _read(self, name: str, overrides: InputOverrides) -> Iterator[Picture]:
        kept = []
        with open_reader(name) as source:
            whole = source.is_still or not can_be_read_twice(name)
            for frame in chain([source.first], () if source.is_still else spread_frames(source, _FRAMES)):
                yield picture_of(frame, overrides, source.orientation, name=source.name)
                kept.append(Miniature.of(frame, source.orientation, None if whole else 2 * WIDTH))
        self._kept, self._is_whole = kept, whole


def _identity(name: str | Path) -> tuple[int, int] | None:
    status = Path(name).stat() if is_file(name) else None
    return status and (status.st_size, status.st_mtime_ns)


class Measured:
    """Textbook statistics read every pixel, so they wait until they are asked for."""

    def __init__(
        self,
        known: Mapping[bool, Statistics],
        footage: _Footage | None = None,
        overrides: InputOverrides = AS_TAGGED,
        swatches: Sequence[Rectangle] = (),
    ) -> None:
        self._known, self._footage, self._overrides, self._swatches = dict(known), footage, overrides, swatches
        self.statistics(textbook=False)

    @staticmethod
    def of(subject: Any, overrides: InputOverrides = AS_TAGGED, swatches: Sequence[Rectangle] = ()) -> Measured:
        """`subject` is a name, an array or a Pillow image."""
        return Measured({}, _Footage(subject), overrides, swatches)

    def statistics(self, textbook: bool) -> Statistics:
        if textbook not in self._known:
            if self._footage is None:
                raise StreamxferError("the preset holds no textbook statistics; use --ref, or drop --textbook")
            self._known[textbook] = as_stored(
                _survey(self._footage.pictures(self._overrides), self._swatches, textbook)
            )
        return self._known[textbook]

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
        same = self._footage is None or overrides == self._overrides
        return self if same else Measured({}, self._footage, overrides, self._swatches)

    def with_swatches(self, swatches: Sequence[Rectangle], option: str) -> Measured:
        if self._footage is not None:
            return Measured({}, self._footage, self._overrides, swatches)
        if swatches:
            raise UsageError(f"a preset holds no picture to take new swatches from; give the picture with {option}")
        return Measured({textbook: replace(known, swatches=()) for textbook, known in self._known.items()})

    def require_swatches(self, count: int) -> None:
        if any(len(statistics.swatches) != count for statistics in self._known.values()):
            raise StreamxferError(
                "its swatches were edited, and their statistics no longer fit; save it again from --ref"
            )

    def stored(self, textbook: bool) -> dict[str, Any]:
        both = textbook and (self._footage is not None or True in self._known)
        return stored_statistics(self.statistics(False), self.statistics(True) if both else None)

    @staticmethod
    def restored(table: Any, key: str) -> Measured:
        return Measured(restored_statistics(table, key))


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
