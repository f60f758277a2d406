"""streamxfer cache"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from streamxfer.base.errors import StreamxferError
from streamxfer.cli import console
from streamxfer.cli.options import Json, option

_HOLDS = {
    "analyses": "small pictures, mattes and proxies of your footage",
    "code": "compiled for this machine",
    "models": "from `model --from`; --clear leaves them",
    "work": "your work on the page; --clear leaves it",
    "uploads": "what you dropped on the page; --clear leaves it",
}


def cache(
    clear: Annotated[bool, option("--clear", help="Delete the analyses and the compiled code.")] = False,
    json: Json = False,
) -> None:
    """Say what is kept on this machine, where, and its size; or empty the cache.

    streamxfer cache
    streamxfer cache --clear
    """
    from streamxfer.base.cache import analyses_folder, analysis_files, cache_folder, close_cache, code_files
    from streamxfer.page.folders import close_own_folder, own_folder, uploads_folder
    from streamxfer.vision.models.registry import FILE, MODELS

    close_cache()
    close_own_folder()
    freed_bytes = _delete([*analysis_files(), *code_files()]) if clear else 0
    folder = cache_folder().absolute()
    cached = {
        "analyses": _part(analyses_folder(), analysis_files()),
        "code": _part(folder, code_files()),
        "models": _part(folder, (folder / model.name / FILE for model in MODELS)),
    }
    parts = cached | {
        "work": _part(own_folder(), own_folder().glob("*")),
        "uploads": _part(uploads_folder(), uploads_folder().glob("*/*")),
    }
    size_bytes = sum(part["bytes"] for part in cached.values())
    if json:
        console.print_json({"path": str(folder), "bytes": size_bytes, "freed_bytes": freed_bytes, "parts": parts})
        return
    freed = f", after {_size(freed_bytes)} were cleared" * clear
    print(console.printable(f"{folder}: {_size(size_bytes)}{freed}") + "\n")
    console.print_table(
        [
            [name, console.count(part["files"], "file"), _size(part["bytes"]), part["path"], _HOLDS[name]]
            for name, part in parts.items()
        ]
    )


def _part(folder: Path, paths: Iterable[Path]) -> dict[str, Any]:
    sizes = []
    for path in paths:
        # A running job may have trimmed it since.
        with suppress(OSError):
            sizes += [path.stat().st_size] * path.is_file()
    return {"path": str(folder.absolute()), "files": len(sizes), "bytes": sum(sizes)}


def _delete(paths: Iterable[Path]) -> int:
    """Returns the bytes that were freed. A file that cannot be deleted is reported after all the others have gone."""
    freed_bytes, failure = 0, None
    for path in paths:
        try:
            with suppress(FileNotFoundError):
                size_bytes = path.stat().st_size
                path.unlink()
                freed_bytes += size_bytes
        except OSError as error:
            failure = f"{path}: cannot be deleted ({error.strerror}); check the folder's permissions, and try again"
    if failure:
        raise StreamxferError(failure)
    return freed_bytes


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:.1f} MB" if size_bytes >= 1e6 else f"{size_bytes / 1e3:.1f} kB"
