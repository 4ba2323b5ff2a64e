"""Covers a circuit with four-input look-up tables, and gives each a stage of a pipeline.

A pipeline may be as long as it likes, so the cover is chosen for area alone: by area flow, and
then by the exact area of each table's private cone (Mishchenko, Chatterjee and Brayton,
"Improvements to technology mapping for LUT-based FPGAs").
"""

import heapq
from collections import Counter
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from isoweight_models.logic.circuit import FALSE, Builder, Circuit, Op, failed

LUT_INPUTS = 4
_CUTS_KEPT = 12
_FLOW_PASSES = _AREA_PASSES = 2

Cut = frozenset[int]


class Mapping(NamedTuple):
    """`circuit` has two-input gates. `tables` gives the nodes that each table's root reads.

    A table is computed in its entry of `stages`, and its value is last read in that of `last_use`.
    Any stage can read a fault bit at no cost, so tables are computed as late as they can be.
    """

    circuit: Circuit
    tables: dict[int, Cut]
    stages: dict[int, int]
    last_use: dict[int, int]
    latency: int

    @property
    def registers(self) -> int:
        return sum(self.last_use[node] - stage for node, stage in self.stages.items())

    @property
    def cells(self) -> int:
        """Logic cells, where each has a table and the register behind it."""
        return sum(max(1, self.last_use[node] - stage) for node, stage in self.stages.items())


@lru_cache(maxsize=8)
def mapped(circuit: Circuit, depth: int) -> Mapping:
    """With `depth` tables between one register and the next."""
    forms = dict.fromkeys([circuit.two_input, _by_arrival(circuit).two_input])
    return min((_scheduled(form, depth) for form in forms), key=lambda mapping: mapping.cells)


def _by_arrival(circuit: Circuit) -> Circuit:
    """Splits each wide gate so that it takes its operands as they become ready.

    A graph's last gate gathers from all along a chain. As a balanced tree, it would keep the early
    operands waiting in registers.
    """
    builder = Builder(circuit.inputs)
    literals, ready = [FALSE, *map(failed, range(circuit.inputs))], [0] * (circuit.inputs + 1)
    for gate in circuit.gates:
        waiting = sorted((ready[x >> 1], literals[x >> 1] ^ x & 1) for x in gate.operands)
        if gate.op is Op.ATLEAST:
            waiting = [
                (waiting[-1][0] + 2 * len(waiting).bit_length(), builder.add(gate, literals))
            ]
        join = builder.all if gate.op is Op.AND else builder.parity
        while len(waiting) > 1:
            (_, first), (time, second) = heapq.heappop(waiting), heapq.heappop(waiting)
            heapq.heappush(waiting, (time + 1, join((first, second))))
        ready.append(waiting[0][0])
        literals.append(waiting[0][1])
    return builder.build(literals[circuit.output >> 1] ^ circuit.output & 1)


def _scheduled(circuit: Circuit, depth: int) -> Mapping:
    tables, root = _cover(circuit), circuit.output >> 1
    height = dict.fromkeys(tables, 0)
    for node in sorted(tables, reverse=True):
        for leaf in tables[node] & height.keys():
            height[leaf] = max(height[leaf], height[node] + 1)
    latency = max(height.values(), default=0) // depth + 1
    stages = {node: latency - 1 - height[node] // depth for node in sorted(tables)}
    last_use = {root: latency}
    for node, leaves in tables.items():
        for leaf in leaves & stages.keys():
            last_use[leaf] = max(last_use.get(leaf, 0), stages[node])
    return Mapping(circuit, tables, stages, last_use, latency)


@lru_cache(maxsize=4)
def _cover(circuit: Circuit) -> dict[int, Cut]:
    root, inputs = circuit.output >> 1, circuit.inputs
    if root <= inputs:
        return {}
    readers = Counter(x >> 1 for gate in circuit.gates for x in gate.operands)
    fan_out = {node: float(readers[node] or 1) for node in range(circuit.nodes)}
    for _ in range(_FLOW_PASSES):
        cuts = _priority_cuts(circuit, fan_out)
        best = {node: choices[0] for node, choices in cuts.items()}
        uses = Counter({root: 1})
        _count(root, best, uses, 1)
        fan_out = {node: (x + 2 * max(1, uses[node])) / 3 for node, x in fan_out.items()}

    def area(node: int, cut: Cut) -> tuple[int, int]:
        best[node] = cut
        added = _count(node, best, uses, 1)
        _count(node, best, uses, -1)
        return added, len(cut)

    for _ in range(_AREA_PASSES):
        for node, choices in cuts.items():
            if uses[node]:
                _count(node, best, uses, -1)
                best[node] = min([best[node], *choices], key=lambda cut, at=node: area(at, cut))  # type: ignore[misc]
                _count(node, best, uses, 1)
    return {node: cut for node, cut in best.items() if uses[node]}


def _priority_cuts(circuit: Circuit, fan_out: dict[int, float]) -> dict[int, list[Cut]]:
    """Each gate's best few cuts, by the share of the tables below that each must pay for."""
    cuts: dict[int, list[Cut]] = {}
    flow = [0.0] * circuit.nodes
    for node, gate in circuit.numbered():
        sides = ([frozenset([x >> 1]), *cuts.get(x >> 1, ())] for x in gate.operands)
        merged = {a | b for a, b in product(*sides) if len(a | b) <= LUT_INPUTS}
        ranked = sorted((sum(flow[x] for x in sorted(c)), len(c), sorted(c)) for c in merged)
        cuts[node] = [frozenset(leaves) for *_, leaves in ranked[:_CUTS_KEPT]]
        flow[node] = (1 + ranked[0][0]) / fan_out[node]
    return cuts


def _count(node: int, best: dict[int, Cut], uses: Counter[int], change: int) -> int:
    """Add or take away a table's use of its leaves. Returns how many tables come or go with it."""
    tables, pending = 0, [node]
    while pending:
        tables += 1
        for leaf in best[pending.pop()]:
            uses[leaf] += change
            if leaf in best and uses[leaf] == (change > 0):
                pending.append(leaf)
    return tables
