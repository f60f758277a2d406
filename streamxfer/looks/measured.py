"""A picture or a clip, measured once: a reference, or a fixed source."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from streamxfer.analysis.fades import is_blank, is_title_card
from streamxfer.analysis.letterbox import Bars
from streamxfer.analysis.thumbnail import every_pixel, stored_area, thumbnail
from streamxfer.colour.planes import Picture
from streamxfer.colour.statistics import Statistics, measure, pool
from streamxfer.colour.swatches import Rectangle
from streamxfer.colour.transform import IDENTITY, Array
from streamxfer.errors import StreamxferError, UsageError
from streamxfer.files import Name
from streamxfer.media.arrays import planes_of_array
from streamxfer.media.frames import Interpretation, meaning_of, picture_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader, spread_frames
from streamxfer.media.read.reader import Reader

Pictures = Callable[[], Iterable[Picture]]
_FRAMES = 48


class Measured:
    """Textbook statistics read every pixel, so they wait until they are asked for."""

    def __init__(
        self,
        known: dict[bool, Statistics],
        pictures: Pictures | None = None,
        swatches: Sequence[Rectangle] = (),
    ) -> None:
        self._known, self._pictures, self._swatches = known, pictures, swatches

    @staticmethod
    def of(subject: Name | Array, how: Interpretation, swatches: Sequence[Rectangle] = ()) -> Measured:
        measured = Measured({}, _pictures_of(subject, how), swatches)
        measured.statistics(textbook=False)
        return measured

    def statistics(self, textbook: bool) -> Statistics:
        if textbook not in self._known:
            if self._pictures is None:
                raise StreamxferError("the preset holds no textbook statistics; use --ref, or drop --textbook")
            self._known[textbook] = _as_stored(_survey(self._pictures(), self._swatches, textbook))
        return self._known[textbook]

    @property
    def offers_textbook(self) -> bool:
        return self._pictures is not None or True in self._known

    def with_swatches(self, swatches: Sequence[Rectangle], option: str) -> Measured:
        if self._pictures is not None:
            return Measured({}, self._pictures, swatches)
        if swatches:
            raise UsageError(f"a preset holds no picture to take new swatches from; give the picture with {option}")
        return Measured({textbook: replace(known, swatches=()) for textbook, known in self._known.items()})


def _pictures_of(subject: Name | Array, how: Interpretation) -> Pictures:
    def read(source: Reader) -> Iterator[Picture]:
        with source:
            for frame in chain([source.first], spread_frames(source, _FRAMES) if not source.is_still else ()):
                yield picture_of(frame, meaning_of(frame, how, source.name), source.orientation)

    if not isinstance(subject, str | os.PathLike):
        kept = [Picture(planes_of_array(np.array(subject)), how.lut or IDENTITY)]
        return lambda: kept
    source = open_reader(subject)
    if source.is_still or not can_be_read_twice(subject):
        kept = list(read(source))
        return lambda: kept
    opened = [source]
    return lambda: read(opened.pop() if opened else open_reader(subject))


def _survey(pictures: Iterable[Picture], swatches: Sequence[Rectangle], textbook: bool) -> Statistics:
    """Blank frames and title cards count only if there is nothing else. Swatches come from the first that counts."""
    bars = Bars()
    # By whether the frame is a scene. A clip's first frame is there only for its swatches: the rest are spread evenly.
    frames: dict[bool, list[Statistics]] = {True: [], False: []}
    firsts: dict[bool, Statistics] = {}
    sampler = every_pixel if textbook else thumbnail
    for index, picture in enumerate(pictures):
        area = picture.planes.area if textbook else bars.update(picture.planes, new_shot=True)
        small = thumbnail(picture, area)
        is_scene = textbook or not (is_blank(small) or is_title_card(small, False))
        colours = every_pixel(picture, area).rgb.reshape(3, -1).T if textbook else small.colours
        measured = measure(colours, textbook=textbook)
        if index:
            frames[is_scene].append(measured)
        if is_scene not in firsts:
            parts = (measure(sampler(picture, stored_area(picture, r)).colours, textbook=textbook) for r in swatches)
            firsts[is_scene] = replace(measured, swatches=tuple(parts))
    first = firsts[best := max(firsts)]
    return replace(pool(frames[best] or [first]), swatches=first.swatches)


def _as_stored(statistics: Statistics) -> Statistics:
    """Rounded as a preset holds them, so that saving a look changes nothing."""
    return replace(
        statistics,
        quantiles=statistics.quantiles.round(5),
        sample=np.rint(statistics.sample * 255) / 255,
        swatches=tuple(map(_as_stored, statistics.swatches)),
    )
