"""Finds or builds the kernel's machine code, and loads it.

Numba's own cache would do, but importing Numba costs a second and 100 MB in every process. So its
output is kept as an object file, which llvmlite loads alone. ctypes releases the GIL for the call.
"""

import ctypes
import logging
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from streamxfer.cache import cached

_ENTRY = "streamxfer_run"
_HERE = Path(__file__).parent
# The compiled code takes constants from the last two.
_SOURCES = ("layout.py", "processor.py", "compiled/*.py", "../colour/transform.py", "../colour/grade.py")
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

    sources = (path.read_bytes() for pattern in _SOURCES for path in sorted(_HERE.glob(pattern)))

    def built() -> bytes:
        logging.getLogger("streamxfer").info("compiling the kernel for this processor; that happens only once")
        from streamxfer.kernel.compiled.build import build

        return build(machine, _ENTRY)

    code = cached("kernel", f"{triple} {NAME} {FEATURES} {llvm.llvm_version_info}".encode() + b"".join(sources), built)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    # The engine owns the code's memory, so it is kept too.
    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(engine.get_function_address(_ENTRY)), engine
