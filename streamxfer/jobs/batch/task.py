"""One file of a batch, as a worker does it."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from streamxfer import PICTURE_REVISION
from streamxfer.base.errors import BusyError, DiskFullError, StreamxferError, UnavailableError
from streamxfer.base.files import Draft, require_file, write_error, writing
from streamxfer.base.guard import Guard
from streamxfer.base.names import InputChangedError, Version, exists, split_numbered, stamp
from streamxfer.colour.lut import Lut, Table
from streamxfer.fingerprints import Fingerprint, digest_of, digest_of_all, note_digest
from streamxfer.formats.cube import cube_text
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.batch.entries import Entry
from streamxfer.jobs.batch.state import FORMAT, Record, files_of, read_record, record_path
from streamxfer.jobs.chunks.run import run_chunked
from streamxfer.jobs.chunks.splitting import WholeOnly
from streamxfer.jobs.destination import Announce, partial_name
from streamxfer.jobs.grade import run
from streamxfer.jobs.job import Job
from streamxfer.jobs.luts import clip_lut
from streamxfer.jobs.plan import OTHER_LOOK, Identity, Plan
from streamxfer.jobs.workers.base import Workers
from streamxfer.looks import export, library
from streamxfer.looks.look import Look
from streamxfer.media.write.options import OutputOptions


@dataclass(frozen=True)
class BatchSpec:
    """What every file of a batch has in common."""

    # Not a Path, which a worker with another version of Python cannot always unpickle.
    folder_name: str
    look: Look
    options: OutputOptions
    overwrite: bool
    # Of numbered pictures.
    fps: str | None
    # Of each file's plan, but for the input.
    identity: Identity
    # The rest of the request, as in a Record.
    files: str
    asked: str | None = None
    # What the identity's `settings` was for the same request in the release before records had `asked`.
    earlier_settings: str | None = None
    redo: bool = False
    # For --even: the digest of each input that went into the identity, by its output's name.
    evened: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(folder: Path, look: Look, options: OutputOptions, overwrite: bool, fps: str | None = None) -> BatchSpec:
        identity, files = Identity.of(look, options, fps), digest_of_all(own_files(look.files))
        return BatchSpec(str(folder), look, options, overwrite, fps, identity, files)

    @property
    def folder(self) -> Path:
        return Path(self.folder_name)

    @property
    def evens(self) -> bool:
        return any(step.controls.even for step in self.look.steps)

    def identity_for(self, entry: Entry) -> Identity:
        """An input that cannot be read has no digest, and fails when it is graded."""
        with suppress(OSError):
            return msgspec.structs.replace(self.identity, input=digest_of(entry.input))
        return self.identity

    def require_as_evened(self, entry: Entry, digest: str) -> None:
        if self.evens and digest != self.evened[entry.name]:
            raise InputChangedError.of(entry.input)


def own_files(files: Sequence[str]) -> list[str]:
    """Without built-in presets, which a release may change."""
    return [file for file in files if stamp(file) and Path(file).parent != library.BUILT_IN]


def require_needs(spec: BatchSpec, entry: Entry) -> None:
    """Refuses the entry if this machine lacks a model or a library for it. A LUT needs less than the whole look."""
    plan = _plan(spec, entry, spec.identity, threads=0)
    if entry.name.endswith(".cube") and not spec.evens:
        export.lut_models(export.exportable(plan.look.steps, per_shot=False), plan.look.overrides)
    else:
        plan.load()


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
    why, by_release = changes(record, spec, entry)
    if not why:
        kept = f"kept, though graded with {by_release}; --redo grades it again"
        return Outcome("skipped", notices=[kept] if by_release else [])
    if not (spec.overwrite or record.wrote(output)):
        return _not_ours(spec, f"{output}: it has been copied or changed, and its old record cannot tell which")
    return Outcome("planned", notices=[f"graded again, because {why}"])


def _not_ours(spec: BatchSpec, cause: str, remedy: str = "move it, or add --overwrite") -> Outcome:
    return Outcome("planned") if spec.overwrite else Outcome("failed", f"{cause}; {remedy}")


def changes(record: Record, spec: BatchSpec, entry: Entry) -> tuple[str | None, str | None]:
    """Why the entry must be graded again. Or else what it was graded with, if this release would do it differently."""
    if spec.redo:
        return "--redo was given", None
    if not record.output.matches(spec.folder / entry.name, copied=True):
        return "the last run was stopped before it had replaced the output", None
    earlier = record.identity(now := spec.identity_for(entry), entry.input)
    if earlier.hash == now.hash:
        return None, None
    # If the same request now gives another look, a release has redefined that look.
    same_request = record.asked == spec.asked if record.asked else record.settings == spec.earlier_settings
    is_redefined = same_request and record.files in (None, spec.files) and earlier.settings != now.settings
    why = now.user_change(msgspec.structs.replace(earlier, settings=now.settings) if is_redefined else earlier)
    if why == OTHER_LOOK and not record.encoder:
        why = "the look or the encoder options have changed, or this release defines the look in another way"
    elif why == OTHER_LOOK and spec.evens:
        why = "the look or the files that are evened together have changed"
    if why:
        return why, None
    if is_redefined:
        return None, f"another release's version of the look {spec.look.name}"
    if earlier.revision != now.revision:
        return None, f"another release's picture revision ({earlier.revision}, not {now.revision})"
    return None, f"another release's model ({', '.join(earlier.models)})"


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
    except UnavailableError:
        # Every other file would fail in the same way.
        raise
    except StreamxferError as error:
        return Outcome("failed", str(error), disk_full=isinstance(error, DiskFullError))
    except Exception as error:
        return Outcome("failed", f"{entry.input}: it failed unexpectedly ({error!r:.200}); try it alone with `grade`")


def _grade(
    spec: BatchSpec, entry: Entry, record: Draft, threads: int, progress: Progress | None, workers: Workers | None
) -> list[str]:
    """Returns notices."""
    require_needs(spec, entry)
    output, version, given = spec.folder / entry.name, Version.of(entry.input), Fingerprint.of(entry.input)
    spec.require_as_evened(entry, given.digest)
    identity = msgspec.structs.replace(spec.identity, input=given.digest)
    partial, before = partial_name(Path(entry.name)), read_record(spec.folder, entry.name)
    earlier, left = read_record(spec.folder, partial), spec.folder / partial
    if earlier and earlier.wrote(left) and exists(left):
        left.unlink()

    published: dict[Path, Fingerprint] = {}

    def remember(finished: Mapping[int, Path], place: Path) -> None:
        version.require_unchanged()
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
            settings=identity.settings,
            input=given,
            output=published[place],
            replaced=replaced,
            model=bool(identity.model),
            models=identity.models,
            revision=PICTURE_REVISION,
            encoder=identity.encoder,
            asked=spec.asked,
            files=spec.files,
            masks=identity.masks,
        )
        try:
            record.path.write_bytes(msgspec.json.encode(made))
        except OSError as error:
            raise write_error(output, error) from None
        record.publish(record_path(spec.folder, name))

    notices = _write(_plan(spec, entry, identity, threads), progress, remember, workers)
    for place, fingerprint in published.items():
        note_digest(place, fingerprint)
    return notices


def _plan(spec: BatchSpec, entry: Entry, identity: Identity, threads: int) -> Plan:
    output, is_sequence = spec.folder / entry.name, not exists(entry.input)
    numbered = is_sequence and split_numbered(output.name) is not None
    keeps_numbers = numbered and spec.options.start_number is None
    job = Job(
        as_file(entry.input),
        as_file(str(output)),
        replace(spec.options, start_number="source") if keeps_numbers else spec.options,
        # `foreseen` has made sure that an output which exists may be replaced.
        overwrite=spec.overwrite or bool(files_of(output)),
        threads=threads,
        numbers_frames=numbered,
        fps=spec.fps if is_sequence else None,
    )
    first = next((step for step in spec.look.steps if step.controls.even), None)
    steps = tuple(replace(step, evened=entry.evened) if step is first else step for step in spec.look.steps)
    return Plan.of(job, replace(spec.look, steps=steps), identity)


def _write(plan: Plan, progress: Progress | None, remember: Announce, workers: Workers | None) -> list[str]:
    job, look, output = plan.job, plan.look, Path(plan.job.output)
    if output.suffix == ".cube":
        table, notices = clip_lut(look, job.input, progress, job.fps)
        with writing(Guard([job.input, *look.files], job.overwrite).output(output)) as draft:
            draft.write_text(cube_text(Lut((Table(table),)), f"{look.name}, {Path(job.input).name}"), "utf-8")
            remember({0: draft}, output)
        return notices
    if workers:
        return run_chunked(plan, workers, progress, before_publishing=remember).notices
    return run(plan, progress, before_publishing=remember).notices


def as_file(name: str) -> str:
    """So that nothing takes it for an address."""
    return f"./{name}" if ":" in name and not Path(name).is_absolute() else name
