"""The file job: decoding, grading and encoding overlap, and every other stream is carried along."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any, Protocol

import av

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.input import Input
from streamxfer.background import awaited, in_background
from streamxfer.colour.pipeline import HDR_NAMES, ColourPipeline, colour_pipeline, output_tags
from streamxfer.colour.planes import Orientation
from streamxfer.errors import DamagedInputError, StreamxferError, UsageError
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import Progress, input_for, report, require_shots, require_times
from streamxfer.jobs.destination import Announce, Destination
from streamxfer.jobs.notices import colour_notices, scope_notices
from streamxfer.jobs.threads import Consumer, Producer
from streamxfer.kernel.native import entry
from streamxfer.kernel.render import usable_cores
from streamxfer.looks.look import Look, for_input, require_look
from streamxfer.media.frames import FrameFormat, colour_info, pipeline_of
from streamxfer.media.read.opening import TIMEOUT_SECONDS, can_be_read_twice, check_timeout, frame_rate, open_reader
from streamxfer.media.read.reader import WHOLE, CopiedPacket, Item, Reader, Span
from streamxfer.media.write.encoders import output_options
from streamxfer.media.write.failures import failure, opened
from streamxfer.media.write.options import OutputOptions
from streamxfer.media.write.video import VideoWriter
from streamxfer.names import Name, shown_name
from streamxfer.options import options_of, require_known
from streamxfer.steps.stack import idle_notices

# Frames waiting between two stages. More would only cost memory.
_QUEUE_FRAMES = 2
_MOST_PACKETS = 64


@dataclass(frozen=True)
class GradeResult:
    """What `--json` prints. `seconds` is how long the job took, and `cuts` the frames that start a new shot."""

    input: str
    output: str
    frames: int
    seconds: float
    cuts: list[int]
    notices: list[str]


@dataclass(frozen=True)
class Job:
    input: str
    output: str
    options: OutputOptions = field(default_factory=OutputOptions)
    span: Span = WHOLE
    overwrite: bool = False
    timeout_seconds: float = TIMEOUT_SECONDS
    # For each of decoding and encoding. 0 takes the whole machine.
    threads: int = 0
    # The grading fills in whatever is transparent.
    opaque: bool = False
    # The output is only a grey picture, with no other stream.
    bare: bool = False
    # Whether %04d in the output's name stands for a frame's number.
    numbers_frames: bool = True
    # The rate of numbered pictures that are read.
    fps: float | str | None = None

    def __post_init__(self) -> None:
        check_timeout(self.timeout_seconds)
        frame_rate(self.fps)

    def open(self) -> Reader:
        # In the background, because a pipe or a server can block inside FFmpeg, where Ctrl-C does not reach.
        details: dict[str, Any] = {"threads": self.threads, "timeout_seconds": self.timeout_seconds, "fps": self.fps}
        return awaited(in_background(lambda: open_reader(self.input, self.span, **details)))


class Grading(Protocol):
    """A FrameGrader, or something built around one."""

    def grade(
        self, frame: av.VideoFrame, seconds: float, orientation: Orientation, target: FrameFormat
    ) -> av.VideoFrame: ...


class Writer(Protocol):
    target: FrameFormat
    notices: list[str]

    def write(self, item: Item) -> None: ...
    def finish(self) -> None: ...
    def abandon(self) -> None: ...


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
        return run(job, look, told)
    except _Stopped as stopped:
        error = stopped.args[0]
    raise error


class _Stopped(Exception):
    """Carries a caller's own exception past the code that puts errors into the user's words."""


def run(
    job: Job,
    look: Look,
    progress: Progress | None = None,
    *,
    wrap: Callable[[FrameGrader, Reader], Grading] | None = None,
    before_publishing: Announce | None = None,
) -> GradeResult:
    """`before_publishing` is told where the finished files are, and the name that they are about to get."""
    began = time.monotonic()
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
    with Destination(job.output, job.options.format, [job.input, *look.files], job.overwrite) as destination:
        source = job.open()
        with ExitStack() as setting_up:
            setting_up.callback(source.close)
            require_times(look, source)
            if source.is_still or not job.numbers_frames:
                destination.numbered = None
            if job.opaque:
                source.pixel_format = source.pixel_format._replace(alpha=False)
            pipeline = _pipeline(source, look, job, destination)
            look = for_input(look, job.input, source, pipeline.is_scene)
            masks = {step.scope.mask: step.scope.mask.fit_to(source) for step in look.steps if step.scope.mask}
            destination.claim()
            writer = _open_writer(destination, source, pipeline, job, look)
            setting_up.callback(writer.abandon)
            threads = max(min((job.threads or usable_cores()) // 2, 4), 1)
            input = Input(job.input, fps=job.fps, threads=job.threads, timeout_seconds=job.timeout_seconds)
            clocks = {mask: clock for mask, (clock, _) in masks.items()}
            grader = FrameGrader(look, threads, input_for(look, source, input, job.span.start_seconds > 0), clocks)
            destination.callback(grader.close)
            grader.remarks.watch_mattes()
            _measure(job, grader, source, progress)
            grading = wrap(grader, source) if wrap else grader
            setting_up.pop_all()

        single = destination.is_picture and not (destination.numbered or _animates(destination, source, job))
        items = islice(source.frames(), 1) if single else source.frames() if job.bare else source.items()
        with failure(destination.name):
            frames = _pump(source, items, grading, writer, progress)
        notices = [
            *idle_notices(look.steps, look.name),
            *grader.remarks.notices,
            *pipeline.notices,
            *colour_notices(look, source, pipeline),
        ]
        notices += [notice for _, told in masks.values() for notice in told]
        notices += scope_notices(grader, source.name, counted=grader.tracks.hindsight or grader.tracks.given.complete)
        notices += _media_notices(job, source, writer, single, numbered=destination.numbered is not None)
        damage, pictures = None if single else source.damage(), getattr(writer, "written", [])
        if destination.numbered:
            name = destination.publish_numbered(pictures, _numbers(job, source), damage is not None, before_publishing)
        else:
            name = destination.publish(pictures[0] if pictures else None, damage is not None, before_publishing)
        notices += destination.notices
    if damage:
        raise DamagedInputError(f"{source.name}: {damage}; the {frames} frames that decode are graded in {name}")
    return GradeResult(source.name, name, frames, round(time.monotonic() - began, 3), grader.remarks.cuts, notices)


def _pipeline(source: Reader, look: Look, job: Job, destination: Destination) -> ColourPipeline:
    standard = pipeline_of(source.first, look.overrides, source.name)
    tags = output_tags(standard, "sdr" if job.bare else job.options.output_space or "sdr")
    if tags.transfer not in HDR_NAMES:
        return standard
    if destination.is_picture:
        raise UsageError(f"{destination.name}: a picture is not written in HDR; name a video, or drop --output-space")
    return colour_pipeline(colour_info(source.first), look.overrides, tags)


def _media_notices(job: Job, source: Reader, writer: Writer, single: bool, numbered: bool) -> list[str]:
    notices = [*source.notices, *writer.notices]
    if not job.bare and (lost := [name for name in source.extras if name not in getattr(writer, "kept", ())]):
        notices.append(f"the input's {', '.join(lost)} could not be kept")
    if single and not source.is_still and job.span == WHOLE and source.expected_frames != 1:
        notices.append("only the first frame was written; --start picks another, and a name like %04d.png writes all")
    if job.fps is not None and not source.numbers:
        notices.append("--fps was ignored: it is the rate of numbered pictures that are read")
    if job.options.start_number is not None and not numbered:
        notices.append("--start-number was ignored: it is for numbered pictures that are written")
    return notices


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


def _measure(job: Job, grader: FrameGrader, source: Reader, progress: Progress | None) -> None:
    """All that the first frame must wait for. The rest is analysed while frames are graded."""
    if isinstance(tracks := grader.tracks, ClipTracks):
        seeks_cuts = not tracks.given.complete and any(step.scope.shots for step in grader.look.steps)
        is_whole = job.span == WHOLE and (seeks_cuts or any(step.in_two_passes for step in grader.look.steps))
        report(tracks, progress, source.expected_frames if is_whole else None)
        if is_whole:
            tracks.outline()
        require_shots(grader.look, tracks, source.name)
        grader.timeline.settings_at(tracks.at(job.span.start_seconds))
        report(tracks, progress, source.expected_frames, measuring=False)
    else:
        require_shots(grader.look, tracks, source.name)


def _open_writer(destination: Destination, source: Reader, pipeline: ColourPipeline, job: Job, look: Look) -> Writer:
    if _animates(destination, source, job):
        from streamxfer.media.write.animation import AnimationWriter

        return AnimationWriter(destination.name, destination.draft.path, destination.format, source)
    if destination.is_picture:
        from streamxfer.media.write.images import ImageWriter

        path = destination.draft.path
        return ImageWriter(destination.name, path, destination.format, source, pipeline, job.options, grey=job.bare)
    return opened(
        destination.name,
        job.timeout_seconds,
        lambda: VideoWriter(
            destination.name,
            destination.url,
            destination.format,
            source,
            pipeline.output,
            job.options,
            dark=any(step.operation.dark for step in look.steps),
            threads=job.threads,
            bare=job.bare,
            streaming=destination.is_stream,
            timeout_seconds=job.timeout_seconds,
        ),
    )


def _pump(source: Reader, items: Iterator[Item], grading: Grading, writer: Writer, progress: Progress | None) -> int:
    """Closes the writer and the source, as soon as no thread is inside them."""

    def write(batch: list[Item]) -> None:
        for item in batch:
            writer.write(item)

    def close() -> None:
        # Packets on their way to the writer still point into the source, so that comes last.
        writer.abandon()
        reader.stop(then=source.close)

    reader, encoder = Producer(_batches(items), _QUEUE_FRAMES), Consumer(write, writer.finish, _QUEUE_FRAMES)
    frames = 0
    try:
        for batch in reader:
            if not isinstance(frame := batch[-1], CopiedPacket):
                batch[-1] = grading.grade(frame, source.seconds_of(frame), source.orientation, writer.target)
                frames += 1
            encoder.put(batch)
            if progress and not isinstance(frame, CopiedPacket):
                progress("grading", frames, source.expected_frames)
        encoder.finish()
    finally:
        reader.stop()
        encoder.stop(then=close)
    return frames


def _batches(items: Iterator[Item]) -> Iterator[list[Item]]:
    """Each frame with the packets before it, so that a queue's length counts frames."""
    batch: list[Item] = []
    for item in items:
        batch.append(item)
        if not isinstance(item, CopiedPacket) or len(batch) > _MOST_PACKETS:
            yield batch
            batch = []
    if batch:
        yield batch
