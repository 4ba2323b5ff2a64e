"""Solves a module by fixing the units that its parts share, which leaves the parts independent.

Each gate then has a closed recurrence. This is the method for subsystems with common processors
in chapter 5 of V. O. Romankevich's dissertation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isoweight.exact.algebra import Algebra, Pair, Tick, carry_on
from isoweight.exact.votes import wide_vote
from isoweight_models.logic.circuit import Circuit, Op
from isoweight_models.logic.rewriting import fan_out

_MOST_COST = 1 << 24
# Beyond so many operands, a step of Python for each costs more than the arithmetic.
_WIDE = 64


@dataclass(frozen=True)
class Conditioned:
    circuit: Circuit
    shared: tuple[int, ...]
    cost: int

    @classmethod
    def of(cls, circuit: Circuit) -> Conditioned | None:
        """None if there are too many shared units to go through all their states."""
        common = [readers > 1 for readers in fan_out(circuit)]
        for node in range(circuit.nodes - 1, circuit.inputs, -1):
            for x in circuit.gate(node).operands:
                common[x >> 1] |= common[node]
        shared = tuple(i for i in range(circuit.inputs) if common[i + 1])
        cost = sum(len(g.operands) * (g.threshold + 1) for g in circuit.gates) << len(shared)
        return cls(circuit, shared, cost) if not shared or cost <= _MOST_COST else None

    def evaluate(self, units: Sequence[Pair], algebra: Algebra, tick: Tick = carry_on) -> Pair:
        true, false = read(self.pairs(units, algebra, tick), self.circuit.output)
        either, both = algebra.either, algebra.both
        for unit in reversed(self.shared):
            down, up = units[unit]
            true = either(both(down, true[0]), both(up, true[1]))
            false = either(both(down, false[0]), both(up, false[1]))
        return true, false

    def pairs(self, units: Sequence[Pair], algebra: Algebra, tick: Tick) -> list[Pair]:
        """Each node's, in each state of the shared units."""
        pairs = self.leaves(units, algebra)
        for op, operands, threshold in self.circuit.gates:
            tick()
            listed = [read(pairs, x) for x in operands]
            if op is Op.ATLEAST and len(listed) > _WIDE:
                pairs.append(wide_vote(listed, threshold, algebra, tick))
            elif op is Op.ATLEAST:
                pairs.append(_vote(listed, threshold, algebra))
            else:
                pairs.append((_all if op is Op.AND else _parity)(listed, algebra))
        return pairs

    def leaves(self, units: Sequence[Pair], algebra: Algebra) -> list[Pair]:
        """The pairs of the constant and the inputs.

        Each shared unit gets an axis of its own, so a gate pays only for those that it reads.
        The last one's comes first, and index 0 is true.
        """
        pairs = [(np.array([algebra.never]), np.array([algebra.always])), *units]
        for axis, unit in enumerate(self.shared):
            fixed = np.array([algebra.always, algebra.never]).reshape(2, *[1] * (axis + 1))
            pairs[unit + 1] = fixed, fixed[::-1]
        return pairs


def read(pairs: Sequence[Pair], literal: int) -> Pair:
    true, false = pairs[literal >> 1]
    return (false, true) if literal & 1 else (true, false)


def _all(operands: Sequence[Pair], algebra: Algebra) -> Pair:
    true, false = operands[0]
    for on, off in operands[1:]:
        true, false = algebra.both(true, on), algebra.either(false, algebra.both(true, off))
    return true, false


def _parity(operands: Sequence[Pair], algebra: Algebra) -> Pair:
    either, both = algebra.either, algebra.both
    odd, even = operands[0]
    for on, off in operands[1:]:
        odd, even = either(both(odd, off), both(even, on)), either(both(odd, on), both(even, off))
    return odd, even


def _vote(operands: Sequence[Pair], threshold: int, algebra: Algebra) -> Pair:
    """The k-out-of-n recurrence. Entry j of `counts` is for j operands true so far."""
    either, both = algebra.either, algebra.both
    dimensions = max(on.ndim for on, _ in operands)
    counts = np.full((threshold, *[1] * dimensions), algebra.never)
    counts[0] = algebra.always
    reached = np.array([algebra.never])
    for on, off in sorted(operands, key=lambda pair: pair[0].ndim):
        more = both(counts, on)
        reached = either(reached, more[-1])
        counts = both(counts, off)
        counts[1:] = either(counts[1:], more[:-1])
    return reached, either.reduce(counts)
