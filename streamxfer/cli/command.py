"""Turns a function into a command: its groups of flags, its help under headings, and usage errors in one line."""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from streamxfer.base.errors import UsageError, nearest
from streamxfer.base.options import Option
from streamxfer.cli.flags import THEN, EncoderFlags, Flags

_ORDER = "streamxfer.order"
# In a help with more options than fit on a screen, these come first.
_COMMON = (
    *(
        "--virtual-camera",
        "--record",
        "--no-window",
        "--output",
        "--preset",
        "--like",
        "--lut",
        "--strength",
        "--exposure",
        "--contrast",
        "--saturation",
    ),
    *("--temperature", "--then", "--start", "--duration", "--overwrite"),
)
_SCREENFUL = 30
# What people call things, or know them as from other programs.
_SYNONYMS = {
    **dict.fromkeys(("--brightness", "--ev"), "--exposure"),
    **dict.fromkeys(("--warmth", "--white-balance", "--wb", "--kelvin"), "--temperature"),
    **dict.fromkeys(("--look", "--style", "--filter"), "--preset"),
    **dict.fromkeys(("--intensity", "--amount", "--opacity", "--mix"), "--strength"),
    **dict.fromkeys(("--reference", "--target"), "--ref"),
    **{"--recolor": "--recolour", "--grain-color": "--grain-colour", "--curves": "--curve", "--nr": "--denoise"},
    **{"--bloom": "--glow", "--noise": "--denoise", "--force": "--overwrite", "--quality": "--crf", "--cube": "--lut"},
    **{"--blacks": "--lift", "--whites": "--gain", "--midtones": "--gamma", "--scenes": "--shots", "--fade": "--ramp"},
}


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            # The values of each flag come in order, but only the parser knows how the flags were interleaved.
            ctx.meta[_ORDER] = [each.name for each in self.make_parser(ctx).parse_args(list(args))[2]]
            return super().parse_args(ctx, args)
        except Exception as error:
            if not hasattr(error, "format_message"):
                raise
            if hasattr(error, "possibilities"):
                typed, flags = error.option_name, [f for each in self.params for f in each.opts if f[:2] == "--"]  # type: ignore[attr-defined]
                remedy = nearest(typed, flags, _SYNONYMS, otherwise=f"see `{ctx.command_path} --help`")
                commands = getattr(ctx.find_root().command, "commands", {})
                if owners := [name for name, each in commands.items() if any(typed in p.opts for p in each.params)]:
                    remedy = f"it goes with `{owners[0]}`"
                raise UsageError(f"there is no option {typed}; {remedy}") from None
            raise UsageError(f"{error.format_message().rstrip('.')}; see `{ctx.command_path} --help`") from None

    def format_options(self, ctx: Any, formatter: Any) -> None:
        shown = {each.opts[0]: each for each in self.get_params(ctx)}
        common = [shown.pop(flag) for flag in _COMMON if flag in shown] if len(shown) > _SCREENFUL else []
        sections = {"Arguments": [], "Common options": [each.get_help_record(ctx) for each in common]}
        for each in sorted(shown.values(), key=lambda each: not getattr(each, "rich_help_panel", None)):
            if record := each.get_help_record(ctx):
                general = (
                    "Arguments" if each.param_type_name == "argument" else "Other options" if common else "Options"
                )
                sections.setdefault(getattr(each, "rich_help_panel", None) or general, []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Examples are never wrapped, so that they can be copied."""
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")


def register(app: typer.Typer, function: Callable[..., None], name: str | None = None) -> None:
    """The lines of its docstring that start with `streamxfer` are its examples."""
    lines = [line.strip() for line in (function.__doc__ or "").splitlines()]
    examples = [line for line in lines if line.startswith("streamxfer ")]
    about = "\n".join(line for line in lines if line not in examples).strip()
    app.command(name, cls=Command, help=about, epilog="\n".join(examples))(_spread(function))


def _spread(function: Callable[..., None]) -> Callable[..., None]:
    """Spreads each group of flags into parameters for Typer, and gathers them again for the function."""
    groups: dict[str, type[Flags]] = {}
    # By the name of its parameter: a flag's group, its option, and the value that a switch stands for.
    flags: dict[str, tuple[str, Option, bool | None]] = {}
    parameters = [inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)]
    for parameter in inspect.signature(function).parameters.values():
        if isinstance(kind := parameter.annotation, type) and issubclass(kind, Flags):
            groups[parameter.name] = kind
            for made, option, switch in _parameters(kind):
                parameters.append(made)
                flags[made.name] = parameter.name, option, switch
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(function)
    def gather(context: typer.Context, **values: Any) -> None:
        gathered = {name: kind() for name, kind in groups.items()}
        given = {name: values.pop(name) for name in flags}
        for name in filter(flags.__contains__, context.meta[_ORDER]):
            group, option, switch = flags[name]
            gathered[group].typed.append((option, given[name].pop(0) if switch is None else switch))
        function(**values, **gathered)

    gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather


def _parameters(group: type[Flags]) -> Iterator[tuple[inspect.Parameter, Option, bool | None]]:
    for heading, options in group.declared.items():
        for option in options.values():
            forms: list[tuple[str, bool | None]] = [(option.flag, None if option.unit else True)]
            if not option.unit and option is not THEN and not issubclass(group, EncoderFlags):
                # To turn off what a preset turns on.
                forms.append((f"--no-{option.flag[2:]}", False))
            for flag, switch in forms:
                text = option.help + (f" {forms[1][0]} turns it off." if forms[1:] else "")
                details: dict[str, Any] = {"rich_help_panel": heading, "hidden": switch is False, "show_default": False}
                info = typer.Option(flag, metavar=option.unit, help=text, **details)
                kind, default = (list[str] | None, None) if option.unit else (bool, False)
                name = f"flag_{flag[2:].replace('-', '_')}"
                annotation = Annotated[kind, info]  # type: ignore[valid-type]
                yield (
                    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation),
                    option,
                    switch,
                )
