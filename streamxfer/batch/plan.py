"""Which files a batch takes, and the name that each output gets."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from streamxfer.batch.state import FOLDER, SEQUENCES, files_of, has_record
from streamxfer.errors import StreamxferError, UsageError, nearest
from streamxfer.media.write.encoders import MUXERS, PICTURES
from streamxfer.names import exists, split_numbered

# Read, but not written: these become .mp4.
_OTHER_VIDEOS = {"mpg", "mpeg", "m2v", "vob", "wmv", "asf", "ogv", "dv", "3g2", "f4v", "h264", "hevc", "qt"}
_MEDIA = {*MUXERS, *PICTURES, *_OTHER_VIDEOS}


class Entry(NamedTuple):
    input: str
    # Within the output folder, with forward slashes.
    name: str
    # For --even: each shot's table.
    evened: tuple[bytes, ...] = ()


@dataclass(frozen=True)
class Naming:
    """`extensions` has at most one for videos and one for pictures."""

    extensions: Sequence[str] = ()
    suffix: str = ""
    exclude: Sequence[str] = ()
    luts: bool = False

    def __post_init__(self) -> None:
        for extension in self.extensions:
            if _kind(extension) not in (*MUXERS, *PICTURES):
                raise UsageError(f"--ext {extension!r} cannot be written; {nearest(extension, [*MUXERS, *PICTURES])}")
        if len({_kind(extension) in PICTURES for extension in self.extensions}) < len(self.extensions):
            raise UsageError("--ext names the outputs' extension; give one for videos, and one for pictures, at most")
        if self.luts and self.extensions:
            raise UsageError("--luts writes .cube files; drop --ext")
        if any(mark in self.suffix for mark in "/\\\0"):
            raise UsageError(f"--suffix {self.suffix!r} is not part of a name; leave out the slashes")

    def name(self, relative: Path, is_sequence: bool = False) -> str:
        """Numbered pictures become a clip, if the only extension that was given is a video's."""
        own = relative.suffix if _kind(relative.suffix) in (*MUXERS, *PICTURES) else ".mp4"
        given = [f".{each.removeprefix('.')}" for each in self.extensions]
        alike = [each for each in given if (_kind(each) in PICTURES) == (_kind(own) in PICTURES)]
        extension = ".cube" if self.luts else (alike or given * is_sequence or [own])[0]
        stem, added = relative.stem, self.suffix
        if is_sequence:
            before, digits, _ = split_numbered(stem) or (stem, "", "")
            bare = before.rstrip("._- ")
            numbered = _kind(extension) in PICTURES
            stem, added = (
                (bare, added + before[len(bare) :] + digits)
                if numbered
                else (bare or relative.parent.name or "clip", added)
            )
        return relative.with_name(stem + added + extension).as_posix()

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
        wanted = (each for each in _found(given, real_folder) if not naming.excludes(each[1]))
        for path, relative, is_sequence in _grouped(wanted):
            real, name = os.path.realpath(path), naming.name(relative, is_sequence)
            # A batch that began by turning MXF into MP4 goes on so.
            if (
                _kind(Path(name).suffix) == "mxf"
                and not naming.extensions
                and has_record(folder, older := Path(name).with_suffix(".mp4"))
            ):
                name = older.as_posix()
            # Beside the inputs, an earlier run's outputs are not inputs.
            if not (Path(real).is_relative_to(real_folder) and has_record(folder, Path(real).relative_to(real_folder))):
                entries.setdefault(real, Entry(str(path), name))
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


def _grouped(found: Iterable[tuple[Path, Path]]) -> Iterator[tuple[Path, Path, bool]]:
    """Numbered EXR or DPX pictures are one clip, under a name such as a.%04d.exr, if all of them are there."""
    groups: dict[Path, list[tuple[Path, Path]]] = {}
    for path, relative in found:
        number = re.fullmatch(r"([^%]*?)([0-9]+)", path.stem) if path.suffix.lower() in SEQUENCES else None
        digits = number and (f"%0{len(number[2])}d" if len(number[2]) > 2 or number[2][0] == "0" else "%d")
        groups.setdefault(path.with_stem(f"{number[1]}{digits}") if number else path, []).append((path, relative))
    for name, members in groups.items():
        if len(members) > 1 and len(members) == len(files_of(name)):
            yield name, members[0][1].with_name(name.name), True
        else:
            yield from ((*member, not exists(member[0]) and bool(files_of(member[0]))) for member in members)


def _found(given: str, output_folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each file, and its path from the folder that was named. A name that exists is never a pattern."""
    path = Path(given)
    if os.path.isdir(given):  # noqa: PTH112
        yield from _walked(path, path, output_folder)
    elif exists(given) or not glob.has_magic(given):
        # A shell's * brings sidecars along. A file that is missing stays, so that it is reported.
        if is_media(path) or not exists(given):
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
            elif is_media(match):
                yield match, match.relative_to(root)


def _walked(top: Path, root: Path, output_folder: Path) -> Iterator[tuple[Path, Path]]:
    def refuse(error: OSError) -> None:
        raise StreamxferError(f"{error.filename}: cannot be listed ({error.strerror}); check its permissions")

    # Links to folders are followed, each once.
    seen = {str(output_folder), os.path.realpath(top)}
    graded: list[Path] = []
    for here, folders, files in os.walk(top, onerror=refuse, followlinks=True):
        visible = {os.path.realpath(Path(here, name)): name for name in sorted(folders)[::-1] if not is_hidden(name)}
        folders[:] = sorted(name for real, name in visible.items() if real not in seen)
        seen.update(visible)
        paths = (Path(here, name) for name in sorted(files))
        # What other batches wrote further down is not footage.
        if Path(here) != top and exists(Path(here, FOLDER)):
            graded.append(Path(here))
        for path in filter(is_media, paths):
            names = [path, *(path.with_stem(re.sub("[0-9]+$", lambda n: f"%0{len(n[0])}d", path.stem)),)]
            if not any(
                path.is_relative_to(other) and has_record(other, name.relative_to(other))
                for other in graded
                for name in names
            ):
                yield path, path.relative_to(root)


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("$RECYCLE.BIN", "System Volume Information", "@eaDir", "lost+found")


def is_media(path: Path) -> bool:
    return _kind(path.suffix) in _MEDIA and not is_hidden(path.name)


def _ignores_case(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.parents) if exists(path))
    other = existing.with_name(existing.name.swapcase()) if existing.name else existing
    return other != existing and exists(other) and other.samefile(existing)
