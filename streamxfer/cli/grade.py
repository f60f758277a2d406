"""streamxfer grade"""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from streamxfer.base.errors import UsageError
from streamxfer.base.memory import importing
from streamxfer.cli import console
from streamxfer.cli.flags import LookFlags, OutputFlags
from streamxfer.cli.model import prepare_model
from streamxfer.cli.options import Cluster, Duration, Fps, Json, Output, Overwrite, Start, Timeout, option, span

if TYPE_CHECKING:
    from streamxfer.jobs.job import GradeResult


def grade(
    input: Annotated[str, typer.Argument(metavar="INPUT", help="A clip, a picture, an address, or - for a pipe.")],
    output: Output,
    look: LookFlags,
    encoder: OutputFlags,
    start: Start = None,
    duration: Duration = None,
    fps: Fps = None,
    jobs: Annotated[int | None, option("--jobs", "-j", value="N", help="Grade it in chunks, N at a time.")] = None,
    cluster: Cluster = None,
    resume: Annotated[
        bool, option("--resume", help="Grade it in chunks, and keep those of a run that stopped.")
    ] = False,
    timeout: Timeout = 10.0,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Grade one clip or picture.

    streamxfer grade clip.mp4 -o out.mp4 --temperature 15 --contrast 1.2 --then --lut film.cube --strength 0.6
    streamxfer grade film.mov -o night.mov --preset day-for-night --jobs 4 --resume
    """
    check_stdout_is_free(output, json)
    with importing():
        from streamxfer.jobs.grade import run
        from streamxfer.jobs.job import Job
        from streamxfer.jobs.plan import Plan

    job = Job(input, output, encoder.options(), span(start, duration), overwrite, timeout, fps=fps)
    prepare_model(chosen := look.look())
    plan = Plan.of(job, chosen)
    if jobs is None and cluster is None and not resume:
        with console.progress_bar() as progress:
            result = run(plan, progress)
    else:
        from streamxfer.jobs.chunks.run import run_chunked_or_whole
        from streamxfer.jobs.workers.opening import check_workers, open_workers

        check_workers(jobs, cluster)
        with open_workers(jobs, cluster, [input]) as workers, console.progress_bar() as progress:
            result = run_chunked_or_whole(plan, workers, progress, resume, _tell_now)
    report(result, json)


def _tell_now(notice: str) -> None:
    console.tell_notices([notice], once=True)


def check_stdout_is_free(output: str | None, json: bool) -> None:
    if output == "-" and json:
        raise UsageError("-o - and --json both write to standard output; drop one")


def report(result: "GradeResult", json: bool) -> None:
    console.tell_notices(result.notices)
    if json:
        console.print_json(asdict(result))
    elif sys.stderr.isatty():
        console.say(f"{result.output}: {console.count(result.frames, 'frame')} in {result.seconds:.1f} s")
