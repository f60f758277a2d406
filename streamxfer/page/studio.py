"""All that the server holds: the open clip, the work on it, and what is being exported. Every tab sees the same."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from streamxfer.base.cuts import is_typed
from streamxfer.base.errors import ExistsError, StreamxferError, UsageError
from streamxfer.base.names import exists, stamp
from streamxfer.base.options import require_known
from streamxfer.edits.placing import placed, split_amended
from streamxfer.jobs.analyse import require_times
from streamxfer.looks import library
from streamxfer.looks.look import naming
from streamxfer.looks.typed import PRESET
from streamxfer.media.write.encoders import output_options
from streamxfer.page.clip import OpenClip
from streamxfer.page.exports import Export, usual_output
from streamxfer.page.history import OutdatedError
from streamxfer.page.looks import Looks, is_folded
from streamxfer.page.places import Places
from streamxfer.page.project import ENCODING, Project, TypedStep, Values
from streamxfer.page.shots import amended, recut, shot_starts, shots_of
from streamxfer.page.tasks import Tasks
from streamxfer.page.unfolding import unfolded
from streamxfer.page.wording import error_words, worded


class TabState(msgspec.Struct, frozen=True):
    """The clip that a request's tab shows and, if the request acts on the work, the revision that it shows."""

    clip: str | None = None
    revision: int | None = None


class Studio:
    def __init__(self, places: Places) -> None:
        self.places, self.looks, self.tasks = places, Looks(places), Tasks()
        self._clip: OpenClip | None = None
        self._lock, self._revision, self._foreign_changes = threading.RLock(), 0, 0
        self._steps: list[dict[str, Any]] = []
        # The stamps of the files that the work names.
        self._stamps: dict[str, str | None] = {}
        # How often one of them has changed on the disk, and a message about the last.
        self._file_changes, self._changed_file = 0, ""

    def clip(self, seen: TabState) -> OpenClip:
        if (clip := self._clip) is None:
            raise UsageError("no clip is open; choose one")
        if seen.clip not in (None, clip.name):
            raise OutdatedError(f"{Path(seen.clip or '').name} was closed in another tab; open it again")
        return clip

    @contextmanager
    def working(self, seen: TabState) -> Iterator[OpenClip]:
        """Locks the work, and refuses a tab that shows another clip or revision."""
        with self._lock:
            self._catch_up(clip := self.clip(seen))
            if seen.revision not in (None, self._revision):
                raise OutdatedError("the look was changed in another tab; this one shows it now")
            yield clip

    def open(self, name: str, camera: str = "") -> None:
        """`camera` is the source that the clip was taken from, if its look is meant for `live`."""
        opened = OpenClip(self.places.readable(name), self.looks, camera)
        with self._lock:
            before, self._clip = self._clip, opened
            self._changed(opened)
        if before:
            before.close()

    def status(self) -> dict[str, Any]:
        with self._lock:
            if not (clip := self._clip):
                return {"revision": self._revision, "task": self.tasks.status, "clip": None}
            self._catch_up(clip)
            history, analyses, facts = clip.history, clip.analyses, clip.facts()
            has_changed = stamp(clip.name) != clip.stamp and f"{facts['name']} has changed on the disk; open it again"
            trouble = history.trouble or has_changed or analyses.trouble
            limits = (self._shots(step, facts) for step in history.project.steps)
            return {
                "revision": self._revision,
                "task": self.tasks.status,
                "clip": facts,
                "project": msgspec.to_builtins(history.project),
                "steps": [each | {"shots": shots} for each, shots in zip(self._steps, limits, strict=True)],
                "seconds": history.seconds,
                "canUndo": history.can_move(-1),
                "canRedo": history.can_move(1),
                "analysing": analyses.progress,
                "analyses": analyses.finished,
                "following": clip.follower.status,
                "files": {"changes": self._file_changes, "last": self._changed_file},
                "trouble": trouble and worded(trouble),
            }

    def change(self, project: Project, seen: TabState, gesture: str = "") -> None:
        project = project if project.steps else replace(project, steps=[TypedStep()])
        self._check(project, self.clip(seen))
        with self.working(seen) as clip:
            clip.history.add(project, gesture)
            self._changed(clip)

    def begin_with(self, project: Project) -> None:
        """Starts from this project, with its presets opened into their steps."""
        self._check(project, self.clip(TabState()))
        parts = (self.unfolded(step) if self.is_folded(step) else [step] for step in project.steps)
        self.change(replace(project, steps=[step for part in parts for step in part]), TabState())

    def move(self, by: int, seen: TabState) -> None:
        with self.working(seen) as clip:
            clip.history.move(by)
            self._changed(clip)

    def recut(self, cuts: str | None, seen: TabState) -> None:
        """Steps stay on their footage, if the new shots are known. Typed cuts amend an edit list, and keep the rest."""
        project = (clip := self.clip(seen)).history.project
        reading: Values = {name: value for name, value in project.reading.items() if name != "cuts"}
        if cuts and is_typed(cuts) and not exists(cuts) and clip.cuts and clip.cuts.name:
            file = str(split_amended(str(project.reading["cuts"]))[0])
            cuts = amended(
                file, *(shot_starts(clip.cuts_for(reading | {"cuts": each}), clip.analyses) for each in (file, cuts))
            )
        reading |= {"cuts": cuts} if cuts else {}
        old, new = (shot_starts(each, clip.analyses) for each in (clip.cuts, clip.cuts_for(reading)))
        names, end = placed(clip.cuts).names, clip.last_seconds + 1e-3
        steps = [recut(step, names, old, new, end) if old and new else step for step in project.steps]
        self.change(Project(steps, reading, project.encoding), seen)

    def is_folded(self, step: TypedStep) -> bool:
        return is_folded(self.looks.of(TypedStep(step.kind, step.value), {}))

    def unfolded(self, step: TypedStep) -> list[TypedStep]:
        return unfolded(step, self.looks.of(step, {}))

    def export(self, seen: TabState, encoding: Values | None = None) -> Export:
        with self.working(seen) as clip:
            project = clip.history.project
        require_known(encoding := project.encoding if encoding is None else encoding, ENCODING)
        look = naming(self.looks.stacked(project.active, project.reading), self.looks.stamps(project))
        return Export(self.places, clip.name, look, output_options(encoding))

    def note_export(self, clip: OpenClip, output: str, encoding: Values) -> None:
        with self._lock:
            clip.history.note_export(output, encoding)

    def command(self, seen: TabState) -> dict[str, str]:
        with self.working(seen) as clip:
            project, last = clip.history.project, clip.history.output
        output = usual_output(self.places, clip.name, clip.viewer.source.is_still, last, project.encoding)
        if clip.camera:
            said, command = "gives the camera this look", replace(project, encoding={}).command(["live", clip.camera])
        else:
            said, command = "writes the same file as Export", project.command(["grade", clip.name, "-o", output])
        return {"output": output, "command": command, "does": said}

    def save_preset(self, name: str, description: str, overwrite: bool, seen: TabState) -> Path:
        if not library.is_bare_name(name) or "\\" in name:
            raise UsageError(f"{name!r:.60} cannot name a preset; leave out slashes and extensions")
        if not exists(place := library.place_for(name)) and place.stem in library.preset_files():
            raise UsageError(f"{name}: a built-in preset has this name, and would be hidden; choose another")
        if exists(place) and not overwrite:
            raise ExistsError(f"{name}: you have a preset of this name; choose another, or replace it")
        with self.working(seen) as clip:
            project, look = clip.history.project, self.export(seen).look
            # A step that uses the preset being replaced is unfolded first, so that its look does not change.
            is_own = [step.kind == PRESET.name and step.value == place.stem for step in project.steps]
            parts = (self.unfolded(s) if own else [s] for s, own in zip(project.steps, is_own, strict=True))
            steps = [step for part in parts for step in part]
            path = look.save(name, description=description, overwrite=overwrite)
            self.change(replace(project, steps=steps), seen)
        return path

    def _check(self, project: Project, clip: OpenClip) -> None:
        """What was broken already, say because its file has gone, does not hold other changes up."""
        require_known(project.encoding, ENCODING)
        output_options(project.encoding)
        before, reading = clip.history.project, project.reading
        if reading != before.reading:
            clip.cuts_for(reading)
        known = [step.typed for step in before.steps]
        for step in (step for step in project.steps if step.typed not in known):
            require_times(clip.viewer.for_clip(self.looks.of(step, reading)), clip.viewer.source)
        try:
            self._stack_usable(project)
        except StreamxferError:
            if len(project.active) > len(before.active) or not self._fails(before):
                raise

    def _stack_usable(self, project: Project) -> None:
        """Raises if steps that can each be made cannot be stacked."""
        self.looks.stacked(self.looks.usable(project.active, project.reading), project.reading)

    def _fails(self, project: Project) -> bool:
        with suppress(StreamxferError):
            self._stack_usable(project)
            return False
        return True

    def _shots(self, step: TypedStep, facts: dict[str, Any]) -> list[int] | None:
        with suppress(StreamxferError):
            return shots_of(step, facts["names"], len(facts["shots"]))
        return []

    def _catch_up(self, clip: OpenClip) -> None:
        """Takes in what another server has done to the work, and any change to the files that it names."""
        clip.history.catch_up()
        if clip.history.foreign_changes != self._foreign_changes:
            self._changed(clip)
        elif (now := self.looks.stamps(clip.history.project)) != self._stamps:
            changed = next(file for file in now | self._stamps if now.get(file) != self._stamps.get(file))
            said = f"{Path(changed).name} has {'changed on the disk' if changed in now else 'gone'}"
            self._file_changes, self._changed_file = self._file_changes + 1, said
            self._describe(clip)

    def _changed(self, clip: OpenClip) -> None:
        self._revision, self._foreign_changes = self._revision + 1, clip.history.foreign_changes
        self._describe(clip)

    def _describe(self, clip: OpenClip) -> None:
        project = clip.history.project
        self._stamps, self._steps, clip.cuts = self.looks.stamps(project), [], None
        self.places.note_used([clip.name, *self._stamps])
        with suppress(StreamxferError):
            clip.cuts = clip.cuts_for(project.reading)
        for step in project.steps:
            try:
                self._steps.append(self.looks.described(step, project.reading))
            except StreamxferError as error:
                self._steps.append({"foreign": [], "measures": False, "preset": {}, "error": error_words(error)})
