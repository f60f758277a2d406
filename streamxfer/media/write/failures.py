"""What goes wrong while an output is opened or written, in the user's words."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TypeVar

import av

from streamxfer.base.background import awaited, give_way, holding_the_interpreter, in_background
from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import write_error
from streamxfer.base.names import exists, is_address, is_file
from streamxfer.media.read.containers import no_answer, no_protocol

T = TypeVar("T")
_ENCODER_NICENESS = 3


@contextmanager
def failure(name: str) -> Iterator[None]:
    """Puts what goes wrong while an output is written into the user's words."""
    try:
        yield
    except av.ProtocolNotFoundError:
        raise StreamxferError(f"{name}: {no_protocol(name)}") from None
    except OSError as error:
        if is_address(name):
            raise StreamxferError(
                f"{name}: cannot be sent to ({error.strerror}); check the address and the server"
            ) from None
        raise write_error(name, error) from None
    except av.FFmpegError as error:
        raise StreamxferError(
            f"{name}: encoding failed ({error.strerror}); try another --codec, or write .mkv"
        ) from None


def opened(name: str, timeout_seconds: float, open_writer: Callable[[], T]) -> T:
    """An address may never answer, and a named pipe may never be read."""
    began, waits = time.monotonic(), is_address(name) or (exists(name) and not is_file(name))

    def opening() -> T:
        # The encoder's many threads would crowd out the one that feeds them, and then leave cores idle.
        give_way(_ENCODER_NICENESS)
        return open_writer()

    try:
        with failure(name), holding_the_interpreter() if waits else nullcontext():
            return awaited(in_background(opening))
    except StreamxferError:
        if not is_address(name) or time.monotonic() - began < timeout_seconds:
            raise
    raise StreamxferError(f"{name}: {no_answer(timeout_seconds)}")
