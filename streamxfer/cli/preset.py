"""streamxfer preset list, show and save"""

import re
import sys
from typing import Annotated

import typer

from streamxfer.cli import console
from streamxfer.cli.command import register
from streamxfer.cli.flags import LookFlags
from streamxfer.cli.options import Json, Overwrite, option

app = typer.Typer(help="List, show and save presets.", no_args_is_help=True, rich_markup_mode=None)


def list_presets(json: Json = False) -> None:
    """List the built-in presets, and your own.

    streamxfer preset list
    """
    from streamxfer.looks.library import by_use, catalogue

    entries = catalogue()
    if json:
        console.print_json([entry._asdict() for entry in entries])
    else:
        entries = by_use(entries)
        headings = {n: e.group for n, e in enumerate(entries) if not n or e.group != entries[n - 1].group}
        console.print_table([[e.name, "built-in" if e.built_in else "yours", e.description] for e in entries], headings)


def show(name: Annotated[str, typer.Argument(metavar="NAME", help="A preset's name or file.")]) -> None:
    """Print a preset. On a terminal, its long tables of numbers are left out.

    streamxfer preset show day-for-night > mine.toml
    """
    from streamxfer.looks.library import shown_text

    text = shown_text(name)
    if sys.stdout.isatty():
        text = re.sub(r'"""[^"]{400,}"""', '"..."', text)
        text = "\n".join(map(console.printable, text.expandtabs().split("\n")))
    print(text, end="")


def save(
    name: Annotated[str, typer.Argument(metavar="FILE_OR_NAME", help="A .toml file, or a name for your own folder.")],
    look: LookFlags,
    description: Annotated[str | None, option(value="TEXT", help="Shown by `preset list`.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Save any look as one self-contained file.

    streamxfer preset save mine --temperature 15 --then --lut film.cube --strength 0.6 --grain 0.2
    """
    from streamxfer.steps.stack import idle_notices, mask_clips

    chosen = look.look()
    path = chosen.save(name, description=description, overwrite=overwrite)
    clips = set(mask_clips(chosen.steps))
    console.tell_notices(idle_notices(chosen.steps, chosen.name))
    console.tell_notices(f"{clip} is a clip, so the preset holds only its path; keep it there" for clip in clips)
    console.say(f"saved {path}")


register(app, list_presets, "list")
register(app, show)
register(app, save)
