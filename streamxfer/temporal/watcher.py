"""Watches frames go by, divides them into shots, and gives a Reading for each."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.statistics import Statistics, measure
from streamxfer.temporal.bars import Bars
from streamxfer.temporal.cuts import CutDetector, change, continues, is_alike
from streamxfer.temporal.fades import Light, is_black, is_blank, is_title_card
from streamxfer.temporal.shot import Interest, Reading, Shot
from streamxfer.temporal.thumbnail import Thumbnail, thumbnail

# An interruption shorter than this, after which the picture returns, was a flash or a dropout.
_BRIEF_SECONDS = 0.2
# One flat colour that jumps this far to another is a cut.
_FLAT_JUMP = 20 / 255


class _Interrupted(NamedTuple):
    shot: Shot
    picture: Thumbnail
    frame: int
    seconds: float


class Watcher:
    def __init__(self, interest: Interest) -> None:
        # The frames that start a shot. The last may be taken back if the old picture returns at once.
        self.cuts: list[int] = []
        self._interest = interest
        self._bars, self._detector = Bars(), CutDetector()
        self._frame, self._seconds = -1, 0.0
        self._shot: Shot | None = None
        self._last: Reading | None = None
        # The last frame that was not blank, and the last that was not fading either.
        self._seen: Thumbnail | None = None
        self._lit: Thumbnail | None = None
        self._interrupted: _Interrupted | None = None
        self._blank_since: tuple[int, float] | None = None
        self._flat: Thumbnail | None = None
        self._after_black = self._on_card = False

    def watch(self, picture: Picture, seconds: float) -> Reading:
        self._frame += 1
        # After a seek backwards no time has passed, as far as the average can tell.
        elapsed_seconds = max(seconds - self._seconds, 0) if self._frame else 0.0
        self._seconds = seconds
        area = picture.planes.area if self._interest.textbook else self._bars.area(picture.planes)
        small = thumbnail(picture, area)
        if is_blank(small):
            return self._blank(picture, area, small, elapsed_seconds)

        new = self._starts_shot(small, elapsed_seconds)
        guarded = not self._interest.textbook
        was_card = self._on_card
        if new or was_card or (self._shot and self._shot.opening):
            self._on_card = guarded and is_title_card(small, was_card and not new)
        if guarded and not self._on_card and (found := self._bars.update(picture.planes, new)) != area:
            area, small = found, thumbnail(picture, found)
            self._detector.remember(small)
        from_black = self._after_black or was_card or (self._frame > 0 and self._seen is None)
        self._seen, self._flat, self._blank_since, self._after_black = small, None, None, False
        if self._on_card:
            self._shot, self._last, self._lit = None, None, small
            return self._on_black(area)
        if new or self._shot is None:
            self._shot = Shot(self._interest, small, from_black=from_black)
        self._last = self._shot.read(picture, area, small, seconds, elapsed_seconds)
        if self._last.fade_level == 1:
            self._lit = small
        return self._last

    def _starts_shot(self, small: Thumbnail, elapsed_seconds: float) -> bool:
        """Also keeps the list of cuts."""
        cut = self._detector.is_cut(small, elapsed_seconds)
        if self._flat:
            # After a plain slate, not after a flash on the first frame.
            if self._frame - (self.cuts[-1] if self.cuts else 0) > 1:
                self.cuts.append(self._frame)
            return True
        if self._seen is None:
            return True
        if self._blank_since:
            frame, since = self._blank_since
            abrupt = not Light.of(self._seen).is_dim and self._seen.luma_cells.std() > 0.04
            if abrupt and self._seconds - since > _BRIEF_SECONDS:
                self.cuts.append(frame)
                cut = True
            elif self._after_black and Light.of(small).is_dim:
                # Too dim for the detector. The old state is kept only for plainly the same picture.
                stretched = small.luma_cells / small.luma_cells.max()
                cut = self._lit is None or change(self._lit.luma_cells, stretched) > 0.1
        before = self._interrupted
        if before and self._seconds - before.seconds > _BRIEF_SECONDS:
            before = self._interrupted = None
        if before and (continues(before.picture, small) if cut else is_alike(before.picture, small)):
            self._shot, self._interrupted, self._on_card = before.shot, None, False
            self.cuts = [frame for frame in self.cuts if frame < before.frame]
            return False
        if cut:
            if self._shot and not before:
                self._interrupted = _Interrupted(self._shot, self._seen, self._frame, self._seconds)
            self.cuts.append(self._frame)
        return cut

    def _blank(self, picture: Picture, area: Area, small: Thumbnail, elapsed_seconds: float) -> Reading:
        """A blank frame holds the state. With no state to hold, a flat colour is a shot like any other."""
        interest = self._interest
        self._blank_since = self._blank_since or (self._frame, self._seconds)
        if is_black(small) and not interest.textbook:
            self._after_black = True
            if self._shot:
                self._shot.reached_black()
            return self._on_black(area)
        if self._last and not self._flat and interest.smoothed and not interest.textbook:
            return replace(self._last, measured=None, area=area, fade_level=1.0, sky_plane=None)
        if self._flat and np.abs(self._flat.cells - small.cells).max() > _FLAT_JUMP:
            self.cuts.append(self._frame)
            self._shot = None
        if self._shot is None:
            self._shot = Shot(interest, small, from_black=False)
        if self._seen is None or self._on_card:
            self._flat, self._on_card = small, False
        self._last = self._shot.read(picture, area, small, self._seconds, elapsed_seconds)
        return self._last

    def _on_black(self, area: Area) -> Reading:
        if self._last:
            return Reading(self._last.statistics, None, area, self._last.shot, on_black=True)
        return Reading(_typical(len(self._interest.swatches)), None, area, None, on_black=True)


@cache
def _typical(swatches: int) -> Statistics:
    """Stands in for a source that has shown only black: evenly spread greys, with a little colour."""
    grey, *chroma = np.meshgrid(np.linspace(0.1, 0.8, 32), *[np.linspace(-0.06, 0.06, 4)] * 3)
    statistics = measure(np.stack([(grey + offset).ravel() for offset in chroma], axis=1))
    return replace(statistics, swatches=(statistics,) * swatches)
