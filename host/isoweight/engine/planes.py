"""Rows: 1,024 bits that act as one value, which is one bit of each of 1,024 fault masks.

Kernels keep them in `uint64[rows, WORDS]` arrays, called *planes*. A *column* is one mask: column c
of a row is bit c % 64 of word c // 64. Rows have the operators &, |, ^, +, << and >>, word by word.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoweight.engine.language import WORDS as WORDS
from isoweight.engine.language import Intrinsic
from isoweight.engine.language import inline as inline
from isoweight.engine.native import kernel as kernel

COLUMNS = 64 * WORDS

Planes = NDArray[np.uint64]
Row = Any
"""A value of the vector type. It exists only inside compiled code."""

load: Any = Intrinsic("load")
"""load(planes, row). Rows are counted through all the leading axes."""
store: Any = Intrinsic("store")
"""store(planes, row, value)"""
spread: Any = Intrinsic("spread")
"""A row with the same integer in every word: 0 for no columns, -1 for all."""
any_column: Any = Intrinsic("any_column")
"""Nonzero if any column is set."""
count_columns: Any = Intrinsic("count_columns")
lowest_bit: Any = Intrinsic("lowest_bit")
"""The position of the lowest set bit of a nonzero word."""
count_bits: Any = Intrinsic("count_bits")
as_word: Any = Intrinsic("as_word")
"""A float's bits, which are in the same order as floats that aren't negative."""
call_code: Any = Intrinsic("call_code")
"""call_code(address, a, b, c) runs a C function of three arrays."""


def planes(*shape: int) -> Planes:
    """Zeroed rows that start on a cache line."""
    size = math.prod(shape) * WORDS
    spare = np.zeros(size + 8, np.uint64)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(*shape, WORDS)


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


@inline
def transpose_square(rows: Planes, base: int) -> None:
    """Transpose 64 rows word by word: bit j of row `base + i` becomes bit i of row `base + j`."""
    distance, low_halves = 32, 0xFFFF_FFFF
    while distance:
        for group in range(base, base + 64, 2 * distance):
            for row in range(group, group + distance):
                a, b = load(rows, row), load(rows, row + distance)
                exchanged = (a >> distance ^ b) & low_halves
                store(rows, row, a ^ exchanged << distance)
                store(rows, row + distance, b ^ exchanged)
        distance >>= 1
        low_halves ^= low_halves << distance
