"""Finds a model's weights, has them downloaded, or takes them from a folder. A hash checks each."""

from __future__ import annotations

import shutil
from pathlib import Path

from streamxfer.base.cache import cache_folder
from streamxfer.base.errors import StreamxferError
from streamxfer.base.files import writing
from streamxfer.base.names import Name, is_file
from streamxfer.vision.models.download import NoModelError, download, hub_copy
from streamxfer.vision.models.registry import FILE, Model

# How long a job waits for the hub's first answer.
TIMEOUT_SECONDS = 5.0


class NotThereError(StreamxferError):
    """A folder has no sound copy of a model."""


def find_weights(model: Model, timeout_seconds: float = TIMEOUT_SECONDS) -> Path:
    """The network is touched only if no sound copy is here."""
    found = [path for path in (_own_copy(model), hub_copy(model)) if is_file(path)]
    if sound := next(filter(model.is_in, found), None):
        return sound
    try:
        return download(model, timeout_seconds, replaces=hub_copy(model) in found)
    except NoModelError as error:
        raise NoModelError(f"{found[0]} is damaged, and {error}" if found else str(error)) from None


def take_weights(model: Model, folder: Name) -> Path:
    """From the file itself, or from a folder that holds it anywhere, as a clone or a copy of the hub's cache does."""
    given = Path(folder)
    if not given.exists():
        raise StreamxferError(f"{folder}: there is no such folder; check the name")
    candidates = [given] if given.is_file() else sorted(given.rglob("*.safetensors"))
    sound = next(filter(model.is_in, candidates), None)
    if sound is None:
        cause = (
            f"{candidates[0]}: it is damaged, or is another model" if candidates else f"{folder}: there is no {FILE}"
        )
        raise NotThereError(f"{cause}; copy {FILE} of {model.repository}, at the revision {model.revision}")
    if not model.is_in(_own_copy(model)):
        with writing(_own_copy(model)) as draft:
            shutil.copyfile(sound, draft)
    return _own_copy(model)


def _own_copy(model: Model) -> Path:
    return cache_folder() / model.name / FILE
