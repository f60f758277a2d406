"""streamxfer preset list, show and save"""

import re
import sys
from typing import Annotated

import typer

from streamxfer.cli import console
from streamxfer.cli.options import Json, LookFlags, Overwrite, option, with_groups

app = typer.Typer(help="List, show and save presets.", no_args_is_help=True, rich_markup_mode=None)


@app.command("list")
def list_presets(json: Json = False) -> None:
    """List the built-in presets, and your own."""
    from streamxfer.looks.library import catalogue

    entries = catalogue()
    if json:
        console.print_json([entry._asdict() for entry in entries])
    else:
        console.print_table([[e.name, "built-in" if e.built_in else "yours", e.description] for e in entries])


@app.command()
def show(name: Annotated[str, typer.Argument(metavar="NAME", help="A preset's name or file.")]) -> None:
    """Print a preset. On a terminal, its long tables of numbers are left out."""
    from streamxfer.looks.library import shown_text

    text = shown_text(name)
    if sys.stdout.isatty():
        text = re.sub(r'"""[^"]{400,}"""', '"..."', text)
        text = "\n".join(map(console.printable, text.expandtabs().split("\n")))
    print(text, end="")


@app.command()
@with_groups
def save(
    name: Annotated[str, typer.Argument(metavar="FILE_OR_NAME", help="A .toml file, or a name for your own folder.")],
    look: LookFlags,
    description: Annotated[str | None, option(value="TEXT", help="Shown by `preset list`.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Save any look as one self-contained file."""
    console.say(f"saved {look.look().save(name, description=description, overwrite=overwrite)}")
