"""The one store of tracks on disk: a file for each track of each block. It is a cache, so any file may go."""

from __future__ import annotations

import hashlib
import os
import zlib
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from streamxfer.analysis.tracks import Track
from streamxfer.base.cache import analyses_folder, analysis_files, close_cache, keep
from streamxfer.base.errors import UsageError

# Raise it when pictures are read differently, or when the analysis of the frames themselves changes. Every key has it.
FRAMES_VERSION = 1
_LIMIT_MEGABYTES = 2000
# The folder is trimmed when a process first writes, and then whenever it has written this share of the limit.
_TRIM_SHARE = 0.02
_COSTLY = "costly-"
_room_bytes = [0.0]


def load(key: object, kind: Any = Any, costly: bool = False, shared: str | None = None) -> Any:
    """None if it is not there, or is damaged. A job's `shared` folder comes first, and is given what it lacks."""
    own = _path(key, costly)
    for path in (Path(shared, own.name), own) if shared else (own,):
        with suppress(OSError, ValueError, TypeError, zlib.error, msgspec.MsgspecError):
            # zlib's own checksum finds damage.
            value = msgspec.msgpack.decode(zlib.decompress(data := path.read_bytes()), type=kind, ext_hook=_array)
            with suppress(OSError):
                os.utime(path)
            if shared and path is own:
                keep(Path(shared, own.name), data)
            return value
    return None


def save(key: object, value: Any, costly: bool = False, shared: str | None = None) -> None:
    """A `shared` folder is never trimmed."""
    path, data = _path(key, costly), zlib.compress(msgspec.msgpack.encode(value, enc_hook=_plain), 1)
    if shared:
        keep(Path(shared, path.name), data)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        close_cache()
        _room_bytes[0] -= len(data)
        if _room_bytes[0] < 0:
            _room_bytes[0] = _TRIM_SHARE * _limit_bytes()
            _trim(_limit_bytes() - _room_bytes[0] - len(data))
        keep(path, data)


def _limit_bytes() -> int:
    text = os.environ.get("STREAMXFER_CACHE_MB", "").strip() or str(_LIMIT_MEGABYTES)
    if not (text.isdecimal() and len(text) < 10):
        raise UsageError(f"STREAMXFER_CACHE_MB {text!r:.40} is not a whole number from 0; give the size in megabytes")
    return int(text) * 10**6


def _trim(room_bytes: float) -> None:
    """What a model made is kept first, and then what was used last."""
    files = []
    for path in analysis_files():
        with suppress(OSError):
            status = path.stat()
            files.append((path.name.startswith(_COSTLY), status.st_mtime, status.st_size, path))
    for _, _, size, path in sorted(files, reverse=True):
        if (room_bytes := room_bytes - size) < 0:
            path.unlink(missing_ok=True)


def _path(key: object, costly: bool) -> Path:
    name = ascii((FRAMES_VERSION, key, versions(key)))
    return analyses_folder() / (_COSTLY * costly + hashlib.sha256(name.encode()).hexdigest())


def versions(key: object) -> list[object]:
    """Of all that is in a key: each dataclass's `version` and its bases', and each track's sources with theirs."""
    if isinstance(key, tuple):
        return [version for part in key for version in versions(part)]
    if not is_dataclass(key):
        return []
    own = [vars(kind)["version"] for kind in type(key).__mro__ if "version" in vars(kind)]
    sources = key.sources() if isinstance(key, Track) else ()
    return [*own, *map(repr, sources), *versions((*sources, *(getattr(key, each.name) for each in fields(key))))]


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return msgspec.msgpack.Ext(1, msgspec.msgpack.encode((value.dtype.str, value.shape, value.tobytes())))


def _array(code: int, data: memoryview) -> Any:
    kind, shape, values = msgspec.msgpack.decode(data)
    return np.frombuffer(values, kind).reshape(shape)
