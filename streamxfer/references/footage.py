"""The pictures of a reference or of a fixed source."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from streamxfer.analysis.thumbnail import WIDTH
from streamxfer.base.names import stamp
from streamxfer.colour.overrides import AS_TAGGED, InputOverrides
from streamxfer.colour.planes import Picture
from streamxfer.media.arrays import picture_of_array
from streamxfer.media.formats import Marks
from streamxfer.media.frames import Miniature, convert, picture_of, rgb_format_for
from streamxfer.media.read.opening import can_be_read_twice, open_reader, spread_frames
from streamxfer.media.read.profiles import array_and_colours
from streamxfer.references.stills import Still, stills_of, views_of

# Seeking to this few frames is far quicker than analysing the whole clip, and as good for one set of statistics.
_FRAMES, _VIEWS = 48, 16


class Footage:
    """A clip's pictures are too large to keep, so they are read again when they are wanted.

    Miniatures stand in if its file has gone or changed by then, so a look never depends on a file.
    """

    def __init__(self, subject: Any) -> None:
        is_name = isinstance(subject, str | os.PathLike)
        self._array = None if is_name else array_and_colours(subject)
        self._name = os.fspath(subject) if is_name else ""
        self._path, self._identity = Path(self._name).absolute(), stamp(self._name)
        self._kept: list[Miniature] = []
        self._is_whole = False

    def begins_with(self, still: Still) -> bool:
        """Whether it is a clip whose first still is this one."""
        if self._identity is None:
            return False
        scenes = (own for own, is_scene in stills_of(self.pictures(AS_TAGGED, _VIEWS)) if is_scene)
        return any(abs(own.small.rgb - still.small.rgb).mean() < 0.5 / 255 for own in islice(scenes, 1))

    def views(self, overrides: InputOverrides = AS_TAGGED) -> tuple[Still, ...]:
        return views_of(self.pictures(overrides, _VIEWS))

    def pictures(self, overrides: InputOverrides, count: int = _FRAMES) -> Iterator[Picture]:
        """The first picture, and about `count` more that are spread over a clip."""
        if self._array is not None:
            yield picture_of_array(self._array[0], overrides, colours=self._array[1])
        elif not self._kept:
            yield from self._read(self._name, overrides, count)
        elif not self._is_whole and self._identity and self._identity == stamp(self._path):
            yield from self._read(str(self._path), overrides, count)
        else:
            yield from (each.picture(overrides) for each in self._kept[:: max(len(self._kept) // count, 1)])

    def _read(self, name: str, overrides: InputOverrides, count: int) -> Iterator[Picture]:
        kept = []
        with open_reader(name) as source:
            whole = source.is_still or not can_be_read_twice(name)
            for frame in chain([source.first], () if source.is_still else spread_frames(source, count)):
                if Marks.of(frame).profile and not (overrides.input_lut or overrides.input_space):
                    # It is measured in whole codes of sRGB, as its twin is. A logarithm tells half a code from 0.
                    frame = convert(frame, rgb_format_for(frame))
                yield picture_of(frame, overrides, source.orientation, name=source.name)
                kept.append(Miniature.of(frame, source.orientation, None if whole else 2 * WIDTH))
        if not self._kept or count == _FRAMES:
            self._kept, self._is_whole = kept, whole
