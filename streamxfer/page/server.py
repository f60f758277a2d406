"""Serves the page on loopback until it is interrupted."""

from __future__ import annotations

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import uvicorn

from streamxfer.base.background import in_background
from streamxfer.base.errors import StreamxferError
from streamxfer.kernel.native import entry
from streamxfer.page.access import Access
from streamxfer.page.routes import application
from streamxfer.page.studio import Studio

_LOOPBACK = "127.0.0.1"
# Used whenever it is free: the browser keeps unsent changes by origin, so they then survive a restart.
_USUAL_PORT = 8709


def serve(studio: Studio, port: int | None, ready: Callable[[str, str], None]) -> NoReturn:
    """`ready` is told the address, and one for starting a browser, which is good once."""
    listener = _listening(port)
    port = listener.getsockname()[1]
    app = Access(application(studio), port)
    config = uvicorn.Config(
        app, log_level="critical", lifespan="off", ws="none", proxy_headers=False, timeout_keep_alive=600
    )
    serving = in_background(lambda: uvicorn.Server(config).run([listener]))
    in_background(entry)
    address = f"http://{_LOOPBACK}:{port}/?token="
    ready(address + app.token, address + app.launch_token)

    def check() -> None:
        if serving.done():
            raise StreamxferError(f"the server has stopped ({serving.exception()!r:.200}); start it again")

    studio.tasks.run(check)


def _listening(port: int | None) -> socket.socket:
    with suppress(OSError):
        return _bound(_USUAL_PORT if port is None else port)
    try:
        return _bound(port or 0)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise StreamxferError(f"port {port}: it cannot be listened on ({cause}); give another --port") from None


def _bound(port: int) -> socket.socket:
    listener = socket.create_server((_LOOPBACK, port))
    # Without this, each small answer would wait 40 ms for the last to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
