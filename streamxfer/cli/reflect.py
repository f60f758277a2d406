"""streamxfer reflect"""

from typing import Annotated

import typer

from streamxfer.cli import console
from streamxfer.cli.flags import EncoderFlags, LookFlags
from streamxfer.cli.grade import check_stdout_is_free, report
from streamxfer.cli.model import prepare_model
from streamxfer.cli.options import Duration, Fps, Json, Output, Overwrite, Start, option, span


def reflect(
    input: Annotated[str, typer.Argument(metavar="INPUT", help="A picture or a clip. With alpha, it is a cut-out.")],
    output: Output,
    look: LookFlags,
    encoder: EncoderFlags,
    horizon: Annotated[
        float, option(value="0..1", help="The mirror's line, from the top or left. [default: 0.5]")
    ] = 0.5,
    side: Annotated[str, option(value="NAME", help="Where the reflection is: below, above, left or right.")] = "below",
    background: Annotated[str | None, option(value="PICTURE", help="Goes behind a cut-out, untouched.")] = None,
    blur: Annotated[float, option(value="PIXELS", help="The deviation of the reflection's blur.")] = 0.0,
    shift: Annotated[int, option(value="PIXELS", help="Moves the reflection towards the horizon.")] = 0,
    edit: Annotated[bool, option("--edit", help="Adjust all this, and the matrix, in a window.")] = False,
    start: Start = None,
    duration: Duration = None,
    fps: Fps = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Composite a reflection. Its look is water-reflection, unless another is given.

    streamxfer reflect lake.jpg -o mirrored.jpg --horizon 0.6 --blur 2
    """
    check_stdout_is_free(output, json)
    if edit:
        from streamxfer.windows.display import prepare_windows

        prepare_windows("drop --edit")
    from streamxfer.jobs.job import Job
    from streamxfer.tools.reflect import compositor
    from streamxfer.tools.reflect.mirror import Mirror

    mirror = Mirror(horizon, side.lower(), blur, shift)
    job = Job(input, output, encoder.options(), span(start, duration), overwrite, fps=fps)
    chosen = look.look(default_preset="water-reflection")
    prepare_model(chosen)
    if edit:
        from streamxfer.windows.editor import run_editor

        result = run_editor(job, chosen, mirror, background)
    else:
        with console.progress_bar() as progress:
            result = compositor.reflect(job, chosen, mirror, background, progress)
    if result:
        report(result, json)
    else:
        console.say("nothing was saved")
