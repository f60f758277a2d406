"""The leading process's side of a job in chunks."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from streamxfer.background import awaited, in_background
from streamxfer.chunks import splitting
from streamxfer.chunks.film import Film, Tell
from streamxfer.chunks.folder import Folder, Plan, Request
from streamxfer.chunks.splitting import WholeOnly
from streamxfer.chunks.work import same_input
from streamxfer.errors import ExistsError
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.destination import Announce, Destination
from streamxfer.jobs.grade import run, unless_damaged
from streamxfer.jobs.job import GradeResult, Job
from streamxfer.jobs.notices import job_notices
from streamxfer.jobs.setup import Setup
from streamxfer.looks.look import Look
from streamxfer.media.write.failures import failure
from streamxfer.media.write.joining import Joiner
from streamxfer.names import InputChangedError
from streamxfer.workers.base import Workers


def run_chunked_or_whole(
    job: Job, look: Look, workers: Workers, progress: Progress | None, resumes: bool, tell: Tell
) -> GradeResult:
    try:
        return run_chunked(job, look, workers, progress, resumes=resumes, tell=tell)
    except WholeOnly as cause:
        tell(notice := f"it is graded whole, not in chunks, because {cause}")
    workers.close()
    result = run(job, look, progress)
    return replace(result, notices=[notice, *result.notices])


def run_chunked(
    job: Job,
    look: Look,
    workers: Workers,
    progress: Progress | None = None,
    *,
    resumes: bool = False,
    tell: Tell = lambda notice: None,
    before_publishing: Announce | None = None,
) -> GradeResult:
    """Finished chunks of the same request are kept. Those of another are dropped or, if it `resumes`, refused.

    `tell` is called with notices that should be shown at once.
    """
    began = time.monotonic()
    with Destination(job.output, job.options.format, [job.input, *look.files], job.overwrite) as destination:
        splitting.require_files(job, destination)
        setup = Setup(job, look, destination.enter_context(job.open()))
        destination.claim()
        joiner = setup.video_writer(Joiner, destination.name, destination.url, destination.format)
        destination.callback(joiner.abandon)
        if joiner.obstacle:
            raise WholeOnly(joiner.obstacle)
        # Each reads the whole input, and Ctrl-C does not reach into that.
        asked = in_background(lambda: Request.of(job, look, joiner.header))
        times, request = awaited(in_background(lambda: splitting.frame_times(job, setup.source))), awaited(asked)
        job.version.require_unchanged()
        folder = Folder(destination.draft.chunks)
        with _kept(folder, tell), failure(destination.name):
            earlier = _earlier_plan(folder, request, destination.name, resumes)
            film = Film(setup, look, joiner, destination, folder, request, workers, times, progress)
            destination.callback(film.close)
            with setup.unchanged():
                frames, damage = film.make(earlier, tell)
            same_input(job, request.input)
            notices = [*dict.fromkeys([*film.notices, *job_notices(setup, film.grader, joiner, False, False)])]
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
        raise


def _earlier_plan(folder: Folder, request: Request, name: str, resumes: bool) -> Plan | None:
    if (earlier := folder.plan()) and (cause := request.unlike(earlier.request)):
        if resumes and folder.count():
            raise ExistsError(
                f"{name}: its finished chunks were made {cause}; "
                "give what the first run had, or put --jobs in place of --resume to begin again"
            )
        earlier = None
    if not earlier and (folder.plan() or folder.count()):
        folder.remove()
    folder.open()
    return earlier
