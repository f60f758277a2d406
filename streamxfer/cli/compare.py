"""streamxfer compare"""

from dataclasses import replace
from typing import Annotated

import typer

from streamxfer.base.errors import require_range
from streamxfer.cli import console
from streamxfer.cli.flags import LookFlags
from streamxfer.cli.model import prepare_model
from streamxfer.cli.options import Json, Output, Overwrite, option
from streamxfer.looks.typed import KINDS, PRESET, check_step, make_look
from streamxfer.steps.declarations import operation_options

_OF_A_PICTURE = ("like", "match", "ref")


def compare(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUTS...", help="Pictures and clips.")],
    output: Output,
    look: LookFlags,
    frames: Annotated[
        int | None, option(value="N", help="Frames of each clip. [default: 3, or 1 for all presets]")
    ] = None,
    tile: Annotated[int, option(value="PIXELS", help="The longer side of each picture. [default: 360]")] = 360,
    all_presets: Annotated[bool, option("--all-presets", help="Show every preset, your own too.")] = False,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Put sources and looks side by side on one sheet.

    The look flags and --method repeat here. --ref gets --like, --match and every method, unless some are named.
    Steps after --then follow each of the looks.

    streamxfer compare clip.mp4 --all-presets -o gallery.png
    streamxfer compare clip.mp4 --preset noir --preset sepia --ref still.jpg --method mkl -o sheet.png
    """
    first, *later = look.steps()
    kinds = [(each.name, value) for each, value in first if each.name in KINDS]
    if all_presets:
        from streamxfer.looks.library import by_use, catalogue

        entries = [entry for entry in by_use(catalogue()) if entry.name != "neutral"]
        console.tell_notices(
            [f"{entry.name} was left out: it {entry.description}" for entry in entries if not entry.usable]
        )
        kinds += [(PRESET.name, entry.name) for entry in entries if entry.usable]
    methods = [each.checked(value) for each, value in first if each.name == "method"]
    shared = look.values((each, value) for each, value in first if each.name not in (*KINDS, "method"))
    check_step(dict(kinds[:1]) | shared, 1 if later else None)
    frames = (1 if all_presets else 3) if frames is None else frames
    require_range("frames", frames, 1, 50)
    require_range("tile", tile, 120, 2000)
    from streamxfer.base.guard import Guard
    from streamxfer.media.write.images import picture_format, write_picture
    from streamxfer.tools.report import comparison
    from streamxfer.tools.report.sheet import comparison_sheet

    picture_format(output)
    fitting = {name: shared.pop(name) for name in operation_options() if name in shared}
    groups = comparison.groups(
        {
            name: [make_look({kind: name}, shared) for kind in own]
            for name, own in _by_reference(kinds, methods).items()
        },
        [make_look(dict([each]), shared) for each in kinds if each[0] not in _OF_A_PICTURE]
        if kinds
        else [make_look({}, shared)],
        methods,
        fitting,
    )
    if later:
        rest = look.stacked(later, first_number=2)
        groups = [
            group._replace(looks=[replace(each.then(rest), name=each.name) for each in group.looks]) for group in groups
        ]
    files = (file for group in groups for each in group.looks for file in look.guarding(each).files)
    guarded = Guard([*inputs, *files], overwrite).output(output)
    for group in groups:
        for each in group.looks:
            prepare_model(each)
    with console.progress_bar() as progress:
        rows = list(comparison.compare(inputs, groups, frames, tile, progress))
    write_picture(comparison_sheet(rows), guarded)
    if json:
        console.print_json([entry for row in rows for entry in row.summary()])


def _by_reference(kinds: list[tuple[str, str]], methods: list[str]) -> dict[str, list[str]]:
    """For each reference picture, the flags that are shown for it."""
    asked = {*kinds, *((each, name) for kind, name in kinds if kind == "ref" and not methods for each in _OF_A_PICTURE)}
    return {
        name: [each for each in _OF_A_PICTURE if (each, name) in asked] for kind, name in kinds if kind in _OF_A_PICTURE
    }
