"""Compiles a model's circuit to a pipeline."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.mapping import Mapping, mapped
from isoweight_models.logic.circuit import Circuit, Op

FaultBits = Callable[[int, int], Value]
"""Given a component and a stage: its fault bit in each copy, that many clocks after stage 0."""

_STEADY_DEPTH = 2


def pipeline(m: Module, mapping: Mapping, copies: int, fault_bits: FaultBits) -> Value:
    """Whether each of so many copies of the circuit is down, `mapping.latency` clocks late.

    Every signal has a bit for each copy. Registers have no reset.
    """
    circuit, tables = mapping.circuit, mapping.tables
    by_stage = defaultdict(list)
    for node, stage in mapping.stages.items():
        by_stage[stage].append(node)
    values: dict[int, Value] = {}

    def wire(value: Value, name: str) -> Signal:
        signal = Signal(copies, name=name)
        m.d.comb += signal.eq(value)
        return signal

    def leaf(node: int, stage: int) -> Value:
        if node not in values:
            bits = fault_bits(node - 1, stage) if node else Const(0, copies)
            values[node] = wire(bits, f"fault{node - 1}_{stage}")
        return values[node]

    def table(root: int, stage: int) -> Value:
        known = {node: leaf(node, stage) for node in sorted(tables[root])}
        for node in _cone(circuit, root, tables[root]):
            gate = circuit.gate(node)
            a, b = (~known[x >> 1] if x & 1 else known[x >> 1] for x in gate.operands)
            known[node] = wire(a & b if gate.op is Op.AND else a ^ b, f"gate{node}")
        return known[root]

    output = circuit.output >> 1
    for stage in range(mapping.latency):
        for node in by_stage[stage]:
            values[node] = table(node, stage)
        if stage == mapping.latency - 1:
            values[output] = leaf(output, stage) ^ Const(circuit.output & 1, 1).replicate(copies)
        kept = {x: value for x, value in values.items() if mapping.last_use.get(x, 0) > stage}
        values = {x: Signal(copies, name=f"stage{stage}_{x}", reset_less=True) for x in kept}
        m.d.sync += [values[node].eq(value) for node, value in kept.items()]
    return values[output]


def _cone(circuit: Circuit, root: int, leaves: frozenset[int]) -> list[int]:
    inside, pending = set(), [root]
    while pending:
        if (node := pending.pop()) not in leaves and node not in inside:
            inside.add(node)
            pending += (x >> 1 for x in circuit.gate(node).operands)
    return sorted(inside)


class Evaluator(wiring.Component):
    """One copy of the circuit, for masks that come too slowly to need a lane.

    Parameters:
        circuit: The model's circuit.

    Members:
        mask: The fault mask. It must stand still for `latency` clocks.
        fatal: Whether the system is then down.

    Attributes:
        latency: Clocks from a new mask to its verdict.
    """

    mask: Signal
    fatal: Signal

    def __init__(self, circuit: Circuit) -> None:
        self._mapping = mapped(circuit, _STEADY_DEPTH)
        self.latency = self._mapping.latency
        super().__init__({"mask": In(circuit.inputs), "fatal": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The mask stands still, so later stages need no older copy of it.
        fatal = pipeline(m, self._mapping, 1, lambda component, stage: Cat(self.mask[component]))
        m.d.comb += self.fatal.eq(fatal)
        return m
