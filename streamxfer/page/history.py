"""Every state of the work on one clip, for undo and redo. It is on disk after each change, for all servers to share."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import msgspec

from streamxfer.base.errors import BusyError, StreamxferError
from streamxfer.base.files import Draft, make_private, write_error
from streamxfer.base.names import stamp
from streamxfer.page.folders import make_own_folder, own_folder
from streamxfer.page.project import Project, Values

FORMAT = 1
_MOST_STATES = 300
# Another server holds the file for a moment at most.
_TRIES, _RETRY_SECONDS = 100, 0.02


class OutdatedError(StreamxferError):
    """Another tab or server has changed the work since this one last saw it."""


class _Stored(msgspec.Struct):
    format: int = FORMAT
    projects: list[Project] = msgspec.field(default_factory=lambda: [Project()])
    current: int = 0
    # Where the timeline stands, and the name of the last export.
    seconds: float = 0.0
    output: str = ""


class History:
    def __init__(self, clip: str) -> None:
        self._path = own_folder() / f"{hashlib.sha256(os.fsencode(os.path.realpath(clip))).hexdigest()[:24]}.json"
        self._stored, self._gesture = _Stored(), ""
        self._stamp: str | None = None
        # What the user should know of the file, until it has been saved.
        self.trouble: str | None = None
        # How often another server's changes have been taken in.
        self.foreign_changes = 0
        self.catch_up()

    @property
    def project(self) -> Project:
        return self._stored.projects[self._stored.current]

    @property
    def seconds(self) -> float:
        return self._stored.seconds

    @property
    def output(self) -> str:
        return self._stored.output

    def can_move(self, by: int) -> bool:
        return 0 <= self._stored.current + by < len(self._stored.projects)

    def move(self, by: int) -> None:
        """Back to undo, and forwards to redo."""
        with self._changing(as_seen=True) as stored:
            stored.current, self._gesture = stored.current + by * self.can_move(by), ""

    def add(self, project: Project, gesture: str = "") -> None:
        """All that one `gesture` does is one state."""
        with self._changing(as_seen=True) as stored:
            if project != self.project:
                states = stored.projects[: stored.current + (not gesture or gesture != self._gesture)]
                is_new = project != states[-1]
                stored.projects, self._gesture = [*states, *[project] * is_new][-_MOST_STATES:], gesture * is_new
                stored.current = len(stored.projects) - 1

    def stand_at(self, seconds: float) -> None:
        with self._changing() as stored:
            stored.seconds = seconds

    def note_export(self, output: str, encoding: Values) -> None:
        """The encoding goes into every state, so that undo does not take it back."""
        with self._changing() as stored:
            stored.output = output
            stored.projects = [msgspec.structs.replace(each, encoding=encoding) for each in stored.projects]

    def catch_up(self) -> None:
        if (now := stamp(self._path)) in (None, self._stamp):
            return
        try:
            fields = json.loads(self._path.read_bytes())
            if fields["format"] > FORMAT:
                raise StreamxferError(f"{self._path}: a later release saved the work on this clip; upgrade streamxfer")
            stored = msgspec.convert(fields, _Stored)
            stored.projects[stored.current]
        except (OSError, ValueError, LookupError, TypeError, msgspec.ValidationError):
            with suppress(OSError):
                self._path.rename(self._path.with_suffix(f".{time.time_ns()}.damaged"))
            stored, self.trouble = self._stored, "the earlier work on this clip cannot be read, and was put aside"
        if (stored.projects, stored.current) != (self._stored.projects, self._stored.current):
            self.foreign_changes, self._gesture = self.foreign_changes + 1, ""
        self._stored, self._stamp = stored, now

    @contextmanager
    def _changing(self, as_seen: bool = False) -> Iterator[_Stored]:
        """With the file locked, and read again. Where it cannot be written, the work goes on in memory."""
        with ExitStack() as held:
            draft, seen = self._draft(held), self.foreign_changes
            self.catch_up()
            if as_seen and self.foreign_changes != seen:
                raise OutdatedError("the look was changed in another window; this one shows it now")
            yield self._stored
            try:
                if draft:
                    draft.path.write_text(json.dumps(msgspec.to_builtins(self._stored)))
                    make_private(draft.path)
                    draft.publish()
                    self.trouble, self._stamp = None, stamp(self._path)
            except (OSError, StreamxferError) as error:
                self._not_saved(write_error(self._path, error) if isinstance(error, OSError) else error)

    def _draft(self, held: ExitStack) -> Draft | None:
        make_own_folder(self._path.parent)
        for _ in range(_TRIES):
            try:
                return held.enter_context(Draft(self._path))
            except StreamxferError as error:
                self._not_saved(error)
                if not isinstance(error, BusyError):
                    break
                time.sleep(_RETRY_SECONDS)
        return None

    def _not_saved(self, error: StreamxferError) -> None:
        self.trouble = f"your work is not being saved: {str(error).removeprefix(f'{self._path}: ')}"
