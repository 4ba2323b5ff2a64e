"""Bit-parallel kernels that ask which failures of a mask matter."""

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    any_column,
    clear,
    has_column,
    kernel,
    load,
    planes,
    set_column,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate


def fatal_columns(program: Program, masks: Planes, among: Planes | None, n: int) -> Planes:
    """For each block of `masks`, which of these columns, or of all, make the program true."""
    fatal = planes(len(masks))
    fatal[:] = np.uint64(2**64 - 1) if among is None else among
    _keep_fatal(program.code, program.workspace(), masks, fatal, fatal, n)
    return fatal


def pare(program: Program, masks: Planes, order: NDArray[np.intp]) -> None:
    """Repair, in this order of all components, each failure that a fatal mask can do without."""
    _pare(program.code, program.workspace(), masks, order)


@kernel
def _pare(code: Code, work: Planes, masks: Planes, order: NDArray[np.intp]) -> None:
    for block in range(len(masks)):
        base = block * masks.shape[1]
        for i in range(len(order)):
            store(work, i, load(masks, base + i))
        for i in order:
            before = load(work, i)
            if any_column(before):
                store(work, i, spread(0))
                after = before & (evaluate(code, work) ^ -1)
                store(work, i, after)
                store(masks, base + i, after)


@kernel
def _keep_fatal(
    code: Code, work: Planes, masks: Planes, alive: Planes, fatal: Planes, n: int
) -> None:
    """Set `fatal` to the `alive` columns of each block whose masks bring the system down."""
    for block in range(len(masks)):
        for i in range(n):
            store(work, i, load(masks, block * masks.shape[1] + i))
        store(fatal, block, evaluate(code, work) & load(alive, block))


def critical(program: Program, masks: Planes, harmful: NDArray[np.int64]) -> Planes:
    """In the shape of `masks`: the components whose change alone would save a fatal one.

    `harmful[0]` is -1 where a repair may help and else 0, and `harmful[1]` likewise for a failure.
    """
    found = planes(*masks.shape[:2])
    _critical(program.code, program.workspace(), masks, harmful, planes(masks.shape[1]), found)
    return found


@kernel
def _critical(
    code: Code,
    work: Planes,
    masks: Planes,
    harmful: NDArray[np.int64],
    waiting: Planes,
    found: Planes,
) -> None:
    """Each pass flips the next candidate in every column. So there are as many passes as a mask
    has failures, not as it has components.
    """
    n = masks.shape[1]
    for block in range(len(masks)):
        base = block * n
        for i in range(n):
            state = load(masks, base + i)
            store(waiting, i, state & harmful[0, i] | (state ^ -1) & harmful[1, i])
        while True:
            taken = spread(0)
            for i in range(n):
                flipped = load(waiting, i) & (taken ^ -1)
                taken |= flipped
                store(waiting, i, load(waiting, i) ^ flipped)
                store(work, i, load(masks, base + i) ^ flipped)
            if not any_column(taken):
                break
            saved = evaluate(code, work) ^ -1
            for i in range(n):
                changed = load(masks, base + i) ^ load(work, i)
                store(found, base + i, load(found, base + i) | changed & saved)


@kernel
def first_failures(
    code: Code, work: Planes, up: Planes, order: NDArray[np.intp], lives: Floats, ends: Floats
) -> int:
    """Fail each column's components in `order`, and note in `ends` when its system first goes down.

    `lives[column]` are their failure times, ascending. Those at time 0 fail together. A system that
    never goes down keeps the `ends` that it came with. Returns the number of evaluations.
    """
    n = order.shape[1]
    clear(work, 0, n)
    store(up, 0, spread(-1))
    for step in range(n + 1):
        store(up, 1, evaluate(code, work))
        for column in range(COLUMNS):
            if not has_column(up, 0, column):
                continue
            coming = lives[column, step] if step < n else np.inf
            down = coming > 0 and has_column(up, 1, column)
            if down:
                ends[column] = lives[column, step - 1] if step else 0.0
            if down or coming == np.inf:
                up[0, column >> 6] ^= np.uint64(1) << np.uint64(column & 63)
            else:
                set_column(work, order[column, step], column)
        if not any_column(load(up, 0)):
            return (step + 1) * COLUMNS
    return (n + 1) * COLUMNS
