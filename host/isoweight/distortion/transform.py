"""The probability of a wrong output, from the truth table alone.

The probability of the pair (true vector, arriving vector) is a Kronecker product of the inputs'
2×2 tables, so one pass over each input sums all pairs that start in a given set. The outputs are
wrong when the two vectors have different rows in the truth table. Nothing is subtracted.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isoweight.core.strata import Floats
from isoweight.distortion.simulation import truth_table
from isoweight_models.logic.netlist import Netlist, Signal

MOST_INPUTS = 24

_BLOCK = 512
_FACTOR_BITS = 4
_PAIR_BITS = 8
# BLAS would spread a longer product over threads, which costs more than it saves.
_SLICE = 256
_MOST_CELLS = 1 << 31


def wrong_by_transform(
    netlist: Netlist, work: int, tick: Callable[[], None] | None = None
) -> float | None:
    """None if it would take more than `work`, in which a pass over the truth table costs 2^n."""
    signals = [signal for _, signal in netlist.inputs]
    size = 1 << len(signals)
    if len(signals) > MOST_INPUTS or 2 * size > work or size * len(netlist.outputs) > _MOST_CELLS:
        return None
    tick = tick or (lambda: None)
    tick()
    rows = _row_classes(netlist, work)
    if rows is None:
        return None
    order = np.argsort(rows, kind="stable")
    blocks = [order[start:stop] for start, stop in pairwise(_cuts(np.bincount(rows)))]
    mixed = [block for block in blocks if rows[block[0]] != rows[block[-1]]]
    if size * len(blocks) + sum(len(block) ** 2 for block in mixed) > work:
        return None
    wrong = 0.0
    factors = _factors(signals, _FACTOR_BITS)
    for block in blocks:
        tick()
        wrong += _leaving(block, factors, size)
    factors = _factors(signals, _PAIR_BITS)
    for block in mixed:
        tick()
        wrong += _within(block, rows, factors)
    return min(1.0, wrong)


def kronecker(tables: Iterable[ArrayLike]) -> Floats:
    """The joint table of independent ones. The first gives the highest bit of an index."""
    product: NDArray[Any] = np.ones(1)
    for table in tables:
        product = np.kron(product, np.asarray(table, float))
    return product


def _row_classes(netlist: Netlist, work: int) -> NDArray[np.int64] | None:
    """Numbers from 0, equal for the vectors whose outputs are. None if there are too many."""
    size = 1 << len(netlist.inputs)
    rows = np.zeros(size, np.int64)
    for column in truth_table(netlist):
        rows = 2 * rows + np.unpackbits(column, count=size)
        number = np.cumsum(np.bincount(rows) > 0) - 1
        rows = number[rows]
        if number[-1] // _BLOCK * size > work:
            return None
    return rows


def _cuts(sizes: NDArray[np.int64]) -> list[int]:
    """Where to cut the vectors, sorted by class, into blocks: one large class, or small ones."""
    ends = np.cumsum(sizes)
    cuts = [0]
    while cuts[-1] < ends[-1]:
        first, beyond = np.searchsorted(ends, [cuts[-1], cuts[-1] + _BLOCK], side="right")
        cuts.append(int(ends[max(first, beyond - 1)]))
    return cuts


def _factors(signals: Sequence[Signal], bits: int) -> list[Floats]:
    """For each run of inputs, the probability of each true value (row) with each arriving one."""
    tables = [
        np.array([[1 - s.one], [s.one]]) * [[1 - s.rises, s.rises], [s.falls, 1 - s.falls]]
        for s in signals
    ]
    return [kronecker(tables[i : i + bits]) for i in range(0, len(tables), bits)]


def _leaving(block: NDArray[np.intp], factors: Sequence[Floats], size: int) -> float:
    """The probability that the true vector is in the block, and the arriving one isn't."""
    mass = np.zeros(size)
    mass[block] = 1
    for factor in factors:
        # This also moves the factor's inputs to the low end, so the last step restores the order.
        slices = mass.reshape(len(factor), -1, min(_SLICE, size // len(factor)))
        mass = (slices.transpose(1, 2, 0) @ factor).ravel()
    mass[block] = 0
    return float(mass.sum())


def _within(block: NDArray[np.intp], rows: NDArray[np.int64], factors: Sequence[Floats]) -> float:
    """The probability that both vectors are in the block, but in different classes."""
    pairs = (rows[block, None] != rows[block]).astype(float)
    for factor in reversed(factors):
        block, digits = np.divmod(block, len(factor))
        pairs *= factor[digits].take(digits, axis=1)
    return float(pairs.sum())
