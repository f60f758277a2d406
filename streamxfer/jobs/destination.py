"""Where a job's output goes, and how it gets its name only when it is complete."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from streamxfer.errors import StreamxferError, UsageError
from streamxfer.files import Draft, check_output, exists, is_file
from streamxfer.media.read.containers import file_url
from streamxfer.media.read.reader import PIPE, is_address, shown_name, split_numbered
from streamxfer.media.write.encoders import output_format


class Destination(ExitStack):
    """A file, numbered pictures, or a stream. Entering it claims the name."""

    def __init__(self, output: str, chosen_format: str | None, inputs: Sequence[str], overwrite: bool) -> None:
        super().__init__()
        self.name = shown_name(output)
        self._output, self._inputs, self._overwrite = output, inputs, overwrite
        special = exists(output) and not (is_file(output) or Path(output).is_dir())
        self.is_stream = output == PIPE or is_address(output) or special
        if not self.is_stream:
            if output.endswith(("/", os.sep)) or not output:
                raise UsageError(f"{output!r} names no file; give a name such as graded.mp4")
            check_output(output, inputs, overwrite)
        self.format = output_format(output, chosen_format)
        self.is_picture = self.format.isupper()
        self.numbered = split_numbered(output) if self.is_picture else None
        if self.is_stream and self.is_picture:
            raise UsageError(f"{self.name}: pictures are written to files; name one, or use a video --format")
        if output == PIPE and sys.stdout is not None and sys.stdout.isatty():
            raise UsageError("-: standard output is a terminal; pipe it into another program, or name a file")

    def claim(self) -> None:
        if self.is_stream:
            return
        for existing in self._sequence():
            check_output(existing, self._inputs, self._overwrite)
        # A link stays a link, and what it points to is replaced.
        self._place = Path(os.path.realpath(self._output) if Path(self._output).is_symlink() else self._output)
        self.draft = self.enter_context(Draft(self._place))

    @property
    def url(self) -> str:
        if not self.is_stream:
            return file_url(self.draft.path)
        return (
            "pipe:1" if self._output == PIPE else self._output if is_address(self._output) else file_url(self._output)
        )

    def _sequence(self) -> list[Path]:
        """The files that the numbered name already matches."""
        if self.numbered is None:
            return []
        before, digits, after = self.numbered
        folder, start = os.path.split(before)
        pattern = re.compile(f"{re.escape(start)}( *[0-9]+){re.escape(after)}")
        matches = (pattern.fullmatch(path.name) for path in Path(folder).glob("*"))
        return sorted(Path(folder, found[0]) for found in matches if found and digits % int(found[1]) == found[1])

    def publish(self, pictures: Sequence[Path], partial: bool, announce: Callable[[Path, Path], None] | None) -> str:
        """Returns the name that the output got. A partial one never takes the name that was asked for."""
        if self.is_stream:
            return self.name
        if self.numbered:
            before, digits, after = self.numbered
            after = str(partial_name(Path("x" + after)))[1:] if partial else after
            names = [Path(before + digits % number + after) for number in range(1, len(pictures) + 1)]
            for name in names:
                check_output(name, self._inputs, self._overwrite)
            # Frames left from a longer run would pass for part of this one.
            stale = [] if partial else sorted(set(self._sequence()) - set(names))
            for name, picture in zip(names, pictures, strict=True):
                self.draft.publish(name, picture)
            for name in stale:
                name.unlink()
            return before + digits + after
        place = self._free_partial_name() if partial else self._place
        # The name may have been taken while the job ran.
        check_output(place, self._inputs, self._overwrite)
        finished = pictures[0] if pictures else self.draft.path
        if announce:
            announce(finished, place)
        self.draft.publish(place, finished)
        return str(place) if partial else self._output

    def _free_partial_name(self) -> Path:
        for number in count(1):
            place = partial_name(self._place, f"-{number}" if number > 1 else "")
            try:
                check_output(place, self._inputs, self._overwrite)
            except StreamxferError:
                continue
            return place
        raise AssertionError


def partial_name(path: Path, number: str = "") -> Path:
    return path.with_name(f"{path.stem}.partial{number}{path.suffix}")
