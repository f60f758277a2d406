"""What a finished job says of its look and of how its footage was read."""

from collections.abc import Iterator

from streamxfer.colour.cameras import CAMERAS
from streamxfer.colour.pipeline import RGB_MATRIX, ColourPipeline
from streamxfer.colour.spaces import BT709, PRIMARIES
from streamxfer.grader import FrameGrader
from streamxfer.looks.look import Look
from streamxfer.media.read.reader import Reader
from streamxfer.operations.lut import LookUp
from streamxfer.solve.remarks import listed
from streamxfer.steps.stack import missing_shots

# What recorders write. Neither says its range, and FFmpeg gives both as limited.
_WITHOUT_RANGE = ("prores", "dnxhd")


def colour_notices(look: Look, source: Reader, pipeline: ColourPipeline) -> Iterator[str]:
    overrides, given = look.overrides, pipeline.input
    is_converted = overrides.input_lut or overrides.input_space or pipeline.is_hdr
    has_lut = any(isinstance(step.operation, LookUp) for step in look.steps)
    if not is_converted and has_lut and given.primaries in PRIMARIES and given.primaries != BT709:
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


def scope_notices(grader: FrameGrader, name: str, counted: bool) -> list[str]:
    steps = grader.look.steps
    if not counted and (missing := missing_shots(steps, len(grader.remarks.cuts) + 1, name)):
        return [missing]
    idle = sorted(grader.remarks.idle_steps)
    which, whose = listed("step", idle) if len(steps) > 1 else "the look", "their" if idle[1:] else "its"
    return [f"{which} changed nothing: {whose} --ramp or --shots are outside what was graded"] * bool(idle)
