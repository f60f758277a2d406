"""Which files under a batch's inputs are footage, and which are left out."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from streamxfer.base.errors import StreamxferError
from streamxfer.base.names import exists
from streamxfer.jobs.batch.sidecars import COPIED_KINDS
from streamxfer.jobs.batch.state import FOLDER, SEQUENCES, files_of, has_record
from streamxfer.media.write.encoders import MUXERS, PICTURES

# Read, but not written: these become .mp4.
_OTHER_VIDEOS = {
    *("mpg", "mpeg", "mpe", "m1v", "m2v", "m2p", "vob", "vro", "mod", "tod", "wmv", "asf", "ogv", "dv", "divx"),
    *("3g2", "3gpp", "f4v", "h264", "264", "hevc", "h265", "265", "qt", "mjpeg", "rm", "rmvb"),
}
_MEDIA = {*MUXERS, *PICTURES, *_OTHER_VIDEOS}
# These hold no pictures, so they are left out without a notice.
_SIDECARS = {
    *COPIED_KINDS,
    *("aae", "moi", "pgi", "cpi", "mpl", "bdm", "clpi", "mpls", "bdmv", "bim", "ind", "inp", "ctg", "db"),
    *("md", "csv", "toml", "ini", "log", "mhl", "md5", "edl", "otio", "fcpxml"),
    *("cube", "3dl", "cdl", "cc", "ccc", "wav", "mp3", "m4a", "aif", "aiff", "flac"),
}
# What systems and file servers keep for themselves: deleted files, old versions and thumbnails.
_SYSTEM_FOLDERS = {
    *("$recycle.bin", "recycler", "recycled", "#recycle", "@recycle", "network trash folder", "lost+found"),
    *("#snapshot", "@recently-snapshot", "~snapshot", "system volume information", "@eadir", "@__thumb", "__macosx"),
}
_SYSTEM = "hidden, or a system's own, as a recycle bin is"


class Found(NamedTuple):
    path: Path
    # From the folder that was named.
    relative: Path
    is_sequence: bool = False
    # Why it is not graded, if it is not.
    left_out: str = ""


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name.lower() in _SYSTEM_FOLDERS


def is_media(path: Path) -> bool:
    return path.suffix[1:].lower() in _MEDIA and not is_hidden(path.name)


def found_in(given: str, output_folder: Path) -> Iterator[Found]:
    """A name that exists is never a pattern."""
    path = Path(given)
    if os.path.isdir(given):  # noqa: PTH112
        yield from _walked(path, path, output_folder)
    elif exists(given):
        yield from _judged(path, Path(path.name))
    elif not glob.has_magic(given):
        # A file that is missing stays, so that it is reported.
        yield Found(path, Path(path.name or "unnamed"), bool(files_of(path)))
    else:
        root = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
        matches = [Path(match) for match in sorted(glob.glob(given, recursive=True))]  # noqa: PTH207
        if not matches:
            raise StreamxferError(f"{given}: nothing matches; check the pattern")
        apart = not Path(os.path.realpath(root)).is_relative_to(output_folder)
        for match in matches:
            if apart and Path(os.path.realpath(match)).is_relative_to(output_folder):
                continue
            relative = match.relative_to(root)
            if any(part.lower() in _SYSTEM_FOLDERS for part in relative.parts):
                yield from [Found(match, relative, left_out=_SYSTEM)] * is_media(match)
            else:
                yield from _walked(match, root, output_folder) if match.is_dir() else _judged(match, relative)


def _judged(path: Path, relative: Path) -> Iterator[Found]:
    kind = path.suffix[1:].lower()
    if is_media(path):
        yield Found(path, relative)
    elif not is_hidden(path.name) and kind not in _SIDECARS:
        why = f".{kind} is not" if kind else "a file with no extension is not"
        yield Found(path, relative, left_out=f"{why} a kind that a batch takes; `streamxfer grade` may read it")
    # macOS keeps a file's attributes under its name with ._ before it.
    elif kind in _MEDIA and not path.name.startswith("._"):
        yield Found(path, relative, left_out=_SYSTEM)


def _walked(top: Path, root: Path, output_folder: Path) -> Iterator[Found]:
    def refuse(error: OSError) -> None:
        raise StreamxferError(f"{error.filename}: cannot be listed ({error.strerror}); check its permissions")

    # Links to folders are followed, each once.
    seen = {str(output_folder), os.path.realpath(top)}
    graded: list[Path] = []
    for name, folders, files in os.walk(top, onerror=refuse, followlinks=True):
        here = Path(name)
        for hidden in (here / each for each in sorted(folders) if is_hidden(each)):
            if any(is_media(Path(file)) for _, _, names in os.walk(hidden) for file in names):
                yield Found(hidden, hidden.relative_to(root), left_out=_SYSTEM)
        visible = {os.path.realpath(here / each): each for each in sorted(folders)[::-1] if not is_hidden(each)}
        folders[:] = sorted(each for real, each in visible.items() if real not in seen)
        seen.update(visible)
        # What other batches wrote further down is not footage.
        if here != top and exists(here / FOLDER):
            graded.append(here)
        for path in (here / each for each in sorted(files)):
            within = (other for other in graded if path.is_relative_to(other))
            if not any(has_record(o, each.relative_to(o)) for o in within for each in (path, *_patterns(path))):
                yield from _judged(path, path.relative_to(root))


def _patterns(path: Path) -> list[Path]:
    """For each number in the name of an EXR or DPX picture, from the last, the name with that as the frame's."""
    stem, patterns = path.stem, []
    for number in re.finditer("[0-9]+", stem) if path.suffix.lower() in SEQUENCES and "%" not in stem else ():
        digits = f"%0{len(number[0])}d" if len(number[0]) > 2 or number[0][0] == "0" else "%d"
        patterns.append(path.with_stem(stem[: number.start()] + digits + stem[number.end() :]))
    return patterns[::-1]


def grouped(found: Iterable[Found]) -> Iterator[tuple[Found, list[Found]]]:
    """Each clip or picture, with its files. Numbered EXR or DPX pictures are one clip, if all of them are there."""
    patterns = {each: _patterns(each.path) for each in found}
    counts, groups = Counter(name for own in patterns.values() for name in own), dict[Path, list[Found]]()
    for each, own in patterns.items():
        # The frame number is the one that ends the name, if it varies. Otherwise it is the one that groups most files.
        is_last = own and each.path.stem[-1].isdigit() and counts[own[0]] > 1
        groups.setdefault(own[0] if is_last else max(own, key=counts.__getitem__, default=each.path), []).append(each)
    for name, members in groups.items():
        if len(members) > 1 and len(members) == len(files_of(name)):
            yield Found(name, members[0].relative.with_name(name.name), is_sequence=True), members
        else:
            yield from ((each, [each]) for each in members)
