"""Finds a model's weights, fetches them from Hugging Face, or takes them from a folder. A hash checks each."""

from __future__ import annotations

import errno
import hashlib
import logging
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from streamxfer.cache import cache_folder
from streamxfer.errors import StreamxferError, first_line
from streamxfer.files import writing
from streamxfer.models.registry import FILE, Model
from streamxfer.names import Name, is_file

# How long a job waits for the hub's first answer.
TIMEOUT_SECONDS = 5.0
# A download is written in pieces of 10 MB, so it may be silent this many times as long.
_STALL_TIMEOUTS = 6
_UNWRITABLE = {errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.ENOTDIR, errno.EEXIST}

# Told the model, and the bytes of it that have come so far.
Downloaded = Callable[[Model, int], None]


class NoModelError(StreamxferError):
    """The message is only the cause. Whoever asked knows the remedy."""


class NotThereError(StreamxferError):
    """A folder has no sound copy of a model."""


def logged_download() -> Downloaded:
    """For a download in the middle of a job: a line at its start, and at each quarter."""
    quarters = set[int]()

    def told(model: Model, count: int) -> None:
        if (quarter := 4 * count // model.size_bytes) not in quarters:
            quarters.add(quarter)
            sizes = count // 10**6, model.size_bytes // 10**6
            logging.getLogger("streamxfer").info("fetching %s: %d of %d MB", model.name, *sizes)

    return told


def find_weights(model: Model, timeout_seconds: float = TIMEOUT_SECONDS, told: Downloaded | None = None) -> Path:
    """The network is touched only if no sound copy is here."""
    found = [
        path for path in (_own_copy(model), _hub_folder(model) / "snapshots" / model.revision / FILE) if is_file(path)
    ]
    if sound := next(filter(partial(_is_sound, model), found), None):
        return sound
    try:
        path = _fetched(model, timeout_seconds, told, again=any(path != _own_copy(model) for path in found))
    except NoModelError as error:
        raise NoModelError(f"{found[0]} is damaged, and {error}" if found else str(error)) from None
    if not _is_sound(model, path):
        raise NoModelError(f"what was downloaded to {path} is damaged")
    return path


def take_weights(model: Model, folder: Name) -> Path:
    """From the file itself, or from a folder that holds it anywhere, as a clone or a copy of the hub's cache does."""
    given = Path(folder)
    if not given.exists():
        raise StreamxferError(f"{folder}: there is no such folder; check the name")
    candidates = [given] if given.is_file() else sorted(given.rglob("*.safetensors"))
    sound = next(filter(partial(_is_sound, model), candidates), None)
    if sound is None:
        cause = (
            f"{candidates[0]}: it is damaged, or is another model" if candidates else f"{folder}: there is no {FILE}"
        )
        raise NotThereError(f"{cause}; copy {FILE} of {model.repository}, at the revision {model.revision}")
    if not _is_sound(model, _own_copy(model)):
        with writing(_own_copy(model)) as draft:
            shutil.copyfile(sound, draft)
    return _own_copy(model)


def _own_copy(model: Model) -> Path:
    return cache_folder() / model.name / FILE


def _hub_folder(model: Model) -> Path:
    from huggingface_hub.constants import HF_HUB_CACHE

    return Path(HF_HUB_CACHE, f"models--{model.repository.replace('/', '--')}")


def _is_sound(model: Model, path: Path) -> bool:
    with suppress(OSError):
        if path.stat().st_size == model.size_bytes:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == model.sha256
    return False


def _fetched(model: Model, timeout_seconds: float, told: Downloaded | None, again: bool) -> Path:
    """The hub's client retries for minutes, by settings that are not ours. So it runs on a thread that can be left."""
    import huggingface_hub
    from huggingface_hub.utils import logging as hub_logging
    from huggingface_hub.utils.tqdm import tqdm

    answered, result, counted = threading.Event(), Future[str](), [0]

    class Silent(tqdm):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | {"disable": True})  # type: ignore[no-untyped-call]

        def update(self, n: float | None = 1) -> None:
            counted[0] += int(n or 0)

    def fetch() -> None:
        try:
            address = huggingface_hub.hf_hub_url(model.repository, FILE, revision=model.revision)
            huggingface_hub.get_hf_file_metadata(address, timeout=timeout_seconds)
            answered.set()
            options: dict[str, Any] = {"revision": model.revision, "force_download": again, "tqdm_class": Silent}
            result.set_result(huggingface_hub.hf_hub_download(model.repository, FILE, **options))
        except BaseException as error:
            result.set_exception(error)

    # Its retries and hints would come before our one line.
    hub_logging.set_verbosity(logging.CRITICAL)
    threading.Thread(target=fetch, name="streamxfer-download", daemon=True).start()
    done, moved_at = 0, time.monotonic()
    while not wait([result], 0.1).done:
        # Another process may be the one that is downloading, so the file counts too.
        if (now := min(max(counted[0], _partial_bytes(model)), model.size_bytes)) != done:
            done, moved_at = now, time.monotonic()
        if told and answered.is_set():
            told(model, done)
        if time.monotonic() - moved_at > timeout_seconds * (_STALL_TIMEOUTS if answered.is_set() else 1):
            raise NoModelError("its download has stalled" if answered.is_set() else "Hugging Face does not answer")
    try:
        return Path(result.result())
    except Exception as error:
        raise NoModelError(_cause(model, error, answered.is_set())) from None


def _partial_bytes(model: Model) -> int:
    with suppress(OSError):
        return max((path.stat().st_size for path in _hub_folder(model).glob("blobs/*.incomplete")), default=0)
    return 0


def _cause(model: Model, error: Exception, answered: bool) -> str:
    if isinstance(error, OSError) and error.errno in _UNWRITABLE:
        return f"it cannot be written to {_hub_folder(model).parent} ({error.strerror})"
    detail = f"{first_line(error) or type(error).__name__:.100}"
    return f"its download was cut short ({detail})" if answered else f"Hugging Face cannot be reached ({detail})"
