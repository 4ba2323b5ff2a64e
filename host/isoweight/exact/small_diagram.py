"""Builds a small diagram in plain Python, in less time than OxiDD or a kernel takes to load."""

from functools import reduce
from itertools import pairwise

import numpy as np

from isoweight.exact.diagram import FALSE_EDGE, TRUE_EDGE, Diagram
from isoweight.exact.ordering import candidate_orders
from isoweight_models.logic.circuit import Circuit, Op

_MOST_INPUTS = 64
_MOST_GATES = 64


class _TooLarge(Exception):
    pass


def small_diagram(circuit: Circuit, steps: int) -> Diagram | None:
    """None if the circuit is large, or its likeliest order takes more than so many steps."""
    if circuit.inputs > _MOST_INPUTS or len(circuit.gates) > _MOST_GATES:
        return None
    order = next(candidate_orders(circuit))
    nodes = _Nodes(len(order), steps)
    edges = {unit + 1: nodes.made(level, TRUE_EDGE, FALSE_EDGE) for level, unit in enumerate(order)}
    try:
        for node, (op, operands, threshold) in circuit.numbered():
            # Lowest first, so that each step adds to the top of the diagram.
            listed = sorted(
                (edges[x >> 1] ^ x & 1 for x in operands), key=nodes.level, reverse=True
            )
            if op is Op.AND:
                edges[node] = reduce(lambda a, b: nodes.choice(b, a, FALSE_EDGE), listed)
            elif op is Op.XOR:
                edges[node] = reduce(lambda a, b: nodes.choice(b, a ^ 1, a), listed)
            else:
                reached = [TRUE_EDGE] + [FALSE_EDGE] * threshold
                for x in listed:
                    reached[1:] = [nodes.choice(x, *pair) for pair in pairwise(reached)]
                edges[node] = reached[-1]
    except _TooLarge:
        return None
    return nodes.diagram(edges[circuit.output >> 1] ^ circuit.output & 1, order)


class _Nodes:
    """A node is its level and its two edges, of which the true one is never complemented."""

    def __init__(self, levels: int, steps: int) -> None:
        self._nodes = [(levels, TRUE_EDGE, TRUE_EDGE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._choices: dict[tuple[int, int, int], int] = {}
        self._steps = steps

    def level(self, edge: int) -> int:
        return self._nodes[edge >> 1][0]

    def made(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        node = level, high & ~1, low ^ high & 1
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return 2 * self._numbers[node] | high & 1

    def choice(self, test: int, if_true: int, if_false: int) -> int:
        if test == TRUE_EDGE or if_true == if_false:
            return if_true
        if test == FALSE_EDGE:
            return if_false
        if if_true == TRUE_EDGE and if_false == FALSE_EDGE:
            return test
        key = test, if_true, if_false
        if key not in self._choices:
            if len(self._choices) > self._steps:
                raise _TooLarge
            level = min(map(self.level, key))
            (a, b), (c, d), (e, f) = (self._sides(edge, level) for edge in key)
            self._choices[key] = self.made(level, self.choice(a, c, e), self.choice(b, d, f))
        return self._choices[key]

    def _sides(self, edge: int, level: int) -> tuple[int, int]:
        own, high, low = self._nodes[edge >> 1]
        return (high ^ edge & 1, low ^ edge & 1) if own == level else (edge, edge)

    def diagram(self, root: int, order: list[int]) -> Diagram:
        used = {0, root >> 1}
        for node in range(root >> 1, 0, -1):
            if node in used:
                used.update(edge >> 1 for edge in self._nodes[node][1:])
        kept = sorted(used, key=lambda node: (-self._nodes[node][0], node))
        number = np.zeros(len(self._nodes), np.int64)
        number[kept] = np.arange(len(kept))
        table = np.array([self._nodes[node] for node in kept])
        high, low = (2 * number[table[:, side] >> 1] | table[:, side] & 1 for side in (1, 2))
        starts = (np.flatnonzero(np.diff(table[:, 0])) + 1).tolist()
        tests = [order[table[start, 0]] for start in starts]
        return Diagram(
            tests, [*starts, len(kept)], high, low, int(2 * number[root >> 1] | root & 1)
        )
