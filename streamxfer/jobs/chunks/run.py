"""The leading process's side of a job in chunks."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from streamxfer.base.background import awaited, in_background
from streamxfer.base.errors import DiskFullError, ExistsError
from streamxfer.base.names import InputChangedError
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.chunks import splitting
from streamxfer.jobs.chunks.film import Film, Tell
from streamxfer.jobs.chunks.folder import Folder, Manifest
from streamxfer.jobs.chunks.splitting import WholeOnly
from streamxfer.jobs.chunks.work import meet, same_input
from streamxfer.jobs.destination import Announce, Destination
from streamxfer.jobs.grade import run, unless_damaged
from streamxfer.jobs.job import GradeResult
from streamxfer.jobs.notices import job_notices
from streamxfer.jobs.plan import Plan, release
from streamxfer.jobs.setup import Setup
from streamxfer.jobs.workers.base import Workers
from streamxfer.media.write.failures import failure
from streamxfer.media.write.joining import Joiner


def run_chunked_or_whole(
    plan: Plan, workers: Workers, progress: Progress | None, resumes: bool, tell: Tell
) -> GradeResult:
    try:
        return run_chunked(plan, workers, progress, resumes=resumes, tell=tell)
    except WholeOnly as cause:
        tell(notice := f"it is graded whole, not in chunks, because {cause}")
    workers.close()
    result = run(plan, progress)
    return replace(result, notices=[notice, *result.notices])


def run_chunked(
    plan: Plan,
    workers: Workers,
    progress: Progress | None = None,
    *,
    resumes: bool = False,
    tell: Tell = lambda notice: None,
    before_publishing: Announce | None = None,
) -> GradeResult:
    """Finished chunks of the same plan are kept. If it `resumes`, it refuses to drop them for a change by the user.

    `tell` is called with notices that should be shown at once.
    """
    job, look, began, notes = plan.job, plan.look, time.monotonic(), list[str]()

    def note(notice: str) -> None:
        tell(notice)
        notes.append(notice)

    plan.load()
    with Destination(job.output, job.options.format, [job.input, *look.files], job.overwrite) as destination:
        splitting.require_files(job, destination)
        setup = Setup(plan, destination.enter_context(job.open()))
        destination.claim()
        joiner = setup.video_writer(Joiner, destination.name, destination.url, destination.format)
        destination.callback(joiner.abandon)
        if joiner.obstacle:
            raise WholeOnly(joiner.obstacle)
        # Each reads the whole input, and Ctrl-C does not reach into that.
        identity = in_background(lambda: plan.identity)
        times = awaited(in_background(lambda: splitting.frame_times(job, setup.source)))
        wanted = Manifest(release(), awaited(identity), joiner.header)
        job.version.require_unchanged()
        workers.require(partial(meet, plan, job))
        folder = Folder(destination.draft.chunks)
        with _kept(folder, tell), failure(destination.name):
            manifest = _resumed(folder, wanted, destination.name, resumes, note)
            film = Film(setup, joiner, destination, folder, workers, times, progress)
            destination.callback(film.close)
            with setup.unchanged():
                frames, damage = film.make(manifest, note)
            same_input(plan)
            notices = [*dict.fromkeys([*notes, *job_notices(setup, film.grader, joiner, False, False)])]
            name = destination.publish(None, damage is not None, before_publishing)
    seconds = round(time.monotonic() - began, 3)
    return unless_damaged(
        GradeResult(setup.source.name, name, frames, seconds, film.grader.remarks.cuts, notices), damage
    )


@contextmanager
def _kept(folder: Folder, tell: Tell) -> Iterator[None]:
    """After a failure the folder stays, if it holds a chunk that is of use."""
    try:
        yield
    except BaseException as error:
        if isinstance(error, WholeOnly | InputChangedError) or not (count := folder.count()):
            folder.remove()
        elif isinstance(error, KeyboardInterrupt):
            tell(f"stopped with {count} of its chunks finished; the same command with --resume does the rest")
        elif isinstance(error, DiskFullError | OSError):
            tell(f"{count} of its chunks are finished, and stay; the same command with --resume does the rest")
        raise


def _resumed(folder: Folder, wanted: Manifest, name: str, resumes: bool, tell: Tell) -> Manifest:
    """Opens the folder, emptied unless it was for the same plan. Returns the manifest to go by."""
    earlier, count, cause = folder.manifest(), folder.count(), None
    if earlier and earlier.release == wanted.release:
        if (earlier.identity.hash, earlier.header) == (wanted.identity.hash, wanted.header):
            folder.open()
            return earlier
        cause = wanted.identity.user_change(earlier.identity)
    if cause and resumes and count:
        raise ExistsError(
            f"{name}: its finished chunks cannot be used, because {cause}; "
            "give what the first run had, or put --jobs in place of --resume to begin again"
        )
    if count and not cause:
        tell("its finished chunks were made by another release of streamxfer or FFmpeg, so it begins again")
    if earlier or count:
        folder.remove()
    folder.open()
    return wanted
