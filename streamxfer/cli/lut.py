"""streamxfer lut"""

from typing import Annotated

from streamxfer.base.errors import UsageError
from streamxfer.cli import console
from streamxfer.cli.flags import LookFlags
from streamxfer.cli.options import Json, Output, Overwrite, option


def lut(
    output: Output,
    look: LookFlags,
    points: Annotated[int | None, option(value="N", help="Along each axis. [default: 33, or 64 for .png]")] = None,
    per_shot: Annotated[
        bool, option("--per-shot", help="A LUT for each shot of --source. -o may be an .edl, .otio or .ccc.")
    ] = False,
    layout: Annotated[
        str | None, option(value="NAME", help="For a .png: hald, tiles (for OBS), strip or strip-up.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Export a look as a .cube, a .3dl, a picture or an ASC CDL.

    streamxfer lut --preset sepia --then --contrast 1.2 -o look.cube
    streamxfer lut --source edit.mov --cuts edit.edl --even --per-shot -o grade.edl
    """
    from streamxfer.formats.luts import lut_points
    from streamxfer.jobs.luts import export_lut
    from streamxfer.jobs.per_shot import LIST_SUFFIXES, export_per_shot, lut_name
    from streamxfer.steps.stack import idle_notices

    if output.lower().endswith(LIST_SUFFIXES) and not per_shot:
        raise UsageError(f"{output}: this is a list of shots; add --per-shot, or for one grade end it in .cube or .cdl")
    lut_points(lut_name(output), points, layout := layout and layout.lower())
    source = look.last("source")
    if not per_shot:
        chosen = look.look()
        exported = export_lut(chosen, output, points, layout, overwrite, source)
        # Here the source is also the footage that the LUT is for, whatever the look.
        exported.notices.extend(each for each in idle_notices(chosen.steps, chosen.name) if "--source" not in each)
    elif source is None:
        raise UsageError("--per-shot needs the clip whose shots are meant; name it with --source")
    else:
        chosen = LookFlags([(option, value) for option, value in look.typed if option.name != "source"]).look()
        with console.progress_bar() as progress:
            exported = export_per_shot(look.guarding(chosen), source, output, points, layout, overwrite, progress)
    console.tell_notices(exported.notices)
    if json:
        console.print_json(exported._asdict())
