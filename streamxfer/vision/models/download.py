"""Downloads a model into Hugging Face's cache, through the hub's own library, with no token."""

from __future__ import annotations

import errno
import logging
import os
import time
from concurrent.futures import wait
from pathlib import Path
from types import ModuleType

from streamxfer.base.background import in_background
from streamxfer.base.errors import StreamxferError, first_line
from streamxfer.vision.models.registry import FILE, Model

# After a failed download, this process gives the same cause for this long. Or each frame of a preview would try again.
_RETRY_SECONDS = 60.0
_UNWRITABLE = {errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.ENOTDIR, errno.EEXIST}
_failures: dict[Model, tuple[str, float]] = {}


class NoModelError(StreamxferError):
    """The message is only the cause. Whoever asked knows the remedy."""


def hub_copy(model: Model) -> Path:
    """Where the hub's cache has it. Asking the library would import its HTTP client for every job."""
    folder = f"models--{model.repository.replace('/', '--')}"
    return Path(_hub().constants.HF_HUB_CACHE, folder, "snapshots", model.revision, FILE)


def download(model: Model, timeout_seconds: float, replaces: bool) -> Path:
    """`replaces` says that the copy in the hub's cache is damaged."""
    if (failure := _failures.get(model)) and time.monotonic() - failure[1] < _RETRY_SECONDS:
        raise NoModelError(failure[0])
    try:
        _require_answer(model, timeout_seconds)
        if not model.is_in(path := _fetched(model, replaces)):
            raise NoModelError("what was downloaded is damaged")
        return path
    except NoModelError as error:
        _failures[model] = str(error), time.monotonic()
        raise


def forget_failures() -> None:
    _failures.clear()


def _hub() -> ModuleType:
    # The library reads this as it is imported. Without it, requests describe the programs on this machine.
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    import huggingface_hub.constants

    return huggingface_hub


def _require_answer(model: Model, timeout_seconds: float) -> None:
    """The library's download retries for minutes before it gives up, and looking a name up has no limit at all."""
    hub = _hub()
    if hub.constants.HF_HUB_OFFLINE:
        raise NoModelError("HF_HUB_OFFLINE forbids fetching it")
    # Its hints would come before our one line.
    hub.logging.set_verbosity(logging.CRITICAL)
    address = hub.hf_hub_url(model.repository, FILE, revision=model.revision)
    asked = in_background(lambda: hub.get_hf_file_metadata(address, token=False, timeout=2 * timeout_seconds))
    if not wait([asked], timeout_seconds).done:
        raise NoModelError("Hugging Face does not answer")
    if error := asked.exception():
        code = getattr(getattr(error, "response", None), "status_code", None)
        raise NoModelError(
            f"Hugging Face refuses it (HTTP {code})" if code else f"Hugging Face cannot be reached ({_detail(error)})"
        )


def _fetched(model: Model, replaces: bool) -> Path:
    hub = _hub()
    logging.getLogger("streamxfer").info("fetching %s, %d MB", model.name, model.size_bytes // 10**6)
    try:
        return Path(
            hub.hf_hub_download(model.repository, FILE, revision=model.revision, token=False, force_download=replaces)
        )
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _UNWRITABLE:
            raise NoModelError(f"it cannot be written to {hub.constants.HF_HUB_CACHE} ({error.strerror})") from None
        raise NoModelError(f"its download was cut short ({_detail(error)})") from None


def _detail(error: BaseException) -> str:
    return f"{first_line(error) or type(error).__name__:.100}"
