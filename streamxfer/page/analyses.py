"""Analyses all of one clip in the background: for its shots, and so that a seek finds all it needs in the store."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.input import Input
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.sample import SpaceMoments
from streamxfer.analysis.tracks import Colours, Track, with_sources
from streamxfer.base.background import in_background
from streamxfer.base.cuts import Cuts
from streamxfer.base.errors import in_words
from streamxfer.page.proxy import Proxy
from streamxfer.solve.needs import SPACES
from streamxfer.vision.models.registry import Model

# Most looks need no more than these.
USUAL_TRACKS = frozenset({Colours(), *map(SpaceMoments, SPACES)})
# Analysis pauses until the user has been idle for _QUIET_SECONDS, but for at most _LONGEST_REST_SECONDS per frame.
_QUIET_SECONDS, _LONGEST_REST_SECONDS = 0.25, 0.05


class Superseded(Exception):
    """Something else is wanted now."""


class Analyses:
    def __init__(self) -> None:
        # The share that is done of the running analysis, or None if there is none.
        self.progress: float | None = None
        # The outline from the last finished analysis. The timeline shows its shots.
        self.latest: Outline | None = None
        # The cuts that were given for that analysis.
        self.cuts: Cuts | None = None
        # The proxy that is still to be made.
        self.proxy: Proxy | None = None
        # Counts finished background work. The page asks for its picture again when this rises.
        self.finished = 0
        self.trouble: str | None = None
        self._wanted: ClipTracks | None = None
        self._lock, self._quiet_from = threading.Lock(), 0.0

    def want(self, input: Input, needs: frozenset[Track], models: frozenset[Model], length_seconds: float) -> None:
        """Leaves out the colours of every frame, which are too many to keep, and the tracks that the Follower makes."""
        needs = frozenset(track for track in with_sources(needs) if track.stored and not track.on_demand)
        needs, last = USUAL_TRACKS | needs - {Colours(every_frame=True)}, self._wanted
        if not (last and last.input.identity == input.identity and needs <= set(last.needs)):
            self._wanted = tracks = ClipTracks(input, needs, models)
            self.progress = 0.0
            in_background(lambda: self._work(tracks, length_seconds))

    @contextmanager
    def resting(self) -> Iterator[None]:
        """Leaves the processor to what the user is waiting for."""
        self._quiet_from = float("inf")
        try:
            yield
        finally:
            self._quiet_from = time.monotonic() + _QUIET_SECONDS

    def give_way(self, most_seconds: float = 1.0) -> None:
        until = time.monotonic() + most_seconds
        while time.monotonic() < min(self._quiet_from, until):
            time.sleep(0.02)

    def note_finished(self) -> None:
        self.finished += 1

    def close(self) -> None:
        self._wanted = None

    def _work(self, tracks: ClipTracks, length_seconds: float) -> None:
        proxy = self.proxy if self.proxy and self.proxy.is_of_use else None

        def told(seconds: float | None, passes_done: int = 0) -> None:
            if tracks is not self._wanted:
                raise Superseded
            if seconds is not None:
                self.progress = (passes_done + min(seconds / (length_seconds or seconds + 40), 1)) / (1 + bool(proxy))
            self.give_way(_LONGEST_REST_SECONDS)

        tracks.told = told
        with self._lock, closing(tracks):
            try:
                self.give_way()
                self.latest, self.cuts = Outline(tracks.frames(0, tracks.needs)), tracks.input.overrides.cuts
                self.trouble = tracks.damage and f"{tracks.input.name}: {tracks.damage}; what decodes is shown"
                if proxy:
                    self.note_finished()
                    proxy.make(lambda seconds: told(seconds, 1))
                    self.proxy = None
            except Superseded:
                return
            except Exception as error:
                self.trouble = f"the analysis failed, so each frame is shown as if alone: {in_words(error)}"
            self.note_finished()
            if tracks is self._wanted:
                self.progress = None
