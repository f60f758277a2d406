"""The entry point: the list of commands, and how the program ends."""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import FrameType
from typing import Annotated, NoReturn

import typer

from streamxfer import __version__
from streamxfer.cli import (
    analyze,
    batch,
    compare,
    console,
    fit,
    grade,
    live,
    lut,
    matte,
    model,
    preset,
    reflect,
    sample,
)
from streamxfer.cli.command import register
from streamxfer.errors import StreamxferError, UsageError

app = typer.Typer(
    help="Give video the colours of a reference picture, a preset, a LUT or a matrix.",
    no_args_is_help=True,
    add_completion=False,
    # Rich would double the time that help takes.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    grade.grade,
    batch.batch,
    live.live,
    compare.compare,
    analyze.analyze,
    lut.lut,
    matte.matte,
    model.model,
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


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt


def _keep_freed_memory() -> None:
    """glibc would hand each freed frame back to the system, and fault its pages in again for the next."""
    if sys.platform == "linux":
        import ctypes

        trim_threshold, mmap_threshold = -1, -3
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(trim_threshold, 128 << 20)
            ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)


def main() -> NoReturn:
    # NumPy's matrices here are tiny. Threads that spin for them would take cores from the encoder.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupt)
    # Start-up makes many objects and no garbage.
    gc.set_threshold(20_000)
    _keep_freed_memory()
    console.show_waits()
    code = 0
    try:
        app(prog_name="streamxfer")
    except SystemExit as leaving:
        code = int(leaving.code or 0)
    except KeyboardInterrupt:
        code = 130
    except MemoryError:
        console.say("error: there is not enough memory; close other programs, or use smaller input")
        code = 1
    except StreamxferError as error:
        console.say(f"error: {error}")
        code = 2 if isinstance(error, UsageError) else 1
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    # A thread may be stuck in a pipe or in an encoder, and taking the interpreter apart is time for nothing.
    os._exit(code)
