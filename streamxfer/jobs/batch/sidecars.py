"""The files that lie beside a clip or a picture under its name, such as its subtitles and its XMP."""

import filecmp
import os
import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import writing
from streamxfer.base.guard import Guard

# These say what the footage shows, or when and where it was made. Checksums and edits are of the old file.
COPIED_KINDS = {
    "xmp",
    "srt",
    "vtt",
    "ass",
    "ssa",
    "scc",
    "lrc",
    "gpx",
    "gcsv",
    "json",
    "xml",
    "txt",
    "nfo",
}


class Sidecars:
    """Each folder is listed once."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite, self._folders = overwrite, dict[Path, dict[str, list[tuple[str, str]]]]()

    def copy(self, input: Path, output: Path) -> Iterator[str]:
        """Gives notices. A sidecar that fails does not fail its footage."""
        listed = self._folders.get(input.parent)
        listed = self._folders[input.parent] = _listed(input.parent) if listed is None else listed
        whole = listed.get(input.name, [])
        pairs = [(name, output.name + rest) for name, rest in whole]
        for name, rest in listed.get(input.stem, ()):
            # `clip.mov.xmp` belongs to `clip.mov`, and not to `clip.mp4`.
            is_anothers = len(Path(rest).stem) > 1 and (input.parent / Path(name).stem).exists()
            pairs += [] if is_anothers else [(name, output.stem + rest)]
        for given, wanted in ((input.with_name(name), output.with_name(new)) for name, new in pairs):
            try:
                if not (wanted.is_file() and filecmp.cmp(given, wanted, shallow=False)):
                    with writing(Guard([given, input], self._overwrite).output(wanted)) as draft:
                        shutil.copyfile(given, draft)
            except (StreamxferError, OSError) as error:
                yield f"its sidecar {given.name} was not copied ({error})"


def _listed(folder: Path) -> dict[str, list[tuple[str, str]]]:
    """By each name that footage of theirs could have: the sidecars, with what follows that name.

    That is a kind, perhaps after a language or the footage's own kind. Sony's cameras put M01 there.
    """
    found = defaultdict[str, list[tuple[str, str]]](list)
    with suppress(OSError):
        for path in (Path(entry.name) for entry in os.scandir(folder) if entry.is_file()):
            if path.suffix[1:].lower() in COPIED_KINDS and not path.name.startswith("."):
                for stem in {path.stem, Path(path.stem).stem, path.stem.removesuffix("M01")}:
                    found[stem].append((path.name, path.name[len(stem) :]))
    return found
