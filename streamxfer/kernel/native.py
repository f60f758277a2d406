"""Finds or builds the kernel's machine code, and loads it.

Numba's own cache would do, but importing Numba costs a second and 100 MB in every process. So its
output is kept as an object file, which llvmlite loads alone. ctypes releases the GIL for the call.
"""

import ctypes
import logging
import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from streamxfer.base.cache import cached
from streamxfer.base.errors import first_line

_ENTRY = "streamxfer_run"
_HERE = Path(__file__).parent
# The compiled code takes constants from the last two.
_SOURCES = ("layout.py", "processor.py", "compiled/*.py", "../colour/transform.py", "../colour/grade.py")
_lock = threading.Lock()


class _Loaded(NamedTuple):
    run: Callable[[int], None] | None
    # It owns the code's memory.
    engine: Any = None
    failure: str = ""


def entry(loop: str = "rows") -> Callable[[int], None] | None:
    """A compiled loop, "rows" or "denoise", if it can be had. It takes the address of a job."""
    with _lock:
        return _loaded(loop).run


def kernel_notices() -> list[str]:
    if entry():
        return []
    return [
        f"the kernel cannot be built or loaded ({_loaded('rows').failure}), so grading is a hundred times slower; "
        "install streamxfer again, with Numba's compiler switched on"
    ]


@cache
def _loaded(loop: str) -> _Loaded:
    try:
        return _load(loop)
    except Exception as error:
        is_off = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
        return _Loaded(None, failure="NUMBA_DISABLE_JIT is set" if is_off else first_line(error)[:100])


def _load(loop: str) -> _Loaded:
    import llvmlite.binding as llvm

    from streamxfer.kernel.processor import FEATURES, NAME

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(NAME, FEATURES, opt=3, jit=True)

    sources = (path.read_bytes() for pattern in _SOURCES for path in sorted(_HERE.glob(pattern)))

    def built() -> bytes:
        logging.getLogger("streamxfer").info("compiling the kernel for this processor; that happens only once")
        from streamxfer.kernel.compiled.build import build

        return build(machine, loop, _ENTRY)

    code = cached(
        "kernel", f"{loop} {triple} {NAME} {FEATURES} {llvm.llvm_version_info}".encode() + b"".join(sources), built
    )
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(_ENTRY)):
        raise RuntimeError("its entry is missing")
    return _Loaded(ctypes.CFUNCTYPE(None, ctypes.c_int64)(address), engine)
