"""Loads each model once in a process."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module
from typing import Any, TypeVar

from streamxfer.background import give_way, in_background
from streamxfer.errors import first_line
from streamxfer.models.download import Downloaded, NoModelError
from streamxfer.models.registry import Model
from streamxfer.models.weights import TIMEOUT_SECONDS, find_weights

T = TypeVar("T")
# After a failure, the next jobs of this process go without for this long before one tries again.
_RETRY_SECONDS = 60.0
_lock, _running = threading.Lock(), threading.Lock()
_networks: dict[Model, Any] = {}
_failures: dict[Model, tuple[NoModelError, float]] = {}


def load_model(model: Model, timeout_seconds: float = TIMEOUT_SECONDS, told: Downloaded | None = None) -> Any:
    """Its `Network`. Raises NoModelError."""
    if model in _networks:
        return _networks[model]
    with _lock:
        if model in _failures and time.monotonic() - _failures[model][1] < _RETRY_SECONDS:
            raise _failures[model][0]
        try:
            return _networks.get(model) or _networks.setdefault(model, _opened(model, timeout_seconds, told))
        except NoModelError as error:
            _failures[model] = error, time.monotonic()
            raise


def _opened(model: Model, timeout_seconds: float, told: Downloaded | None) -> Any:
    weights = find_weights(model, timeout_seconds, told)
    try:
        return import_module(f"streamxfer.models.{model.module}").Network(weights)
    except (ImportError, OSError, RuntimeError) as error:
        raise NoModelError(f"onnxruntime does not start ({first_line(error):.100})") from None


def is_loaded(model: Model) -> bool:
    return model in _networks


def started(work: Callable[[], T], wait: bool) -> Future[T] | None:
    """Without `wait` a model works beside the caller, on one picture at a time: None says that it is busy."""
    if wait:
        (done := Future[T]()).set_result(work())
        return done
    if not _running.acquire(blocking=False):
        return None

    def run() -> T:
        # Frames come first.
        give_way(15)
        try:
            return work()
        finally:
            _running.release()

    return in_background(run)
