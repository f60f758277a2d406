"""Follows people and objects through the open clip, on one thread, outwards from the playhead."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import Frame, block_of
from streamxfer.analysis.input import Input
from streamxfer.analysis.tracks import Track
from streamxfer.base.background import in_background
from streamxfer.page.analyses import Analyses, Superseded
from streamxfer.vision.models.registry import Model

# Following ahead of requests begins this long after a change, because another click would waste the work.
_PATIENCE_SECONDS = 2.0
# Stretches that are nearer than this are shown as one.
_JOINED_SECONDS = 0.13


class _Target(NamedTuple):
    identity: str
    track: Track


class _Trail:
    """What is known of one target."""

    def __init__(self, input: Input, track: Track, models: frozenset[Model]) -> None:
        self.clip, self.track = ClipTracks(input, [track], models), track
        self.done, self.spans = set[int](), list[tuple[float, float]]()
        self.clip.on_followed = lambda one, other: self.spans.append((one, other))
        self.began = time.monotonic()
        self.has_failed = False


class Follower:
    def __init__(self, analyses: Analyses) -> None:
        self._analyses, self._lock = analyses, threading.Lock()
        self._trails: dict[_Target, _Trail] = {}
        self._awaited: list[tuple[_Trail, int, Future[list[Frame]]]] = []
        self._block, self._is_running = 0, False

    def want(self, input: Input, tracks: Iterable[Track], models: frozenset[Model], seconds: float) -> None:
        """These take the place of all that was wanted before. `seconds` is where the playhead is."""
        with self._lock:
            self._trails = {_Target(input.identity, each): self._trail(input, each, models) for each in tracks}
            self._block = block_of(seconds)
            self._start()

    def values(self, asking: ClipTracks, track: Track, number: int) -> list[Any]:
        """The track's values in this block, which goes to the front of the queue and is waited for."""
        result: Future[list[Frame]] = Future()
        with self._lock:
            self._awaited.append(wish := (self._trail(asking.input, track, asking.models), number, result))
            self._start()
        try:
            while not wait([result], 0.02).done:
                asking.tell(None)
            return [frame.values.get(track) for frame in result.result()]
        finally:
            with self._lock:
                self._awaited.remove(wish)

    @property
    def status(self) -> dict[str, Any] | None:
        """The stretches through which something has been followed, and whether that goes on."""
        spans: list[list[float]] = []
        for start, end in sorted(span for trail in self._trails.values() for span in [*trail.spans]):
            if spans and start <= spans[-1][1] + _JOINED_SECONDS:
                spans[-1][1] = max(spans[-1][1], end)
            else:
                spans.append([start, end])
        return {"spans": spans, "running": self._is_running} if self._trails else None

    def close(self) -> None:
        self._trails = {}

    def _in_use(self) -> list[_Trail]:
        """Those that are wanted or waited for. It may be called without the lock."""
        return [*self._trails.values(), *(wish[0] for wish in [*self._awaited])]

    def _trail(self, input: Input, track: Track, models: frozenset[Model]) -> _Trail:
        same = (each for each in self._in_use() if (each.clip.input.identity, each.track) == (input.identity, track))
        return next(same, None) or _Trail(input, track, models)

    def _start(self) -> None:
        if not self._is_running and any(self._left()):
            self._is_running = True
            in_background(self._work)

    def _left(self) -> Iterator[tuple[_Trail, int, bool]]:
        """Blocks in their order, each with whether its turn has come. Far ones wait for the clip's analysis."""
        yield from ((trail, number, True) for trail, number, result in self._awaited if not result.done())
        latest, is_analysed = self._analyses.latest, self._analyses.progress is None
        last = block_of(latest.seconds[-1]) if latest else self._block + (not is_analysed)
        for trail in self._trails.values():
            if not trail.has_failed and (left := set(range(last + 1)) - trail.done):
                number = min(left, key=lambda each: abs(each - self._block - 0.1))
                is_still = time.monotonic() > trail.began + _PATIENCE_SECONDS
                yield trail, number, is_still and (is_analysed or number == self._block)

    def _work(self) -> None:
        while True:
            with self._lock:
                if not (left := [*self._left()]):
                    self._is_running = False
                    return
            if due := next((each for each in left if each[2]), None):
                with suppress(Superseded):
                    self._follow(*due[:2])
            else:
                time.sleep(0.05)

    def _follow(self, trail: _Trail, number: int) -> None:
        def told(_: float | None) -> None:
            if trail not in self._in_use():
                raise Superseded
            self._analyses.give_way()

        trail.clip.told, frames, failure = told, list[Frame](), None
        try:
            frames = trail.clip.block(number, [trail.track])
        except Superseded:
            raise
        except Exception as error:
            # Whoever asks for the block is told.
            trail.has_failed, failure = True, error
        if seen := [frame.seconds for frame in frames if trail.track in frame.values]:
            trail.spans.append((seen[0], seen[-1]))
        trail.done.add(number)
        with self._lock:
            for each, wanted, result in self._awaited:
                if (each, wanted) == (trail, number) and not result.done():
                    result.set_exception(failure) if failure else result.set_result(frames)


class FollowedTracks(ClipTracks):
    """Tracks that leave all following to the one Follower, so that nothing is followed twice."""

    follower: Follower

    def derive(self, track: Track, number: int) -> list[Any]:
        return self.follower.values(self, track, number) if track.on_demand else super().derive(track, number)
