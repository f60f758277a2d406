"""Fits a plan's look to its input, and makes the grader and the writer for the two."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple, TypeVar

from streamxfer.analysis.input import Input
from streamxfer.base.cuts import Placed
from streamxfer.base.names import Version
from streamxfer.colour.pipeline import HDR_NAMES, ColourPipeline, colour_pipeline, output_tags
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import Progress, report, require_shots, require_times
from streamxfer.jobs.job import Job
from streamxfer.jobs.plan import Plan
from streamxfer.kernel.render import usable_cores
from streamxfer.looks.look import Look, for_input
from streamxfer.mattes.file import MaskClock
from streamxfer.media.frames import colour_info, pipeline_of
from streamxfer.media.read.reader import WHOLE, Reader
from streamxfer.media.scaling import Scaler
from streamxfer.media.write.encoders import output_format
from streamxfer.media.write.failures import opened
from streamxfer.media.write.options import parse_size
from streamxfer.media.write.video import VideoWriter
from streamxfer.steps.stack import mask_clips

AnyWriter = TypeVar("AnyWriter", bound=VideoWriter)


class Placing(NamedTuple):
    """What may take a read of the whole input: the cuts' times, and each mask's clock and notices by step number."""

    cuts: Placed | None
    masks: dict[int, tuple[MaskClock, list[str]]]


class Setup:
    def __init__(self, plan: Plan, source: Reader, placing: Placing | None = None) -> None:
        job, look = plan.job, plan.look
        self.plan, self.job, self.source = plan, job, source
        self._masks = [*map(Version.of, mask_clips(look.steps))]
        if not placing:
            require_times(look, source)
        if job.opaque:
            source.pixel_format = source.pixel_format._replace(alpha=False)
        self.pipeline = _pipeline(source, look, job)
        self.look = look = for_input(look, job.input, source, self.pipeline.is_scene, placing.cuts if placing else None)
        firsts = {mask: n for n, step in reversed([*enumerate(look.steps)]) if (mask := step.scope.mask)}
        self.placing = placing or Placing(
            look.overrides.cuts.placed if look.overrides.cuts else None,
            {number: mask.fit_to(source) for mask, number in firsts.items()},
        )
        if job.options.size:
            source.fit_into(
                parse_size(job.options.size), is_video=not output_format(job.output, job.options.format).isupper()
            )
        self._clocks = {mask: self.placing.masks[number][0] for mask, number in firsts.items()}

    @property
    def input(self) -> Input:
        job = self.job
        return Input(
            job.input, fps=job.fps, threads=job.threads, timeout_seconds=job.timeout_seconds, version=job.version
        )

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Around the work on the input and on the mask clips, which are all opened more than once."""
        with ExitStack() as checks:
            for version in (*self._masks, self.job.version):
                checks.enter_context(version.unchanged())
            yield

    def grader(self, input: Input | None) -> FrameGrader:
        threads = max(min((self.job.threads or usable_cores()) // 2, 4), 1)
        grader = FrameGrader(self.look, threads, input, self._clocks, models=self.plan.models)
        if (given := (self.source.first.width, self.source.first.height)) != self.source.size:
            grader.scaler = Scaler(given, self.source.size)
        grader.remarks.watch_mattes()
        return grader

    def video_writer(
        self, kind: type[AnyWriter], name: str, url: str, muxer: str, streaming: bool = False
    ) -> AnyWriter:
        job = self.job
        return opened(
            name,
            job.timeout_seconds,
            lambda: kind(
                name,
                url,
                muxer,
                self.source,
                self.pipeline.output,
                job.options,
                dark=any(step.operation.dark for step in self.look.steps),
                threads=job.threads,
                bare=job.bare,
                streaming=streaming,
                timeout_seconds=job.timeout_seconds,
            ),
        )

    def measure(self, grader: FrameGrader, progress: Progress | None) -> None:
        """All that the first frame must wait for. The rest is analysed while frames are graded."""
        steps, tracks, source = grader.look.steps, grader.tracks, self.source
        seeks_cuts = not tracks.given.complete and any(step.scope.shots for step in steps)
        is_whole = self.job.span == WHOLE and (seeks_cuts or any(step.in_two_passes for step in steps))
        report(tracks, progress, source.expected_frames if is_whole else None)
        if is_whole:
            tracks.read_whole()
        require_shots(grader.look, tracks, source.name)
        if first := tracks.shown_at(self.job.span.start_seconds):
            grader.timeline.settings_at(first)
        report(tracks, progress, source.expected_frames, measuring=False)


def _pipeline(source: Reader, look: Look, job: Job) -> ColourPipeline:
    standard = pipeline_of(source.first, look.overrides, source.name)
    tags = output_tags(standard, "sdr" if job.bare else job.options.output_space or "sdr")
    return colour_pipeline(colour_info(source.first), look.overrides, tags) if tags.transfer in HDR_NAMES else standard
