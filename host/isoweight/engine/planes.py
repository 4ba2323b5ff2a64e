"""A Numba type for 1,024 bits that act as one value: one bit of each of 1,024 fault masks.

It is an LLVM vector, so each operator compiles to the widest instructions that the CPU has. Loops
over arrays get there only when the compiler can prove that rows don't overlap, which it can't.

Kernels keep these values in the rows of `uint64[rows, WORDS]` arrays, called *planes*. A *column*
is one mask: column c of a row is bit c % 64 of word c // 64.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import NDArray

WORDS = 16
COLUMNS = 64 * WORDS

Planes = NDArray[np.uint64]
Row = Any
"""A value of the vector type. It exists only inside compiled code."""

_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile.

    Kernels allocate nothing. They loop to `shape[-1]` and not to `WORDS`, because unrolling scalar
    loops gains no speed and makes the first run wait several times as long for the compiler.
    """
    return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile into each kernel that calls it."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def planes(*shape: int) -> Planes:
    """Zeroed rows that start on a cache line."""
    size = int(np.prod(shape)) * WORDS
    spare = np.zeros(size + 8, np.uint64)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(*shape, WORDS)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="isoweight.Row")


_ROW = _RowType()


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


def _repeat(builder: Any, word: Any) -> Any:
    single = builder.insert_element(ir.Constant(_VECTOR, None), word, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), WORDS), None)
    return builder.shuffle_vector(single, single, everywhere)


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _ROW(array, types.int64), emit


@intrinsic
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.none(array, types.int64, _ROW), emit


@intrinsic
def _spread(_: Any, word: Any) -> Any:
    return _ROW(types.int64), lambda context, builder, signature, args: _repeat(builder, args[0])


def _reduction(name: str, first: str | None = None) -> Any:
    def call(builder: Any, function: str, result: Any, value: Any) -> Any:
        kind = ir.FunctionType(result, [_VECTOR])
        full_name = f"llvm.{function}.v{WORDS}i64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), [value]
        )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = call(builder, first, _VECTOR, args[0]) if first else args[0]
        return call(builder, f"vector.reduce.{name}", _WORD, value)

    return intrinsic(lambda _, row: (types.int64(_ROW), emit))


def _define(python_operators: tuple[Any, ...], instruction: str) -> None:
    """Give rows a binary operator. An integer on the right stands for itself in every word."""

    class Typing(ConcreteTemplate):
        cases = (_ROW(_ROW, _ROW), _ROW(_ROW, types.int64))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        other = args[1] if signature.args[1] == _ROW else _repeat(builder, args[1])
        return getattr(builder, instruction)(args[0], other)

    for python_operator in python_operators:
        infer_global(python_operator)(Typing)
        lower_builtin(python_operator, _RowType, _RowType)(emit)
        lower_builtin(python_operator, _RowType, types.Integer)(emit)


_define((operator.and_, operator.iand), "and_")
_define((operator.or_, operator.ior), "or_")
_define((operator.xor, operator.ixor), "xor")
_define((operator.add,), "add")
_define((operator.lshift,), "shl")
_define((operator.rshift,), "lshr")

load: Any = _load
"""load(planes, row). Rows are counted through all the leading axes."""
store: Any = _store
"""store(planes, row, value)"""
spread: Any = _spread
"""A row with the same integer in every word: 0 for no columns, -1 for all."""
any_column: Any = _reduction("or")
"""Nonzero if any column is set."""
count_columns: Any = _reduction("add", first="ctpop")


@intrinsic
def _lowest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), emit


lowest_bit: Any = _lowest_bit
"""The position of the lowest set bit of a nonzero word."""


@inline
def set_column(rows: Planes, row: int, column: int) -> None:
    rows[row, column >> 6] |= np.uint64(1) << np.uint64(column & 63)


@inline
def has_column(rows: Planes, row: int, column: int) -> bool:
    return bool((rows[row, column >> 6] >> np.uint64(column & 63)) & np.uint64(1))


@inline
def clear(rows: Planes, start: int, stop: int) -> None:
    for row in range(start, stop):
        store(rows, row, spread(0))


@inline
def keep_first(rows: Planes, row: int, count: int) -> None:
    """Clear all but the first `count` set columns of a row."""
    for word in range(rows.shape[-1]):
        rest = np.int64(rows[row, word])
        while rest and count:
            rest &= rest - 1
            count -= 1
        rows[row, word] ^= np.uint64(rest)


@inline
def count_failures(work: Planes, n: int, digits: Planes, width: int) -> None:
    """Add up rows 0…n-1 column by column, into `width` binary digits. Row n must be zero."""
    clear(digits, 0, width)
    ones = spread(0)
    for row in range(0, n, 2):
        a, b = load(work, row), load(work, row + 1)
        carry = a & b | ones & (a ^ b)
        ones ^= a ^ b
        for digit in range(1, width):
            held = load(digits, digit)
            store(digits, digit, held ^ carry)
            carry &= held
    store(digits, 0, ones)


@inline
def columns_equal(digits: Planes, width: int, number: int) -> Row:
    equal = spread(-1)
    for digit in range(width):
        equal &= load(digits, digit) ^ (number >> digit & 1) - 1
    return equal


@inline
def binary_width(number: int) -> int:
    width = 1
    while number >> width:
        width += 1
    return width


@inline
def add_by_failures(work: Planes, n: int, columns: Row, digits: Planes, counts: Any) -> None:
    """Add the set columns to `counts[k]`, by their number of failures k."""
    left = count_columns(columns)
    width = binary_width(n)
    if left:
        count_failures(work, n, digits, width)
    k = 0
    while left:
        found = count_columns(columns & columns_equal(digits, width, k))
        counts[k] += found
        left -= found
        k += 1
