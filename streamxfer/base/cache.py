"""The cache folder: compiled code, and analyses of footage. It is the user's alone, and any file in it may go."""

import hashlib
import os
import re
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

import platformdirs

from streamxfer.base.files import make_private, open_private

_DIGEST_BYTES = 32
# The user may have named a folder that holds other things, so our files are known by their names, drafts included.
_CODE = re.compile(r"(kernel|graph)-[0-9a-f]{24}\.(bin|[0-9a-f]{16})")
_ANALYSIS = re.compile(r"(costly-)?[0-9a-f]{64}(\.[0-9a-f]{16})?")
_ANALYSES = "analyses"


def cache_folder() -> Path:
    chosen = os.environ.get("STREAMXFER_CACHE_DIR")
    return Path(chosen) if chosen else platformdirs.user_cache_path("streamxfer")


def analyses_folder() -> Path:
    return cache_folder() / _ANALYSES


def analysis_files() -> list[Path]:
    return _named(analyses_folder(), _ANALYSIS)


def code_files() -> list[Path]:
    return [path for folder in {cache_folder(), *_code_folders(make=False)} for path in _named(folder, _CODE)]


def close_cache() -> None:
    """Closes its folders to other users. One that the user has named, and keeps other things in, stays as it is."""
    if make_private(analyses_folder()):
        for path in analysis_files():
            make_private(path)
    with suppress(OSError):
        names = [path.name for path in cache_folder().iterdir()]
        is_ours = all(name == _ANALYSES or _CODE.fullmatch(name) for name in names)
        if (is_ours or not os.environ.get("STREAMXFER_CACHE_DIR")) and make_private(cache_folder()):
            for path in _named(cache_folder(), _CODE):
                make_private(path)


def keep(path: Path, data: bytes) -> bool:
    """The file gets its name when it is whole, so jobs need no lock. False where nothing can be written."""
    draft = path.with_suffix(f".{secrets.token_hex(8)}")
    with suppress(OSError):
        try:
            with open_private(draft) as file:
                file.write(data)
            draft.replace(path)
            return True
        finally:
            draft.unlink(missing_ok=True)
    return False


def cached(kind: Literal["kernel", "graph"], key: bytes, make: Callable[[], bytes]) -> bytes:
    """`key` is all that the result depends on. A file that fails its digest is made again."""
    name = f"{kind}-{hashlib.sha256(key).hexdigest()[:24]}.bin"
    close_cache()
    for folder in _code_folders(make=False):
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
                return stored[_DIGEST_BYTES:]
    made = make()
    for folder in _code_folders(make=True):
        if keep(folder / name, hashlib.sha256(made).digest() + made):
            break
    return made


def _named(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    with suppress(OSError), os.scandir(folder) as entries:
        return [Path(each) for each in entries if pattern.fullmatch(each.name) and each.is_file(follow_symlinks=False)]
    return []


def _code_folders(make: bool) -> Iterator[Path]:
    numbas = os.environ.get("NUMBA_CACHE_DIR")
    usual = Path(numbas) if numbas and not os.environ.get("STREAMXFER_CACHE_DIR") else cache_folder()
    with suppress(OSError):
        if make:
            usual.mkdir(mode=0o700, parents=True, exist_ok=True)
        yield usual
    if hasattr(os, "getuid"):
        # For an account with no home. Code is loaded from it, so nobody else may be able to write there.
        with suppress(OSError):
            spare = Path(tempfile.gettempdir(), f"streamxfer-{os.getuid()}")
            if make:
                spare.mkdir(mode=0o700, exist_ok=True)
            status = spare.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield spare
