"""The one guard between outputs and inputs. It knows files by what they are, not by how their names are spelt."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from streamxfer.base.errors import ExistsError, StreamxferError
from streamxfer.base.names import PIPE, Name, numbered_files, require_no_null

_LONGEST_PLAYLIST = 1 << 22


class Guard:
    """`inputs` may be files, numbered pictures, playlists, addresses or standard input.

    `sources` are the files whose contents an output shows, and by default all the inputs. It is no more open than they.
    """

    def __init__(self, inputs: Sequence[Name | None], overwrite: bool, sources: Sequence[Name] | None = None) -> None:
        self.overwrite = overwrite
        self._inputs = {(status.st_dev, status.st_ino): name for name, status in _statuses(inputs)}
        self._permissions = {(each.st_mode, each.st_gid) for _, each in _statuses(sources or inputs)}
        self._outputs: dict[str, Name] = {}

    def output(self, name: Name) -> Output:
        """Checked now, before any work, and again when a file is written under it."""
        self.check(name)
        if (other := self._outputs.get(place := os.path.realpath(name))) is not None:
            raise StreamxferError(f"{name}: it would replace the other output, {other}; choose another name")
        self._outputs[place] = name
        return Output(os.fspath(name), self)

    def check(self, name: Name) -> None:
        place = self.check_is_no_input(name)
        if os.path.isdir(place):  # noqa: PTH112
            raise StreamxferError(f"{name}: this is a folder; name a file in it")
        if not self.overwrite and (os.path.lexists(place) or os.path.lexists(name)):
            raise ExistsError(f"{name}: the file exists; choose another name, or add --overwrite")

    def check_is_no_input(self, name: Name) -> str:
        """Returns where the name leads, once the folders on its way have been made."""
        require_no_null(name)
        place = os.path.realpath(name)
        for file in (1,) if name == PIPE else (place, name):
            if (status := _status(file)) and (given := self._inputs.get((status.st_dev, status.st_ino))):
                raise StreamxferError(f"{name}: the output would replace the input {given}; choose another name")
        return place

    def restrict(self, file: Path, replaced: Name) -> None:
        """Takes from a new file any access that a source, or the file that it replaces, denies to group or others."""
        own, old = file.stat(), _status(replaced)
        mode = stat.S_IMODE(own.st_mode)
        for allowed, group in self._permissions | ({(old.st_mode, old.st_gid)} if old else set()):
            # With another group, someone who is in one class there may be in the other class here.
            both = allowed & allowed >> 3 & stat.S_IRWXO
            mode &= stat.S_IRWXU | (allowed if group == own.st_gid else both << 3 | both)
        # FAT and some network disks have no modes.
        with suppress(OSError):
            file.chmod(mode)


@dataclass(frozen=True)
class Output:
    """A name that has been checked, and can be used as a path."""

    name: str
    guard: Guard

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


def _statuses(names: Iterable[Name | None]) -> Iterator[tuple[str, os.stat_result]]:
    """Of every file that the names stand for, each with its name for a message."""
    for name in (os.fspath(each) for each in names if each is not None):
        shown = "on standard input" if name == PIPE else name
        yield from ((shown, status) for status in map(_status, _files_of(name)) if status)


def _status(file: Name | int) -> os.stat_result | None:
    """None for pipes, terminals and devices, which can be read and written at once."""
    with suppress(OSError, ValueError):
        status = os.stat(file)  # noqa: PTH116
        if stat.S_ISREG(status.st_mode):
            return status
    return None


def _files_of(name: str) -> Iterator[Name | int]:
    if name == PIPE:
        yield 0
    elif not _status(name):
        yield from numbered_files(name).values()
    else:
        yield name
        if name.lower().endswith((".m3u8", ".m3u")):
            with suppress(OSError), Path(name).open(errors="surrogateescape") as playlist:
                parts = re.findall(r'^([^#\n].*)|URI="([^"]*)"', playlist.read(_LONGEST_PLAYLIST), re.MULTILINE)
                yield from (Path(name).parent / (line or quoted).strip() for line, quoted in parts)
