"""Proves how many failures a system is sure to survive, from its wiring and then by SAT."""

import math
from typing import NamedTuple

from isoweight.exact.algebra import Tick, carry_on
from isoweight.exact.cnf import clauses, variable
from isoweight_models.logic.circuit import Circuit, Op, failed
from isoweight_models.logic.rewriting import fan_out
from isoweight_models.support.sat import interruptible

_MOST_GATES = 100_000
_MOST_COUNTER_CLAUSES = 500_000
_SLICE = 1_000_000
"""Propagations between looks at the clock."""

QUICK_PROOF = 300_000
"""Propagations for a proof that every run can afford."""


class Survival(NamedTuple):
    survives: int
    """No set of this many failures, or fewer, is fatal. -1 if not even none is known to be safe."""
    smallest_cut: frozenset[int] | None = None
    """A fatal set of one more, if one was found. Then the bound is the best there is."""


def prove_survival(
    circuit: Circuit, known: int, propagations: int, tick: Tick = carry_on
) -> Survival:
    """Raise a `known` bound as far as a budget of SAT work allows.

    The budget counts work and not time, so that the outcome is the same on every machine.
    """
    n = circuit.inputs
    survives = int(min(n, max(known, _fewest_by_wiring(circuit) - 1)))
    if survives == n or len(circuit.gates) > _MOST_GATES:
        return Survival(survives)
    from pysat.card import ITotalizer
    from pysat.solvers import Glucose4

    plain = circuit.two_input
    faults = [variable(failed(i)) for i in range(n)]
    with (
        interruptible(),
        Glucose4(bootstrap_with=clauses(plain)) as solver,
        ITotalizer(lits=faults, ubound=0, top_id=plain.nodes) as counter,
    ):
        solver.set_phases([-fault for fault in faults])
        added = 0
        while survives < n and n * (survives + 2) <= _MOST_COUNTER_CLAUSES:
            tick()
            tried = survives + 1
            if tried < n:
                counter.increase(ubound=tried)
                solver.append_formula(counter.cnf.clauses[added:])
                added = len(counter.cnf.clauses)
            left = propagations - solver.accum_stats()["propagations"]
            solver.prop_budget(min(max(1, left), _SLICE))
            # Expecting an interrupt keeps PySAT's handler out: Ctrl-C waits for the slice to end.
            at_most = [-counter.rhs[tried]] if tried < n else []
            answer = solver.solve_limited(at_most, expect_interrupt=True)
            if answer is None and left > _SLICE:
                continue
            if answer is None:
                break
            if answer:
                true = set(solver.get_model())
                return Survival(survives, frozenset(i for i in range(n) if faults[i] in true))
            survives = tried
    return Survival(survives)


def _fewest_by_wiring(circuit: Circuit) -> float:
    """A lower bound on the failures that make the output true.

    What operands need adds up when they have no component in common. Otherwise it may overlap.
    """
    fewest = [math.inf, 0.0] + [1.0, 0.0] * circuit.inputs
    support: dict[int, int] = {}
    readers = fan_out(circuit)
    for node, (op, operands, threshold) in circuit.numbered():
        union, apart = 0, True
        for x in operands:
            below = support[x >> 1] if x >> 1 > circuit.inputs else 1 << (x >> 1)
            apart = apart and not union & below
            union |= below
            readers[x >> 1] -= 1
            if not readers[x >> 1]:  # all of them at once could take gigabytes
                support.pop(x >> 1, None)
        support[node] = union
        needed = len(operands) if op is Op.AND else threshold
        for sign, count in ((0, needed), (1, len(operands) - needed + 1)):
            cheapest = sorted(fewest[x ^ sign] for x in operands)[:count]
            fewest.append(0 if op is Op.XOR else sum(cheapest) if apart else cheapest[-1])
    return fewest[circuit.output]
