"""All that a matte must give to be carried through a shot."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from xxhash import xxh3_128_digest

from streamxfer.colour.transform import Array
from streamxfer.vision.chain.frames import WorkingFrame

T = TypeVar("T")


class Teacher:
    # Whether it follows one thing, and not all things of a kind.
    follows_one = False
    # A coarse mask is small and soft, and gets its edge when it is drawn. Its keyframes depend on the picture alone,
    # so all coarse teachers are asked about the same frames, and can share one run of a model.
    is_coarse = False
    # What else it has found out, to be kept beside each mask.
    notes: Sequence[Array] = ()

    def mask(self, frame: WorkingFrame, expected: Array | None) -> Array:
        """From 0 to 1, at any size. `expected` is the student's guess, if that is to be used."""
        raise NotImplementedError


class Answers:
    """What a model made of the last few pictures, so that it does not see one twice."""

    def __init__(self, count: int) -> None:
        self._count, self._kept, self._lock = count, dict[bytes, Any](), threading.Lock()

    def of(self, pixels: Array, work: Callable[[], T]) -> T:
        with self._lock:
            if (digest := xxh3_128_digest(pixels.data)) not in self._kept:
                self._kept = dict([*self._kept.items(), (digest, work())][-self._count :])
            return cast(T, self._kept[digest])
