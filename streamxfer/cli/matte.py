"""streamxfer matte"""

from typing import Annotated

import typer

from streamxfer.cli import console
from streamxfer.cli.flags import AnalysisFlags, EncoderFlags, ShapeFlags
from streamxfer.cli.grade import check_stdout_is_free, report
from streamxfer.cli.model import prepare_model
from streamxfer.cli.options import Duration, Fps, Json, Output, Overwrite, Start, Timeout, option, span
from streamxfer.steps.scope import MATTES_HELP


def matte(
    input: Annotated[str, typer.Argument(metavar="INPUT", help="A clip or a picture.")],
    of: Annotated[str, option("--of", value="WHAT", help=MATTES_HELP)],
    output: Output,
    shape: ShapeFlags,
    reading: AnalysisFlags,
    encoder: EncoderFlags,
    start: Start = None,
    duration: Duration = None,
    fps: Fps = None,
    timeout: Timeout = 10.0,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a matte, in grey. Repair it if you like, and give it back with --mask.

    streamxfer matte clip.mp4 --of sky -o sky.mkv
    streamxfer matte portrait.jpg --of "hue:red and not faces" --feather 0.01 -o red.png
    """
    check_stdout_is_free(output, json)
    from streamxfer.jobs.grade import run
    from streamxfer.jobs.job import Job
    from streamxfer.jobs.plan import Plan
    from streamxfer.looks.look import matte_look

    job = Job(
        input, output, encoder.options(), span(start, duration), overwrite, timeout, opaque=True, bare=True, fps=fps
    )
    prepare_model(look := matte_look(reading.neutral().with_options(only=of, **shape.values())))
    with console.progress_bar() as progress:
        result = run(Plan.of(job, look), progress)
    report(result, json)
