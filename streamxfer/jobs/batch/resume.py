"""How a batch goes on from earlier runs. Its outputs never mix two releases' looks."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec import to_builtins

from streamxfer.base.errors import ExistsError, StreamxferError
from streamxfer.base.names import PIPE, exists, is_address, stamp
from streamxfer.base.options import Option
from streamxfer.fingerprints import Fingerprint, hashed
from streamxfer.jobs.batch.entries import Entry
from streamxfer.jobs.batch.evening import among
from streamxfer.jobs.batch.state import read_record
from streamxfer.jobs.batch.task import BatchSpec, changes, foreseen, own_files
from streamxfer.looks import library

Typed = Iterable[tuple[Option, Any]]


def request_hash(steps: Iterable[Typed], files: Sequence[str]) -> str | None:
    """A hash of each step's flags and of the look's files, in which a built-in preset counts by its name alone.

    None if a pipe or an address went into the look, because the same name may then give another.
    """
    if any(file == PIPE or is_address(file) or (exists(file) and not stamp(file)) for file in files):
        return None
    flags = [
        sorted((option.name, _bare(option, value)) for option, value in step if option.name != "model")
        for step in steps
    ]
    own = [*map(Fingerprint.by_ends, own_files(files))]
    return hashed(json.dumps([flags, to_builtins(own)]).encode())


def _bare(option: Option, value: Any) -> str:
    """Without the folder that a file is in, so that it can be moved."""
    if option.name == "preset":
        return library.find(value).name
    return Path(value).name if isinstance(value, str) and exists(value) else str(value)


def with_earlier_presets(typed: Typed) -> list[tuple[Option, Any]]:
    """Swaps built-in presets for their copies in `earlier`, whose hashes match records that lack `asked`."""

    def earlier(name: str) -> str:
        copy = (found := library.find(name)).parent / "earlier" / found.name
        return str(copy) if found.parent == library.BUILT_IN and copy.exists() else name

    return [(option, earlier(value) if option.name == "preset" else value) for option, value in typed]


def resumed(spec: BatchSpec, entries: Sequence[Entry]) -> BatchSpec:
    """Refuses to add files to those that another release graded differently."""
    spec = among(spec, entries) if spec.evens else spec
    causes = [cause for entry in entries if (cause := _release_change(spec, entry))]
    if causes and any(foreseen(spec, entry).status == "planned" for entry in entries):
        raise ExistsError(
            f"{spec.folder}: {len(causes)} of its files were graded with {causes[0]}, and the rest would not match; "
            "choose another folder, or add --redo to grade them all again"
        )
    return spec


def _release_change(spec: BatchSpec, entry: Entry) -> str | None:
    with suppress(StreamxferError):
        if record := read_record(spec.folder, entry.name):
            return changes(record, spec, entry)[1]
    return None
