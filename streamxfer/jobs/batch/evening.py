"""`batch --even`: the shots of all the files are evened together, before any is graded."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import msgspec

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import exists
from streamxfer.fingerprints import Fingerprint, hashed
from streamxfer.jobs.batch.entries import Entry
from streamxfer.jobs.batch.task import BatchSpec, FileProgress, Task, as_file
from streamxfer.jobs.scenes import shots_to_even
from streamxfer.operations.even.grouping import Groups, Shot
from streamxfer.operations.even.tables import even_tables


def among(spec: BatchSpec, entries: Sequence[Entry]) -> BatchSpec:
    """Each output then depends on every input, so they all count as part of the look."""
    if any(step.controls.scenes for step in spec.look.steps):
        raise UsageError("--scenes counts the shots of one clip; give a batch one scene's files, or drop --scenes")
    prints, digests = [], dict.fromkeys((entry.name for entry in entries), "")
    for entry in entries:
        with suppress(StreamxferError, OSError):
            prints.append(msgspec.json.encode(found := Fingerprint.of(entry.input)))
            digests[entry.name] = found.digest
    inputs = b"".join(sorted(prints))
    asked = spec.asked and hashed(spec.asked.encode() + inputs)
    identity = msgspec.structs.replace(spec.identity, settings=hashed(spec.identity.settings.encode() + inputs))
    return replace(spec, identity=identity, asked=asked, evened=digests)


def evened(spec: BatchSpec, entries: Sequence[Entry], progress: FileProgress | None) -> list[Entry]:
    """With the tables of their shots. A file that cannot be read has none, and fails in its turn."""
    look, shots = spec.look, [list[Shot]() for _ in entries]
    for number, entry in enumerate(entries):
        with suppress(StreamxferError):
            told = progress and partial(progress, Task(number, entry))
            shots[number] = shots_to_even(look, as_file(entry.input), None if exists(entry.input) else spec.fps, told)
        # Every file's tables depend on this one, so a change stops the whole batch.
        spec.require_as_evened(entry, spec.identity_for(entry).input)
    tables = iter(even_tables(Groups([shot for own in shots for shot in own], bool(spec.identity.model), lambda: None)))
    return [entry._replace(evened=tuple(islice(tables, len(own)))) for entry, own in zip(entries, shots, strict=True)]
