"""LLVM's code generator and loader, for this CPU."""

from contextlib import suppress
from typing import Any

ENTRY = "isoweight_kernel"
"""The one function that a piece of our machine code exports."""

_engines: list[Any] = []


def from_object_code(code: bytes) -> int:
    """The address of `ENTRY` in an object file's bytes. The code stays loaded."""
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY))


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = llvm.get_host_cpu_name(), ""
    with suppress(RuntimeError):  # not every platform lists them
        features = llvm.get_host_cpu_features().flatten()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, reloc="pic", codemodel="small", jit=True)
