"""Minimal cuts in order of probability, from a decision diagram or else by MaxSAT."""

import heapq
import math
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from isoweight.core.deadline import Deadline, OutOfTime
from isoweight.exact.cnf import clauses, variable
from isoweight.inspection.mask_set import Failures, MaskSet
from isoweight.inspection.search import NODES
from isoweight_models.logic.circuit import Circuit, failed
from isoweight_models.support.messages import argument
from isoweight_models.support.sat import interruptible

# Costs are whole numbers, so that sums are exact: this many to a factor of e in probability.
GRAIN = 1 << 30
# A failure that never happens costs more than any probability that a double can hold.
_NEVER = 750
# Budgets are rounded up to a multiple of this, so that few are met at any node.
_STEP = 2 * GRAIN
_MOST_ENTRIES = 4_000_000
_EMPTY, _UNIT = 0, 1


class SearchTimedOut(Exception):
    """`by_maxsat` used up its seconds."""


class _TooLarge(Exception):
    pass


def cost(probability: float) -> int:
    """Above 0, so that a part of a set is always cheaper than the whole."""
    return 1 + round((-math.log(probability) if probability else _NEVER) * GRAIN)


def likeliest_cuts(
    circuit: Circuit, q: Sequence[float], cutoff: float, largest: int, seconds: float | None
) -> Iterator[Failures]:
    """The minimal cuts of up to `largest` failures, most probable first, down to about `cutoff`.

    None at or above `cutoff` is left out. One that is below it by a rounding error may be given.
    """
    deadline, ends = Deadline(seconds), time.monotonic() + (seconds or math.inf)
    costs = list(map(cost, q))
    most = cost(cutoff) + 2 * len(q) if cutoff else sum(costs)
    given: set[Failures] = set()
    try:
        masks = MaskSet.of(circuit, NODES, deadline.tick)
        if masks is not None:
            for cut in _CutFamily(masks, costs, deadline).cheapest_first(most, largest):
                given.add(cut)
                yield cut
            return
    except _TooLarge:
        pass
    try:
        for found in by_maxsat(circuit, dict(enumerate(costs)), ends - time.monotonic()):
            if sum(costs[i] for i in found) > most:
                return
            if len(found) <= largest and (cut := tuple(sorted(found))) not in given:
                yield cut
    except SearchTimedOut:
        raise OutOfTime(
            f"no answer within {seconds:g} s; raise {argument('max_seconds')}"
        ) from None


def by_maxsat(
    circuit: Circuit, costs: Mapping[int, int], seconds: float
) -> Iterator[frozenset[int]]:
    """Minimal cuts, cheapest first. The circuit reads only the components that have a cost."""
    from pysat.examples.rc2 import RC2Stratified
    from pysat.formula import WCNF

    if not costs:
        yield from [frozenset[int]()] * circuit.fails(0)
        return
    formula = WCNF()
    formula.extend(clauses(circuit.two_input))
    for i, price in costs.items():
        formula.append([-variable(failed(i))], weight=price)
    late = threading.Event()
    # Hardening would discard the runners-up, which are wanted too.
    tuning = {"solver": "g4", "exhaust": True, "minz": True, "nohard": True}
    with interruptible(), RC2Stratified(formula, **tuning) as search:

        def give_up() -> None:
            late.set()
            search.interrupt()

        timer = threading.Timer(min(max(0.0, seconds), threading.TIMEOUT_MAX), give_up)
        timer.daemon = True
        timer.start()
        try:
            while not late.is_set() and (model := search.compute(expect_interrupt=True)):
                true = set(model)
                cut = frozenset(i for i in costs if variable(failed(i)) in true)
                yield cut
                if not cut:
                    return
                search.add_clause([-variable(failed(i)) for i in cut])
        finally:
            timer.cancel()
            timer.join()
    if late.is_set():
        raise SearchTimedOut


class _CutFamily:
    """The minimal cuts as a zero-suppressed diagram, built only as far as a budget of cost reaches.

    The recurrence is from A. Rauzy, "New algorithms for fault trees analysis". A node is a level,
    the family of sets that hold that level's component, and the family of those that don't.
    """

    def __init__(self, masks: MaskSet, costs: Sequence[int], deadline: Deadline) -> None:
        self._masks, self._deadline = masks, deadline
        self._costs = [costs[i] for i in masks.order]
        self._fatal = masks.least_costs(costs)
        self._nodes = [(len(costs), _EMPTY, _EMPTY)] * 2
        self._least: list[float] = [math.inf, 0]
        self._fewest: list[float] = [math.inf, 0]
        self._unique: dict[tuple[int, int, int], int] = {}
        self._minimal: dict[int, tuple[float, int]] = {}
        self._pruned: dict[tuple[int, int], int] = {}

    def cheapest_first(self, most: int, largest: int) -> Iterator[Failures]:
        """The budget grows in rounds, so that a caller who wants a few cuts pays for a few."""
        done, budget, step = -1, self._fatal[self._masks.root], _STEP
        while done < most and budget < math.inf:
            budget = min(most, budget + step)
            with _recursing(len(self._costs)):
                family = self._within(self._masks.root, budget)
            yield from (cut for price, cut in self._sets(family, budget, largest) if price > done)
            done, step = int(budget), step + step // 2

    def _sets(self, family: int, budget: float, largest: int) -> Iterator[tuple[int, Failures]]:
        # Among equal costs the newest goes first, or a tie of a billion sets would fill the heap.
        heap: list[tuple[float, int, int, int, Failures]] = []
        arrivals = 0

        def offer(node: int, spent: int, chosen: Failures) -> None:
            nonlocal arrivals
            if spent + self._least[node] <= budget and len(chosen) + self._fewest[node] <= largest:
                arrivals -= 1
                heapq.heappush(heap, (spent + self._least[node], arrivals, node, spent, chosen))

        offer(family, 0, ())
        while heap:
            self._deadline.tick()
            *_, node, spent, chosen = heapq.heappop(heap)
            if node == _UNIT:
                yield spent, tuple(sorted(chosen))
                continue
            level, holding, lacking = self._nodes[node]
            offer(lacking, spent, chosen)
            offer(holding, spent + self._costs[level], (*chosen, self._masks.order[level]))

    def _within(self, edge: int, budget: float) -> int:
        """Every minimal cut within the budget, and some dearer sets that are fatal too."""
        if self._fatal[edge] > budget:
            return _EMPTY
        if not self._fatal[edge]:
            return _UNIT
        reach, family = self._minimal.get(edge, (-1, _EMPTY))
        if reach < budget:
            reach = -(-budget // _STEP) * _STEP
            level, if_failed, if_working = self._masks.branches(edge)
            lacking = self._within(if_working, reach)
            holding = self._without(self._within(if_failed, reach - self._costs[level]), lacking)
            family = self._node(level, holding, lacking)
            self._minimal[edge] = reach, family
        return family

    def _without(self, family: int, cuts: int) -> int:
        """The sets of `family` that hold none of `cuts`."""
        level, holding, lacking = self._nodes[family]
        while self._nodes[cuts][0] < level:
            cuts = self._nodes[cuts][2]
        if cuts == _EMPTY or family == _EMPTY:
            return family
        if cuts in (_UNIT, family):
            return _EMPTY
        known = self._pruned.get((family, cuts))
        if known is None:
            if self._nodes[cuts][0] == level:
                _, theirs, others = self._nodes[cuts]
                holding = self._without(holding, theirs)
            else:
                others = cuts
            holding, lacking = self._without(holding, others), self._without(lacking, others)
            known = self._node(level, holding, lacking)
            self._pruned[family, cuts] = known
        return known

    def _node(self, level: int, holding: int, lacking: int) -> int:
        self._deadline.tick()
        if len(self._nodes) + len(self._pruned) > _MOST_ENTRIES:
            raise _TooLarge
        if holding == _EMPTY:
            return lacking
        node = self._unique.setdefault((level, holding, lacking), len(self._nodes))
        if node == len(self._nodes):
            self._nodes.append((level, holding, lacking))
            self._least.append(min(self._costs[level] + self._least[holding], self._least[lacking]))
            self._fewest.append(min(1 + self._fewest[holding], self._fewest[lacking]))
        return node


@contextmanager
def _recursing(levels: int) -> Iterator[None]:
    """Calls from Python to Python take no room on the C stack, so the limit may be raised."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + 2 * levels)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
