"""The model as the analysis uses it, loaded once in a process."""

from __future__ import annotations

import json
import threading
import time
from concurrent.futures import Future
from functools import cache
from pathlib import Path

import numpy as np

from streamxfer.background import give_way
from streamxfer.colour.transform import Array
from streamxfer.errors import first_line
from streamxfer.vision.network import Network, grid_for
from streamxfer.vision.weights import TIMEOUT_SECONDS, Downloaded, NoModelError, find_weights

HEADS_FILE = Path(__file__).with_name("heads.json")
# After a failure, the next jobs of this process go without for this long before one tries again.
_RETRY_SECONDS = 60.0
_lock, _running = threading.Lock(), threading.Lock()
_loaded: list[Model | tuple[NoModelError, float]] = []


class Model:
    def __init__(self, weights: Path) -> None:
        self.weights, self.network = weights, Network(weights)

    def features(self, rgb: Array) -> Array:
        """For RGB of shape (3, height, width): those of each patch, of shape (rows, columns, FEATURES)."""
        return self.network.features(rgb, grid_for(rgb.shape[2], rgb.shape[1]))


def logits(features: Array, head: str) -> Array:
    """For each patch, the log-odds that it is "sky", or one of the "faces"."""
    weights = _heads()[head]
    return features @ weights[:-1] + weights[-1]


@cache
def _heads() -> dict[str, Array]:
    """Each is a logistic regression: a weight for each feature, and a constant. scripts/heads/ trains them."""
    return {name: np.array(weights, np.float32) for name, weights in json.loads(HEADS_FILE.read_text()).items()}


def load_model(timeout_seconds: float = TIMEOUT_SECONDS, told: Downloaded | None = None) -> Model:
    """Raises NoModelError."""
    with _lock:
        last = _loaded[0] if _loaded else None
        if isinstance(last, Model):
            return last
        if last and time.monotonic() - last[1] < _RETRY_SECONDS:
            raise last[0]
        try:
            _loaded[:] = [model := _opened(find_weights(timeout_seconds, told))]
        except NoModelError as error:
            _loaded[:] = [(error, time.monotonic())]
            raise
        return model


def _opened(weights: Path) -> Model:
    try:
        return Model(weights)
    except (ImportError, OSError, RuntimeError) as error:
        raise NoModelError(f"onnxruntime does not start ({first_line(error):.100})") from None


def start_features(rgb: Array, wait: bool) -> Future[Array] | None:
    """Without `wait` the model runs beside the caller, on one picture at a time: None says that it is busy."""
    future, model = Future[Array](), load_model()
    if wait:
        future.set_result(model.features(rgb))
        return future
    if not _running.acquire(blocking=False):
        return None

    def run() -> None:
        # Frames come first.
        give_way(15)
        try:
            future.set_result(model.features(rgb))
        except BaseException as error:
            future.set_exception(error)
        finally:
            _running.release()

    threading.Thread(target=run, name="streamxfer-model", daemon=True).start()
    return future


def is_loaded() -> bool:
    return bool(_loaded) and isinstance(_loaded[0], Model)
