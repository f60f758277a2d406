"""What a worker does: it analyses some blocks, or grades and encodes one chunk."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import av

from streamxfer.analysis.clip import with_shots
from streamxfer.analysis.frame import SLACK_SECONDS
from streamxfer.analysis.input import Input
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.tracks import Track
from streamxfer.base.names import InputChangedError, Version
from streamxfer.fingerprints import digest_of
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import Progress, as_analysed, report
from streamxfer.jobs.chunks.folder import Chunk, Folder
from streamxfer.jobs.chunks.splitting import WholeOnly
from streamxfer.jobs.job import Job
from streamxfer.jobs.plan import Plan
from streamxfer.jobs.pump import pump
from streamxfer.jobs.setup import Placing, Setup
from streamxfer.media.read.reader import Span
from streamxfer.media.write.failures import failure
from streamxfer.media.write.joining import ChunkEncoder
from streamxfer.solve.timeline import Handover


@dataclass(frozen=True)
class Brief:
    """What every worker is told of a job."""

    plan: Plan
    placing: Placing
    muxer: str
    header: str
    # The name of the input's analysis in the store.
    known_as: str
    folder: str
    outline: Outline | None = None


class Blocks(NamedTuple):
    numbers: Sequence[int]
    tracks: Sequence[Track]


class Stretch(NamedTuple):
    """A chunk that is yet to be made."""

    token: str
    number: int
    start_seconds: float
    end_seconds: float
    handover: Handover


def shared_input(setup: Setup, folder: Folder, known_as: str | None = None) -> Input:
    return replace(as_analysed(setup.look, setup.source, setup.input), known_as=known_as, shared=str(folder.analysis))


def meet(plan: Plan, job: Job) -> Plan:
    """The plan for the job as this machine sees it, loaded. Refuses one that cannot be carried out as it was made."""
    (own := Plan.of(job, plan.look, plan.identity)).load()
    return own


def analyse(brief: Brief, blocks: Blocks, threads: int, progress: Progress | None) -> None:
    with ExitStack() as stack:
        _, grader, input = _opened(brief, threads, stack)
        tracks = stack.enter_context(closing(with_shots(grader.tracks, input)))
        report(tracks, progress)
        for number in blocks.numbers:
            demanded = {*tracks.demanded(number)}
            tracks.block(number, [track for track in blocks.tracks if not track.on_demand or track in demanded])


def encode(brief: Brief, stretch: Stretch, threads: int, progress: Progress | None) -> None:
    folder = Folder(brief.folder)
    # A worker of a run that was killed may have finished it since.
    if not folder.read(stretch.token, stretch.number, checked=True):
        with failure(brief.plan.job.output):
            folder.write(stretch.token, stretch.number, partial(_encoded, brief, stretch, threads, progress))


def same_input(plan: Plan) -> Version:
    """The input as this process sees it, which must have the job's bytes. Another machine may give it other stamps."""
    job, version = plan.job, Version.of(plan.job.input)
    if version.stamp not in (None, job.version.stamp) and digest_of(job.input) != plan.identity.input:
        raise InputChangedError.of(job.input)
    return version


def _opened(brief: Brief, threads: int, stack: ExitStack) -> tuple[Setup, FrameGrader, Input]:
    job = replace(brief.plan.job, threads=threads, version=same_input(brief.plan))
    setup = Setup(meet(brief.plan, job), stack.enter_context(job.open()), brief.placing)
    input = shared_input(setup, Folder(brief.folder), brief.known_as)
    grader = stack.enter_context(closing(setup.grader(input)))
    if brief.outline:
        grader.tracks.read_whole(brief.outline)
    return setup, grader, input


def _encoded(
    brief: Brief, stretch: Stretch, threads: int, progress: Progress | None, take: Callable[[bytes], object]
) -> Chunk:
    with ExitStack() as stack:
        setup, grader, _ = _opened(brief, threads, stack)
        writer = setup.video_writer(ChunkEncoder, brief.plan.job.output, os.devnull, brief.muxer)
        stack.callback(writer.abandon)
        if writer.header != brief.header:
            raise WholeOnly("the workers' encoders differ from this machine's")
        writer.divert(take)
        grader.timeline.take_over(stretch.handover)
        if stretch.number:
            grader.denoiser.go_on()
            if (first := grader.tracks.shown_at(stretch.start_seconds)) and not first.is_cut:
                grader.remarks.go_on()
        frames = _Frames(setup, stretch)
        with setup.unchanged():
            pump(setup.source, iter(frames), grader, writer, progress)
        notices = [*frames.notices, *writer.notices]
        remarks, ends = grader.remarks.so_far(), (frames.first, frames.following)
        return Chunk(writer.coded, "", frames.seconds, ends, remarks, notices, frames.extras, frames.damage)


class _Frames:
    """A stretch's frames, with the timestamps that they have in the whole job. The fields are known after the last."""

    def __init__(self, setup: Setup, stretch: Stretch) -> None:
        self._job, self._whole, self._stretch = setup.job, setup.source, stretch
        self.seconds, self.notices, self.extras, self.first = list[float](), list[str](), list[str](), ""
        self.following: str | None = None
        self.damage: str | None = None

    def __iter__(self) -> Iterator[av.VideoFrame]:
        span, start, whole = self._job.span, self._stretch.start_seconds, self._whole
        rest = span.duration_seconds and span.start_seconds + span.duration_seconds - start
        with replace(self._job, span=Span(start, rest)).open() as own:
            told, ticks = len(own.notices), round((own.shift_seconds - whole.shift_seconds) / whole.time_base)
            for frame in own.frames():
                frame.pts = (frame.pts or 0) + ticks
                if (seconds := whole.seconds_of(frame)) >= self._stretch.end_seconds - SLACK_SECONDS:
                    self.following = _mark(frame)
                    break
                self.first = self.first or _mark(frame)
                self.seconds.append(seconds)
                yield frame
            self.notices, self.extras, self.damage = own.notices[told:], [*own.extras], own.damage()


def _mark(frame: av.VideoFrame) -> str:
    return f"{frame.pts} {zlib.crc32(frame.to_ndarray(format='gray').tobytes())}"
