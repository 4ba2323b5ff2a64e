"""Solves a module with a binary decision diagram, built by OxiDD under a budget of nodes."""

from __future__ import annotations

import operator
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from isoweight.exact.algebra import Algebra, Pair
from isoweight.exact.ordering import candidate_orders
from isoweight_models.logic.circuit import Circuit, Gate, Op
from isoweight_models.logic.rewriting import fan_out

_FIRST_BUDGET = 1 << 14
_GROWTH = 8


@dataclass(frozen=True)
class Diagram:
    """Nodes from the bottom up. An edge is twice a node's number, plus one for its complement.

    Node 0 is the constant true. Nodes `starts[i]` to `starts[i + 1]` test unit `tests[i]`.
    """

    tests: list[int]
    starts: list[int]
    if_true: NDArray[np.int64]
    if_false: NDArray[np.int64]
    root: int

    @property
    def cost(self) -> int:
        return 2 * len(self.if_true)

    @classmethod
    def of(
        cls,
        circuit: Circuit,
        nodes: int,
        tick: Callable[[], None],
        candidates: Iterable[Sequence[int]] | None = None,
        cache: int = 0,
    ) -> Diagram | None:
        """None if no order tried gets there with `nodes` nodes. `tick` raises to give up.

        Orders race on a small budget, and those that get furthest go on to a larger one.
        `cache` is the fewest results of operations to remember.
        """
        orders = list(dict.fromkeys(map(tuple, candidates or candidate_orders(circuit))))
        budget = min(nodes, _FIRST_BUDGET)
        while True:
            progress = {}
            for order in orders:
                built = _build(circuit, order, budget, tick, cache)
                if not isinstance(built, int):
                    return _export(built, order)
                progress[order] = built
            if budget == nodes:
                return None
            budget = min(nodes, budget * _GROWTH)
            orders = sorted(orders, key=lambda order: -progress[order])[: max(2, len(orders) - 2)]

    def evaluate(self, units: Sequence[Pair], algebra: Algebra) -> Pair:
        either, both = algebra.either, algebra.both
        sample = units[0][0]
        values = np.empty((len(self.if_true), 2, len(sample)), sample.dtype)
        values[0] = [[algebra.always], [algebra.never]]
        edges = values.reshape(-1, len(sample))
        for unit, (start, stop) in zip(self.tests, pairwise(self.starts), strict=True):
            true, false = units[unit]
            high, low = self.if_true[start:stop], self.if_false[start:stop]
            for side in (0, 1):
                parts = both(edges[high ^ side], true), both(edges[low ^ side], false)
                either(*parts, out=values[start:stop, side])
        return edges[self.root].copy(), edges[self.root ^ 1].copy()


def _build(
    circuit: Circuit, order: Sequence[int], nodes: int, tick: Callable[[], None], cache: int
) -> BCDDFunction | int:
    """The diagram, or how many gates were done when the nodes ran out."""
    manager = BCDDManager(nodes + 2 * circuit.inputs, max(cache, nodes // 2), 1)
    manager.add_vars(len(order))
    functions = {unit + 1: manager.var(level) for level, unit in enumerate(order)}
    readers = fan_out(circuit)

    def take(x: int) -> BCDDFunction:
        readers[x >> 1] -= 1
        function = functions[x >> 1] if readers[x >> 1] else functions.pop(x >> 1)
        return ~function if x & 1 else function

    for node, gate in circuit.numbered():
        # Lowest first, so that each step adds to the top of the diagram and copies little.
        operands = sorted(map(take, gate.operands), key=lambda f: -(f.node_level() or 0))
        try:
            functions[node] = _combine(manager, gate, _ticking(operands, tick))
        except DDMemoryError:
            return node
    return take(circuit.output)


def _ticking(operands: list[BCDDFunction], tick: Callable[[], None]) -> Iterator[BCDDFunction]:
    for operand in operands:
        tick()
        yield operand


def _combine(manager: BCDDManager, gate: Gate, operands: Iterable[BCDDFunction]) -> BCDDFunction:
    if gate.op is not Op.ATLEAST:
        return reduce(operator.and_ if gate.op is Op.AND else operator.xor, operands)
    at_least = [manager.true()] + [manager.false()] * gate.threshold
    for operand in operands:
        at_least[1:] = [operand.ite(fewer, same) for fewer, same in pairwise(at_least)]
    return at_least[-1]


def _export(function: BCDDFunction, order: Sequence[int]) -> Diagram:
    """Go through a DDDMP file: walking a million nodes from Python is twenty times slower."""
    with tempfile.TemporaryDirectory(prefix="isoweight-") as folder:
        path = Path(folder, "diagram.dddmp")
        function.manager.export_dddmp(path, [function], ascii=True)
        with path.open() as file:
            header = {}
            while (line := file.readline().split())[0] != ".nodes":
                header[line[0]] = line[1:]
            file.readline()  # the one terminal
            count = int(header[".nnodes"][0])
            table = np.zeros((count, 4), np.int64)
            if count > 1:
                table[1:] = np.loadtxt(file, np.int64, comments=".")
    support = [order[int(level)] for level in header.get(".ids", ())]
    starts = [*(np.flatnonzero(np.diff(table[1:, 1], prepend=-1)) + 1).tolist(), count]
    edges = 2 * (np.abs(table[:, 2:]) - 1) + (table[:, 2:] < 0)
    root = int(header[".rootids"][0])
    tests = [support[table[start, 1]] for start in starts[:-1]]
    return Diagram(tests, starts, edges[:, 0], edges[:, 1], 2 * (abs(root) - 1) + (root < 0))
