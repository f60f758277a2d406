"""Analyses one clip in the background, as each look needs it, and remembers the results."""

from __future__ import annotations

import hashlib
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from streamxfer.analysis.clip import ClipAnalysis
from streamxfer.analysis.frame import Needs
from streamxfer.analysis.recording import load_analysis, save_analysis
from streamxfer.background import in_background
from streamxfer.cache import cache_folder
from streamxfer.colour.overrides import InputOverrides
from streamxfer.errors import StreamxferError
from streamxfer.formats.cube import cube_text
from streamxfer.jobs.analyse import analyse
from streamxfer.media.read.opening import open_reader
from streamxfer.names import stamp
from streamxfer.steps.tracking import Tracking

_IN_MEMORY, _ON_DISK = 4, 20
# The work rests until the user has been still for the first time, but no longer for one frame than the second.
_QUIET_SECONDS, _LONGEST_REST_SECONDS = 0.25, 0.05


class Wanted(NamedTuple):
    needs: Needs
    overrides: InputOverrides

    @staticmethod
    def of(needs: Needs, overrides: InputOverrides) -> Wanted:
        """More than is needed, so that most looks share one analysis."""
        smoothing = (
            needs.smoothing_seconds if needs.colours or needs.found or needs.deflicker else Tracking().smoothing_seconds
        )
        shared = Needs(
            letterbox=True, shots=True, colours=True, parts=("lalphabeta", "lab"), smoothing_seconds=smoothing
        )
        own = Needs(swatches=needs.swatches, deflicker=needs.deflicker, textbook=needs.textbook)
        both = ("sky", "faces")
        found = (
            Needs(mattes=both, masks=both, key=True, model=True)
            if needs.model
            else Needs(mattes=needs.mattes, key=needs.key)
        )
        return Wanted(shared | own | found, replace(overrides, model=None))

    @property
    def with_model(self) -> Wanted:
        return Wanted.of(replace(self.needs, model=True), self.overrides)


class _Superseded(Exception):
    pass


class Analyses:
    def __init__(self, name: str) -> None:
        # The share that is done of the one that is running.
        self.progress: float | None = None
        # The last that was finished. Its shots are the timeline's.
        self.latest: ClipAnalysis | None = None
        self.finished = 0
        self.trouble: str | None = None
        self._name, self._lock = name, threading.Lock()
        self._done: dict[Wanted, ClipAnalysis] = {}
        self._wanted: Wanted | None = None
        self._is_running, self._quiet_from = False, 0.0

    def get(self, wanted: Wanted, start: bool = True) -> ClipAnalysis | None:
        """If it is not there yet, it is made next."""
        with self._lock:
            found = self._done.get(wanted)
            if found is None and not (wanted.needs.found or wanted.needs.key):
                found = self._done.get(wanted.with_model)
            if found is None and start and wanted != self._wanted:
                self._wanted, self.progress = wanted, 0.0
                if not self._is_running:
                    self._is_running = True
                    in_background(self._work)
            return found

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

    def close(self) -> None:
        self._wanted = None

    def _work(self) -> None:
        while True:
            wanted, clip = self._wanted, None
            try:
                clip = self._made(wanted) if wanted else None
            except _Superseded:
                continue
            except (StreamxferError, MemoryError) as error:
                self.trouble = f"the analysis failed, so each frame is shown as if alone: {error}"
            with self._lock:
                if wanted and clip:
                    self._done = dict([*self._done.items(), (wanted, clip)][-_IN_MEMORY:])
                    self.latest, self.finished = clip, self.finished + 1
                if wanted is self._wanted:
                    self._is_running, self.progress = False, None
                    return

    def _made(self, wanted: Wanted) -> ClipAnalysis:
        overrides = wanted.overrides
        lut = overrides.input_lut and cube_text(overrides.input_lut)
        key = ascii((self._name, stamp(self._name), wanted.needs, replace(overrides, input_lut=None), lut))
        path = cache_folder() / "analyses" / hashlib.sha256(key.encode()).hexdigest()[:24]
        with suppress(StreamxferError):
            return load_analysis(path)

        def told(stage: str, done: int, total: int | None) -> None:
            if wanted is not self._wanted:
                raise _Superseded
            self.progress = min(done / (total or done + 1000), 1)
            self.give_way(_LONGEST_REST_SECONDS)

        self.give_way()
        clip = analyse(source := open_reader(self._name), wanted.needs, overrides, told)
        if damage := source.damage():
            self.trouble = f"{source.name}: {damage}; what decodes is shown"
            return clip
        with suppress(StreamxferError, OSError):
            save_analysis(clip, path)
            for old in sorted(path.parent.glob("[0-9a-f]*"), key=lambda each: -each.stat().st_mtime)[_ON_DISK:]:
                old.unlink()
        return clip
