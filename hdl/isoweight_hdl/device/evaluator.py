"""Compiles a model's circuit to a pipeline."""

from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from isoweight_models.logic.circuit import Circuit, Op

_LUT_INPUTS = 4
_STAGE_DEPTH = 2


def _lut_levels(circuit: Circuit) -> list[int]:
    """How many look-up tables deep each node is, when each gate joins its operands' if it fits."""
    levels = [0] * circuit.nodes
    supports = [frozenset([node]) for node in range(circuit.nodes)]
    for node, gate in circuit.numbered():
        operands = [x >> 1 for x in gate.operands]
        level = max(levels[x] for x in operands)
        joined = frozenset().union(*(supports[x] if levels[x] == level else {x} for x in operands))
        if level and len(joined) <= _LUT_INPUTS:
            levels[node], supports[node] = level, joined
        else:
            levels[node], supports[node] = level + 1, frozenset(operands)
    return levels


class _Schedule(NamedTuple):
    """The stage in which each node is computed, and the last in which it is read."""

    circuit: Circuit
    stages: list[int]
    last_use: dict[int, int]

    @property
    def latency(self) -> int:
        return self.last_use[self.circuit.output >> 1]


@lru_cache(maxsize=4)
def _schedule(circuit: Circuit) -> _Schedule:
    circuit = circuit.two_input
    stages = [max(level - 1, 0) // _STAGE_DEPTH for level in _lut_levels(circuit)]
    last_use = {circuit.output >> 1: stages[circuit.output >> 1] + 1}
    for node, gate in circuit.numbered():
        for x in gate.operands:
            last_use[x >> 1] = max(last_use.get(x >> 1, 0), stages[node])
    return _Schedule(circuit, stages, last_use)


def evaluator_cells(circuit: Circuit) -> int:
    """About how many logic cells, of a look-up table and a register each, an evaluator takes."""
    circuit, stages, last_use = _schedule(circuit)
    return len(circuit.gates) // 3 + sum(last - stages[node] for node, last in last_use.items())


class Evaluator(wiring.Component):
    """`fatal` says whether the system is down under the `mask` of `latency` clocks ago.

    It takes a mask every clock and never stalls. Registers stand about two look-up tables apart,
    and have no reset.
    """

    mask: Signal
    fatal: Signal

    def __init__(self, circuit: Circuit) -> None:
        self._schedule = _schedule(circuit)
        self.latency = self._schedule.latency
        super().__init__({"mask": In(circuit.inputs), "fatal": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        circuit, stages, last_use = self._schedule
        gates_of = defaultdict(list)
        for node, gate in circuit.numbered():
            gates_of[stages[node]].append((node, gate))

        values = dict(enumerate([Const(0, 1), *self.mask]))

        def read(literal: int) -> Any:
            return ~values[literal >> 1] if literal & 1 else values[literal >> 1]

        for stage in range(self.latency):
            for node, gate in gates_of[stage]:
                a, b = map(read, gate.operands)
                values[node] = Signal(name=f"gate{node}")
                m.d.comb += values[node].eq(a & b if gate.op is Op.AND else a ^ b)
            kept = [node for node in values if last_use.get(node, 0) > stage]
            register = Signal(len(kept), name=f"stage{stage}", reset_less=True)
            m.d.sync += register.eq(Cat(values[node] for node in kept))
            values = dict(zip(kept, register, strict=True))
        m.d.comb += self.fatal.eq(read(circuit.output))
        return m
