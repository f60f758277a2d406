"""The option groups that commands share. Each is declared once, as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from streamxfer.errors import UsageError

if TYPE_CHECKING:
    from streamxfer.looks.look import Look
    from streamxfer.looks.recipe import Recipe
    from streamxfer.media.read.reader import Span
    from streamxfer.media.write.encoders import OutputOptions


def option(*names: str, value: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=value, help=help, show_default=False)


Output = Annotated[str, option("--output", "-o", value="FILE", help="Where to write.")]
Overwrite = Annotated[bool, option("--overwrite", help="Replace an output that exists.")]
Json = Annotated[bool, option("--json", help="Print the result as JSON on standard output.")]
Start = Annotated[str | None, option("--start", value="SECONDS", help="Where to start, as 12.5 or 1:02.5.")]
Duration = Annotated[str | None, option("--duration", value="SECONDS", help="How much to take.")]
Timeout = Annotated[float, option("--timeout", value="SECONDS", help="How long to wait for an address. [default: 10]")]


def seconds(text: str | None, flag: str) -> float | None:
    if text is None:
        return None
    try:
        parts = [float(part) for part in text.split(":")]
        if len(parts) > 3 or (len(parts) > 1 and "-" in text):
            raise ValueError
    except ValueError:
        raise UsageError(f"{flag} {text!r} is not a time; give seconds such as 12.5, or 1:02.5") from None
    return functools.reduce(lambda total, part: 60 * total + part, parts)


def span(start: str | None, duration: str | None) -> "Span":
    from streamxfer.media.read.reader import Span

    return Span(seconds(start, "--start") or 0.0, seconds(duration, "--duration"))


@dataclass
class InputFlags:
    """How footage is to be read."""

    input_lut: Annotated[str | None, option(value="FILE", help="Convert log footage with this LUT first.")] = None
    input_range: Annotated[str | None, option(value="RANGE", help="Override the tag: limited or full.")] = None
    input_matrix: Annotated[str | None, option(value="NAME", help="Override the tag: bt601, bt709 or bt2020.")] = None

    def plain_recipe(self, **options: Any) -> "Recipe":
        """One that reads footage in this way, and does nothing else."""
        from streamxfer.looks.look import Look, recipe_of

        return recipe_of(Look.from_matrix([[1, 0, 0], [0, 1, 0], [0, 0, 1]], **vars(self), **options))


@dataclass
class _Tuning:
    track: Annotated[
        str | None, option(value="NAME", help="ema (the default), frame, or in two passes shot or clip.")
    ] = None
    smoothing_seconds: Annotated[
        float | None,
        option("--smoothing", value="SECONDS", help="How slowly the grade follows. [default: 2]"),
    ] = None
    strength: Annotated[float | None, option(value="0..1", help="How much of the look. [default: 1]")] = None
    swatches: Annotated[
        list[str] | None,
        option(
            "--swatch",
            value="SX,SY,SW,SH:RX,RY,RW,RH",
            help="Match a source rectangle to a reference one. Repeats.",
        ),
    ] = None
    source: Annotated[
        str | None, option(value="FILE", help="Measure this picture or clip once, for one fixed transform.")
    ] = None
    exposure_stops: Annotated[float | None, option("--exposure", value="STOPS", help="Brighter or darker.")] = None
    saturation: Annotated[float | None, option(value="X", help="0 is grey, and 1 leaves it alone.")] = None
    tint: Annotated[str | None, option(value="COLOUR", help="A cast: a name, #rrggbb or r,g,b.")] = None
    sky_stops: Annotated[
        float | None,
        option("--sky", value="STOPS", help="How far a night preset pulls the sky down. 0 is off."),
    ] = None
    keep: Annotated[str | None, option(value="WHAT", help="Keep the source's luminance, or its colour.")] = None
    protect_skin: Annotated[
        bool | None, option("--protect-skin/--no-protect-skin", help="Ease the look off skin tones.")
    ] = None
    deflicker: Annotated[
        bool | None, option("--deflicker/--no-deflicker", help="Also cancel flicker that is in the source.")
    ] = None
    textbook: Annotated[
        bool | None, option("--textbook/--no-textbook", help="The published formula, with every guard off.")
    ] = None


@dataclass
class Adjustments(InputFlags, _Tuning):
    """The look options that override a preset's own values."""

    def given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(Adjustments)}
        return {name: value for name, value in values.items() if value is not None}


REF_HELP = "A picture or a clip whose colours are wanted."
PRESET_HELP = "A preset's name or file. See `streamxfer preset list`."
MATRIX_HELP = "A matrix file, or its numbers with ; between the rows."
LUT_HELP = "A .cube file or a Hald CLUT picture."
METHOD_HELP = "reinhard (the default), lab, lhm, pccm, mkl, hist or idt."


@dataclass
class _Basis:
    ref: Annotated[str | None, option(value="FILE", help=REF_HELP)] = None
    preset: Annotated[str | None, option(value="NAME", help=PRESET_HELP)] = None
    matrix: Annotated[str | None, option(value="FILE|NUMBERS", help=MATRIX_HELP)] = None
    lut: Annotated[str | None, option(value="FILE", help=LUT_HELP)] = None
    method: Annotated[str | None, option(value="NAME", help=METHOD_HELP)] = None


@dataclass
class LookFlags(Adjustments, _Basis):
    def look(self, default_preset: str | None = None) -> "Look":
        chosen = {
            kind: value for kind in ("ref", "preset", "matrix", "lut") if (value := getattr(self, kind)) is not None
        }
        if not chosen and default_preset:
            chosen = {"preset": default_preset}
        if len(chosen) != 1:
            found = " and ".join(f"--{kind}" for kind in chosen) + " are each a look" if chosen else "there is no look"
            raise UsageError(f"{found}; give one of --ref, --preset, --matrix or --lut")
        return make_look(*chosen.popitem(), self.given() | ({"method": self.method} if self.method else {}))


def make_look(kind: str, value: str, options: dict[str, Any]) -> "Look":
    from streamxfer.looks.look import Look, check_options, from_lut

    check_options(options)
    makers: dict[str, Callable[..., Look]]
    makers = {"ref": Look.from_reference, "preset": Look.load, "matrix": Look.from_matrix, "lut": from_lut}
    return makers[kind](value, **options)


@dataclass
class EncoderFlags:
    codec: Annotated[str | None, option(value="NAME", help="h264, hevc, av1, vp9, prores, ffv1, or an encoder.")] = None
    crf: Annotated[float | None, option(value="N", help="Quality: lower is better. [default: 18 for H.264]")] = None
    bitrate: Annotated[str | None, option(value="RATE", help="A bit rate such as 8M, instead of --crf.")] = None
    speed: Annotated[str | None, option(value="NAME", help="ultrafast to veryslow. [default: medium]")] = None
    depth: Annotated[int | None, option(value="8|10", help="Bits per sample.")] = None
    format: Annotated[str | None, option(value="NAME", help="The container, if the name does not say.")] = None
    encoder_option: Annotated[list[str] | None, option(value="KEY=VALUE", help="Passed to the encoder. Repeats.")] = (
        None
    )
    strip_metadata: Annotated[bool, option("--strip-metadata", help="Drop tags, such as the location.")] = False

    def options(self) -> "OutputOptions":
        from streamxfer.media.write.encoders import OutputOptions

        passed = {}
        for text in self.encoder_option or ():
            key, equals, value = text.partition("=")
            if not key or not equals:
                raise UsageError(f"--encoder-option {text!r} is not KEY=VALUE; write it as tune=film")
            passed[key] = value
        chosen = self.codec, self.crf, self.bitrate, self.speed, self.depth, self.format
        return OutputOptions(*chosen, passed, self.strip_metadata)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spreads each dataclass parameter into its fields for Typer, and gathers them again for the command."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        gathered = {name: kind(**{f.name: values.pop(f.name) for f in fields(kind)}) for name, kind in groups.items()}
        command(**values, **gathered)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    spread.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
