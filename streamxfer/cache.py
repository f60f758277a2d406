"""What takes long to make, and is the same each time: the kernel's machine code, and the model's graph."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

_DIGEST_BYTES = 32


def cache_folder() -> Path:
    chosen = os.environ.get("STREAMXFER_CACHE_DIR")
    return Path(chosen) if chosen else platformdirs.user_cache_path("streamxfer")


def cached(kind: str, key: bytes, make: Callable[[], bytes]) -> bytes:
    """`key` is all that the result depends on. A torn write fails its digest and is made again, so there is no lock."""
    name = f"{kind}-{hashlib.sha256(key).hexdigest()[:24]}.bin"
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
                return stored[_DIGEST_BYTES:]
    made = make()
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(hashlib.sha256(made).digest() + made)
            break
    return made


def _folders() -> Iterator[Path]:
    numbas = os.environ.get("NUMBA_CACHE_DIR")
    yield Path(numbas) if numbas and not os.environ.get("STREAMXFER_CACHE_DIR") else cache_folder()
    if hasattr(os, "getuid"):
        # For an account with no home. Code is loaded from it, so nobody else may be able to write there.
        with suppress(OSError):
            spare = Path(tempfile.gettempdir(), f"streamxfer-{os.getuid()}")
            spare.mkdir(mode=0o700, exist_ok=True)
            status = spare.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield spare
