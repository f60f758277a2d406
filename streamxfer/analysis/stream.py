"""The tracks of frames that come once, in order: live, a pipe, `Grader`, and any job that needs no more."""

from __future__ import annotations

from collections.abc import Iterable

from streamxfer.analysis.analyzer import Analyzer
from streamxfer.analysis.frame import Change, Frame
from streamxfer.analysis.light import UNMEASURED
from streamxfer.analysis.outline import CutList
from streamxfer.analysis.tracks import Track, Tracks, with_sources
from streamxfer.base.cuts import NO_CUTS, Placed
from streamxfer.colour.planes import Picture
from streamxfer.vision.models.registry import Model

# Frames are kept for as long as a matte looks back, but no fewer and no more of them than these counts.
_KEPT_SECONDS, _KEPT_FRAMES = 2.0, (80, 500)


class StreamTracks(Tracks):
    """With None for `needs`, the frames are not looked at."""

    kept_seconds = _KEPT_SECONDS

    def __init__(
        self, needs: Iterable[Track] | None, models: frozenset[Model], live: bool = False, given: Placed = NO_CUTS
    ) -> None:
        super().__init__(needs or (), models, given)
        self.live, self._observed = live, with_sources(self.needs)
        self._analyzer = None if needs is None else Analyzer(self)
        self._frames: dict[float | None, Frame] = {}
        self._count, self._cuts, self._given_cuts = 0, CutList(), 0

    def take(self, picture: Picture, seconds: float) -> Frame:
        self._count += 1
        if self._analyzer is None:
            whole, passed = picture.planes.area, self._given_cuts
            self._given_cuts = self.given.added.passed(seconds, self._count - 1)
            change = Change.CUT if self._given_cuts != passed else Change.NONE
            return Frame(self._count, seconds, whole, whole, picture.orientation, UNMEASURED, change=change)
        self._frames[self._count] = frame = self._analyzer.analyse(picture, seconds, self._count, self._observed)
        self._cuts.add(frame)
        while (count := len(self._frames)) > _KEPT_FRAMES[0]:
            oldest = next(iter(self._frames.values()))
            if count <= _KEPT_FRAMES[1] and seconds - oldest.seconds <= _KEPT_SECONDS:
                break
            del self._frames[oldest.id]
        return frame

    def frame(self, id: float | None) -> Frame | None:
        return self._frames.get(id)

    def shot_number(self, frame: Frame) -> int:
        if self.given.complete:
            return 1 + self.given.added.passed(frame.seconds, int(frame.id) - 1)
        return self._cuts.shot_number(frame)
