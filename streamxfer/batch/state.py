"""What a batch remembers: one small record for each output, in a hidden folder. docs/formats.md describes it.

Nothing in a record is an absolute path, so folders can be moved.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import msgspec

from streamxfer.errors import StreamxferError
from streamxfer.names import exists, numbered_files

FORMAT = 1
FOLDER = ".streamxfer-batch"
SEQUENCES = (".exr", ".dpx")
_END_BYTES = 1 << 16


class Fingerprint(msgspec.Struct, frozen=True):
    """Knows a file again. The digest of its two ends decides when a copy has changed its time."""

    size: int
    mtime_ns: int
    ends: str = ""

    @staticmethod
    def of(path: str | Path, *, digest: bool = False) -> Fingerprint:
        return Fingerprint.of_all(files_of(path) or [Path(path)], digest=digest)

    @staticmethod
    def of_all(paths: Sequence[Path], *, digest: bool = False) -> Fingerprint:
        """Numbered pictures count as one file."""
        statuses = [path.stat() for path in paths]
        size, newest = sum(each.st_size for each in statuses), max(each.st_mtime_ns for each in statuses)
        return Fingerprint(size, newest, _ends(paths) if digest else "")

    def matches(self, path: str | Path) -> bool:
        try:
            now = Fingerprint.of(path)
            # Disks keep times to different precisions, and FAT to two seconds.
            coarse = now.mtime_ns % 10**9 == 0 and abs(now.mtime_ns - self.mtime_ns) < 2 * 10**9
            same_time = coarse or abs(now.mtime_ns - self.mtime_ns) < 1000
            return now.size == self.size and (
                same_time or (bool(self.ends) and Fingerprint.of(path, digest=True).ends == self.ends)
            )
        except OSError:
            return False


class Record(msgspec.Struct, frozen=True):
    """It is written before its output gets its name, so a kill between the two leaves nothing unexplained."""

    format: int
    name: str
    settings: str
    input: Fingerprint
    output: Fingerprint
    # The output that this one was about to replace, which is ours too.
    replaced: Fingerprint | None = None
    # Whether the vision model found its sky and faces.
    model: bool = False
    # The rest tell a user's change from a release's. Records from before version 0.2.0 lack them.
    models: tuple[str, ...] = ()
    revision: int = 1
    encoder: str | None = None
    asked: str | None = None

    def wrote(self, path: Path) -> bool:
        return any(stamp and stamp.matches(path) for stamp in (self.output, self.replaced))


def files_of(name: str | Path) -> list[Path]:
    """The file of this name, or the numbered EXR or DPX pictures that it stands for."""
    if exists(name):
        return [Path(name)]
    return [*numbered_files(str(name)).values()] if Path(name).suffix.lower() in SEQUENCES else []


def hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def record_path(folder: Path, name: str | Path) -> Path:
    return folder / FOLDER / f"{hashed(os.fsencode(Path(name).as_posix()))}.json"


def has_record(folder: Path, name: Path) -> bool:
    return exists(record_path(folder, name))


def read_record(folder: Path, name: str | Path) -> Record | None:
    """A damaged record counts as none. Its output is then taken for a stranger's, and left alone."""
    path = record_path(folder, name)
    try:
        fields = msgspec.json.decode(path.read_bytes(), type=dict)
        if isinstance(version := fields.get("format"), int) and version > FORMAT:
            raise StreamxferError(
                f"{path}: it has format {version}, and this release reads {FORMAT}; upgrade streamxfer"
            )
        return msgspec.convert(fields, Record)
    except (OSError, msgspec.MsgspecError, UnicodeDecodeError):
        return None


def _ends(paths: Sequence[Path]) -> str:
    with paths[0].open("rb") as first, paths[-1].open("rb") as last:
        last.seek(max(last.seek(0, os.SEEK_END) - _END_BYTES, 0))
        return hashed(first.read(_END_BYTES) + last.read())
