"""The fault sets that explain a syndrome, found by SAT among the processors that are still open."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pysat.card import ITotalizer
from pysat.solvers import Gluecard4

from isoweight.core.deadline import Deadline
from isoweight.diagnosis.knowledge import Knowledge, Result
from isoweight_models.support.sat import interruptible

MOST_LISTED = 200
_PROPAGATIONS = 1_000_000
_MOST_COUNTER_CLAUSES = 100_000

FaultSet = frozenset[int]


class Findings(NamedTuple):
    """The processors that are faulty in every explanation, and those that are in just some.

    `explanations` is all of them, smallest first, or None if there are over `MOST_LISTED`.
    """

    faulty: FaultSet
    undetermined: FaultSet
    explanations: Sequence[FaultSet] | None


def explain(n: int, faults: int, results: Sequence[Result], deadline: Deadline) -> Findings | None:
    """None if no set of up to `faults` faulty processors could have given these results."""
    known = Knowledge(n, faults, results)
    known.clear_the_well_backed(deadline)
    if known.contradicted:
        return None
    settled = frozenset(known.faulty)
    if not known.open():
        return Findings(settled, frozenset(), [settled])
    with _search(known, deadline) as search:
        found = search.some(MOST_LISTED + 1)
        if not found:
            return None
        always, ever = set(found[0]).intersection(*found), set().union(*found)
        if len(found) > MOST_LISTED:
            search.widen(min(found, key=len), always, ever)
            return Findings(settled | always, frozenset(ever - always), None)
    listed = sorted((settled | x for x in found), key=lambda x: (len(x), sorted(x)))
    return Findings(settled | always, frozenset(ever - always), listed)


def fewest_faults(n: int, too_few: int, results: Sequence[Result], deadline: Deadline) -> int:
    """The size of the smallest explanation. There is one, as all n may be faulty."""
    enough, step = n, 1
    while too_few + 1 < enough:
        tried = min(too_few + step, (too_few + enough) // 2)
        known = Knowledge(n, tried, results)
        known.clear_the_well_backed(deadline)
        found = None
        if not known.contradicted:
            with _search(known, deadline) as search:
                found = search.find()
        if found is None:
            too_few, step = tried, 2 * step
        else:
            enough = len(known.faulty) + len(found)
    return enough


class _FaultSearch:
    """Each open processor has a variable that is true if it is faulty."""

    def __init__(self, solver: Gluecard4, known: Knowledge, deadline: Deadline) -> None:
        self._solver, self._known, self._deadline = solver, known, deadline
        self._variables = fault = {one: i for i, one in enumerate(known.open(), 1)}
        self._top = len(fault)
        disputes = []
        for tester, tested, passed in known.results:
            if tester in fault and tested in fault:
                solver.add_clause([fault[tester], -fault[tested] if passed else fault[tested]])
                disputes += [] if passed else [(tester, tested)]
        self._limit_faults(disputes)
        solver.set_phases([-variable for variable in range(1, self._top + 1)])

    def _fresh(self) -> int:
        self._top += 1
        return self._top

    def _limit_faults(self, disputes: Sequence[tuple[int, int]]) -> None:
        """Solvers count badly, so they are left to count only the faults that aren't certain.

        A backer of each side in a dispute makes a pair that holds a fault. Pairs with no member
        in common each take one from the allowance, and a second only if both are faulty.
        """
        spare, fault = self._known.spare, self._variables
        terms = dict(fault)
        unpaired = set(fault)
        for sides in disputes:
            self._deadline.tick()
            free = (filter(unpaired.__contains__, self._known.backers(side)) for side in sides)
            for a, b in zip(*free, strict=False):
                self._solver.add_clause([fault[a], fault[b]])
                unpaired -= {a, b}
                spare -= 1
                del terms[a]
                if a != b:
                    terms[b] = self._fresh()
                    self._solver.add_clause([-fault[a], -fault[b], terms[b]])
        literals = list(terms.values())
        if spare < 0:
            self._solver.add_clause([])
        elif len(literals) * spare > _MOST_COUNTER_CLAUSES:
            self._solver.add_atmost(literals, spare)
        elif spare < len(literals):
            # A tree of counters costs clauses, but lets the solver learn about partial sums.
            with ITotalizer(lits=literals, ubound=spare, top_id=self._top) as counter:
                self._solver.append_formula([*counter.cnf.clauses, [-counter.rhs[spare]]])
                self._top = max(self._top, counter.top_id)

    def find(self, *assumptions: int) -> FaultSet | None:
        while True:
            self._deadline.tick()
            self._solver.prop_budget(_PROPAGATIONS)
            answer = self._solver.solve_limited(assumptions)
            if answer:
                true = set(self._solver.get_model()[: len(self._variables)])
                return frozenset(one for one, x in self._variables.items() if x in true)
            if answer is not None:
                return None

    def some(self, most: int) -> list[FaultSet]:
        listing, found = self._fresh(), list[FaultSet]()
        while len(found) < most and (new := self.find(listing)) is not None:
            found.append(new)
            other = (-x if one in new else x for one, x in self._variables.items())
            self._solver.add_clause([-listing, *other])
        self._solver.add_clause([-listing])
        return found

    def widen(self, small: FaultSet, always: set[int], ever: set[int]) -> None:
        """Make `always` and `ever` true of all explanations, and not just of a sample."""
        for one, variable in self._variables.items():
            self._deadline.tick()
            # An explanation stays one if a processor is added to it together with its backers.
            if one not in ever and len(small.union(self._known.backers(one))) <= self._known.spare:
                ever.add(one)
            if one in always or one not in ever:
                unseen = -variable if one in always else variable
                if (new := self.find(unseen)) is None:
                    self._solver.add_clause([-unseen])
                else:
                    always &= new
                    ever |= new


@contextmanager
def _search(known: Knowledge, deadline: Deadline) -> Iterator[_FaultSearch]:
    with interruptible(), Gluecard4() as solver:
        yield _FaultSearch(solver, known, deadline)
