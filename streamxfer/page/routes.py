"""The routes. Each under /api takes JSON, and its function's parameters say what that must hold."""

from __future__ import annotations

import inspect
import json
import mimetypes
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from streamxfer.colour.grade import Grade
from streamxfer.colour.overrides import AS_TAGGED
from streamxfer.colour.transform import Array
from streamxfer.errors import ExistsError, StreamxferError, UsageError, in_words
from streamxfer.looks.library import by_use, catalogue
from streamxfer.media.read.opening import open_reader
from streamxfer.media.screen import Screen
from streamxfer.page.declared import declarations
from streamxfer.page.places import SAMPLE, UPLOAD_LIMIT_BYTES, ForbiddenError
from streamxfer.page.preview import rgba_of
from streamxfer.page.project import Project
from streamxfer.page.studio import OutdatedError, Studio
from streamxfer.page.viewer import FrameRequest

_STATIC = Path(__file__).with_name("static")
_JSON_LIMIT_BYTES = 1 << 20
_REFERENCE_SIDE = 640
Endpoint = Callable[[Request], Awaitable[Response]]


class _TooLargeError(StreamxferError):
    pass


_CODES: dict[type, int] = {ForbiddenError: 403, ExistsError: 409, OutdatedError: 412, _TooLargeError: 413}


class Api:
    """Each method is a route. One that returns nothing answers with the status."""

    def __init__(self, studio: Studio) -> None:
        self._studio = studio

    def about(self) -> dict[str, Any]:
        return declarations() | {"folders": [*map(str, self._studio.places.folders)], "sample": str(SAMPLE)}

    def status(self) -> None:
        pass

    def presets(self) -> list[dict[str, Any]]:
        """By name. `place` is each one's number when they are shown by their use."""
        usable = [entry for entry in catalogue() if entry.usable]
        order = by_use(usable)
        return [
            {
                "name": e.name,
                "description": e.description,
                "builtIn": e.built_in,
                "group": e.group,
                "place": order.index(e),
            }
            for e in usable
        ]

    def files(self, folder: str) -> dict[str, Any]:
        return self._studio.places.listing(folder)

    def open(self, path: str) -> None:
        self._studio.open(path)

    def change(self, project: Project, revision: int) -> None:
        self._studio.change(project, revision)

    def move(self, by: Literal[-1, 1]) -> None:
        self._studio.move(by)

    def stand(self, seconds: Annotated[float, msgspec.Meta(ge=-1e3, le=1e7)]) -> None:
        self._studio.stand_at(seconds)

    def frame(self, view: FrameRequest) -> Response:
        clip = self._studio.clip
        if not view.layers:
            raise UsageError("no layer was asked for; reload the page")
        if view.alone:
            clip.analyses.give_way()
            return _pictures(*clip.thumbnails.show(view, clip.viewer.moment))
        with clip.analyses.resting():
            return _pictures(*clip.viewer.show(view))

    def reference(self, path: str) -> Response:
        with open_reader(self._studio.places.readable(path)) as source:
            pixels = rgba_of(Grade(), Screen().picture(source.first, source, _REFERENCE_SIDE, AS_TAGGED))
        return _pictures({"width": pixels.shape[1], "height": pixels.shape[0]}, [pixels])

    def command(self) -> dict[str, str]:
        clip, output = self._studio.clip, self._studio.usual_output()
        return {"output": output, "command": clip.history.project.command(["grade", clip.name, "-o", output])}

    def export(self, output: str, overwrite: bool = False) -> None:
        self._studio.tasks.start("Export", self._studio.export().file(output, overwrite))

    def batch(self, folder: str, output: str, overwrite: bool = False) -> None:
        self._studio.tasks.start("Grading the folder", self._studio.export().folder(folder, output, overwrite))

    def lut(self, name: str, shot: int = 1) -> None:
        self._studio.tasks.start("Making the LUT", self._studio.export().lut(name, shot))

    def cancel(self) -> None:
        self._studio.tasks.cancel()

    def download(self) -> Response:
        if not (done := self._studio.tasks.done) or not done.download:
            raise UsageError("there is nothing to download; make the LUT again")
        return Response(done.download[1], media_type="application/octet-stream")

    def preset(self, name: str, description: str, overwrite: bool = False) -> dict[str, str]:
        return {"path": str(self._studio.save_preset(name, description, overwrite))}


def application(studio: Studio) -> Starlette:
    # Windows may know these by other types, which a browser would not run.
    for suffix, kind in ((".js", "text/javascript"), (".css", "text/css"), (".svg", "image/svg+xml")):
        mimetypes.add_type(kind, suffix)

    async def upload(request: Request) -> Response:
        name = request.query_params.get("name", "")
        pieces = await _body(request, UPLOAD_LIMIT_BYTES, name)
        return _json({"path": await run_in_threadpool(studio.places.keep, name, pieces)})

    methods = inspect.getmembers(Api(studio), lambda each: inspect.ismethod(each) and each.__name__[0] != "_")
    endpoints = {name: _endpoint(method, studio) for name, method in methods} | {"upload": upload}
    routes = (Route(f"/api/{name}", _in_words(each), methods=["POST"]) for name, each in endpoints.items())
    page = Route("/", lambda request: FileResponse(_STATIC / "index.html"))
    return Starlette(routes=[page, *routes, Mount("/static", StaticFiles(directory=_STATIC))])


def _endpoint(method: Callable[..., Any], studio: Studio) -> Endpoint:
    hints, parameters = get_type_hints(method, include_extras=True), inspect.signature(method).parameters.values()
    fields = [(p.name, hints[p.name], msgspec.NODEFAULT if p.default is p.empty else p.default) for p in parameters]
    kind = msgspec.defstruct(method.__name__, fields)

    def answer(body: bytes) -> Response:
        try:
            # Python's own decoder, because only it lets the names of files through that are not UTF-8.
            given = msgspec.convert(json.loads(body or b"{}"), kind)
        except (ValueError, RecursionError, msgspec.ValidationError) as error:
            raise UsageError(f"the request is not understood ({error!s:.200}); reload the page") from None
        result = method(**msgspec.structs.asdict(given))
        return result if isinstance(result, Response) else _json(studio.status() if result is None else result)

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, b"".join(await _body(request, _JSON_LIMIT_BYTES, "the request")))

    return endpoint


def _in_words(endpoint: Endpoint) -> Endpoint:
    async def guarded(request: Request) -> Response:
        try:
            return await endpoint(request)
        except Exception as error:
            code = _CODES.get(type(error), 400 if isinstance(error, StreamxferError) else 500)
            return _json({"error": in_words(error)}, code)

    return guarded


async def _body(request: Request, limit_bytes: int, name: str) -> list[bytes]:
    refusal = _TooLargeError(f"{name}: it is over the limit of {limit_bytes >> 20} MB; choose it from a folder instead")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise refusal
    pieces, size = [], 0
    async for piece in request.stream():
        if (size := size + len(piece)) > limit_bytes:
            raise refusal
        pieces.append(piece)
    return pieces


def _json(value: Any, code: int = 200) -> Response:
    return Response(json.dumps(value), code, media_type="application/json")


def _pictures(facts: dict[str, Any], pictures: list[Array]) -> Response:
    """As plain RGBA, one after another. On loopback that is quicker than any codec, and exact."""
    data = b"".join(each.data if each.flags.c_contiguous else each.tobytes() for each in pictures)
    return Response(data, headers={"x-frame": json.dumps(facts)}, media_type="application/octet-stream")
