"""Cuts a circuit into modules: parts that share no component with the rest."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from isoweight.exact.algebra import Tick, carry_on
from isoweight_models.logic.circuit import FALSE, Builder, Circuit, Gate, Op, failed
from isoweight_models.logic.rewriting import coalesce
from isoweight_models.support.collector import collector_paused

_REGROUPINGS = 8


@dataclass(frozen=True)
class Module:
    """A function of independent *units*: unit i < n is component i, and unit n + j is module j."""

    circuit: Circuit
    units: tuple[int, ...]


@collector_paused()
def decompose(circuit: Circuit, tick: Tick = carry_on) -> list[Module]:
    """Modules in the order that they can be solved. The last is the whole system."""
    circuit = coalesce(circuit)
    for _ in range(_REGROUPINGS if len(circuit.gates) > 1 else 0):
        tick()
        regrouped = _regroup(circuit, tick)
        if regrouped == circuit:
            break
        circuit = regrouped
    n, root = circuit.inputs, circuit.output >> 1
    if root <= n:
        units = (root - 1,) if root else ()
        return [Module(Circuit(len(units), (), 2 * len(units) | circuit.output & 1), units)]
    visits = _visit(circuit)
    unit_of = {node: node - 1 for node in range(1, n + 1)}
    modules = []
    for node, _gate in circuit.numbered():
        if visits.is_module(node):
            tick()
            modules.append(_cut(circuit, circuit.output if node == root else 2 * node, unit_of))
            unit_of[node] = n + len(modules) - 1
    return modules


class _Visits(NamedTuple):
    """Times in one depth-first walk (Dutuit and Rauzy, "A linear-time algorithm to find modules
    of fault trees"). `inner` spans every visit to anything below a node; `span` adds its own."""

    window: list[tuple[int, int]]
    inner: list[tuple[int, int]]
    span: list[tuple[int, int]]

    def within(self, times: tuple[int, int], node: int) -> bool:
        return self.window[node][0] <= times[0] and times[1] <= self.window[node][1]

    def is_module(self, node: int) -> bool:
        return self.within(self.inner[node], node)


def _visit(circuit: Circuit) -> _Visits:
    first, leave, last = ([0] * circuit.nodes for _ in range(3))
    pending = [circuit.output >> 1]
    clock = 0
    while pending:
        node = pending.pop()
        clock += 1
        if node < 0:
            leave[-node] = last[-node] = clock
            continue
        last[node] = clock
        if not first[node]:
            first[node] = leave[node] = clock
            if node > circuit.inputs:
                pending += [-node, *(x >> 1 for x in circuit.gate(node).operands)]
    window = list(zip(first, leave, strict=True))
    inner, span = window.copy(), list(zip(first, last, strict=True))
    for node, gate in circuit.numbered():
        starts, ends = zip(*(span[x >> 1] for x in gate.operands), strict=True)
        inner[node] = min(starts), max(ends)
        span[node] = min(first[node], inner[node][0]), max(last[node], inner[node][1])
    return _Visits(window, inner, span)


def _regroup(circuit: Circuit, tick: Tick) -> Circuit:
    """Put under a gate of their own the operands that would then form a module."""
    visits = _visit(circuit)
    readers: dict[int, list[int]] = defaultdict(list)
    for node, gate in circuit.numbered():
        for x in gate.operands:
            readers[x].append(node)

    def company(x: int) -> tuple[int, ...] | None:
        """Modules that are always read together, by gates of one kind, act as one."""
        if x ^ 1 in readers or not visits.is_module(x >> 1):
            return None
        ops = {circuit.gate(node).op for node in readers[x]}
        return tuple(readers[x]) if len(ops) == 1 else None

    companies: dict[tuple[int, ...] | None, int] = {None: 0}
    company_of = {x: companies.setdefault(company(x), len(companies)) for x in readers}
    grouped: dict[int, list[list[int]]] = {}
    for node, gate in circuit.numbered():
        if not node % 1024:
            tick()
        if gate.op is Op.ATLEAST or len(gate.operands) <= 2:
            continue
        groups: dict[tuple[str, int], list[int]] = defaultdict(list)
        for cluster in _clusters(gate, visits):
            spans = (visits.span[x >> 1] for x in cluster)
            private = len(cluster) > 1 and all(visits.within(span, node) for span in spans)
            for x in cluster:
                if private and len(cluster) < len(gate.operands):
                    groups["cluster", cluster[0]].append(x)
                else:
                    groups[("company", company_of[x]) if company_of[x] else ("alone", x)].append(x)
        if 1 < len(groups) < len(gate.operands):
            grouped[node] = list(groups.values())
    if not grouped:
        return circuit
    builder = Builder(circuit.inputs)
    literals = [FALSE, *map(failed, range(circuit.inputs))]
    for node, gate in circuit.numbered():
        if node not in grouped:
            literals.append(builder.add(gate, literals))
            continue
        parts = [
            builder.add(Gate(gate.op, tuple(group)), literals)
            if group[1:]
            else literals[group[0] >> 1] ^ group[0] & 1
            for group in grouped[node]
        ]
        literals.append(builder.all(parts) if gate.op is Op.AND else builder.parity(parts))
    return builder.build(literals[circuit.output >> 1] ^ (circuit.output & 1))


def _clusters(gate: Gate, visits: _Visits) -> list[list[int]]:
    """A gate's operands, in groups that have nothing in common with each other."""
    clusters: list[list[int]] = []
    reach = -1
    for x in sorted(gate.operands, key=lambda x: visits.span[x >> 1]):
        start, end = visits.span[x >> 1]
        if start > reach:
            clusters.append([])
        clusters[-1].append(x)
        reach = max(reach, end)
    return clusters


def _cut(circuit: Circuit, output: int, unit_of: dict[int, int]) -> Module:
    """The gates from `output` down to the units already known."""
    inside, leaves = {output >> 1}, set()
    pending = [output >> 1]
    while pending:
        for x in circuit.gate(pending.pop()).operands:
            if x >> 1 in unit_of:
                leaves.add(x >> 1)
            elif x >> 1 not in inside:
                inside.add(x >> 1)
                pending.append(x >> 1)
    inputs, gates = sorted(leaves), sorted(inside)
    number = {node: i for i, node in enumerate([*inputs, *gates], 1)}
    local = tuple(
        Gate(op, tuple(number[x >> 1] << 1 | x & 1 for x in operands), threshold)
        for op, operands, threshold in map(circuit.gate, gates)
    )
    local_output = number[output >> 1] << 1 | output & 1
    return Module(Circuit(len(inputs), local, local_output), tuple(unit_of[x] for x in inputs))
