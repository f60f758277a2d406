"""Finds or builds the kernel's machine code, and loads it.

Numba's own cache would do, but importing Numba costs a second and 100 MB in every process. So its
output is kept as an object file, which llvmlite loads alone. ctypes releases the GIL for the call.
"""

import ctypes
import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

_ENTRY = "streamxfer_run"
_HERE = Path(__file__).parent
# The compiled code takes constants from the last two.
_SOURCES = ("layout.py", "processor.py", "compiled/*.py", "../colour/transform.py", "../colour/grade.py")
_DIGEST_BYTES = 32
_lock = threading.Lock()


def entry() -> Callable[[int], None]:
    """The compiled row loop. It takes the address of a job."""
    with _lock:
        return _load()[0]


@cache
def _load() -> tuple[Callable[[int], None], Any]:
    import llvmlite.binding as llvm

    from streamxfer.kernel.processor import FEATURES, NAME

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(NAME, FEATURES, opt=3, jit=True)

    key = hashlib.sha256(f"{triple} {NAME} {FEATURES} {llvm.llvm_version_info}".encode())
    for path in (path for pattern in _SOURCES for path in sorted(_HERE.glob(pattern))):
        key.update(path.read_bytes())
    name = f"kernel-{key.hexdigest()[:24]}.bin"
    code = _read(name)
    if code is None:
        logging.getLogger("streamxfer").info("compiling the kernel for this processor; that happens only once")
        from streamxfer.kernel.compiled.build import build

        code = build(machine, _ENTRY)
        _write(name, code)

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    # The engine owns the code's memory, so it is kept too.
    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(engine.get_function_address(_ENTRY)), engine


def _folders() -> Iterator[Path]:
    chosen = os.environ.get("STREAMXFER_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    yield Path(chosen) if chosen else platformdirs.user_cache_path("streamxfer")
    if hasattr(os, "getuid"):
        # For an account with no home. Code is loaded from it, so nobody else may be able to write there.
        with suppress(OSError):
            spare = Path(tempfile.gettempdir(), f"streamxfer-{os.getuid()}")
            spare.mkdir(mode=0o700, exist_ok=True)
            status = spare.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield spare


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
                return stored[_DIGEST_BYTES:]
    return None


def _write(name: str, code: bytes) -> None:
    """A torn write fails the digest and is built again, so no lock is needed."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(hashlib.sha256(code).digest() + code)
            return
