"""Which files a batch takes, and the name that each output gets."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from streamxfer.batch.state import FOLDER, has_record
from streamxfer.errors import StreamxferError, UsageError, nearest
from streamxfer.media.write.encoders import MUXERS, PICTURES
from streamxfer.names import exists

# Read, but not written: these become .mp4.
_OTHER_VIDEOS = {"mpg", "mpeg", "m2v", "vob", "wmv", "asf", "mxf", "ogv", "dv", "3g2", "f4v", "h264", "hevc", "qt"}
_MEDIA = {*MUXERS, *PICTURES, *_OTHER_VIDEOS}


class Entry(NamedTuple):
    input: str
    # Within the output folder, with forward slashes.
    name: str


@dataclass(frozen=True)
class Naming:
    """`extensions` has at most one for videos and one for pictures."""

    extensions: Sequence[str] = ()
    suffix: str = ""
    exclude: Sequence[str] = ()

    def __post_init__(self) -> None:
        for extension in self.extensions:
            if _kind(extension) not in (*MUXERS, *PICTURES):
                raise UsageError(f"--ext {extension!r} cannot be written; {nearest(extension, [*MUXERS, *PICTURES])}")
        if len({_kind(extension) in PICTURES for extension in self.extensions}) < len(self.extensions):
            raise UsageError("--ext names the outputs' extension; give one for videos, and one for pictures, at most")
        if any(mark in self.suffix for mark in "/\\\0"):
            raise UsageError(f"--suffix {self.suffix!r} is not part of a name; leave out the slashes")

    def name(self, relative: Path) -> str:
        own = relative.suffix if _kind(relative.suffix) in (*MUXERS, *PICTURES) else ".mp4"
        alike = (
            f".{e.removeprefix('.')}" for e in self.extensions if (_kind(e) in PICTURES) == (_kind(own) in PICTURES)
        )
        return relative.with_name(relative.stem + self.suffix + next(alike, own)).as_posix()

    def excludes(self, relative: Path) -> bool:
        """A pattern may match the whole path, a folder on it, or the name, in any letter case."""
        texts = [
            text.lower() for text in (*relative.parts, *(p.as_posix() for p in (relative, *relative.parents[:-1])))
        ]
        return any(
            fnmatchcase(text, p) or text == p for p in (p.lower().rstrip("/") for p in self.exclude) for text in texts
        )


def _kind(extension: str) -> str:
    return extension.lower().removeprefix(".")


def make_plan(inputs: Sequence[str], folder: Path, naming: Naming) -> list[Entry]:
    if exists(folder) and not folder.is_dir():
        raise StreamxferError(f"{folder}: this is a file; name a folder for the outputs")
    real_folder = Path(os.path.realpath(folder))
    entries: dict[str, Entry] = {}
    for given in inputs:
        for path, relative in _found(given, real_folder):
            real = os.path.realpath(path)
            # Beside the inputs, an earlier run's outputs are not inputs.
            inside = Path(real).is_relative_to(real_folder)
            if not (naming.excludes(relative) or (inside and has_record(folder, Path(real).relative_to(real_folder)))):
                entries.setdefault(real, Entry(str(path), naming.name(relative)))
    if not entries:
        raise StreamxferError(
            f"{', '.join(inputs[:3])}: no videos or pictures were found; check the names and --exclude"
        )

    fold = str.casefold if _ignores_case(real_folder) else str
    taken: dict[str, Entry] = {}
    for entry in entries.values():
        output = folder / entry.name
        if (other := taken.setdefault(fold(entry.name), entry)) is not entry:
            raise StreamxferError(
                f"{other.input} and {entry.input} would both become {output}; rename one, or --exclude it"
            )
        if os.path.realpath(output) in entries:
            raise StreamxferError(
                f"{output}: the output would replace an input; choose another folder, or add --suffix"
            )
    return list(entries.values())


def _found(given: str, output_folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each file, and its path from the folder that was named. A name that exists is never a pattern."""
    path = Path(given)
    if os.path.isdir(given):  # noqa: PTH112
        yield from _walked(path, path, output_folder)
    elif exists(given) or not glob.has_magic(given):
        # A shell's * brings sidecars along. A file that is missing stays, so that it is reported.
        if _is_media(path) or not exists(given):
            yield path, Path(path.name or "unnamed")
    else:
        root = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
        matches = [Path(match) for match in sorted(glob.glob(given, recursive=True))]  # noqa: PTH207
        if not matches:
            raise StreamxferError(f"{given}: nothing matches; check the pattern")
        apart = not Path(os.path.realpath(root)).is_relative_to(output_folder)
        for match in matches:
            if apart and Path(os.path.realpath(match)).is_relative_to(output_folder):
                continue
            if match.is_dir():
                yield from _walked(match, root, output_folder)
            elif _is_media(match):
                yield match, match.relative_to(root)


def _walked(top: Path, root: Path, output_folder: Path) -> Iterator[tuple[Path, Path]]:
    def refuse(error: OSError) -> None:
        raise StreamxferError(f"{error.filename}: cannot be listed ({error.strerror}); check its permissions")

    # Links to folders are followed, each once.
    seen = {str(output_folder), os.path.realpath(top)}
    graded: list[Path] = []
    for here, folders, files in os.walk(top, onerror=refuse, followlinks=True):
        visible = {os.path.realpath(Path(here, name)): name for name in sorted(folders)[::-1] if not _is_hidden(name)}
        folders[:] = sorted(name for real, name in visible.items() if real not in seen)
        seen.update(visible)
        paths = (Path(here, name) for name in sorted(files))
        # What other batches wrote further down is not footage.
        if Path(here) != top and exists(Path(here, FOLDER)):
            graded.append(Path(here))
        for path in filter(_is_media, paths):
            if not any(path.is_relative_to(other) and has_record(other, path.relative_to(other)) for other in graded):
                yield path, path.relative_to(root)


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("$RECYCLE.BIN", "System Volume Information", "@eaDir", "lost+found")


def _is_media(path: Path) -> bool:
    return _kind(path.suffix) in _MEDIA and not _is_hidden(path.name)


def _ignores_case(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.parents) if exists(path))
    other = existing.with_name(existing.name.swapcase()) if existing.name else existing
    return other != existing and exists(other) and other.samefile(existing)
