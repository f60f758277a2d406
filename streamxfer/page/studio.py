"""All that the server holds: the open clip, the work on it, and what is being exported. Every tab sees the same."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

import msgspec

from streamxfer.errors import StreamxferError, UsageError
from streamxfer.looks import library
from streamxfer.looks.look import naming
from streamxfer.looks.typed import PRESET, files_in
from streamxfer.media.write.encoders import PICTURES, output_options
from streamxfer.names import exists
from streamxfer.options import require_known
from streamxfer.page.analyses import Analyses
from streamxfer.page.exports import Export
from streamxfer.page.history import History
from streamxfer.page.looks import Looks
from streamxfer.page.places import Places
from streamxfer.page.project import ENCODING, Project, TypedStep
from streamxfer.page.tasks import Tasks
from streamxfer.page.viewer import Viewer


class OutdatedError(StreamxferError):
    """Another tab has changed the work since this one last saw it."""


class OpenClip:
    def __init__(self, name: str, looks: Looks) -> None:
        self.name, self.analyses = name, Analyses()
        # Thumbnails have a viewer of their own, so that they never move the picture's place in the file.
        self.viewer, self.thumbnails = (Viewer(name, looks, self.analyses) for _ in range(2))
        self.history = History(name)

    def facts(self) -> dict[str, Any]:
        source, clip = self.viewer.source, self.analyses.latest
        last = float(clip.seconds[-1]) if clip else max((source.duration_seconds or 0) - 1 / source.rate, 0)
        return {
            "path": self.name,
            "name": Path(self.name).name,
            "folder": str(Path(self.name).parent),
            "size": source.shown_size,
            "rate": float(source.rate),
            "still": source.is_still,
            "last": float(last),
            "shots": [float(clip.seconds[shot.start]) for shot in clip.shots] if clip else [],
        }

    def close(self) -> None:
        for part in (self.analyses, self.viewer, self.thumbnails):
            part.close()


class Studio:
    def __init__(self, places: Places) -> None:
        self.places, self.looks, self.tasks = places, Looks(places), Tasks()
        self._clip: OpenClip | None = None
        self._lock, self._revision = threading.RLock(), 0
        self._steps: list[dict[str, Any]] = []

    @property
    def clip(self) -> OpenClip:
        if self._clip is None:
            raise UsageError("no clip is open; choose one")
        return self._clip

    def open(self, name: str) -> None:
        opened = OpenClip(self.places.readable(name), self.looks)
        with self._lock:
            before, self._clip = self._clip, opened
            self._changed()
        if before:
            before.close()

    def status(self) -> dict[str, Any]:
        with self._lock:
            status = {"revision": self._revision, "task": self.tasks.status, "clip": None}
            if not (clip := self._clip):
                return status
            history, analyses = clip.history, clip.analyses
            return status | {
                "clip": clip.facts(),
                "project": msgspec.to_builtins(history.project),
                "steps": self._steps,
                "seconds": history.seconds,
                "canUndo": history.can_move(-1),
                "canRedo": history.can_move(1),
                "analysing": analyses.progress,
                "analyses": analyses.finished,
                "trouble": history.trouble or analyses.trouble,
            }

    def change(self, project: Project, revision: int | None = None) -> None:
        """A step that was broken already, say because its file has gone, does not hold other changes up."""
        require_known(project.encoding, ENCODING)
        output_options(project.encoding)
        self.looks.of(TypedStep(), project.reading)
        known = [msgspec.structs.replace(step, on=True) for step in self.clip.history.project.steps]
        new = [step for step in project.steps if msgspec.structs.replace(step, on=True) not in known]
        self.looks.stacked(new or [TypedStep()], project.reading)
        with self._lock:
            if revision not in (None, self._revision):
                raise OutdatedError("the look was changed in another tab; this one shows it now")
            self.clip.history.add(project if project.steps else msgspec.structs.replace(project, steps=[TypedStep()]))
            self._changed()

    def move(self, by: int) -> None:
        with self._lock:
            self.clip.history.move(by)
            self._changed()

    def stand_at(self, seconds: float) -> None:
        with self._lock:
            self.clip.history.stand_at(seconds)

    def export(self) -> Export:
        project = self.clip.history.project
        look = self.looks.stacked(project.active, project.reading)
        typed = [pair for s in project.steps for pair in (*[(s.kind, s.value)] * bool(s.kind), *s.options.items())]
        look = naming(look, files_in(typed))
        return Export(self.places, self.clip.name, look, output_options(project.encoding))

    def usual_output(self) -> str:
        """A name that is free, beside the clip if the page may write there."""
        given = Path(self.clip.name)
        folder = given.parent if self.places.holds(given) else self.places.folders[0]
        kinds = PICTURES if self.clip.viewer.source.is_still else ("mp4", "mov", "mkv", "webm", "mxf")
        suffix = given.suffix if given.suffix[1:].lower() in kinds else ".mp4" if kinds is not PICTURES else ".png"
        names = (folder / f"{given.stem}-graded{f'-{n}' * (n > 1)}{suffix}" for n in range(1, 10_000))
        return str(next(name for name in names if not exists(name)))

    def save_preset(self, name: str, description: str, overwrite: bool) -> Path:
        if not library.is_bare_name(name) or "\\" in name:
            raise UsageError(f"{name!r:.60} cannot name a preset; leave out slashes and extensions")
        if not exists(place := library.place_for(name)) and place.stem in library.preset_files():
            raise UsageError(f"{name}: a built-in preset has this name, and would be hidden; choose another")
        project = self.clip.history.project
        path = self.export().look.save(name, description=description, overwrite=overwrite)
        for viewer in (self.clip.viewer, self.clip.thumbnails):
            viewer.forget_looks()
        # The steps are all in it now, and would otherwise count twice.
        if any(step.kind == PRESET.name and step.value == path.stem for step in project.active):
            self.change(Project([TypedStep(PRESET.name, path.stem)], project.reading, project.encoding))
        return path

    def _changed(self) -> None:
        project = self.clip.history.project
        self._revision, self._steps = self._revision + 1, []
        for step in project.steps:
            try:
                self._steps.append(self.looks.described(step, project.reading))
            except StreamxferError as error:
                self._steps.append({"foreign": [], "measures": False, "preset": {}, "error": str(error)})
