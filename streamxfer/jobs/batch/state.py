"""What a batch remembers: one small record for each output, in a hidden folder. docs/formats.md describes it.

Nothing in a record is an absolute path, so folders can be moved.
"""

from __future__ import annotations

import os
from pathlib import Path

import msgspec

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import exists, numbered_files
from streamxfer.fingerprints import Fingerprint, hashed
from streamxfer.jobs.plan import Identity

FORMAT = 1
FOLDER = ".streamxfer-batch"
SEQUENCES = (".exr", ".dpx")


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
    # The rest tell a change by the user from one by a new release. Records from before version 0.2.0 lack them.
    models: tuple[str, ...] = ()
    revision: int = 1
    encoder: str | None = None
    asked: str | None = None
    # Digests of the files that the look was made from, and of those among them that are read while it grades.
    files: str | None = None
    masks: str | None = None

    def identity(self, now: Identity, input: str) -> Identity:
        """That of the plan that made it, to compare with `now`, which also gives the parts that an old record lacks."""
        return Identity(
            encoder=self.encoder or now.encoder,
            settings=self.settings,
            masks=self.masks or now.masks,
            model=None if now.model is None else self.model,
            models=self.models,
            revision=now.revision and self.revision,
            input=self.input.digest or (now.input if self.input.matches(input) else "unknown"),
        )

    def wrote(self, path: Path, surely: bool = True) -> bool:
        return any(each and each.matches(path, copied=True, surely=surely) for each in (self.output, self.replaced))


def files_of(name: str | Path) -> list[Path]:
    """The file of this name, or the numbered EXR or DPX pictures that it stands for."""
    if exists(name):
        return [Path(name)]
    return [*numbered_files(str(name)).values()] if Path(name).suffix.lower() in SEQUENCES else []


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
