"""Loads each model once in a process."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module
from typing import Any, TypeVar

from streamxfer.base.background import at_once, give_way, in_background
from streamxfer.base.errors import StreamxferError, first_line
from streamxfer.vision.models.registry import Model
from streamxfer.vision.models.weights import find_weights

T = TypeVar("T")
_lock, _running = threading.Lock(), threading.Lock()
# The work that may be running or waiting beside the callers, so that a run of cuts piles none up.
_places = threading.Semaphore(4)
# Frames come first, but a busy machine must still leave a model about a seventh of a core.
_NICENESS = 8
_networks: dict[Model, Any] = {}
# Python would end a thread that is inside onnxruntime, which aborts the process. So the exit waits for it.
_EXIT_PATIENCE_SECONDS = 10.0
atexit.register(_running.acquire, timeout=_EXIT_PATIENCE_SECONDS)


class NoRuntimeError(StreamxferError):
    """No model can run on this machine. The message is only the cause."""


def load_model(model: Model) -> Any:
    """Its `Network`. Raises NoModelError or NoRuntimeError."""
    if model in _networks:
        return _networks[model]
    with _lock:
        return _networks.get(model) or _networks.setdefault(model, _opened(model))


def _opened(model: Model) -> Any:
    weights = find_weights(model)
    try:
        import_module("streamxfer.vision.models.graph").runtime()
        return import_module(f"streamxfer.vision.models.{model.module}").Network(weights)
    except (ImportError, OSError, RuntimeError) as error:
        raise NoRuntimeError(f"onnxruntime does not start ({first_line(error):.100})") from None


def is_loaded(model: Model) -> bool:
    return model in _networks


def started(work: Callable[[], T], wait: bool) -> Future[T] | None:
    """Without `wait` a model works beside the caller, on one picture at a time: None says that too much waits."""
    if wait:
        return at_once(work)
    if not _places.acquire(blocking=False):
        return None

    def run() -> T:
        give_way(_NICENESS)
        try:
            with _running:
                return work()
        finally:
            _places.release()

    return in_background(run)
