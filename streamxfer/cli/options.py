"""The options that several commands share, and that belong to no look or output."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from streamxfer.base.options import parse_seconds

if TYPE_CHECKING:
    from streamxfer.media.read.reader import Span


def option(*names: str, value: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=value, help=help, show_default=False)


Output = Annotated[str, option("--output", "-o", value="FILE", help="Where to write.")]
Overwrite = Annotated[bool, option("--overwrite", help="Replace an output that exists.")]
Json = Annotated[bool, option("--json", help="Print the result as JSON on standard output.")]
Start = Annotated[str | None, option("--start", value="SECONDS", help="Where to start, as 12.5 or 1:02.5.")]
Duration = Annotated[str | None, option("--duration", value="SECONDS", help="How much to take.")]
Fps = Annotated[str | None, option("--fps", value="RATE", help="The rate of numbered pictures. [default: 25]")]
Cluster = Annotated[str | None, option("--cluster", value="ADDRESS", help="Run on this Dask scheduler's workers.")]
Timeout = Annotated[float, option("--timeout", value="SECONDS", help="How long to wait for an address. [default: 10]")]


def seconds(text: str | None, flag: str) -> float | None:
    return None if text is None else parse_seconds(text, flag)


def span(start: str | None, duration: str | None) -> "Span":
    from streamxfer.media.read.reader import Span

    return Span(seconds(start, "--start") or 0.0, seconds(duration, "--duration"))
