"""A step as it is typed: one flag that names a look, and options."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import exists, stamp
from streamxfer.base.options import Option, options_of
from streamxfer.colour.overrides import InputOverrides
from streamxfer.operations import operations
from streamxfer.operations.controls import Controls
from streamxfer.steps.declarations import checked, look_options

if TYPE_CHECKING:
    from streamxfer.looks.look import Look

PRESET = Option(
    "preset", None, "A preset's name or file. See `streamxfer preset list`.", "NAME", "--preset", kind="file"
)
# The flags that each name a look.
KINDS = {each.name: each for each in (PRESET, *(kind.flag for kind in operations().values() if kind.flag))}
_STEADYING = "deflicker", "steady", "steady_at_seconds"


def split(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The look flags, and the options."""
    kinds = {name: value for name, value in values.items() if name in KINDS}
    return kinds, {name: value for name, value in values.items() if name not in KINDS}


def files_in(typed: Iterable[tuple[str, Any]]) -> Iterator[str]:
    """What the values of these look flags and options name on the disk."""
    from streamxfer.edits.placing import split_amended
    from streamxfer.looks import library

    for name, given in typed:
        value = split_amended(given)[0] if name == "cuts" else given
        if name == PRESET.name:
            with suppress(StreamxferError):
                yield str(library.find(value))
        elif (name in (*KINDS, "cuts") or look_options()[name].kind == "file") and stamp(str(value)):
            yield str(value)


def check_step(values: Mapping[str, Any], number: int | None) -> None:
    """`number` is None for a step that stands alone."""
    kinds, options = split(values)
    if len(kinds) > 1:
        flags = " and ".join(KINDS[kind].flag for kind in sorted(kinds, reverse=True))
        raise UsageError(f"{flags} are each a look; put --then between them")
    enough = {*KINDS, *options_of(Controls), *_STEADYING, *(() if number else options_of(InputOverrides))}
    enough -= {"model", "cuts", "protect_skin", "keep"}
    if not enough & values.keys():
        looks = f"one of {', '.join(each.flag for each in KINDS.values())}, or a control such as --contrast"
        raise UsageError(
            f"step {number} is empty; give it {looks}, or drop a --then"
            if number
            else f"there is no look; give {looks}"
        )
    checked({name: value for name, value in options.items() if name != "mask"})


def make_look(kinds: Mapping[str, Any], options: dict[str, Any]) -> Look:
    """`kinds` has one look flag and its value, or none."""
    from streamxfer.looks.library import preset_files
    from streamxfer.looks.look import Look, look_of
    from streamxfer.steps.step import Step

    for name, value in kinds.items():
        if name == PRESET.name:
            return Look.load(value, **options)
        if isinstance(value, str) and not exists(value) and value in preset_files():
            raise StreamxferError(f"{value}: there is no such file; for the preset of this name, use {PRESET.flag}")
        return look_of(next(k for k in operations().values() if k.flag is KINDS[name]), value, options)
    return Look((Step(),), name="controls").with_options(**options)
