"""Finds fatal masks by SAT or by decision diagram. Each is easy where the other is hard.

The solver copes with large, irregular models, and diagrams with counting. So the solver gets a
little work first, then a diagram is tried, and then the solver has the time that is left.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

from pysat.card import ITotalizer
from pysat.solvers import Glucose4

from isoweight.core.deadline import Deadline
from isoweight.exact.cnf import clauses, variable
from isoweight.inspection.mask_set import Failures, MaskSet
from isoweight_models.logic.circuit import Builder, Circuit, failed, working
from isoweight_models.support.sat import interruptible

NODES = 1 << 22
_PROPAGATIONS = 2_000_000


class _TooHard(Exception):
    """The solver has used up its first, small budget."""


class Witness(NamedTuple):
    failures: Failures | None
    """A fatal set, or None if it is proved that there is none."""
    method: str


def witness(circuit: Circuit, deadline: Deadline) -> Witness:
    try:
        with _solver(circuit, deadline, patient=False) as solver:
            return Witness(solver.find(), "sat")
    except _TooHard:
        masks = MaskSet.of(circuit, NODES, deadline.tick)
    if masks is not None:
        return Witness(next(masks.smallest_first(), None), "diagram")
    with _solver(circuit, deadline, patient=True) as solver:
        return Witness(solver.find(), "sat")


def minimal_cuts(circuit: Circuit, largest: int, deadline: Deadline) -> Iterator[Failures]:
    """Each fatal set of up to `largest` failures with no fatal part, smallest first.

    With the supersets of the cuts already found ruled out, any smallest fatal set is the next.
    """
    found: list[Failures] = []

    def by_solver(patient: bool) -> Iterator[Failures]:
        with _solver(_without(circuit, found), deadline, patient) as solver:
            yield from solver.cuts(len(found[-1]) if found else 0, largest)

    def by_diagram() -> Iterator[Failures]:
        while True:
            masks = MaskSet.of(_without(circuit, found), NODES, deadline.tick)
            if masks is None:
                yield from by_solver(patient=True)
                return
            size, smallest = next(groupby(masks.smallest_first(), len), (math.inf, ()))
            if size > largest:
                return
            yield from smallest

    def either() -> Iterator[Failures]:
        try:
            yield from by_solver(patient=False)
        except _TooHard:
            yield from by_diagram()

    for cut in either():
        found.append(cut)
        yield cut
        deadline.tick()


def _without(circuit: Circuit, cuts: Sequence[Failures]) -> Circuit:
    builder = Builder(circuit.inputs)
    down = builder.embed(circuit, [failed(i) for i in range(circuit.inputs)])
    return builder.build(builder.all([down, *(builder.any(map(working, cut)) for cut in cuts)]))


class _Solver:
    def __init__(
        self, solver: Glucose4, circuit: Circuit, deadline: Deadline, patient: bool
    ) -> None:
        self._solver, self._deadline, self._patient = solver, deadline, patient
        self._nodes = circuit.nodes
        self._faults = [variable(failed(i)) for i in range(circuit.inputs)]
        solver.set_phases([-fault for fault in self._faults])

    def find(self, *assumptions: int) -> Failures | None:
        while True:
            self._solver.prop_budget(_PROPAGATIONS)
            answer = self._solver.solve_limited(assumptions)
            if answer:
                true = set(self._solver.get_model())
                return tuple(i for i, fault in enumerate(self._faults) if fault in true)
            if answer is not None:
                return None
            self._deadline.tick()
            if not self._patient:
                raise _TooHard

    def cuts(self, smallest: int, largest: int) -> Iterator[Failures]:
        n, added = len(self._faults), 0
        with ITotalizer(lits=self._faults, ubound=0, top_id=self._nodes) as counter:
            for size in range(smallest, largest + 1):
                self._deadline.tick()
                if self.find() is None:
                    return
                if size < n:
                    counter.increase(ubound=size)
                    self._solver.append_formula(counter.cnf.clauses[added:])
                    added = len(counter.cnf.clauses)
                while (cut := self.find(*([-counter.rhs[size]] if size < n else []))) is not None:
                    yield cut
                    if not cut:
                        return
                    self._solver.add_clause([-self._faults[i] for i in cut])


@contextmanager
def _solver(circuit: Circuit, deadline: Deadline, patient: bool) -> Iterator[_Solver]:
    plain = circuit.two_input
    with interruptible(), Glucose4(bootstrap_with=clauses(plain)) as solver:
        yield _Solver(solver, plain, deadline, patient)
