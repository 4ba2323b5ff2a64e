"""Bit-parallel kernels of the analyses."""

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    any_column,
    clear,
    count_columns,
    has_column,
    kernel,
    load,
    set_column,
    spread,
    store,
)
from isoweight.engine.program import Code, evaluate


@kernel
def keep_fatal(
    code: Code, work: Planes, masks: Planes, alive: Planes, fatal: Planes, n: int
) -> None:
    """Set `fatal` to the `alive` columns of each block whose masks bring the system down."""
    for block in range(len(masks)):
        for i in range(n):
            store(work, i, load(masks, block * masks.shape[1] + i))
        store(fatal, block, evaluate(code, work) & load(alive, block))


@kernel
def count_critical(
    code: Code,
    work: Planes,
    masks: Planes,
    fatal: Planes,
    harmful: NDArray[np.int64],
    waiting: Planes,
    counts: Floats,
) -> None:
    """Count the `fatal` masks that one component's change would save.

    Row 0 of `counts` is for repairs and row 1 for failures. `harmful[0]` is -1 where a repair may
    help and else 0, and `harmful[1]` likewise for a failure. Each pass flips the next candidate in
    every column, so the passes number as many as a mask has failures, not as it has components.
    """
    n = counts.shape[1]
    for block in range(len(masks)):
        base = block * masks.shape[1]
        for i in range(n):
            state = load(masks, base + i)
            candidates = state & harmful[0, i] | (state ^ -1) & harmful[1, i]
            store(waiting, i, candidates & load(fatal, block))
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
                before, after = load(masks, base + i), load(work, i)
                critical = (before ^ after) & saved
                if any_column(critical):
                    counts[0, i] += count_columns(critical & before)
                    counts[1, i] += count_columns(critical & after)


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
