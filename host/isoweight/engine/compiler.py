"""Turns a kernel into an object file that needs nothing of Numba or Python to run."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types

from isoweight.engine import intrinsics
from isoweight.engine.language import MOST_RESULTS, Intrinsic, Shape, is_inlined, references
from isoweight.engine.machine_code import ENTRY, target_machine

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "error_model": "numpy",
}
_C_LIBRARY = {"exp", "expm1", "log", "log1p", "log2", "pow", "sqrt", "memcpy", "memmove", "memset"}


def compile_kernel(function: Callable[..., Any], shapes: tuple[Shape, ...]) -> bytes:
    """Its entry reads the arguments from one array of words, and writes the results to another."""
    body = _compiled(function)
    scope = {"body": body, "np": np, **vars(intrinsics)}
    slots = count()
    call = f"body({', '.join(_argument(shape, slots, scope) for shape in shapes)})"
    arguments = tuple(map(_type, shapes))
    body.compile(arguments)
    lines = _results(body.overloads[arguments].signature.return_type)
    exec("\n    ".join(["def entry(frame, out):", f"result = {call}", *lines]), scope)
    words = types.CPointer(types.int64)
    entry: Any = numba.njit(types.none(words, words), **_OPTIONS)(scope["entry"])
    (made,) = entry.overloads.values()
    module = llvm.parse_assembly(made.library.get_llvm_str())
    for part in (*module.functions, *module.global_variables):
        if part.name == made.fndesc.llvm_func_name:
            part.name, part.linkage = ENTRY, "external"
        elif not part.is_declaration:
            part.linkage = "internal"
    machine = target_machine()
    _drop_unused(module, machine)
    needed = {x.name for x in module.functions if x.is_declaration and x.name[:5] != "llvm."}
    if needed - _C_LIBRARY:
        raise TypeError(f"the kernel {function.__name__} calls {sorted(needed - _C_LIBRARY)}")
    return bytes(machine.emit_object(module))


def _drop_unused(module: Any, machine: Any) -> None:
    passes = llvm.create_new_module_pass_manager()
    if hasattr(passes, "add_global_dead_code_eliminate_pass"):
        passes.add_global_dead_code_eliminate_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    else:  # Numba 0.61's llvmlite has this pass only in the older manager
        passes = llvm.create_module_pass_manager()
        passes.add_global_dce_pass()
        passes.run(module)


def save(code: bytes, stem: Path) -> None:
    """Keep the code, and a library of it if there is a linker. Neither is needed to go on."""
    with (
        suppress(OSError, subprocess.SubprocessError),
        tempfile.TemporaryDirectory(dir=stem.parent) as folder,
    ):
        checked, plain, library = (Path(folder, name) for name in ("code", "code.o", "code.so"))
        checked.write_bytes(hashlib.sha256(code).digest() + code)
        checked.replace(f"{stem}.code")
        # On macOS, `cc` without the developer tools opens a dialogue.
        if sys.platform == "linux" and (linker := shutil.which("cc")):
            plain.write_bytes(code)
            command = [
                linker,
                "-shared",
                "-Wl,-z,noexecstack",
                "-o",
                str(library),
                str(plain),
                "-lm",
            ]
            subprocess.run(command, capture_output=True, check=True, timeout=60)
            with library.open("rb") as file:
                os.fsync(file.fileno())
            library.replace(f"{stem}.so")


@cache
def _compiled(function: Callable[..., Any]) -> Any:
    """A copy of the function that sees compiled helpers in place of the Python ones."""
    scope = dict(function.__globals__)
    for name, value in references(function):
        if isinstance(value, Intrinsic):
            scope[name] = getattr(intrinsics, value.name)
        elif is_inlined(value):
            scope[name] = _compiled(value)
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    return numba.njit(forceinline=is_inlined(function), **_OPTIONS)(copy)


def _type(shape: Shape) -> Any:
    if isinstance(shape, str):
        return types.int64 if shape == "i" else types.float64
    if isinstance(shape[0], str):
        return types.Array(numba.from_dtype(np.dtype(shape[0])), shape[1], "C")
    return types.BaseTuple.from_types([_type(field) for field in shape[1:]], shape[0])


def _argument(shape: Shape, slots: Iterator[int], scope: dict[str, Any]) -> str:
    if isinstance(shape, str):
        return f"frame[{next(slots)}]" if shape == "i" else f"as_float(frame[{next(slots)}])"
    if isinstance(shape[0], str):
        address = f"frame[{next(slots)}]"
        sizes = "".join(f"frame[{next(slots)}], " for _ in range(shape[1]))
        return f"as_array({address}, ({sizes}), np.{np.dtype(shape[0]).type.__name__})"
    name = f"tuple_{len(scope)}"
    scope[name] = shape[0]
    return f"{name}({', '.join(_argument(field, slots, scope) for field in shape[1:])})"


def _results(returned: Any) -> list[str]:
    """Lines that write `result` as `native` reads it."""
    several = isinstance(returned, types.BaseTuple)
    kinds = list(returned) if several else [] if returned == types.none else [returned]
    if len(kinds) > MOST_RESULTS:
        raise TypeError(f"a kernel returns at most {MOST_RESULTS} numbers")
    lines, code = [], 0
    for place, kind in enumerate(kinds):
        value = f"result[{place}]" if several else "result"
        real = isinstance(kind, types.Float)
        lines.append(f"out[{place + 1}] = {'as_word' if real else 'np.int64'}({value})")
        code += (2 if real else 3 if isinstance(kind, types.Boolean) else 1) * 4**place
    return [*lines, f"out[0] = {-code if several else code}"]
