"""The one guard between outputs and inputs. It knows files by what they are, not by how their names are spelt."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from streamxfer.errors import ExistsError, StreamxferError
from streamxfer.names import PIPE, Name, numbered_files, require_no_null

_LONGEST_PLAYLIST = 1 << 22


class Guard:
    """`inputs` may be files, numbered pictures, playlists, addresses or standard input."""

    def __init__(self, inputs: Iterable[Name | None], overwrite: bool) -> None:
        self.overwrite = overwrite
        self._inputs = {
            identity: "on standard input" if file == 0 else os.fspath(name)
            for name in inputs
            if name is not None
            for file in _files_of(os.fspath(name))
            if (identity := _identity(file))
        }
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
            if given := self._inputs.get(_identity(file) or (0, 0)):
                raise StreamxferError(f"{name}: the output would replace the input {given}; choose another name")
        return place


@dataclass(frozen=True)
class Output:
    """A name that has been checked, and can be used as a path."""

    name: str
    guard: Guard

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


def _identity(file: Name | int) -> tuple[int, int] | None:
    """None for pipes, terminals and devices, which can be read and written at once."""
    with suppress(OSError, ValueError):
        status = os.stat(file)  # noqa: PTH116
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def _files_of(name: str) -> Iterator[Name | int]:
    if name == PIPE:
        yield 0
    elif not _identity(name):
        yield from numbered_files(name).values()
    else:
        yield name
        if name.lower().endswith((".m3u8", ".m3u")):
            with suppress(OSError), Path(name).open(errors="surrogateescape") as playlist:
                parts = re.findall(r'^([^#\n].*)|URI="([^"]*)"', playlist.read(_LONGEST_PLAYLIST), re.MULTILINE)
                yield from (Path(name).parent / (line or quoted).strip() for line, quoted in parts)
