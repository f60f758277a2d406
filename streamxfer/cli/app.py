"""The list of commands."""

from typing import Annotated

import typer

from streamxfer import __version__
from streamxfer.cli import (
    analyze,
    batch,
    cache,
    compare,
    fit,
    grade,
    live,
    lut,
    matte,
    model,
    preset,
    reflect,
    sample,
    ui,
)
from streamxfer.cli.command import register

app = typer.Typer(
    help="Give video the look of a picture, another camera, a preset, a LUT or a matrix.",
    no_args_is_help=True,
    add_completion=False,
    # Rich would double the time that help takes.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    grade.grade,
    ui.ui,
    batch.batch,
    live.live,
    compare.compare,
    analyze.analyze,
    lut.lut,
    matte.matte,
    model.model,
    cache.cache,
    sample.sample,
    fit.fit,
    reflect.reflect,
):
    register(app, command)
app.add_typer(preset.app, name="preset")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"streamxfer {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass
