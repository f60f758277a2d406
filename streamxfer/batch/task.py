"""One file of a batch, as a worker does it."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from streamxfer.batch.plan import Entry
from streamxfer.batch.state import FORMAT, Fingerprint, Record, files_of, read_record, record_path
from streamxfer.colour.lut import Lut, Table
from streamxfer.errors import BusyError, DiskFullError, StreamxferError
from streamxfer.files import Draft, require_file, write_error, writing
from streamxfer.formats.cube import cube_text
from streamxfer.guard import Guard
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.destination import partial_name
from streamxfer.jobs.grade import Job, run
from streamxfer.jobs.luts import clip_lut
from streamxfer.looks.look import Look, preset_of
from streamxfer.looks.presets import identity_document, preset_from
from streamxfer.media.write.options import OutputOptions
from streamxfer.names import exists, split_numbered
from streamxfer.options import chosen
from streamxfer.solve.needs import model_notices


@dataclass(frozen=True)
class BatchSpec:
    """What every file of a batch has in common. The look is here by value."""

    folder: Path
    look: str
    look_name: str
    # The files that the look was made from, which no output may replace.
    look_files: tuple[str, ...]
    options: OutputOptions
    settings: str
    overwrite: bool
    # Whether the vision model is used, for every file alike.
    model: bool = False
    # Of numbered pictures.
    fps: str | None = None

    # It travels to workers whose Python may be another, and a Path that one has pickled may not load in the other.
    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"folder": str(self.folder)}

    def __setstate__(self, state: dict[str, str]) -> None:
        vars(self).update(state, folder=Path(state["folder"]))

    @staticmethod
    def of(folder: Path, look: Look, options: OutputOptions, overwrite: bool, fps: str | None = None) -> BatchSpec:
        text = json.dumps(identity_document(preset_of(look)))
        # Options at their defaults are left out, so that a release with more of them redoes nothing.
        settings = hashlib.sha256(
            (text + json.dumps(chosen(options), sort_keys=True) + (fps or "")).encode()
        ).hexdigest()[:32]
        return BatchSpec(folder, text, look.name, look.files, options, settings, overwrite, fps=fps)


@dataclass(frozen=True)
class Outcome:
    """`status` is "done", "skipped" or "failed"; in a dry run also "planned"; and between workers "busy"."""

    status: str
    error: str | None = None
    notices: list[str] = field(default_factory=list)
    disk_full: bool = False


class Task(NamedTuple):
    number: int
    entry: Entry


def settled(spec: BatchSpec, entry: Entry) -> Outcome | None:
    """The outcome, if there is one without any work."""
    output = spec.folder / entry.name
    try:
        if not require_file(next(iter(files_of(entry.input)), entry.input)).is_file():
            raise StreamxferError(f"{entry.input}: this is a pipe or a device, not a file; give it to `grade`")
        if not files_of(output):
            return None
        record = read_record(spec.folder, entry.name)
    except StreamxferError as error:
        return Outcome("failed", str(error))
    if record and record.model == spec.model and _is_current(record, spec, entry):
        return Outcome("skipped")
    if spec.overwrite or (record and record.wrote(output)):
        return None
    return Outcome("failed", f"{output}: the file exists, and no batch wrote it as it is; move it, or add --overwrite")


def finished_record(spec: BatchSpec, entry: Entry) -> Record | None:
    """If its output is what these settings make of it, with the model or without."""
    with suppress(StreamxferError):
        record = read_record(spec.folder, entry.name)
        return record if record and _is_current(record, spec, entry) else None
    return None


def _is_current(record: Record, spec: BatchSpec, entry: Entry) -> bool:
    same = record.settings == spec.settings
    return same and record.input.matches(entry.input) and record.output.matches(spec.folder / entry.name)


def work(spec: BatchSpec, entry: Entry, threads: int, progress: Progress | None = None) -> Outcome:
    try:
        # The record's lock is held from the check to the end, so two runs never both do a file.
        with Draft(record_path(spec.folder, entry.name)) as record:
            return settled(spec, entry) or _grade(spec, entry, record, threads, progress)
    except BusyError:
        return Outcome("busy")
    except StreamxferError as error:
        return Outcome("failed", str(error), disk_full=isinstance(error, DiskFullError))
    except Exception as error:
        return Outcome("failed", f"{entry.input}: it failed unexpectedly ({error!r:.200}); try it alone with `grade`")


def _grade(spec: BatchSpec, entry: Entry, record: Draft, threads: int, progress: Progress | None) -> Outcome:
    look = replace(_look(spec.look), name=spec.look_name, files=spec.look_files)
    look = replace(look, overrides=replace(look.overrides, model=spec.model))
    if model_notices(look.steps, look.overrides):
        raise StreamxferError(f"{entry.input}: its worker lacks the batch's vision model; run `streamxfer model` there")
    output, given = spec.folder / entry.name, Fingerprint.of(entry.input)
    partial = partial_name(Path(entry.name))
    if (
        (earlier := read_record(spec.folder, partial))
        and earlier.wrote(spec.folder / partial)
        and exists(spec.folder / partial)
    ):
        (spec.folder / partial).unlink()

    def remember(finished: Sequence[Path], place: Path) -> None:
        whole = os.path.realpath(place) == os.path.realpath(output)
        name = Path(entry.name) if whole else Path(entry.name).with_name(place.name)
        replaced = Fingerprint.of(place, digest=True) if files_of(place) else None
        shown = name.as_posix().encode(errors="replace").decode()
        text = msgspec.json.encode(
            Record(FORMAT, shown, spec.settings, given, Fingerprint.of_all(finished, digest=True), replaced, spec.model)
        )
        try:
            record.path.write_bytes(text)
        except OSError as error:
            raise write_error(output, error) from None
        record.publish(record_path(spec.folder, name))

    # `settled` has made sure that an output which exists may be replaced.
    overwrite, is_sequence = spec.overwrite or bool(files_of(output)), not exists(entry.input)
    if output.suffix == ".cube":
        table, notices = clip_lut(look, _as_file(entry.input), progress)
        guarded = Guard([entry.input, *look.files], overwrite).output(output)
        with writing(guarded) as draft:
            draft.write_text(cube_text(Lut((Table(table),)), f"{look.name}, {Path(entry.input).name}"), "utf-8")
            remember([draft], output)
        return Outcome("done", notices=notices)
    numbered = is_sequence and split_numbered(output.name) is not None
    job = Job(
        _as_file(entry.input),
        _as_file(str(output)),
        replace(spec.options, start_number=spec.options.start_number or "source")
        if numbered and spec.options.start_number != 0
        else spec.options,
        overwrite=overwrite,
        threads=threads,
        numbers_frames=numbered,
        fps=spec.fps if is_sequence else None,
    )
    result = run(job, look, progress, before_publishing=remember)
    return Outcome("done", notices=result.notices)


def _as_file(name: str) -> str:
    """So that nothing takes it for an address."""
    return f"./{name}" if ":" in name and not Path(name).is_absolute() else name


@lru_cache(maxsize=2)
def _look(text: str) -> Look:
    return Look(*preset_from(json.loads(text)))
