"""Watches frames go by, divides them into shots, and gives a Reading for each."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.cuts import CutDetector, change, continues, is_alike
from streamxfer.analysis.fades import BLACK, Light, anchor_of, is_blank, is_title_card
from streamxfer.analysis.letterbox import Bars
from streamxfer.analysis.shot import Interest, Reading, Shot
from streamxfer.analysis.thumbnail import Thumbnail, thumbnail
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.statistics import Statistics, measure

# An interruption shorter than this, after which the picture returns, was a flash or a dropout.
_BRIEF_SECONDS = 0.2
# One flat colour that jumps this far to another is a cut. At the start of a shot, such a jump in light is a flash.
_FLAT_JUMP = 20 / 255


class _Interrupted(NamedTuple):
    shot: Shot
    firsts: list[tuple[float, Shot]]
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
        self._after_anchor: int | None = None
        self._on_card = False
        # The first frames of the shot, any of which may be a flash: their light, and the Shot that each began.
        self._firsts: list[tuple[float, Shot]] = []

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
        from_anchor = BLACK if was_card else self._after_anchor
        self._seen, self._flat, self._blank_since, self._after_anchor = small, None, None, None
        if self._on_card:
            self._shot, self._last, self._lit = None, None, small
            return self._at(BLACK, area)
        if new or self._shot is None:
            self._shot, self._firsts = Shot(self._interest, small, from_anchor=from_anchor), []
        if len(self._firsts) < 3 and not self._shot.opening and guarded:
            self._shot = self._settled(self._shot, small)
        self._last = self._shot.read(picture, area, small, seconds, elapsed_seconds)
        if self._last.fade_level == 1:
            self._lit = small
        return self._last

    def _settled(self, shot: Shot, small: Thumbnail) -> Shot:
        """A shot has no past by which to know a flash at its start. So after a jump it starts again, or goes back."""
        light = Light.of(small, BLACK).mean
        alike = [earlier for before, earlier in self._firsts if abs(light - before) < _FLAT_JUMP]
        shot = alike[-1] if alike else Shot(self._interest, small) if len(self._firsts) == 1 else shot
        self._firsts.append((light, shot))
        return shot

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
            abrupt = not Light.of(self._seen, self._after_anchor or BLACK).is_dim and self._seen.luma_cells.std() > 0.04
            if abrupt and self._seconds - since > _BRIEF_SECONDS:
                self.cuts.append(frame)
                cut = True
            elif self._after_anchor is not None and Light.of(small, self._after_anchor).is_dim:
                # Too faint for the detector. The old state is kept only for plainly the same picture.
                stretched = small.luma_cells / (small.luma_cells.std() + 1e-6)
                cut = self._lit is None or change(self._lit.luma_cells, stretched) > 0.1
        before = self._interrupted
        if before and self._seconds - before.seconds > _BRIEF_SECONDS:
            before = self._interrupted = None
        if before and (continues(before.picture, small) if cut else is_alike(before.picture, small)):
            self._shot, self._interrupted, self._on_card = before.shot, None, False
            self._firsts = before.firsts
            self.cuts = [frame for frame in self.cuts if frame < before.frame]
            return False
        if cut:
            if self._shot and not before:
                self._interrupted = _Interrupted(self._shot, self._firsts, self._seen, self._frame, self._seconds)
            self.cuts.append(self._frame)
        return cut

    def _blank(self, picture: Picture, area: Area, small: Thumbnail, elapsed_seconds: float) -> Reading:
        """A blank frame holds the state. With no state to hold, a flat colour is a shot like any other."""
        interest = self._interest
        self._blank_since = self._blank_since or (self._frame, self._seconds)
        if (anchor := anchor_of(small)) is not None and not interest.textbook:
            self._after_anchor = anchor
            if self._shot:
                self._shot.reached(anchor)
            return self._at(anchor, area)
        if self._last and not self._flat and interest.smoothed and not interest.textbook:
            return replace(self._last, measured=None, area=area, fade_level=1.0, sky_plane=None)
        if self._flat and np.abs(self._flat.cells - small.cells).max() > _FLAT_JUMP:
            self.cuts.append(self._frame)
            self._shot = None
        if self._shot is None:
            self._shot = Shot(interest, small)
        if self._seen is None or self._on_card:
            self._flat, self._on_card = small, False
        self._last = self._shot.read(picture, area, small, self._seconds, elapsed_seconds)
        return self._last

    def _at(self, anchor: int, area: Area) -> Reading:
        statistics = self._last.statistics if self._last else _typical(len(self._interest.swatches))
        return Reading(statistics, None, area, self._last and self._last.shot, anchor, at_anchor=True)


@cache
def _typical(swatches: int) -> Statistics:
    """Stands in for a source that has shown only black: evenly spread greys, with a little colour."""
    grey, *chroma = np.meshgrid(np.linspace(0.1, 0.8, 32), *[np.linspace(-0.06, 0.06, 4)] * 3)
    statistics = measure(np.stack([(grey + offset).ravel() for offset in chroma], axis=1))
    return replace(statistics, swatches=(statistics,) * swatches)
