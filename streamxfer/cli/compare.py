"""streamxfer compare"""

from typing import Annotated

import typer

from streamxfer.cli import console, options
from streamxfer.cli.options import Adjustments, Json, Output, Overwrite, make_look, option
from streamxfer.errors import UsageError, require_range


def compare(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUTS...", help="Pictures and clips.")],
    output: Output,
    adjustments: Adjustments,
    ref: Annotated[list[str] | None, option(value="FILE", help=f"{options.REF_HELP} Repeats.")] = None,
    method: Annotated[list[str] | None, option(value="NAME", help="Repeats. [default: every method]")] = None,
    preset: Annotated[list[str] | None, option(value="NAME", help=f"{options.PRESET_HELP} Repeats.")] = None,
    matrix: Annotated[list[str] | None, option(value="FILE|NUMBERS", help=f"{options.MATRIX_HELP} Repeats.")] = None,
    lut: Annotated[list[str] | None, option(value="FILE", help=f"{options.LUT_HELP} Repeats.")] = None,
    frames: Annotated[int, option(value="N", help="Frames to take from each clip. [default: 3]")] = 3,
    tile: Annotated[int, option(value="PIXELS", help="The longer side of each picture. [default: 360]")] = 360,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Put sources and looks side by side on one sheet."""
    if not (ref or preset or matrix or lut):
        raise UsageError("there is no look; give --ref, --preset, --matrix or --lut, as often as you like")
    require_range("frames", frames, 1, 50)
    require_range("tile", tile, 120, 2000)
    from streamxfer.files import check_output
    from streamxfer.media.write.images import picture_format, write_picture
    from streamxfer.report import comparison
    from streamxfer.report.sheet import comparison_sheet

    picture_format(output)
    given = adjustments.given()
    # These two fit only some looks, and go to those.
    shared = {key: value for key, value in given.items() if key not in ("swatches", "sky_stops")}
    others = (("preset", preset), ("matrix", matrix), ("lut", lut))
    groups = comparison.groups(
        {name: make_look("ref", name, shared) for name in ref or ()},
        [make_look(kind, value, shared) for kind, values in others for value in values or ()],
        method or [],
        adjustments.swatches or [],
        adjustments.sky_stops,
    )
    check_output(output, [*inputs, *(file for group in groups for r in group.recipes for file in r.files)], overwrite)
    rows = list(comparison.compare(inputs, groups, frames, tile))
    write_picture(comparison_sheet(rows), output)
    if json:
        console.print_json([entry for row in rows for entry in row.summary()])
