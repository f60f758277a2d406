"""Compiles a loop into an object file that needs nothing from Numba to run."""

from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
from numba import cfunc

from streamxfer.kernel.compiled.simd import OPTIONS


def build(machine: Any, loop: str, entry_name: str) -> bytes:
    """`loop` is a module here, with a function `run`."""
    compiled = cfunc("void(int64)", **OPTIONS)(import_module(f"streamxfer.kernel.compiled.{loop}").run)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name:
            value.name = entry_name
        elif not value.is_declaration:
            value.linkage = "internal"
    # With everything internal, LLVM sees that nothing raises and drops the calls into Numba's runtime.
    passes = llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_strip_dead_prototype_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    foreign = [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
    if foreign:
        raise RuntimeError(f"the kernel must not call out, but calls {foreign}")
    return machine.emit_object(module)
