"""The file job: decoding, grading and encoding overlap, and every other stream is carried along."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Protocol

import av

from streamxfer.analysis.schedule import Schedule, make_schedule
from streamxfer.colour.night import Night
from streamxfer.colour.planes import Orientation
from streamxfer.errors import DamagedInputError, StreamxferError, require_range
from streamxfer.files import Name
from streamxfer.grader import Engine
from streamxfer.jobs.analyse import Progress, pictures_of
from streamxfer.jobs.destination import Destination
from streamxfer.jobs.threads import Consumer, Producer, in_background
from streamxfer.kernel.native import entry
from streamxfer.kernel.render import usable_cores
from streamxfer.looks.look import Look, recipe_of
from streamxfer.looks.recipe import Recipe
from streamxfer.media.formats import ColourInfo
from streamxfer.media.frames import FrameFormat, meaning_of
from streamxfer.media.read.opening import TIMEOUT_SECONDS, can_be_read_twice, open_reader
from streamxfer.media.read.reader import WHOLE, CopiedPacket, Item, Reader, Span, shown_name
from streamxfer.media.write.encoders import OutputOptions
from streamxfer.media.write.video import VideoWriter, failure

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
    # The painter fills in whatever is transparent.
    opaque: bool = False
    # Whether %04d in the output's name stands for a frame's number.
    numbers_frames: bool = True

    def __post_init__(self) -> None:
        require_range("timeout", self.timeout_seconds, 0.1, 86400)

    def open(self) -> Reader:
        # In the background, because a pipe or a server can block inside FFmpeg, where Ctrl-C does not reach.
        return in_background(
            lambda: open_reader(self.input, self.span, threads=self.threads, timeout_seconds=self.timeout_seconds)
        ).result()


class Painter(Protocol):
    """The Engine, or something built around one."""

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
    codec: str | None = None,
    crf: float | None = None,
    bitrate: str | int | None = None,
    speed: str | None = None,
    depth: int | None = None,
    format: str | None = None,
    encoder_options: Mapping[str, str] | None = None,
    strip_metadata: bool = False,
    start_seconds: float = 0.0,
    duration_seconds: float | None = None,
    overwrite: bool = False,
    timeout_seconds: float = TIMEOUT_SECONDS,
) -> GradeResult:
    """Grades a clip or a picture. The options are those of `streamxfer grade`."""
    options = OutputOptions(codec, crf, bitrate, speed, depth, format, dict(encoder_options or {}), strip_metadata)
    span = Span(start_seconds, duration_seconds)
    return run(Job(os.fspath(input), os.fspath(output), options, span, overwrite, timeout_seconds), recipe_of(look))


def run(
    job: Job,
    recipe: Recipe,
    progress: Progress | None = None,
    *,
    wrap: Callable[[Engine, Reader], Painter] | None = None,
    before_publishing: Callable[[Path, Path], None] | None = None,
) -> GradeResult:
    """`before_publishing` is told where the finished file is, and the name that it is about to get."""
    began = time.monotonic()
    if recipe.needs_first_pass and not can_be_read_twice(job.input):
        raise StreamxferError(
            f"{shown_name(job.input)}: --track {recipe.settings.track} reads the input twice, and a pipe or a "
            "live stream comes only once; use --track ema, or --source"
        )
    in_background(entry)
    with Destination(job.output, job.options.format, [job.input, *recipe.files], job.overwrite) as destination:
        source = job.open()
        with ExitStack() as setting_up:
            setting_up.callback(source.close)
            if source.is_still or not job.numbers_frames:
                destination.numbered = None
            if job.opaque:
                source.layout = source.layout._replace(alpha=False)
            meaning = meaning_of(source.first, recipe.interpretation, source.name)
            destination.claim()
            writer = _open_writer(destination, source, meaning.result, job, recipe)
            setting_up.callback(writer.abandon)
            threads = max(min((job.threads or usable_cores()) // 2, 4), 1)
            engine = Engine(recipe, _first_pass(job, recipe, progress), threads)
            painter = wrap(engine, source) if wrap else engine
            setting_up.pop_all()

        single = destination.is_picture and not destination.numbered
        items = islice(source.frames(), 1) if single else source.items()
        with failure(destination.name):
            frames = _pump(source, items, painter, writer, progress)
        notices = [*source.notices, *filter(None, [meaning.notice]), *writer.notices]
        if single and not source.is_still and job.span == WHOLE and source.expected_frames != 1:
            notices.append(
                "only the first frame was written; --start picks another, and a name like %04d.png writes all"
            )
        damage = None if single else source.damage()
        name = destination.publish(getattr(writer, "written", ()), damage is not None, before_publishing)
    if damage:
        raise DamagedInputError(f"{source.name}: {damage}; the {frames} frames that decode are graded in {name}")
    return GradeResult(source.name, name, frames, round(time.monotonic() - began, 3), engine.cuts, notices)


def _first_pass(job: Job, recipe: Recipe, progress: Progress | None) -> Schedule | None:
    if not recipe.needs_first_pass:
        return None
    with pictures_of(job.open(), recipe.interpretation, progress) as pictures:
        return make_schedule(pictures, recipe.interest)


def _open_writer(destination: Destination, source: Reader, result: ColourInfo, job: Job, recipe: Recipe) -> Writer:
    if destination.is_picture:
        from streamxfer.media.write.images import ImageWriter

        return ImageWriter(destination.name, destination.draft.path, destination.format, source, job.options)
    with failure(destination.name):
        return VideoWriter(
            destination.name,
            destination.url,
            destination.format,
            source,
            result,
            job.options,
            dark=isinstance(recipe.basis, Night),
            threads=job.threads,
            streaming=destination.is_stream,
        )


def _pump(source: Reader, items: Iterator[Item], painter: Painter, writer: Writer, progress: Progress | None) -> int:
    """Closes the source and the writer, unless a thread is stuck inside one."""

    def write(batch: list[Item]) -> None:
        for item in batch:
            writer.write(item)

    reader, encoder = Producer(_batches(items), _QUEUE_FRAMES), Consumer(write, writer.finish, _QUEUE_FRAMES)
    frames = 0
    try:
        for batch in reader:
            if not isinstance(frame := batch[-1], CopiedPacket):
                batch[-1] = painter.grade(frame, frame.time, source.orientation, writer.target)
                frames += 1
            encoder.put(batch)
            if progress:
                progress("grading", frames, source.expected_frames)
        encoder.finish()
    finally:
        if encoder.stop():
            writer.abandon()
            if reader.stop():
                source.close()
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
