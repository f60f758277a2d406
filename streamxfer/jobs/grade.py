"""The file job: one input is graded, and every other stream is carried along."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any

from streamxfer.base.background import in_background
from streamxfer.base.errors import DamagedInputError, StreamxferError, UsageError
from streamxfer.base.names import Name, shown_name
from streamxfer.base.options import options_of, require_known
from streamxfer.colour.pipeline import HDR_NAMES
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import Progress, input_for
from streamxfer.jobs.destination import Announce, Destination
from streamxfer.jobs.job import GradeResult, Job
from streamxfer.jobs.notices import job_notices
from streamxfer.jobs.plan import Plan
from streamxfer.jobs.pump import Grading, Writer, pump
from streamxfer.jobs.setup import Setup
from streamxfer.kernel.native import entry
from streamxfer.looks.look import Look, require_look
from streamxfer.media.read.opening import TIMEOUT_SECONDS, can_be_read_twice
from streamxfer.media.read.reader import Reader, Span
from streamxfer.media.write.encoders import output_options
from streamxfer.media.write.failures import failure
from streamxfer.media.write.options import OutputOptions
from streamxfer.media.write.video import VideoWriter


def grade(
    input: Name,
    output: Name,
    look: Look,
    *,
    start_seconds: float = 0.0,
    duration_seconds: float | None = None,
    overwrite: bool = False,
    timeout_seconds: float = TIMEOUT_SECONDS,
    progress: Progress | None = None,
    fps: float | str | None = None,
    **options: Any,
) -> GradeResult:
    """Grades a clip or a picture. The other options are the output options of `streamxfer grade`.

    `progress` is called after each frame with the stage, the frames done and the frames expected. Whatever it raises
    stops the job, leaves no output, and comes out of this call as it is.
    """
    require_look(look)
    if progress is not None and not callable(progress):
        raise UsageError(f"progress {progress!r:.60} cannot be called; give a function of (stage, done, total)")
    require_known(options, [*options_of(OutputOptions), *(grade.__kwdefaults__ or ())])
    span = Span(start_seconds, duration_seconds)
    job = Job(os.fspath(input), os.fspath(output), output_options(options), span, overwrite, timeout_seconds, fps=fps)

    def told(stage: str, done: int, total: int | None) -> None:
        try:
            if progress:
                progress(stage, done, total)
        except Exception as error:
            raise _Stopped(error) from None

    try:
        return run(Plan.of(job, look), told)
    except _Stopped as stopped:
        error = stopped.args[0]
    raise error


class _Stopped(Exception):
    """Carries a caller's own exception past the code that puts errors into the user's words."""


def run(
    plan: Plan,
    progress: Progress | None = None,
    *,
    wrap: Callable[[FrameGrader, Reader], Grading] | None = None,
    before_publishing: Announce | None = None,
) -> GradeResult:
    """`before_publishing` is told where the finished files are, and the name that they are about to get."""
    job, look, began = plan.job, plan.look, time.monotonic()
    if os.path.isdir(job.input):  # noqa: PTH112, as Path raises on a name that is too long
        raise StreamxferError(f"{job.input}: this is a folder; name a file in it, or grade it with `streamxfer batch`")
    twice = next((step for step in look.steps if step.in_two_passes), None)
    if twice and not can_be_read_twice(job.input):
        remedy = "save it first" if twice.controls.even else "use --track ema, or --source"
        raise StreamxferError(
            f"{shown_name(job.input)}: {twice.two_pass_flag} reads the input twice, and a pipe or a "
            f"live stream comes only once; {remedy}"
        )
    in_background(entry)
    # A look that lacks a model is refused before any output is opened.
    plan.load()
    inputs = [job.input, *look.files]
    with Destination(job.output, job.options.format, inputs, job.overwrite, job.backgrounds) as destination:
        source = job.open()
        with ExitStack() as setting_up:
            setting_up.callback(source.close)
            setup = Setup(plan, source)
            if (source.is_still and not source.pages[1:]) or not job.numbers_frames:
                destination.numbered = None
            if destination.is_picture and setup.pipeline.output.transfer in HDR_NAMES:
                raise UsageError(
                    f"{destination.name}: a picture is not written in HDR; name a video, or drop --output-space"
                )
            if source.pages[1:] and not (destination.format == "TIFF" or destination.numbered):
                raise UsageError(
                    f"{source.name}: it has {len(source.pages)} pages, and {destination.name} would hold one; "
                    "write .tif, or give a name like page-%02d.png"
                )
            destination.claim()
            writer = _open_writer(destination, setup)
            setting_up.callback(writer.abandon)
            grader = setup.grader(input_for(setup.look, source, setup.input, seeks=plan.looks_ahead))
            destination.callback(grader.close)
            setup.measure(grader, progress)
            grading = wrap(grader, source) if wrap else grader
            setting_up.pop_all()

        single = destination.is_picture and not (destination.numbered or _animates(destination, source, job))
        items = islice(source.frames(), 1) if single else source.frames() if job.bare else source.items()
        with setup.unchanged(), failure(destination.name):
            frames = pump(source, items, grading, writer, progress)
        notices = job_notices(setup, grader, writer, single, numbered=destination.numbered is not None)
        damage, pictures = None if single else source.damage(), getattr(writer, "written", [])
        for page in range(1, len(source.pages)):
            picture, told = _page(plan, page, destination)
            pictures, notices, frames = [*pictures, picture], [*dict.fromkeys([*notices, *told])], frames + 1
        if source.pages[1:] and not destination.numbered:
            from streamxfer.media.write.tiffs import join_pages

            with failure(destination.name):
                join_pages(pictures)
        if destination.numbered:
            name = destination.publish_numbered(pictures, _numbers(job, source), damage is not None, before_publishing)
        else:
            name = destination.publish(pictures[0] if pictures else None, damage is not None, before_publishing)
        notices += destination.notices
    seconds = round(time.monotonic() - began, 3)
    return unless_damaged(GradeResult(source.name, name, frames, seconds, grader.remarks.cuts, notices), damage)


def _page(plan: Plan, page: int, destination: Destination) -> tuple[Path, list[str]]:
    """A later page is graded as a picture of its own. Gives its draft, and notices."""
    job = replace(plan.job, span=Span(page=page))
    with job.open() as source, closing(grader := (setup := Setup(replace(plan, job=job), source)).grader(None)):
        writer: Any = _open_writer(destination, setup, f"-{page}-")
        with setup.unchanged(), failure(destination.name):
            pump(source, source.frames(), grader, writer, None)
        return writer.written[0], job_notices(setup, grader, writer, True, numbered=destination.numbered is not None)


def unless_damaged(result: GradeResult, damage: str | None) -> GradeResult:
    if damage:
        raise DamagedInputError(
            f"{result.input}: {damage}; the {result.frames} frames that decode are graded in {result.output}"
        )
    return result


def _numbers(job: Job, source: Reader) -> Iterable[int]:
    """A clip's own numbers count its frames from 1."""
    first = job.options.start_number
    if isinstance(first, str):
        return source.numbers or count(1 + round(source.seconds_of(source.first) * source.rate))
    return count(1 if first is None else first)


def _animates(destination: Destination, source: Reader, job: Job) -> bool:
    """An animation stays one in its own format. With --start alone, a preview is meant."""
    previews = job.span.start_seconds and not job.span.duration_seconds
    return source.animation == destination.format and not (destination.numbered or previews)


def _open_writer(destination: Destination, setup: Setup, ending: str = "") -> Writer:
    name, source, job = destination.name, setup.source, setup.job
    if _animates(destination, source, job):
        from streamxfer.media.write.animation import AnimationWriter

        return AnimationWriter(name, destination.draft.path, destination.format, source, job.options)
    if destination.is_picture:
        from streamxfer.media.write.images import ImageWriter

        path = destination.draft.path.with_name(destination.draft.path.name + ending)
        return ImageWriter(name, path, destination.format, source, setup.pipeline, job.options, grey=job.bare)
    return setup.video_writer(VideoWriter, name, destination.url, destination.format, destination.is_stream)
