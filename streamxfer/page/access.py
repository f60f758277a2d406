"""Lets in only the user's own page: other sites in the same browser can reach a port on loopback too."""

from __future__ import annotations

import secrets
import time
from math import inf

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}
# How long a browser may take to start.
_LAUNCH_SECONDS = 120


class Access:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app, self.token = app, secrets.token_urlsafe(24)
        # For a browser's command line, which other users can read. It leads to the page once, and opens nothing else.
        self.launch_token, self._launch_deadline = secrets.token_urlsafe(24), time.monotonic() + _LAUNCH_SECONDS
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def sent(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._answer(Request(scope))(scope, receive, sent)

    def _answer(self, request: Request) -> ASGIApp:
        host = request.headers.get("host", "")
        if host not in self._hosts or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This server answers only its own page.", 403)
        path, given = request.scope["path"], request.query_params.get("token", "").encode(errors="replace")
        if path.startswith("/static/") or secrets.compare_digest(given, self.token.encode()):
            return self._app
        is_launch = path == "/" and secrets.compare_digest(given, self.launch_token.encode())
        if is_launch and time.monotonic() < self._launch_deadline:
            self._launch_deadline = -inf
            return RedirectResponse(f"/?token={self.token}", 303)
        return PlainTextResponse("This address lacks the right token. Open the one that `streamxfer ui` printed.", 403)
