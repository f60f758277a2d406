"""Analyses frames one at a time, in order, with no sight of what comes.

One rule deals with flashes, dropouts and false cuts: a change is provisional until it lasts. At each cut or jump in
light the state is put by, and work goes on as if the change were real. If the picture comes back in time, so does the
state.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from streamxfer.analysis.cuts import CutDetector, change, continues, is_alike
from streamxfer.analysis.fades import blankness
from streamxfer.analysis.frame import FrameAnalysis, Needs
from streamxfer.analysis.letterbox import LetterboxDetector
from streamxfer.analysis.observer import RUNS_KEPT, Observer
from streamxfer.analysis.shot import Shot
from streamxfer.analysis.thumbnail import Thumbnail, thumbnail
from streamxfer.analysis.trust import distance
from streamxfer.colour.planes import Picture

# A change that is undone within this time did not last.
_LASTS_SECONDS = 0.2
# A shot's first frames have no past to come back to. If the light jumps within this time, they did not last.
_FIRST_SECONDS = 0.1
# Two frames whose means and deviations are this far apart are a jump in light.
_JUMP = 20 / 255


@dataclass
class _State:
    """As it is after the frame `index`."""

    index: int
    seconds: float
    picture: Thumbnail
    detector: CutDetector
    shot: Shot
    cuts: int
    # The shot's first frame.
    start: int
    start_seconds: float


class Analyzer:
    def __init__(self, needs: Needs, *, mattes: bool = True) -> None:
        """Without `mattes` the masks are found, and are left for later to refine."""
        # The frames that start a shot, counted from 0. The last few may still be withdrawn.
        self.cuts: list[int] = []
        self._needs, self._index = needs, -1
        self._letterbox = LetterboxDetector() if needs.letterbox and not needs.textbook else None
        self._observer = Observer(needs if mattes else replace(needs, mattes=()))
        self._state: _State | None = None
        # The states before recent changes, oldest first, each with the time of its change.
        self._put_by: list[tuple[_State, float]] = []

    def analyse(self, picture: Picture, seconds: float) -> FrameAnalysis:
        self._index += 1
        planes, letterbox = picture.planes, self._letterbox
        if not self._needs.follows_shots:
            area = letterbox.update(planes, new_shot=False) if letterbox else planes.area
            frame = FrameAnalysis(seconds, planes.area, area, picture.orientation)
            return self._observer.observe(frame, picture, None, {})

        area = letterbox.area(planes) if letterbox else planes.area
        small = thumbnail(picture, area)
        state, new, odd = self._continued(small, seconds)
        # The edges of a title are not bars.
        if letterbox and small.backdrop < 1 and not small.is_flat and (found := letterbox.update(planes, new)) != area:
            area, small = found, thumbnail(picture, found)
            state.detector.remember(small)
        withdrawn = self._index - state.index - 1
        if new:
            withdrawn = self._restart(state, small)
        # After a seek backwards no time has passed, as far as an average can tell.
        elapsed_seconds = max(seconds - state.seconds, 0)
        place = seconds, planes.area, area, picture.orientation
        frame = FrameAnalysis(*place, len(self.cuts) + 1, withdrawn=withdrawn, elapsed_seconds=elapsed_seconds)
        frame = state.shot.analyse(frame, self._index, picture, small, odd)
        state.index, state.seconds, state.picture, state.cuts = self._index, seconds, small, len(self.cuts)
        self._state = state
        return self._observer.observe(frame, picture, small, state.shot.swatches)

    def _continued(self, small: Thumbnail, seconds: float) -> tuple[_State, bool, bool]:
        """The state that this frame goes on from, whether its averages must begin again, and whether it is a change."""
        last = self._state
        if last is None:
            shot = Shot(self._needs, small, 0, None)
            return _State(-1, seconds, small, CutDetector(small), shot, 0, 0, seconds), True, False
        detector = last.detector.copy()
        cut = detector.is_cut(small, max(seconds - last.seconds, 0))
        changed = cut or distance(small.moments, last.picture.moments) > _JUMP

        self._put_by = [(state, at) for state, at in self._put_by[-RUNS_KEPT:] if 0 <= seconds - at <= _LASTS_SECONDS]
        for number, (earlier, _) in enumerate(self._put_by):
            if _has_come_back(earlier.picture, last.picture, small, changed):
                del self._put_by[number:]
                self.cuts[earlier.cuts :] = []
                earlier.detector.remember(small)
                return earlier, False, False
        if not changed:
            last.detector = detector
            return last, False, False

        self._put_by.append((last, seconds))
        state = replace(last, detector=detector, shot=last.shot.copy())
        young = seconds - last.start_seconds < _FIRST_SECONDS and not self._needs.textbook
        if cut:
            self._list_cut(last, young)
            state.start, state.start_seconds = self._index, seconds
        return state, cut or (young and not last.shot.opening), True

    def _list_cut(self, last: _State, young: bool) -> None:
        """Blank frames are no shot of their own if they did not last, or if the clip begins with them."""
        was_blank = last.detector.has_shown_nothing
        if was_blank and (young or (not self.cuts and blankness(last.picture)[0] > 0.5)):
            self.cuts[-1:] = [self._index] if self.cuts else []
        else:
            self.cuts.append(self._index)

    def _restart(self, state: _State, small: Thumbnail) -> int:
        """Gives the state a new Shot, and returns how many frames of the same shot that discards."""
        from_anchor = blankness(state.picture)[1] if state.picture.is_flat and state.index >= 0 else None
        is_cut = state.start == self._index
        state.shot = Shot(self._needs, small, state.shot.best_confidence if is_cut else 0, from_anchor)
        return self._index - state.start


def _has_come_back(earlier: Thumbnail, last: Thumbnail, now: Thumbnail, changed: bool) -> bool:
    """Whether the picture is the earlier one again, and more like that than like the last, in light or in structure."""
    to_earlier, to_last = (distance(now.moments, each.moments) for each in (earlier, last))
    if to_earlier >= max(_JUMP, to_last / 2) or not (is_alike(earlier, now) or (changed and continues(earlier, now))):
        return False
    return to_earlier < to_last or change(earlier.luma_cells, now.luma_cells) < change(last.luma_cells, now.luma_cells)
