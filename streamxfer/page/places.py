"""The folders that the page may read and write, and the files that are uploaded to it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import require_file
from streamxfer.base.names import Name, numbered_files, require_no_null
from streamxfer.formats.luts import LUT_SUFFIXES
from streamxfer.jobs.batch.finding import is_hidden, is_media
from streamxfer.looks.library import BUILT_IN
from streamxfer.operations.matrix import Matrix
from streamxfer.page.folders import close_own_folder, uploads_folder, writing_upload

UPLOAD_LIMIT_BYTES = 256 << 20
SAMPLE = BUILT_IN.parent / "sample_media" / "day.mp4"
_MOST_LISTED = 5000
_EDIT_LISTS = ".edl", ".otio", ".xml", ".fcpxml", ".csv"


class ForbiddenError(StreamxferError):
    """A name leads outside the folders that the page was started with."""


class Places:
    """`files` were named on the command line, and may be read wherever they are."""

    def __init__(self, folders: Iterable[Name], files: Iterable[Name]) -> None:
        self.folders = list(dict.fromkeys(map(_real, folders)))
        self._files = {*map(_real, (*files, SAMPLE))}
        self._uploads = uploads_folder()
        close_own_folder()
        # Uploads that are new, and that nothing has used yet.
        self._unused: set[str] = set()

    def readable(self, name: Name) -> str:
        """The name in full, so that nothing takes it for a flag, a pipe or an address."""
        path = self._absolute(name)
        for each in map(_real, (path, *numbered_files(str(path)).values())):
            if each not in self._files and not each.is_relative_to(_real(self._uploads)):
                self.writable(each)
            if each.exists() and not (each.is_file() or each.is_dir()):
                raise StreamxferError(f"{name}: this is a pipe or a device; save it as a file first")
        return str(path)

    def writable(self, name: Name) -> str:
        if not self.holds(path := self._absolute(name)):
            raise ForbiddenError(
                f"{name}: it is outside the folders that this page was started with; choose one of those"
            )
        return str(path)

    def holds(self, path: Path) -> bool:
        return any(map(_real(path).is_relative_to, self.folders))

    def _absolute(self, name: Name) -> Path:
        require_no_null(name)
        return self.folders[0] / (Path(name).expanduser() if Path(name).parts[:1] == ("~",) else name)

    def listing(self, name: str) -> dict[str, Any]:
        folder, entries = _real(self.writable(name)), list[dict[str, Any]]()
        try:
            for path in sorted(folder.iterdir(), key=lambda each: each.name.casefold()):
                with suppress(OSError):
                    if not is_hidden(path.name) and self.holds(path) and (kinds := _kinds(path)):
                        entries.append({"name": path.name, "path": str(path), "kinds": kinds})
        except OSError as error:
            raise StreamxferError(f"{folder}: cannot be listed ({error.strerror}); choose another folder") from None
        entries.sort(key=lambda entry: "folder" not in entry["kinds"])
        parent = str(folder.parent) if folder != folder.parent and self.holds(folder.parent) else None
        more = max(len(entries) - _MOST_LISTED, 0)
        return {"path": str(folder), "parent": parent, "entries": entries[:_MOST_LISTED], "more": more}

    def keep(self, name: str, pieces: Sequence[bytes]) -> str:
        """An upload stays for good, because a copied command names it. Its folder is named by its bytes."""
        digest = hashlib.sha256()
        for piece in pieces:
            digest.update(piece)
        name = "".join(letter if letter.isprintable() and letter not in '/\\:*?"<>|' else "_" for letter in name)
        path = self._uploads / digest.hexdigest()[:12] / (name[-60:].strip(". ") or "upload")
        if not path.exists():
            with writing_upload(path) as draft, draft.open("wb") as file:
                file.writelines(pieces)
            self._unused.add(str(path))
        return str(path)

    def note_used(self, names: Iterable[str]) -> None:
        self._unused -= {*names}

    def discard(self, name: str) -> None:
        """Removes an upload that was refused."""
        if name in self._unused:
            self._unused.discard(name)
            with suppress(OSError):
                Path(name).unlink()
                Path(name).parent.rmdir()


def kind_of(name: str) -> str:
    """The kind of look that a file gives, or "cuts" for an edit list."""
    path, suffix = require_file(name), Path(name).suffix.lower()
    if is_media(path):
        return "like"
    if suffix == ".toml":
        return "preset"
    if suffix in LUT_SUFFIXES:
        return "lut"
    if suffix in (".txt", ".csv"):
        with suppress(StreamxferError):
            Matrix.open(name)
            return "matrix"
    if suffix in _EDIT_LISTS:
        return "cuts"
    raise StreamxferError(f"{name}: this is no picture, clip, LUT, preset, matrix or edit list; choose one of those")


def _kinds(path: Path) -> list[str]:
    if path.is_dir():
        return ["folder"]
    suffix = path.suffix.lower()
    kinds = {"media": is_media(path), "lut": suffix in LUT_SUFFIXES, "look": suffix in (".toml", ".txt", ".csv")}
    kinds["cuts"] = suffix in _EDIT_LISTS
    return [kind for kind, fits in kinds.items() if fits]


def _real(name: Name) -> Path:
    return Path(os.path.realpath(name))
