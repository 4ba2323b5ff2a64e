"""Runs through a large stratum in colex order, without laying out any mask.

While its higher failures stand still, a mask's lowest few run through the start of one fixed table.
So a block is some rows of that table, and constants.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats, Strata
from isoweight.engine.generators import Indices, count_on, unrank
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    count_columns,
    kernel,
    load,
    lowest_bit,
    planes,
    store,
)
from isoweight.engine.program import Code, Program, Rewirable, evaluate_wired
from isoweight.engine.weights import Weights
from isoweight.engine.wirings import span

_LEAST_SIZE = 1 << 19
_MOST_TABLE_BITS = 1 << 25
_WIDEST_SPAN = 50.0
_MOST_WASTE = 2.0
_NEVER, _ALWAYS, _FIRST = range(3)


class _Table(NamedTuple):
    rows: Planes
    """Two constant rows, and then n rows for each block."""
    runs: Indices
    """[m]: how many of its masks lie within the first m components."""
    odds: Floats
    """Each mask's product of odds, over the greatest odds. None if all masks weigh 1."""


def tabled_failures(program: Program, strata: Strata, k: int, size: int) -> int:
    """How many failures to take from a table, or 0 if laying the masks out is as good."""
    n = strata.n
    if size < _LEAST_SIZE or strata.fewest or span(strata) > _WIDEST_SPAN or k > strata.most:
        return 0
    low = 0
    while low + 1 < k and n * math.comb(n, low + 1) <= _MOST_TABLE_BITS:
        low += 1
    # Nanoseconds a mask. Each run of the table ends in a block that is partly empty.
    evaluating = 0.001 * len(program.code)
    waste = COLUMNS * (math.comb(n - low, k - low) / math.comb(n, k))
    return low if evaluating * waste < _MOST_WASTE else 0


def enumerate_from(
    program: Program, strata: Strata, weights: Weights, k: int, low: int, first: int, size: int
) -> tuple[int, float]:
    """How many of these masks are fatal, and the sum of their weights."""
    n, members = strata.n, unrank(strata.n, k, first)
    start = sum(math.comb(int(members[j]), j + 1) for j in range(low))
    offset = weights.offset + low * float(weights.log_odds.max(initial=-math.inf))
    return _enumerate(
        program.code, program.rewirable(size), _table(strata, low), members[low:].copy(), low,
        start, size, Weights(weights.log_odds, offset), np.zeros(n, np.int64), planes(1),
    )  # fmt: skip


@lru_cache(maxsize=2)
def _table(strata: Strata, low: int) -> _Table:
    n = strata.n
    runs = np.array([math.comb(m, low) for m in range(n + 1)])
    rows = planes(_FIRST + n * -(-runs[n] // COLUMNS))
    rows[_ALWAYS] = ~rows[_NEVER]
    _lay_out(rows[_FIRST:].reshape(-1, n, rows.shape[1]), unrank(n, low, 0), runs[n])
    if strata.equal:
        return _Table(rows, runs, np.zeros(0))
    each, odds = np.exp(strata.log_odds - strata.log_odds.max()), np.ones(1)
    for j in range(low):
        odds = np.concatenate([odds[: math.comb(m, j)] * each[m] for m in range(n)])
    return _Table(rows, runs, odds)


@kernel
def _lay_out(blocks: Planes, members: Indices, size: int) -> None:
    for block in range(len(blocks)):
        count_on(blocks[block], members, min(COLUMNS, size - block * COLUMNS))


@kernel
def _enumerate(
    code: Code,
    circuit: Rewirable,
    table: _Table,
    high: Indices,
    low: int,
    start: int,
    size: int,
    weights: Weights,
    wiring: Indices,
    scratch: Planes,
) -> tuple[int, float]:
    """`high` lists the higher failures and then n. `start` is a place in the table."""
    n, last = len(wiring), len(high) - 1
    failing, total = 0, 0.0
    while size:
        stop = min(table.runs[high[0]], start + size)
        for i in range(high[0], n):
            wiring[i] = _NEVER
        for j in range(last):
            wiring[high[j]] = _ALWAYS
        odds = 0.0
        for block in range(start // COLUMNS, (stop - 1) // COLUMNS + 1):
            for i in range(high[0]):
                wiring[i] = _FIRST + block * n + i
            store(scratch, 0, evaluate_wired(code, circuit, table.rows, wiring))
            column = block * COLUMNS
            for word in range(
                scratch.shape[-1] if column < start or column + COLUMNS > stop else 0
            ):
                before, within = start - column - 64 * word, stop - column - 64 * word
                kept = 0 if before > 63 or within < 1 else -1 << max(before, 0)
                scratch[0, word] &= np.uint64(kept & ~(-1 << within) if 0 < within < 64 else kept)
            hits = count_columns(load(scratch, 0))
            failing += hits
            for word in range(scratch.shape[-1] if hits and len(table.odds) else 0):
                rest = np.int64(scratch[0, word])
                while rest:
                    odds += table.odds[np.uint64(column + 64 * word + lowest_bit(rest))]
                    rest &= rest - 1
        if odds:
            log_weight = weights.offset
            for j in range(last):
                log_weight += weights.log_odds[high[j]]
            total += odds * math.exp(log_weight)
        size -= stop - start
        start = j = 0
        while j + 1 < last and high[j] + 1 == high[j + 1]:
            high[j] = low + j
            j += 1
        high[j] += 1
    return failing, total if len(table.odds) else float(failing)
