"""Reading and writing files so that nothing is lost, with errors in the user's words."""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from streamxfer.base.errors import BusyError, DiskFullError, StreamxferError
from streamxfer.base.guard import Guard, Output
from streamxfer.base.names import Name

DRAFT_SUFFIX, CHUNKS_SUFFIX = ".streamxfer-draft", ".streamxfer-chunks"
_NOT_THE_OWNERS = stat.S_IRWXG | stat.S_IRWXO
# Windows' errors for a file that is in use.
_HELD_OPEN = 32, 33
_TAKEN = (errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK, errno.ENOENT, errno.ESTALE)


def require_file(path: Name) -> Path:
    """A file that exists, can be read and is not empty. Named pipes and devices pass."""
    file = Path(path)
    try:
        if file.is_dir():
            raise StreamxferError(f"{path}: this is a folder; name a file in it")
        status = file.stat()
        if not os.access(file, os.R_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        if file.is_file() and status.st_size == 0:
            raise StreamxferError(f"{path}: the file is empty; copy or save it again")
    except (FileNotFoundError, NotADirectoryError, ValueError):
        cause = (
            "this link leads nowhere; mend or remove it"
            if os.path.lexists(path)
            else "there is no such file; check the name"
        )
        raise StreamxferError(f"{path}: {cause}") from None
    except OSError as error:
        raise StreamxferError(f"{path}: cannot be read ({error.strerror}); check its name and permissions") from None
    return file


def write_error(output: Name, error: OSError) -> StreamxferError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DiskFullError(f"{output}: the disk is full; free some space, or write to another disk")
    if error.errno == errno.EFBIG:
        return StreamxferError(f"{output}: the file is larger than this disk or account allows; write it elsewhere")
    if error.errno == errno.ENAMETOOLONG:
        return StreamxferError(f"{output}: the name is too long for this disk; shorten it")
    if error.errno == errno.EPIPE:
        return StreamxferError(f"{output}: the reader closed the pipe; check the program that reads it")
    if getattr(error, "winerror", None) in _HELD_OPEN or error.errno in (errno.EBUSY, errno.ETXTBSY):
        return StreamxferError(f"{output}: another program has it open; close that")
    cause = error.strerror or error
    return StreamxferError(f"{output}: cannot be written ({cause}); check the folder and its permissions")


def make_private(path: Path) -> bool:
    """Takes all access from group and others, and says whether they had any. FAT has no modes, and stays as it is."""
    with suppress(OSError):
        if (mode := path.stat().st_mode) & _NOT_THE_OWNERS:
            path.chmod(stat.S_IMODE(mode) & ~_NOT_THE_OWNERS)
            return bool(~path.stat().st_mode & mode)
    return False


def private_folder(path: Path) -> None:
    """Makes the folder, or closes one that is there, for its owner alone."""
    # On Windows mkdir's own mode sets an access list, which a file would keep when it is moved out.
    path.mkdir(parents=True, exist_ok=True)
    make_private(path)


def open_private(path: Path) -> BinaryIO:
    """For writing. A new file is its owner's alone."""
    return open(path, "wb", opener=lambda name, flags: os.open(name, flags, stat.S_IRUSR | stat.S_IWUSR))


class Draft:
    """A hidden, private folder beside an output, in which it is written. Only a finished file is moved out.

    The folder's name follows from the output's, so the next run clears what a killed one left. Its lock
    keeps two runs from writing the same output. The `guard`, or an Output's own, limits the output's permissions.
    """

    def __init__(self, output: Name, guard: Guard | None = None) -> None:
        self._guard = guard or (output.guard if isinstance(output, Output) else Guard((), overwrite=True))
        # A link stays a link, and what it points to is replaced.
        self._name, self._output = output, Path(os.path.realpath(output))
        digest = hashlib.sha256(os.fsencode(self._output.name)).hexdigest()[:16]
        self._folder = self._output.with_name(f".{digest}{DRAFT_SUFFIX}")
        # The folder for a job's chunks. It outlasts a run, and is covered by the draft's lock.
        self.chunks = self._output.with_name(f".{digest}{CHUNKS_SUFFIX}")
        self._lock: BinaryIO | None = None
        self.path = self._folder / "output"

    def __enter__(self) -> Draft:
        try:
            for last_try in (False, False, True):
                # Another run may remove the folder just after we have made it.
                with suppress(*() if last_try else (FileNotFoundError, FileExistsError)):
                    private_folder(self._folder)
                    self._lock = _locked(self._folder / "lock")
                    break
            for stale in self._folder.glob("output*"):
                stale.unlink()
            # A name that the disk refuses is found out now, not after hours of work.
            with suppress(FileNotFoundError):
                self._output.lstat()
        except BlockingIOError:
            raise BusyError(f"{self._name}: another run is writing this file; wait for it to end") from None
        except OSError as error:
            self.__exit__()
            raise write_error(self._name, error) from None
        return self

    def __exit__(self, *exception: object) -> None:
        if self._lock:
            _discard(self._folder, self._lock)

    def publish(self, name: Name | None = None, part: Path | None = None) -> None:
        """Moves the file, or another `part` of the draft, to the output's name or to `name`."""
        try:
            self._finished(part or self.path, name or self._output).replace(name or self._output)
        except OSError as error:
            raise write_error(name or self._name, error) from None

    def publish_all(self, parts: Mapping[Path, Path]) -> None:
        """Gives each part its name or, if that fails or is interrupted, puts everything back as it was."""
        moves: list[tuple[Path, Path]] = []
        try:
            for part, name in parts.items():
                place = Path(os.path.realpath(name))
                moves += [(place, part.with_suffix(".replaced"))] * place.exists() + [
                    (self._finished(part, place), place)
                ]
            for start, end in moves:
                start.replace(end)
        except BaseException as error:
            while moves:
                with suppress(KeyboardInterrupt):
                    with suppress(OSError):
                        if not moves[-1][0].exists():
                            moves[-1][1].replace(moves[-1][0])
                    moves.pop()
            raise write_error(self._name, error) if isinstance(error, OSError) else error from None

    def _finished(self, part: Path, place: Name) -> Path:
        self._guard.restrict(part, replaced=place)
        with part.open("rb+") as file:
            os.fsync(file.fileno())
        return part


def _locked(path: Path) -> BinaryIO:
    """The open file, locked until it is closed or the process dies. BlockingIOError if it is taken."""
    file = path.open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file between our opening and our locking it.
        if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
            raise BlockingIOError(errno.EWOULDBLOCK, "taken")
    except OSError as error:
        # Some network disks have no locks. Working without is better than not working.
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS):
            file.close()
            raise BlockingIOError if error.errno in _TAKEN else error from None
    return file


def _discard(folder: Path, lock: BinaryIO) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    lock.close()
    # Windows and NFS keep an open file, and so its folder.
    with suppress(OSError):
        if sys.platform == "win32":
            (folder / "lock").unlink()
        folder.rmdir()


def clear_draft(folder: Path) -> None:
    """Removes a draft that a killed run left. One that is in use stays."""
    with suppress(OSError):
        _discard(folder, _locked(folder / "lock"))


@contextmanager
def writing(output: Name) -> Iterator[Path]:
    """A path to write to, which takes the output's name if all goes well."""
    with Draft(output) as draft:
        try:
            yield draft.path
        except OSError as error:
            raise write_error(output, error) from None
        if isinstance(output, Output):
            output.guard.check(output)
        draft.publish()


def write_text(output: Name, text: str) -> None:
    with writing(output) as path:
        path.write_text(text, encoding="utf-8", errors="replace")
