"""What a finished job says of its look and of how its footage was read."""

from collections.abc import Iterator

from streamxfer.colour.cameras import CAMERAS
from streamxfer.colour.pipeline import RGB_MATRIX, ColourPipeline
from streamxfer.grader import FrameGrader
from streamxfer.jobs.job import Job
from streamxfer.jobs.pump import Writer
from streamxfer.jobs.setup import Setup
from streamxfer.looks.look import Look
from streamxfer.media.read.reader import WHOLE, Reader
from streamxfer.operations.lut import LookUp
from streamxfer.solve.remarks import listed
from streamxfer.steps.stack import idle_notices, missing_shots

# What recorders write. Neither says its range, and FFmpeg gives both as limited.
_WITHOUT_RANGE = ("prores", "dnxhd")


def job_notices(setup: Setup, grader: FrameGrader, writer: Writer, single: bool, numbered: bool) -> list[str]:
    """`single` says that one picture was written, and `numbered` that many were."""
    look, source = setup.look, setup.source
    return [
        *idle_notices(look.steps, look.name),
        *grader.remarks.notices,
        *setup.pipeline.notices,
        *colour_notices(look, source, setup.pipeline),
        *(notice for _, (_, told) in sorted(setup.placing.masks.items()) for notice in told),
        *scope_notices(grader, source.name),
        *_media_notices(setup.job, source, writer, single, numbered),
    ]


def colour_notices(look: Look, source: Reader, pipeline: ColourPipeline) -> Iterator[str]:
    overrides, given = look.overrides, pipeline.input
    is_converted = overrides.input_lut or overrides.input_space or pipeline.is_hdr
    has_lut = any(isinstance(step.operation, LookUp) for step in look.steps)
    if has_lut and given.coding and not pipeline.to_working.operations:
        yield (
            "the footage has wide primaries, and keeps their tag; "
            "if the LUT converts it to BT.709, give it as --input-lut"
        )
    if source.is_film_log and not (is_converted or has_lut):
        yield "its header says that it holds film log, and it was graded as it is; --input-space cineon converts it"
    camera, is_untagged = CAMERAS.get(overrides.input_space or ""), not source.first.color_range
    is_guessed = (is_untagged or source.codec_name in _WITHOUT_RANGE) and given.matrix != RGB_MATRIX
    if camera and camera.full_range and is_guessed and not (overrides.input_range or given.full_range):
        yield (
            f"the file does not say its range, and was read as limited; recorders often store {overrides.input_space} "
            "in full, so if the shadows are crushed, add --input-range full"
        )


def scope_notices(grader: FrameGrader, name: str) -> list[str]:
    steps = grader.look.steps
    # Where shots could be counted ahead, a missing one has been refused.
    is_uncounted = any(step.scope.shots for step in steps) and grader.tracks.shot_count() is None
    if is_uncounted and (missing := missing_shots(steps, len(grader.remarks.cuts) + 1, name)):
        return [missing]
    idle = sorted(grader.remarks.idle_steps)
    which, whose = listed("step", idle) if len(steps) > 1 else "the look", "their" if idle[1:] else "its"
    return [f"{which} changed nothing: {whose} --ramp or --shots are outside what was graded"] * bool(idle)


def _media_notices(job: Job, source: Reader, writer: Writer, single: bool, numbered: bool) -> list[str]:
    notices = [*source.notices, *writer.notices]
    lost = [name for name in source.extras if name not in getattr(writer, "kept", ())] + getattr(writer, "lost", [])
    if lost and not job.bare:
        notices.append(f"the input's {', '.join(lost)} could not be kept")
    if single and not source.is_still and job.span == WHOLE and source.expected_frames != 1:
        notices.append("only the first frame was written; --start picks another, and a name like %04d.png writes all")
    if job.fps is not None and not source.numbers:
        notices.append("--fps was ignored: it is the rate of numbered pictures that are read")
    if job.options.start_number is not None and not numbered:
        notices.append("--start-number was ignored: it is for numbered pictures that are written")
    return notices
