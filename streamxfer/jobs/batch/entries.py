"""The name that each of a batch's outputs gets."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from streamxfer.base.errors import StreamxferError, UsageError, nearest
from streamxfer.base.names import exists, split_numbered
from streamxfer.jobs.batch.finding import Found, found_in, grouped
from streamxfer.jobs.batch.state import has_record
from streamxfer.media.write.encoders import MUXERS, PICTURES
from streamxfer.operations.even import Evening

_MOST_NAMED = 5


class Entry(NamedTuple):
    input: str
    # Within the output folder, with forward slashes.
    name: str
    # For --even: each shot's table.
    evened: tuple[Evening, ...] = ()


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
            before, digits, after = split_numbered(stem) or (stem, "", "")
            bare = before.rstrip("._- ")
            numbered = _kind(extension) in PICTURES
            stem, added = (
                (bare, added + before[len(bare) :] + digits + after)
                if numbered
                else (((bare + after).strip("._- ") if after else bare) or relative.parent.name or "clip", added)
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


def list_entries(inputs: Sequence[str], folder: Path, naming: Naming) -> tuple[list[Entry], list[str]]:
    """With notices of what is left out."""
    if exists(folder) and not folder.is_dir():
        raise StreamxferError(f"{folder}: this is a file; name a folder for the outputs")
    real_folder = Path(os.path.realpath(folder))
    entries, left_out = dict[str, Entry](), dict[str, list[str]]()
    for given in inputs:
        wanted = [each for each in found_in(given, real_folder) if not naming.excludes(each.relative)]
        for each in wanted:
            if each.left_out:
                left_out.setdefault(each.left_out, []).append(str(each.path))
        for path, relative, is_sequence, _ in _clips([each for each in wanted if not each.left_out], folder, naming):
            real, name = os.path.realpath(path), naming.name(relative, is_sequence)
            # If an earlier run wrote this MXF as MP4, that name is kept.
            if (
                _kind(Path(name).suffix) == "mxf"
                and not naming.extensions
                and has_record(folder, older := Path(name).with_suffix(".mp4"))
            ):
                name = older.as_posix()
            # Beside the inputs, an earlier run's outputs are not inputs.
            if not (Path(real).is_relative_to(real_folder) and has_record(folder, Path(real).relative_to(real_folder))):
                entries.setdefault(real, Entry(str(path), name))
    notices = [f"{some_of(names)}: left out: {why}" for why, names in left_out.items()]
    if not entries:
        nothing = f"{', '.join(inputs[:3])}: no videos or pictures were found"
        raise StreamxferError(f"{nothing}; {notices[0] if notices else 'check the names and --exclude'}")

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
    return list(entries.values()), notices


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def _clips(found: Sequence[Found], folder: Path, naming: Naming) -> Iterator[Found]:
    """Numbered pictures stay separate files if an earlier run graded them one by one."""
    for clip, files in grouped(found):
        is_begun = clip.is_sequence and all(has_record(folder, Path(naming.name(each.relative))) for each in files[:2])
        yield from files if is_begun else [clip]


def _ignores_case(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.parents) if exists(path))
    other = existing.with_name(existing.name.swapcase()) if existing.name else existing
    return other != existing and exists(other) and other.samefile(existing)
