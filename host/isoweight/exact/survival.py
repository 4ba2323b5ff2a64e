"""Proves how many failures a system is sure to survive, from its wiring and then by SAT."""

import math
from typing import NamedTuple

from isoweight.exact.cnf import clauses, interruptible, variable
from isoweight_models.logic.circuit import Circuit, Op, failed

_MOST_GATES = 100_000
_MOST_COUNTER_CLAUSES = 500_000


class Survival(NamedTuple):
    survives: int
    """No set of this many failures, or fewer, is fatal. -1 if not even none is known to be safe."""
    smallest_cut: frozenset[int] | None = None
    """A fatal set of one more, if one was found. Then the bound is the best there is."""


def prove_survival(circuit: Circuit, known: int, propagations: int) -> Survival:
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
            tried = survives + 1
            if tried < n:
                counter.increase(ubound=tried)
                solver.append_formula(counter.cnf.clauses[added:])
                added = len(counter.cnf.clauses)
            solver.prop_budget(max(1, propagations - solver.accum_stats()["propagations"]))
            answer = solver.solve_limited([-counter.rhs[tried]] if tried < n else [])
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
    support = [0] + [1 << i for i in range(circuit.inputs)]
    for op, operands, threshold in circuit.gates:
        union, apart = 0, True
        for x in operands:
            apart = apart and not union & support[x >> 1]
            union |= support[x >> 1]
        support.append(union)
        needed = len(operands) if op is Op.AND else threshold
        for sign, count in ((0, needed), (1, len(operands) - needed + 1)):
            cheapest = sorted(fewest[x ^ sign] for x in operands)[:count]
            fewest.append(0 if op is Op.XOR else sum(cheapest) if apart else cheapest[-1])
    return fewest[circuit.output]
