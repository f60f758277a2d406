"""How the program starts and ends. It imports little, so that a signal at start-up finds it ready."""

import errno
import gc
import os
import signal
import sys
import warnings
from contextlib import suppress
from types import FrameType
from typing import Any, NoReturn

from streamxfer.base.memory import importing, keep_freed_memory


def main() -> NoReturn:
    try:
        for name in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), _interrupt)
        _prepare()
        code = _run()
    except KeyboardInterrupt:
        code = 130
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    # A thread may be stuck in a pipe or in an encoder, and taking the interpreter apart is time for nothing.
    os._exit(code)


def _run() -> int:
    with importing():
        from streamxfer.base import background
        from streamxfer.base.errors import StreamxferError, UsageError, in_words
        from streamxfer.cli import console
        from streamxfer.cli.app import app

    background.signals_may_kill = True
    console.show_waits()
    code = 0
    try:
        try:
            # On Windows, Click would expand patterns in every argument before `batch` sees them.
            app(prog_name="streamxfer", windows_expand_args=False)
        except SystemExit as leaving:
            code = int(leaving.code or 0)
        sys.stdout.flush()
    except (StreamxferError, MemoryError) as error:
        console.say(f"error: {in_words(error)}")
        return 2 if isinstance(error, UsageError) else 1
    except OSError as error:
        if error.errno != errno.EPIPE:
            place = error.filename or "standard output"
            console.say(f"error: {place}: {error.strerror or error}; check its name, and the room on its disk")
        return 1
    return code


def _prepare() -> None:
    # NumPy's matrices and OpenCV's pictures here are small. Threads that spin for them would take the encoder's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    # Start-up makes many objects and no garbage.
    gc.set_threshold(20_000)
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
    sys.unraisablehook = _interrupt_again
    _mend_streams()
    keep_freed_memory()


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt


def _interrupt_again(lost: Any) -> None:
    """Python drops an exception that is raised in a destructor, and a Ctrl-C can land in one."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        import _thread
        import threading

        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(lost)


def _mend_streams() -> None:
    """A closed stream's number would go to the next file that is opened, and messages with it."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: PTH123, SIM115
        elif mode == "w" and hasattr(getattr(sys, name), "reconfigure"):
            getattr(sys, name).reconfigure(errors="backslashreplace")
