"""Downloads a model into Hugging Face's cache, through its client's session, with no token.

The client's own download counts only whole pieces of 10 MB, and begins again after an interruption.
"""

from __future__ import annotations

import errno
import logging
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path

from streamxfer.background import in_background
from streamxfer.errors import StreamxferError, first_line
from streamxfer.models.registry import FILE, Model

# A download has stalled when no byte has come for this many times the timeout of the hub's first answer.
_STALL_TIMEOUTS = 6
_UNWRITABLE = {errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.ENOTDIR, errno.EEXIST}

# Told the model, and the bytes of it that have come so far.
Downloaded = Callable[[Model, int], None]


class NoModelError(StreamxferError):
    """The message is only the cause. Whoever asked knows the remedy."""


def hub_copy(model: Model) -> Path:
    return _folder(model) / "snapshots" / model.revision / FILE


def download(model: Model, timeout_seconds: float, told: Downloaded | None) -> Path:
    from filelock import FileLock, Timeout

    address, folder, place = _answering(model, timeout_seconds), _folder(model), hub_copy(model)
    part, told = folder / "blobs" / f"{model.sha256}.part", told or (lambda model, count: None)
    # The lock that the hub's client takes for this file.
    lock = FileLock(folder.parent / ".locks" / folder.name / f"{model.sha256}.lock")
    try:
        for each in (part, place):
            each.parent.mkdir(parents=True, exist_ok=True)
        while not lock.is_locked:
            told(model, _size(part))
            with suppress(Timeout):
                lock.acquire(timeout=0.2)
        if not model.is_in(place):
            for left in part.parent.glob(f"{model.sha256}*.incomplete"):
                left.unlink()
            # A part that an earlier run left may itself be damaged, so it earns a second try from the start.
            for _ in range(1 + part.exists()):
                _complete(part, address, model, timeout_seconds * _STALL_TIMEOUTS, told)
                if model.is_in(part):
                    part.with_suffix("").unlink(missing_ok=True)
                    return part.replace(place)
                part.unlink()
            raise NoModelError("what was downloaded is damaged")
        return place
    except OSError as error:
        raise NoModelError(f"it cannot be written to {folder.parent} ({error.strerror})") from None
    finally:
        lock.release()


def _folder(model: Model) -> Path:
    from huggingface_hub.constants import HF_HUB_CACHE

    return Path(HF_HUB_CACHE, f"models--{model.repository.replace('/', '--')}")


def _answering(model: Model, timeout_seconds: float) -> str:
    """The file's address. It is asked for on a thread that can be left, because looking a name up has no limit."""
    from huggingface_hub import get_hf_file_metadata, hf_hub_url
    from huggingface_hub.utils import logging as hub_logging

    # Its hints would come before our one line.
    hub_logging.set_verbosity(logging.CRITICAL)
    address = hf_hub_url(model.repository, FILE, revision=model.revision)
    asked = in_background(lambda: get_hf_file_metadata(address, token=False, timeout=2 * timeout_seconds))
    if not wait([asked], timeout_seconds).done:
        raise NoModelError("Hugging Face does not answer")
    if error := asked.exception():
        code = getattr(getattr(error, "response", None), "status_code", None)
        raise NoModelError(
            f"Hugging Face refuses it (HTTP {code})" if code else f"Hugging Face cannot be reached ({_detail(error)})"
        )
    return address


def _complete(part: Path, address: str, model: Model, stall_seconds: float, told: Downloaded) -> None:
    """It goes on for as long as each try gets further."""
    while (had := _size(part)) < model.size_bytes:
        cause = "was cut short"
        try:
            _receive(part, address, model, stall_seconds, told)
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _UNWRITABLE:
                raise
            cause = "has stalled" if "Timeout" in type(error).__name__ else f"was cut short ({_detail(error)})"
        if _size(part) <= had or cause == "has stalled":
            raise NoModelError(f"its download {cause}")


def _receive(part: Path, address: str, model: Model, stall_seconds: float, told: Downloaded) -> None:
    from huggingface_hub import get_session

    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={had}-"} if (had := _size(part)) else {})
    with get_session().stream("GET", address, headers=headers, timeout=stall_seconds, follow_redirects=True) as reply:
        reply.raise_for_status()
        with part.open("ab" if reply.status_code == 206 else "wb") as file:
            for piece in reply.iter_bytes():
                file.write(piece)
                file.flush()
                if file.tell() > model.size_bytes:
                    return
                told(model, file.tell())


def _size(path: Path) -> int:
    with suppress(OSError):
        return path.stat().st_size
    return 0


def _detail(error: BaseException) -> str:
    return f"{first_line(error) or type(error).__name__:.100}"
