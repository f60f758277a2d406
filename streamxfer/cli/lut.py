"""streamxfer lut"""

from dataclasses import replace
from typing import Annotated

from streamxfer.cli import console
from streamxfer.cli.options import Json, LookFlags, Output, Overwrite, option
from streamxfer.errors import UsageError


def lut(
    output: Output,
    look: LookFlags,
    points: Annotated[int | None, option(value="N", help="Along each axis. [default: 33, or 64 for .png]")] = None,
    per_shot: Annotated[bool, option("--per-shot", help="One LUT for each shot of --source, and a list.")] = False,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Export a look as a .cube file or a Hald CLUT picture."""
    from streamxfer.jobs.luts import export_lut, export_per_shot, lut_points
    from streamxfer.looks.look import recipe_of

    lut_points(output, points)
    if not per_shot:
        exported = export_lut(recipe_of(look.look()), output, points, overwrite, look.source)
    elif look.source is None:
        raise UsageError("--per-shot needs the clip whose shots are meant; name it with --source")
    else:
        recipe = recipe_of(replace(look, source=None).look().with_options(source=None))
        with console.progress_bar() as progress:
            exported = export_per_shot(recipe, look.source, output, points, overwrite, progress)
    console.tell_notices(exported.notices)
    if json:
        console.print_json(exported._asdict())
