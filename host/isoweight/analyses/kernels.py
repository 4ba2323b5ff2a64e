"""Bit-parallel kernels of the analyses."""

import numpy as np
from numpy.typing import NDArray

from isoweight.engine.lanes import (
    LANES,
    Planes,
    any_lane,
    clear,
    count_lanes,
    has_lane,
    kernel,
    load,
    set_lane,
    spread,
    store,
)
from isoweight.engine.program import Code, evaluate
from isoweight.strata import Floats


@kernel
def keep_fatal(
    code: Code, work: Planes, masks: Planes, alive: Planes, fatal: Planes, n: int
) -> None:
    """Set `fatal` to the `alive` lanes of each block whose masks bring the system down."""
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
    every lane, so the passes number as many as a mask has failures, not as it has components.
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
            if not any_lane(taken):
                break
            saved = evaluate(code, work) ^ -1
            for i in range(n):
                before, after = load(masks, base + i), load(work, i)
                critical = (before ^ after) & saved
                if any_lane(critical):
                    counts[0, i] += count_lanes(critical & before)
                    counts[1, i] += count_lanes(critical & after)


@kernel
def first_failures(
    code: Code, work: Planes, up: Planes, order: NDArray[np.intp], lives: Floats, ends: Floats
) -> int:
    """Fail each lane's components in `order`, and note in `ends` when its system first goes down.

    `lives[lane]` are their failure times, ascending. Those at time 0 fail together. A system that
    never goes down keeps the `ends` that it came with. Returns the number of evaluations.
    """
    n = order.shape[1]
    clear(work, 0, n)
    store(up, 0, spread(-1))
    for step in range(n + 1):
        store(up, 1, evaluate(code, work))
        for lane in range(LANES):
            if not has_lane(up, 0, lane):
                continue
            coming = lives[lane, step] if step < n else np.inf
            down = coming > 0 and has_lane(up, 1, lane)
            if down:
                ends[lane] = lives[lane, step - 1] if step else 0.0
            if down or coming == np.inf:
                up[0, lane >> 6] ^= np.uint64(1) << np.uint64(lane & 63)
            else:
                set_lane(work, order[lane, step], lane)
        if not any_lane(load(up, 0)):
            return (step + 1) * LANES
    return (n + 1) * LANES
