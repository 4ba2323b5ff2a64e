"""Kernels: Python functions that Numba compiles once, and that later runs load as machine code.

Importing Numba takes longer than most runs, so a run that finds its kernels on disk never does.
A kernel takes C-contiguous arrays, numbers, and named tuples of those. It returns nothing, a number
or a tuple of numbers. It allocates nothing, and other threads run meanwhile.
"""

import ctypes
import hashlib
import os
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from isoweight.engine.language import MOST_RESULTS, Shape, is_inlined, references, while_compiling
from isoweight.engine.machine_code import ENTRY, from_object_code

# Numba's own convention: a place for the result, one for an exception, and then the arguments.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
_FOLDER = Path(__file__).parent
_COMPILER = ("native.py", "compiler.py", "intrinsics.py", "language.py")
_loading = threading.Lock()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, for each set of argument types, and keep the result on disk.

    Kernels loop to `shape[-1]` and not to a constant, because unrolling scalar loops gains no
    speed and makes the first run wait several times as long for the compiler.
    """
    loaded: dict[tuple[Shape, ...], Any] = {}

    def call(*arguments: Any) -> Any:
        words: list[int] = []
        shapes = tuple(_flatten(argument, words) for argument in arguments)
        if shapes not in loaded:
            with _loading:
                loaded[shapes] = loaded.get(shapes) or _load(function, shapes)
        frame = (ctypes.c_int64 * len(words))(*words)
        results, unused = (ctypes.c_int64 * (1 + MOST_RESULTS))(), (ctypes.c_int64 * 4)()
        if loaded[shapes](unused, unused, frame, results):
            raise RuntimeError(f"the kernel {function.__name__} raised an exception")
        return _unpack(results)

    return call


def _flatten(value: Any, words: list[int]) -> Shape:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel takes only C-contiguous arrays")
        words += [value.ctypes.data, *value.shape]
        return value.dtype.char, value.ndim
    if isinstance(value, tuple):
        return type(value), *[_flatten(field, words) for field in value]
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return "f"
    words.append(int(value))
    return "i"


def _unpack(results: Any) -> Any:
    """Word 0 lists the kinds of the others in base 4, below a sign that says "a tuple"."""
    kinds = abs(results[0])
    values: list[float] = []
    while kinds:
        word = results[1 + len(values)]
        as_float = struct.unpack("d", struct.pack("q", word))[0]
        values.append((word, as_float, bool(word))[kinds % 4 - 1])
        kinds //= 4
    return tuple(values) if results[0] < 0 else values[0] if values else None


def _load(function: Callable[..., Any], shapes: tuple[Shape, ...]) -> Any:
    name = f"{function.__name__.strip('_')}-{_identity(function, shapes)}"
    if not os.environ.get("ISOWEIGHT_CACHE"):
        with suppress(OSError):
            return _open(_FOLDER / "__pycache__" / name)
    from isoweight_hdl.tools.folders import kernel_folder

    stem = kernel_folder(__file__) / name
    with suppress(OSError):
        return _open(stem)
    with while_compiling.get()():
        from isoweight.engine.compiler import compile_kernel, save

        code = compile_kernel(function, shapes)
        save(code, stem)
    with suppress(OSError):
        return _open(stem)
    return _PROTOTYPE(from_object_code(code))


def _open(stem: Path) -> Any:
    """A library, if there was a linker to make one, loads fifty times faster than LLVM does."""
    with suppress(OSError):
        return _PROTOTYPE((ENTRY, ctypes.CDLL(f"{stem}.so")))
    with stem.with_suffix(".code").open("rb") as file:
        digest, code = file.read(32), file.read()
    if hashlib.sha256(code).digest() != digest:
        raise OSError("the file is damaged")
    return _PROTOTYPE(from_object_code(code))


def _identity(function: Callable[..., Any], shapes: tuple[Shape, ...]) -> str:
    """All that the code depends on: its sources, the constants that they read, and this CPU."""
    files = {str(_FOLDER / name) for name in _COMPILER}
    constants = set()
    seen, pending = {function}, [function]
    while pending:
        files.add(pending[-1].__code__.co_filename)
        for name, value in references(pending.pop()):
            if isinstance(value, int | float):
                constants.add((name, value))
            elif is_inlined(value) and value not in seen:
                seen.add(value)
                pending.append(value)
    parts = function.__qualname__, shapes, sorted(constants), sorted(map(_digest, files)), _cpu()
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@cache
def _digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


@cache
def _cpu() -> str:
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    import llvmlite.binding as llvm

    return f"{sys.platform} {llvm.get_process_triple()} {llvm.get_host_cpu_name()}"
