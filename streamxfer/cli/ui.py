"""streamxfer ui"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from streamxfer.base.errors import StreamxferError, UsageError, require_range
from streamxfer.base.names import exists
from streamxfer.base.options import options_of
from streamxfer.cli import console
from streamxfer.cli.flags import LookFlags
from streamxfer.cli.options import option
from streamxfer.colour.overrides import InputOverrides
from streamxfer.looks.typed import PRESET, split
from streamxfer.steps.declarations import look_options

if TYPE_CHECKING:
    from streamxfer.page.project import Project


def ui(
    look: LookFlags,
    input: Annotated[str | None, typer.Argument(metavar="[INPUT]", help="A clip or a picture, or the camera.")] = None,
    camera: Annotated[
        bool,
        option("--camera", help="Take a few seconds from a camera, by default the first, to find a look for live."),
    ] = False,
    folder: Annotated[
        list[str] | None, option(value="DIR", help="One more folder that the page may read and write. Repeats.")
    ] = None,
    port: Annotated[int | None, option(value="N", help="Listen here. [default: 8709, or any that is free]")] = None,
    no_browser: Annotated[bool, option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Find a look by eye, on a page in the browser. Ctrl-C stops it, and the work is kept.

    streamxfer ui --camera --preset studio-blur
    streamxfer ui clip.mp4 --like still.jpg --folder ~/Pictures
    """
    require_range("port", port or 0, 0, 65535)
    if look.typed and input is None and not camera:
        raise UsageError("a look needs something to show it on; name a clip or a picture")
    for name in folder or ():
        if not Path(name).is_dir():
            raise StreamxferError(f"{name}: there is no such folder; check the name")
    if not camera:
        return _serve(look, input, folder or (), port, no_browser)
    from streamxfer.page.camera import filmed

    with filmed(source := input or "0", console.say) as clip:
        _serve(look, clip, folder or (), port, no_browser, source)


def _serve(
    look: LookFlags, input: str | None, folders: Sequence[str], port: int | None, no_browser: bool, camera: str = ""
) -> None:
    """With a `camera`, the input was taken from that."""
    import webbrowser

    from streamxfer.base.background import in_background
    from streamxfer.base.names import PIPE, is_address
    from streamxfer.page.places import Places
    from streamxfer.page.server import serve
    from streamxfer.page.studio import Studio

    if input is not None and (input == PIPE or is_address(input)):
        raise UsageError("the page goes back and forth in its input, so that must be a file; save it first")
    clips = [] if input is None else [Path(input).absolute()]
    named = [value for _, value in look.typed if isinstance(value, str) and exists(value)]
    studio = Studio(Places([Path.cwd(), *(clip.parent for clip in clips if not camera), *folders], [*clips, *named]))
    for clip in clips:
        studio.open(str(clip), camera)
    if look.typed:
        studio.begin_with(_project(look))

    def ready(address: str, launch_address: str) -> None:
        print(address, flush=True)
        console.say("the page is at that address; Ctrl-C stops it")
        if not no_browser:
            in_background(lambda: webbrowser.open(launch_address))

    serve(studio, port, ready)


def _project(look: LookFlags) -> "Project":
    from streamxfer.looks.library import is_bare_name
    from streamxfer.page.project import Project, TypedStep

    def full(name: str, value: Any) -> Any:
        is_file = look_options()[name].kind == "file" if name in look_options() else exists(value)
        return str(Path(value).absolute()) if is_file and not (name == PRESET.name and is_bare_name(value)) else value

    steps, reading = [], dict[str, Any]()
    for typed in look.steps():
        kinds, options = split({name: full(name, value) for name, value in look.values(typed).items()})
        if len(kinds) > 1:
            raise UsageError("two looks are in one step; put --then between them")
        reading |= {name: options.pop(name) for name in options_of(InputOverrides) if name in options}
        kind, value = next(iter(kinds.items()), ("", ""))
        steps.append(TypedStep(kind, value, options))
    return Project(steps, reading)
