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

from streamxfer.base.errors import ExistsError, StreamxferError, UnavailableError, UsageError
from streamxfer.colour.grade import Grade
from streamxfer.colour.overrides import AS_TAGGED
from streamxfer.colour.transform import Array
from streamxfer.jobs.batch.entries import some_of
from streamxfer.looks.library import by_use, catalogue
from streamxfer.media.read.opening import open_reader
from streamxfer.media.screen import Screen
from streamxfer.page.declared import declarations
from streamxfer.page.history import OutdatedError
from streamxfer.page.places import SAMPLE, UPLOAD_LIMIT_BYTES, ForbiddenError, kind_of
from streamxfer.page.preview import rgba_of
from streamxfer.page.project import Project, TypedStep, Values
from streamxfer.page.studio import Studio, TabState
from streamxfer.page.viewer import FrameRequest, Seconds
from streamxfer.page.wording import choices_for, error_words, worded
from streamxfer.vision.models.download import forget_failures

_STATIC = Path(__file__).with_name("static")
_JSON_LIMIT_BYTES = 1 << 20
_REFERENCE_SIDE = 640
# For a request that does not say what it has seen.
_ANY = TabState()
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
                "description": worded(e.description) if e.built_in else e.description,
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

    def kind(self, path: str) -> dict[str, str]:
        return {"kind": kind_of(self._studio.places.readable(path))}

    def discard(self, path: str) -> None:
        self._studio.places.discard(path)

    def change(self, project: Project, revision: int, gesture: str = "", seen: TabState = _ANY) -> None:
        self._studio.change(project, TabState(seen.clip, revision), gesture)

    def move(self, by: Literal[-1, 1], seen: TabState = _ANY) -> None:
        self._studio.move(by, seen)

    def recut(self, cuts: str | None, seen: TabState) -> None:
        self._studio.recut(cuts, seen)

    def unfold(self, step: TypedStep) -> list[Any]:
        """The steps of a preset, or none if one row of the page shows all of it."""
        return [*map(msgspec.to_builtins, self._studio.unfolded(step))] if self._studio.is_folded(step) else []

    def stand(self, seconds: Seconds, seen: TabState = _ANY) -> None:
        with self._studio.working(seen) as clip:
            clip.history.stand_at(seconds)

    def frame(self, view: FrameRequest, seen: TabState = _ANY) -> Response:
        clip = self._studio.clip(seen)
        if not view.layers:
            raise UsageError("no layer was asked for; reload the page")
        if view.alone or view.small:
            clip.analyses.give_way()
            return _pictures(*clip.thumbnails.show(view, clip.viewer.moment))
        with clip.analyses.resting():
            facts, pictures = clip.viewer.show(view)
        return _pictures(facts | {"notices": [*map(worded, facts["notices"])]}, pictures)

    def retry(self) -> None:
        """The next request that needs a model tries to fetch it again."""
        forget_failures()

    def prepare(self, seconds: Seconds, seen: TabState) -> None:
        with (clip := self._studio.clip(seen)).analyses.resting():
            clip.viewer.prepare_clicks(clip.history.project.reading, seconds)

    def sound(self, seconds: Seconds, length: Annotated[float, msgspec.Meta(gt=0, le=10)], seen: TabState) -> Response:
        """As 16-bit stereo."""
        samples = self._studio.clip(seen).sound(seconds, length)
        return Response(b"" if samples is None else samples.tobytes(), media_type="application/octet-stream")

    def scenes(self, seen: TabState, given: str | None = None) -> list[int | None]:
        return self._studio.clip(seen).scenes(given)

    def reference(self, path: str) -> Response:
        with open_reader(self._studio.places.readable(path)) as source:
            pixels = rgba_of(Grade(), Screen().picture(source.first, source, _REFERENCE_SIDE, AS_TAGGED))
        return _pictures({"width": pixels.shape[1], "height": pixels.shape[0]}, [pixels])

    def command(self, seen: TabState = _ANY) -> dict[str, str]:
        return self._studio.command(seen)

    def export(
        self,
        output: str,
        overwrite: bool = False,
        encoding: Values | None = None,
        seconds: Seconds = 0.0,
        seen: TabState = _ANY,
    ) -> None:
        with self._studio.working(seen) as clip:
            used = clip.history.project.encoding if encoding is None else encoding
            export = self._studio.export(seen, used)
        work = export.file(output, overwrite, seconds, lambda name: self._studio.note_export(clip, name, used))
        self._studio.tasks.start("Export", work)

    def plan(self, folder: str, output: str, subfolders: bool, seen: TabState) -> dict[str, Any]:
        """What `batch` would take."""
        entries, left_out = self._studio.export(seen).plan(folder, output, subfolders)
        names = some_of([entry.name for entry in entries])
        return {"count": len(entries), "names": names, "notices": [*map(worded, left_out)]}

    def batch(
        self,
        folder: str,
        output: str,
        overwrite: bool = False,
        subfolders: bool = True,
        encoding: Values | None = None,
        seen: TabState = _ANY,
    ) -> None:
        work = self._studio.export(seen, encoding).folder(folder, output, overwrite, subfolders)
        self._studio.tasks.start("Grading the folder", work)

    def lut(
        self, name: str, shot: int = 1, seconds: Seconds | None = None, points: int | None = None, seen: TabState = _ANY
    ) -> None:
        self._studio.tasks.start("Making the LUT", self._studio.export(seen).lut(name, points, seconds, shot))

    def cancel(self) -> None:
        self._studio.tasks.cancel()

    def download(self, task: int | None = None) -> Response:
        done, is_meant = self._studio.tasks.done, task in (None, self._studio.tasks.status["number"])
        if not (done and done.download and is_meant):
            raise UsageError("there is nothing to download; make the LUT again")
        return Response(done.download[1], media_type="application/octet-stream")

    def preset(self, name: str, description: str, overwrite: bool = False, seen: TabState = _ANY) -> dict[str, str]:
        return {"path": str(self._studio.save_preset(name, description, overwrite, seen))}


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
            choices = {"choices": choices_for(error)} if isinstance(error, UnavailableError) else {}
            return _json({"error": error_words(error)} | choices, code)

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
