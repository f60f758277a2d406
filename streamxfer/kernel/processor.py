"""The processor that the kernel is compiled for. Numba's own variables choose another."""

import os

import llvmlite.binding as llvm

_CHOSEN = os.environ.get("NUMBA_CPU_NAME")
NAME: str = _CHOSEN or llvm.get_host_cpu_name()
FEATURES: str = os.environ.get("NUMBA_CPU_FEATURES", "" if _CHOSEN else llvm.get_host_cpu_features().flatten())
# Sixteen floats in two registers each are slower than eight, because the loops run out of registers.
LANES = 16 if "+avx512f" in FEATURES else 8
