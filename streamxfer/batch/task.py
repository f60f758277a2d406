"""One file of a batch, as a worker does it."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from streamxfer import PICTURE_REVISION
from streamxfer.batch.entries import Entry
from streamxfer.batch.state import FORMAT, Record, files_of, read_record, record_path
from streamxfer.chunks.run import run_chunked
from streamxfer.chunks.splitting import WholeOnly
from streamxfer.colour.lut import Lut, Table
from streamxfer.errors import BusyError, DiskFullError, StreamxferError, UnavailableError
from streamxfer.files import Draft, require_file, write_error, writing
from streamxfer.fingerprints import Fingerprint, digest_of_all, hashed, note_digest
from streamxfer.formats.cube import cube_text
from streamxfer.guard import Guard
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.destination import Announce, partial_name
from streamxfer.jobs.grade import run
from streamxfer.jobs.job import Job
from streamxfer.jobs.luts import clip_lut
from streamxfer.looks import export, library
from streamxfer.looks.look import Look, preset_of
from streamxfer.looks.presets import identity_document, preset_from
from streamxfer.media.write.options import OutputOptions
from streamxfer.names import exists, split_numbered, stamp
from streamxfer.options import chosen
from streamxfer.solve.needs import usable_models, wanted_models
from streamxfer.steps.stack import mask_clips
from streamxfer.workers.base import Workers, on_a_worker


@dataclass(frozen=True)
class BatchSpec:
    """What every file of a batch has in common. The look is here by value."""

    folder: Path
    look: str
    look_name: str
    # The files that the look was made from, which no output may replace.
    look_files: tuple[str, ...]
    options: OutputOptions
    overwrite: bool
    # Of numbered pictures.
    fps: str | None
    # As in a Record. `revision` is None for a look that no picture revision changes.
    settings: str
    encoder: str
    models: tuple[str, ...]
    revision: int | None
    # Whether the vision model is used. None for a look that has no use for it.
    model: bool | None
    files: str
    masks: str
    evens: bool = False
    redo: bool = False
    asked: str | None = None
    # What `settings` was for the same request in the release before records had `asked`.
    earlier_settings: str | None = None

    # A worker may run another version of Python, which cannot always unpickle this one's Path.
    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"folder": str(self.folder)}

    def __setstate__(self, state: dict[str, str]) -> None:
        vars(self).update(state, folder=Path(state["folder"]))

    @staticmethod
    def of(folder: Path, look: Look, options: OutputOptions, overwrite: bool, fps: str | None = None) -> BatchSpec:
        text = json.dumps(identity_document(preset_of(look)))
        # Options at their defaults are left out, so that a release with more of them redoes nothing.
        encoder = json.dumps(chosen(options), sort_keys=True) + (fps or "")
        finds_things = wanted_models(look.steps, replace(look.overrides, model=None))
        return BatchSpec(
            *(folder, text, look.name, look.files, options, overwrite, fps),
            settings=hashed((text + encoder).encode()),
            encoder=hashed(encoder.encode()),
            models=tuple(sorted(model.identity for model in wanted_models(look.steps, look.overrides))),
            revision=PICTURE_REVISION if finds_things or any(step.looks_closely for step in look.steps) else None,
            model=look.overrides.model is not False if finds_things else None,
            files=digest_of_all(own_files(look.files)),
            masks=digest_of_all(mask_clips(look.steps)),
            evens=any(step.controls.even for step in look.steps),
        )


def own_files(files: Sequence[str]) -> list[str]:
    """Without built-in presets, which a release may change."""
    return [file for file in files if stamp(file) and Path(file).parent != library.BUILT_IN]


def require_needs(spec: BatchSpec, entry: Entry) -> None:
    """Refuses the entry if this machine lacks a model or a library for it. A LUT needs less than the whole look."""
    look = look_for(spec)
    if entry.name.endswith(".cube") and not spec.evens:
        export.lut_models(export.exportable(look.steps, per_shot=False), look.overrides)
    else:
        usable_models(look.steps, look.overrides)


@dataclass(frozen=True)
class Outcome:
    """`status` is "done", "skipped" or "failed"; "planned" before the work; or "again" if it must be retried."""

    status: str
    error: str | None = None
    notices: list[str] = field(default_factory=list)
    disk_full: bool = False


class Task(NamedTuple):
    number: int
    entry: Entry


# Told a task, its stage, the frames done, and the frames expected.
FileProgress = Callable[[Task, str, int, int | None], None]


def foreseen(spec: BatchSpec, entry: Entry) -> Outcome:
    """The outcome, if there is one without any work, and otherwise "planned"."""
    output = spec.folder / entry.name
    try:
        if not require_file(next(iter(files_of(entry.input)), entry.input)).is_file():
            raise StreamxferError(f"{entry.input}: this is a pipe or a device, not a file; give it to `grade`")
        if not files_of(output):
            return Outcome("planned")
        record = read_record(spec.folder, entry.name)
    except StreamxferError as error:
        return Outcome("failed", str(error))
    if record and not (exists(output) or record.wrote(output, surely=False)):
        change = f"{output}: some of these pictures have been changed, added or removed since a batch wrote them"
        return _not_ours(spec, change, "move them away, or add --overwrite to replace them all")
    if not (record and record.wrote(output, surely=False)):
        return _not_ours(spec, f"{output}: the file exists, and no batch wrote it as it is")
    why = _why_outdated(record, spec, entry)
    if not why and (cause := release_change(record, spec)):
        return Outcome("skipped", notices=[f"kept, though graded with {cause}; --redo grades it again"])
    if not why:
        return Outcome("skipped")
    if not (spec.overwrite or record.wrote(output)):
        return _not_ours(spec, f"{output}: it has been copied or changed, and its old record cannot tell which")
    return Outcome("planned", notices=[f"graded again, because {why}"])


def _not_ours(spec: BatchSpec, cause: str, remedy: str = "move it, or add --overwrite") -> Outcome:
    return Outcome("planned") if spec.overwrite else Outcome("failed", f"{cause}; {remedy}")


def finished_record(spec: BatchSpec, entry: Entry) -> Record | None:
    """The entry's record, if its output matches this request. It may be from another release."""
    with suppress(StreamxferError):
        record = read_record(spec.folder, entry.name)
        return record if record and not _why_outdated(record, spec, entry) else None
    return None


def _why_outdated(record: Record, spec: BatchSpec, entry: Entry) -> str | None:
    if spec.redo:
        return "--redo was given"
    if not record.output.matches(spec.folder / entry.name, copied=True):
        return "the last run was stopped before it had replaced the output"
    if not record.input.matches(entry.input):
        return "the input has changed"
    if record.encoder not in (None, spec.encoder):
        return "the encoder options have changed"
    same_request = record.asked == spec.asked if record.asked else record.settings == spec.earlier_settings
    same_request = same_request and record.files in (None, spec.files)
    if (record.settings == spec.settings or same_request) and record.masks in (None, spec.masks):
        way = "with the vision model" if record.model else "by colour rules, without the vision model"
        return None if spec.model in (None, record.model) else f"it was graded {way}"
    if record.encoder:
        return "the look or the files that are evened together have changed" if spec.evens else "the look has changed"
    return "the look or the encoder options have changed, or this release defines the look in another way"


def release_change(record: Record, spec: BatchSpec) -> str | None:
    """What a finished file was graded with, if this release would grade it differently."""
    if record.settings != spec.settings:
        return f"another release's version of the look {spec.look_name}"
    if spec.revision not in (None, record.revision):
        return f"another release's picture revision ({record.revision}, not {spec.revision})"
    if record.model and record.models != spec.models:
        return f"another release's model ({', '.join(record.models)})"
    return None


def work(
    spec: BatchSpec, entry: Entry, threads: int, progress: Progress | None = None, workers: Workers | None = None
) -> Outcome:
    """With `workers`, in chunks."""
    try:
        # The record's lock is held from the check to the end, so two runs never both do a file.
        with Draft(record_path(spec.folder, entry.name)) as record:
            if (outcome := foreseen(spec, entry)).status != "planned":
                return outcome
            return Outcome("done", notices=outcome.notices + _grade(spec, entry, record, threads, progress, workers))
    except (BusyError, WholeOnly):
        return Outcome("again")
    except UnavailableError as error:
        return Outcome("failed", f"{entry.input}: {on_a_worker(error)}")
    except StreamxferError as error:
        return Outcome("failed", str(error), disk_full=isinstance(error, DiskFullError))
    except Exception as error:
        return Outcome("failed", f"{entry.input}: it failed unexpectedly ({error!r:.200}); try it alone with `grade`")


def _grade(
    spec: BatchSpec, entry: Entry, record: Draft, threads: int, progress: Progress | None, workers: Workers | None
) -> list[str]:
    """Returns notices."""
    require_needs(spec, entry)
    look = look_for(spec, entry.evened)
    output, given = spec.folder / entry.name, Fingerprint.of(entry.input)
    partial, before = partial_name(Path(entry.name)), read_record(spec.folder, entry.name)
    earlier, left = read_record(spec.folder, partial), spec.folder / partial
    if earlier and earlier.wrote(left) and exists(left):
        left.unlink()

    published: dict[Path, Fingerprint] = {}

    def remember(finished: Mapping[int, Path], place: Path) -> None:
        whole = os.path.realpath(place) == os.path.realpath(output)
        name = Path(entry.name) if whole else Path(entry.name).with_name(place.name)
        replaced = Fingerprint.of(place) if files_of(place) else None
        if whole and replaced and not spec.overwrite and not (before and before.wrote(place)):
            raise StreamxferError(
                f"{output}: it was changed while its successor was graded; move it, or add --overwrite"
            )
        published[place] = Fingerprint.of_drafts(finished)
        shown = name.as_posix().encode(errors="replace").decode()
        made = Record(
            format=FORMAT,
            name=shown,
            settings=spec.settings,
            input=given,
            output=published[place],
            replaced=replaced,
            model=bool(spec.model),
            models=spec.models,
            revision=PICTURE_REVISION,
            encoder=spec.encoder,
            asked=spec.asked,
            files=spec.files,
            masks=spec.masks,
        )
        try:
            record.path.write_bytes(msgspec.json.encode(made))
        except OSError as error:
            raise write_error(output, error) from None
        record.publish(record_path(spec.folder, name))

    notices = _write(spec, entry, look, threads, progress, remember, workers)
    for place, fingerprint in published.items():
        note_digest(place, fingerprint)
    return notices


def _write(
    spec: BatchSpec,
    entry: Entry,
    look: Look,
    threads: int,
    progress: Progress | None,
    remember: Announce,
    workers: Workers | None,
) -> list[str]:
    output = spec.folder / entry.name
    # `foreseen` has made sure that an output which exists may be replaced.
    overwrite, is_sequence = spec.overwrite or bool(files_of(output)), not exists(entry.input)
    if output.suffix == ".cube":
        table, notices = clip_lut(look, as_file(entry.input), progress, spec.fps if is_sequence else None)
        guarded = Guard([entry.input, *look.files], overwrite).output(output)
        with writing(guarded) as draft:
            draft.write_text(cube_text(Lut((Table(table),)), f"{look.name}, {Path(entry.input).name}"), "utf-8")
            remember({0: draft}, output)
        return notices
    numbered = is_sequence and split_numbered(output.name) is not None
    keeps_numbers = numbered and spec.options.start_number is None
    job = Job(
        as_file(entry.input),
        as_file(str(output)),
        replace(spec.options, start_number="source") if keeps_numbers else spec.options,
        overwrite=overwrite,
        threads=threads,
        numbers_frames=numbered,
        fps=spec.fps if is_sequence else None,
    )
    if workers:
        return run_chunked(job, look, workers, progress, before_publishing=remember).notices
    return run(job, look, progress, before_publishing=remember).notices


def look_for(spec: BatchSpec, evened: Sequence[bytes] = ()) -> Look:
    look = _look(spec.look)
    first = next((step for step in look.steps if step.controls.even), None)
    steps = tuple(replace(step, evened=tuple(evened)) if step is first else step for step in look.steps)
    overrides = replace(look.overrides, model=spec.model)
    return replace(look, steps=steps, overrides=overrides, name=spec.look_name, files=spec.look_files)


def as_file(name: str) -> str:
    """So that nothing takes it for an address."""
    return f"./{name}" if ":" in name and not Path(name).is_absolute() else name


@lru_cache(maxsize=2)
def _look(text: str) -> Look:
    return Look(*preset_from(json.loads(text)))
