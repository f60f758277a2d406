"""The open clip, and all that works on it."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

from streamxfer.base.cuts import Cuts
from streamxfer.base.names import stamp
from streamxfer.base.shot_lists import scenes_of
from streamxfer.colour.transform import Array
from streamxfer.edits.placing import placed
from streamxfer.jobs.scenes import shots_to_even
from streamxfer.media.read.sound import Sound
from streamxfer.media.read.video import VideoReader
from streamxfer.operations.even.grouping import Groups
from streamxfer.page.analyses import Analyses, Superseded
from streamxfer.page.following import Follower
from streamxfer.page.history import History
from streamxfer.page.looks import Looks
from streamxfer.page.project import TypedStep, Values
from streamxfer.page.shots import shot_starts
from streamxfer.page.viewer import Viewer
from streamxfer.solve.needs import usable_models
from streamxfer.steps.stack import by_number


class OpenClip:
    def __init__(self, name: str, looks: Looks, camera: str) -> None:
        self.camera = camera
        self.name, self.stamp, self._looks, self.analyses = name, stamp(name), looks, Analyses()
        self.follower = Follower(self.analyses)
        # Thumbnails have a viewer of their own, so that they never move the picture's place in the file.
        self.viewer, self.thumbnails = (Viewer(name, looks, self.analyses, self.follower) for _ in range(2))
        self.history, self.analyses.proxy = History(name), self.viewer.footage.proxy
        source = self.viewer.source
        is_heard = isinstance(source, VideoReader) and source.container.streams.audio
        self._sound, self._listening = Sound(name, source.origin_seconds) if is_heard else None, threading.Lock()
        # The current project's cuts, placed in the clip.
        self.cuts: Cuts | None = None
        self._scenes: tuple[tuple[Values, str | None], list[int | None]] | None = None
        self._is_closed = False

    @property
    def last_seconds(self) -> float:
        source, clip = self.viewer.source, self.analyses.latest
        return float(clip.seconds[-1] if clip else max((source.duration_seconds or 0) - 1 / source.rate, 0))

    def facts(self) -> dict[str, Any]:
        source = self.viewer.source
        return {
            "path": self.name,
            "name": Path(self.name).name,
            "folder": str(Path(self.name).parent),
            "size": source.shown_size,
            "rate": float(source.rate),
            "still": source.is_still,
            "sound": bool(self._sound),
            "last": self.last_seconds,
            "shots": shot_starts(self.cuts, self.analyses),
            "names": placed(self.cuts).names,
        }

    def cuts_for(self, reading: Values) -> Cuts | None:
        return self.viewer.for_clip(self._looks.of(TypedStep(), reading)).overrides.cuts

    def scenes(self, given: str | None) -> list[int | None]:
        """Each shot's scene, as --even groups them with these --scenes."""

        def told(*_: object) -> None:
            if self._is_closed or self.history.project.reading != reading:
                raise Superseded
            self.analyses.give_way(0.05)

        reading = self.history.project.reading
        if not (self._scenes and self._scenes[0] == (reading, given)):
            look = self._looks.of(
                TypedStep(options=dict[str, Any](even=True) | ({"scenes": given} if given else {})), reading
            )
            shots = shots_to_even(look, self.name, None, told)
            (step,), by_model = (
                by_number(look.steps, placed(self.cuts).names),
                usable_models(look.steps, look.overrides),
            )
            self._scenes = (reading, given), Groups(shots, bool(by_model), told, scenes_of(step.controls.scenes)).scenes
        return self._scenes[1]

    def sound(self, seconds: float, length_seconds: float) -> Array | None:
        with self._listening:
            return self._sound.samples(seconds, length_seconds) if self._sound else None

    def close(self) -> None:
        self._is_closed = True
        for part in (self.analyses, self.follower, self.viewer, self.thumbnails):
            part.close()
        with self._listening:
            if self._sound:
                self._sound.close()
