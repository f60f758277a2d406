"""Tunes the allocator. It affects the whole process, so only processes that streamxfer starts do this."""

import gc
import sys
from contextlib import suppress


def keep_freed_memory() -> None:
    """glibc would hand each freed frame back to the system, and fault its pages in again for the next."""
    if sys.platform == "linux":
        import ctypes

        trim_threshold, mmap_threshold = -1, -3
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(trim_threshold, 128 << 20)
            ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)


def give_back_memory() -> None:
    """After a job. Its objects wait in reference cycles, and each of its threads leaves a heap that glibc keeps."""
    gc.collect()
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
