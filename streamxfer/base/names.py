"""What a name stands for: a file, a pipe, an address, or numbered pictures."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from streamxfer.base.errors import StreamxferError

Name = str | os.PathLike[str]
PIPE = "-"
_ADDRESS = re.compile(r"(https?|rtsps?|rtmps?|rtp|srt|tcp|udp)://", re.IGNORECASE)
# As in my%20dog.png and 50%done.png, a percent sign is often only a percent sign.
_NUMBERED = re.compile(r"%0\d\d?d|%\d?d(?![^\W\d_])")


def exists(path: Name) -> bool:
    """Whether something has this name. Text that cannot be a name, such as a long one, is not an error."""
    return os.path.exists(path)  # noqa: PTH110


def is_file(path: Name) -> bool:
    """Whether it is a regular file: not a pipe, a device or an address."""
    return os.path.isfile(path)  # noqa: PTH113


def require_no_null(name: Name) -> None:
    if "\0" in os.fspath(name):
        raise StreamxferError(f"{name!r} cannot name a file; leave out the null character")


def is_address(name: str) -> bool:
    return bool(_ADDRESS.match(name)) and not exists(name)


def shown_name(name: str) -> str:
    """For messages and logs: an address without its password."""
    return re.sub(r"(://[^/:@]*):[^/]*@", r"\1:***@", name) if is_address(name) else name


def split_numbered(name: str) -> tuple[str, str, str] | None:
    """What comes before a frame number such as %04d in a file's own name, that format, and what follows."""
    found = list(_NUMBERED.finditer(name, len(name) - len(os.path.basename(name))))  # noqa: PTH119
    return (name[: found[0].start()], found[0][0], name[found[0].end() :]) if len(found) == 1 else None


def numbered_files(name: str) -> dict[int, Path]:
    """The files that a numbered name matches, in order."""
    found: dict[int, Path] = {}
    if not is_address(name) and (parts := split_numbered(name)):
        (folder, start), digits = os.path.split(parts[0]), parts[1]
        pattern = re.compile(f"{re.escape(start)}( *[0-9]{{1,18}}){re.escape(parts[2])}")
        with suppress(OSError, ValueError):
            matches = filter(None, (pattern.fullmatch(path.name) for path in Path(os.path.realpath(folder)).iterdir()))
            # FFmpeg pads %4d with zeros, and C with spaces.
            forms = digits, digits.replace("%", "%0")
            found = {int(m[1]): Path(folder, m[0]) for m in matches if m[1] in (form % int(m[1]) for form in forms)}
    return dict(sorted(found.items()))


def files_named(name: Name) -> dict[int, Path]:
    """The regular file of this name, as number 0, or the numbered pictures that it stands for."""
    return {0: Path(name)} if is_file(name) else numbered_files(os.fspath(name))


def size_bytes(name: Name) -> int:
    """Of a file, or of numbered pictures together. 0 if it cannot be told."""
    with suppress(OSError):
        return sum(file.stat().st_size for file in files_named(name).values())
    return 0


def stamp(name: Name) -> str | None:
    """Of a file, or of numbered pictures together. It changes when any of them does, even if its time is put back."""
    return Version.of(name).stamp


class InputChangedError(StreamxferError):
    """A name no longer leads to what a job began with."""

    @classmethod
    def of(cls, name: str) -> InputChangedError:
        return cls(f"{name}: the input changed while it was being read; run this again, and leave the file as it is")


@dataclass(frozen=True)
class Version:
    """What a name led to at one moment. A pipe or an address has no stamps, and is never found changed."""

    name: str
    stamp: str | None = None
    # Leaves out the status time, which a chmod, a new hard link or a player's extended attribute changes too.
    content_stamp: str | None = None

    @staticmethod
    def of(name: Name) -> Version:
        with suppress(OSError):
            if statuses := {number: file.stat() for number, file in files_named(name).items()}:
                facts = [(n, each.st_ino, each.st_size, each.st_mtime_ns) for n, each in statuses.items()]
                content = hashlib.sha256(repr(facts).encode()).hexdigest()
                whole = hashlib.sha256(repr((content, [each.st_ctime_ns for each in statuses.values()])).encode())
                return Version(os.fspath(name), whole.hexdigest(), content)
        return Version(os.fspath(name))

    def require_unchanged(self) -> None:
        """Call it after the file was opened or read, and before the result is kept.

        A file that has been moved away or deleted passes: an open one is read to its end, and opening it again fails.
        """
        if self.content_stamp and Version.of(self.name).content_stamp not in (None, self.content_stamp):
            raise InputChangedError.of(self.name)

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Around work that opens the file more than once. A change is reported in place of any error that it caused."""
        try:
            yield
        except Exception:
            self.require_unchanged()
            raise
        self.require_unchanged()


# The default of a field that is to hold its file's version at the time of construction.
NOW = Version("")
