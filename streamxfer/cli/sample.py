"""streamxfer sample"""

from typing import Annotated

import typer

from streamxfer.base.errors import StreamxferError, require_range
from streamxfer.cli import console
from streamxfer.cli.flags import InputFlags
from streamxfer.cli.options import Output, Overwrite, Start, option, span


def sample(
    input: Annotated[str, typer.Argument(metavar="PICTURE_OR_CLIP", help="Where the colours are.")],
    output: Output,
    reading: InputFlags,
    points: Annotated[
        str | None, option(value="FILE", help="Take the clicks from here, as x,y rows. No window.")
    ] = None,
    patch: Annotated[int, option(value="PIXELS", help="The side of the square that is averaged. [default: 5]")] = 5,
    start: Start = None,
    overwrite: Overwrite = False,
) -> None:
    """Click objects and their reflections, to make a pairs file.

    streamxfer sample lake.jpg -o pairs.csv
    """
    require_range("patch", patch, 1, 255)
    if points is None:
        from streamxfer.windows.display import prepare_windows

        prepare_windows("give the clicks with --points")
    from streamxfer.base.guard import Guard
    from streamxfer.tools.fitting.sampling import Sampling

    look = reading.neutral()
    guarded = Guard([input, points, *look.files], overwrite).output(output)
    sampling = Sampling.of(input, span(start, None), look.overrides, patch)
    if points is not None:
        sampling.read_points(points)
        sampling.write(guarded)
    else:
        from streamxfer.windows.sampler import run_sampler

        if not run_sampler(sampling, guarded):
            raise StreamxferError(f"{output}: no pair was saved; click an object, then its reflection, and press Enter")
    console.say(f"{output}: {console.count(len(sampling.pairs), 'pair')}")
