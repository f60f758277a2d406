"""Tunes the allocator. It affects the whole process, so only processes that streamxfer starts do this."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def keep_freed_memory() -> None:
    """glibc would hand each freed frame back to the system, and fault its pages in again for the next.

    With its usual heap for each thread, what one thread has freed would also be of no use to the next.
    """
    if sys.platform == "linux":
        import ctypes

        trim_threshold, mmap_threshold, most_heaps = -1, -3, -8
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(trim_threshold, 128 << 20)
            ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)
            ctypes.CDLL(None).mallopt(most_heaps, 1)


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and no garbage, so the collector never needs to look at them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def give_back_memory() -> None:
    """After a job. Its objects wait in reference cycles, and each of its threads leaves a heap that glibc keeps."""
    gc.collect()
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
