"""Where a job's output goes, and how it gets its name only when it is complete."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.files import Draft, writing
from streamxfer.base.guard import Guard, Output
from streamxfer.base.names import (
    PIPE,
    InputChangedError,
    exists,
    is_address,
    is_file,
    numbered_files,
    shown_name,
    split_numbered,
)
from streamxfer.media.read.containers import file_url
from streamxfer.media.write.encoders import output_format

# Called just before publishing, with the finished files by their numbers and the name that they will get.
Announce = Callable[[Mapping[int, Path], Path], None]


class Destination(ExitStack):
    """A file, numbered pictures, or a stream. Entering it claims the name.

    The output is no more open than the footage, which is the first of the `inputs`, or than any `backgrounds`.
    """

    def __init__(
        self,
        output: str,
        chosen_format: str | None,
        inputs: Sequence[str],
        overwrite: bool,
        backgrounds: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self.name, self._output = shown_name(output), output
        self._guard = Guard([*inputs, *backgrounds], overwrite, sources=[inputs[0], *backgrounds])
        self.notices: list[str] = []
        special = exists(output) and not (is_file(output) or Path(output).is_dir())
        self.is_stream = output == PIPE or is_address(output) or special
        if self.is_stream:
            self._guard.check_is_no_input(output)
        elif output.endswith(("/", os.sep)) or not output:
            raise UsageError(f"{output!r} names no file; give a name such as graded.mp4")
        else:
            self._guard.check(output)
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
        self.check_numbered()
        self.draft = self.enter_context(Draft(self._output, self._guard))

    @contextmanager
    def opening_in_place(self) -> Iterator[str]:
        """The URL for a recording, which has no draft. If it cannot be opened, no new file is left."""
        if self.is_stream:
            yield self.url
            return
        place = Path(os.path.realpath(self._output))
        with ExitStack() as undoing:
            if not exists(place):
                with writing(Output(self._output, self._guard)) as empty:
                    empty.touch()
                undoing.callback(place.unlink, missing_ok=True)
            self._guard.restrict(place, replaced=place)
            yield file_url(place)
            undoing.pop_all()

    def check_numbered(self) -> None:
        for existing in numbered_files(self._output).values() if self.numbered else ():
            self._guard.check(existing)

    @property
    def url(self) -> str:
        if not self.is_stream:
            return file_url(self.draft.path)
        return (
            "pipe:1" if self._output == PIPE else self._output if is_address(self._output) else file_url(self._output)
        )

    def publish_numbered(
        self, pictures: Sequence[Path], numbers: Iterable[int], partial: bool, announce: Announce | None
    ) -> str:
        """Returns the name that they got. All get their names, or none."""
        assert self.numbered is not None
        before, digits, after = self.numbered
        after = str(partial_name(Path("x" + after)))[1:] if partial else after
        drafts = {n: picture for picture, n in zip(pictures, numbers, strict=False)}
        names = {picture: Path(before + digits % n + after) for n, picture in drafts.items()}
        with self._keeping(pictures, [*names.values()]):
            for name in names.values():
                self._guard.check(name)
            if announce:
                announce(numbered_files(before + digits + after) | drafts, Path(before + digits + after))
            self.draft.publish_all(names)
        if others := [*sorted(set(numbered_files(before + digits + after).values()) - set(names.values()))]:
            self.notices.append(f"{len(others)} older pictures, from {others[0]} on, are numbered alike and were left")
        return before + digits + after

    def publish(self, finished: Path | None, partial: bool, announce: Announce | None) -> str:
        """Returns the name that the output got. A partial one never takes the name that was asked for."""
        if self.is_stream:
            return self.name
        name = self._free_partial_name() if partial else Path(self._output)
        place = Path(os.path.realpath(name))
        with self._keeping([finished or self.draft.path]):
            # The name may have been taken while the job ran.
            self._guard.check(name)
            if announce:
                announce({0: finished or self.draft.path}, place)
            self.draft.publish(place, finished)
        shutil.rmtree(self.draft.chunks, ignore_errors=True)
        return str(name) if partial else self._output

    @contextmanager
    def _keeping(self, drafts: Sequence[Path], names: Sequence[Path] = ()) -> Iterator[None]:
        """Finished work that cannot have its name, as while a player holds the old file, gets a free one beside it."""
        try:
            yield
        except InputChangedError:
            raise
        except StreamxferError as error:
            for number in count(1):
                ending = f".new-{number}" if number > 1 else ".new"
                others = [each.with_stem(each.stem + ending) for each in names or [Path(self._output)]]
                if not any(map(os.path.lexists, others)):
                    break
            try:
                self.draft.publish_all(dict(zip(drafts, others, strict=False)))
            except StreamxferError:
                raise error from None
            raise type(error)(
                f"{error}; the finished work is kept as {others[0]}{' and so on' * bool(others[1:])}"
            ) from None

    def _free_partial_name(self) -> Path:
        for number in count(1):
            name = partial_name(Path(self._output), f"-{number}" if number > 1 else "")
            with suppress(StreamxferError):
                self._guard.check(name)
                return name
        raise AssertionError


def partial_name(path: Path, number: str = "") -> Path:
    return path.with_name(f"{path.stem}.partial{number}{path.suffix}")
