"""streamxfer fit"""

from typing import Annotated, Any

import typer

from streamxfer.base.errors import UsageError
from streamxfer.cli import console
from streamxfer.cli.options import Json, Overwrite, option, seconds

_MODEL_HELP = "scale, diagonal, full, white or warp. [default: full, or warp for a .cube]"


def fit(
    pairs: Annotated[str | None, typer.Argument(metavar="[PAIRS]", help="A pairs file, as `sample` writes.")] = None,
    output: Annotated[str, option("--output", "-o", value="FILE", help="Where to write. Without it, only judge.")] = "",
    before: Annotated[str | None, option(value="FILE", help="A picture or clip before it was graded.")] = None,
    after: Annotated[str | None, option(value="FILE", help="The same after it was graded.")] = None,
    start: Annotated[str | None, option(value="SECONDS", help="The frame of a clip that a picture shows.")] = None,
    model: Annotated[str | None, option(value="NAME", help=_MODEL_HELP)] = None,
    clamp_slopes: Annotated[bool, option("--clamp-slopes", help="Raise diagonal's negative slopes to 0.")] = False,
    points: Annotated[int | None, option(value="N", help="The size of a LUT. [default: 33]")] = None,
    report: Annotated[str | None, option(value="FILE.png", help="Draw swatches, an HSV table and plots.")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Learn a matrix or a LUT from colour pairs, or a before and after.

    streamxfer fit pairs.csv -o lake.txt
    streamxfer fit --before flat.png --after graded.png -o look.cube
    """
    inputs = [name for name in (pairs, before, after) if name is not None]
    if len(inputs) != (1 if pairs is not None else 2):
        raise UsageError("there must be one thing to learn from; give a pairs file, or both --before and --after")
    from streamxfer.base.guard import Guard
    from streamxfer.formats.pairs import read_pairs
    from streamxfer.media.write.images import picture_format, write_picture
    from streamxfer.tools.fitting import fit as fitting

    name = fitting.choose_model(model, output)
    if report is not None:
        picture_format(report)
    guard = Guard(inputs, overwrite)
    written, drawn = (guard.output(each) if each else None for each in (output, report))
    found = (
        read_pairs(pairs)
        if pairs is not None
        else fitting.aligned_pairs(inputs[0], inputs[1], seconds(start, "--start") or 0)
    )
    result = fitting.fit(found, name, output, aligned=pairs is None, clamp_slopes=clamp_slopes, points=points)
    if written:
        fitting.write_fitting(result, written)
    if drawn:
        from streamxfer.tools.report.fit import fit_report

        write_picture(fit_report(result), drawn)
    for warning in result.warnings:
        console.say(f"warning: {warning}")
    (console.print_json if json else _print)(result.summary())


def _print(summary: dict[str, Any]) -> None:
    print(f"{summary['model']}, from {console.count(summary['pairs'], 'pair')}")
    for row in summary["matrix"] or ():
        print(" ".join(f"{round(value, 5) + 0.0:9.5f}" for value in row))
    if summary["bake_error"] is not None:
        print(f"Baking it into a LUT adds an error of {summary['bake_error']:.2f} codes.")
    print()
    rows = [["model", "fit error", "leave-one-out error", ""]]
    models = summary["models"]
    best = min(models, key=lambda name: round(models[name]["leave_one_out_error"] or 0, 2))
    for name, errors in models.items():
        left_out = errors["leave_one_out_error"]
        mark = "predicts best" if name == best and left_out is not None else ""
        rows.append([name, f"{errors['rms_error']:9.2f}", "" if left_out is None else f"{left_out:19.2f}", mark])
    console.print_table(rows)
