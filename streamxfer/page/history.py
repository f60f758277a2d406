"""Every state of the work on one clip, for undo and redo. It is on disk after each change."""

from __future__ import annotations

import hashlib
import json
import os
import time
from contextlib import suppress

import msgspec

from streamxfer.errors import StreamxferError
from streamxfer.files import write_text
from streamxfer.page.places import own_folder
from streamxfer.page.project import Project

FORMAT = 1
_MOST_STATES = 300


class _Stored(msgspec.Struct):
    format: int = FORMAT
    projects: list[Project] = msgspec.field(default_factory=lambda: [Project()])
    current: int = 0
    # Where the timeline stands.
    seconds: float = 0.0


class History:
    def __init__(self, clip: str) -> None:
        self._path = own_folder() / f"{hashlib.sha256(os.fsencode(os.path.realpath(clip))).hexdigest()[:24]}.json"
        self._stored = _Stored()
        # What the user should know of the file, until it has been saved.
        self.trouble: str | None = None
        try:
            fields = json.loads(self._path.read_bytes())
            if fields["format"] > FORMAT:
                raise StreamxferError(f"{self._path}: a later release saved the work on this clip; upgrade streamxfer")
            stored = msgspec.convert(fields, _Stored)
            stored.projects[stored.current]
            self._stored = stored
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, LookupError, TypeError, msgspec.ValidationError):
            aside = self._path.with_suffix(f".{time.time_ns()}.damaged")
            with suppress(OSError):
                self._path.rename(aside)
            self.trouble = f"{aside}: the earlier work on this clip cannot be read, and was put aside"

    @property
    def project(self) -> Project:
        return self._stored.projects[self._stored.current]

    @property
    def seconds(self) -> float:
        return self._stored.seconds

    def can_move(self, by: int) -> bool:
        return 0 <= self._stored.current + by < len(self._stored.projects)

    def move(self, by: int) -> None:
        """Back to undo, and forwards to redo."""
        self._stored.current += by * self.can_move(by)
        self._save()

    def add(self, project: Project) -> None:
        if project != self.project:
            self._stored.projects = [*self._stored.projects[: self._stored.current + 1], project][-_MOST_STATES:]
            self._stored.current = len(self._stored.projects) - 1
        self._save()

    def stand_at(self, seconds: float) -> None:
        self._stored.seconds = seconds
        self._save()

    def _save(self) -> None:
        try:
            write_text(self._path, json.dumps(msgspec.to_builtins(self._stored)))
            self.trouble = None
        except StreamxferError as error:
            self.trouble = f"your work is not being saved: {error}"
