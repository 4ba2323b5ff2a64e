"""The most probable minimal cuts: sets of failures that are fatal, and have no part that is."""

import heapq
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from isoweight.analyses.solver import Solver
from isoweight.core.problem import Problem
from isoweight.core.result import Stop
from isoweight.core.strata import Floats
from isoweight.estimators.proofs import quick_cuts
from isoweight.estimators.run import Halt
from isoweight.exact.algebra import LEAST_COST, Algebra, Pair
from isoweight.exact.exact import without_certainties
from isoweight.exact.likely_cuts import Cut
from isoweight.inspection.likeliest import SearchTimedOut, by_maxsat, cost
from isoweight.inspection.vector import shrunk
from isoweight_models.logic.circuit import Circuit

_SEARCH_SECONDS, _LEAST_SECONDS = 20.0, 0.2
_MOST_TAGGED = 20_000


@dataclass(frozen=True)
class Pattern:
    """`probability` is that all of these have failed, whatever the others have done."""

    failures: tuple[str, ...]
    probability: float


def likeliest(solver: Solver, q: Floats, wanted: int) -> tuple[tuple[Pattern, ...], int]:
    """Up to so many patterns, and how many of them, from the first, are proved to lead.

    Components that are sure to have failed are taken as given, and left out of the patterns.
    """
    if not wanted:
        return (), 0
    solver.run.begin("finding the likeliest fatal patterns")
    costs = {i: cost(x) for i, x in enumerate(q.tolist()) if 0 < x < 1}
    circuit = without_certainties(Problem(solver.system.circuit, tuple(q.tolist())))
    solved = solver.modules.solved and len(q) <= _MOST_TAGGED
    search = _by_modules(solver, q, costs) if solved else _by_maxsat(solver, circuit, costs)
    cuts: list[Cut] = []
    finished = False
    with suppress(Halt):
        for cut in islice(search, wanted):
            cuts.append(cut)  # one at a time, to keep what was found if the time runs out
        finished = True
    proved = len(cuts)
    if not finished:
        guesses = _guesses(circuit, q, wanted, max(_LEAST_SECONDS, solver.run.seconds_left / 8))
        cuts += [cut for cut in guesses if cut not in cuts][: wanted - proved]
        solver.run.notices.append(
            f"the search for fatal patterns ran out of time after {proved}: "
            "any listed after those are fatal, but likelier ones may exist"
        )
    names = [component.name for component in solver.system.components]
    listed = (sorted(cut) for cut in cuts)
    return tuple(Pattern(tuple(names[i] for i in x), float(q[x].prod())) for x in listed), proved


def _by_modules(solver: Solver, q: Floats, costs: dict[int, int]) -> Iterator[Cut]:
    """Lawler's method: take the cheapest fatal set, and split the rest by which member they lack.

    The exact solution, run with minimum for sum, gives the cheapest cost in any part of the space.
    With the set itself in the low bits of its cost, it gives the set too.
    """
    n, modules = len(q), solver.modules
    never = 1 << (n + 80)
    tagged = Algebra(np.minimum, np.add, never, 0, lambda x: x >> n if x < never else math.inf)
    plain = np.array([costs.get(i, 0 if q[i] else math.inf) for i in range(n)], float)
    marked = np.array(
        [costs[i] << n | 1 << i if i in costs else 0 if q[i] else never for i in range(n)], object
    )

    def odds(prices: Floats, parts: Sequence[tuple[Cut, Cut]], barred: float) -> Pair:
        down = np.repeat(prices[:, None], len(parts), axis=1)
        up = np.zeros_like(down)
        up[q == 1] = barred
        for j, (within, outside) in enumerate(parts):
            up[list(within), j] = down[list(outside), j] = barred
        return down, up

    found: list[Cut] = []
    heap: list[tuple[float, int, Cut, Cut]] = []
    parts, arrivals = [(Cut(), Cut())], count()
    while True:
        if parts:
            least = modules.output(*odds(plain, parts, math.inf), LEAST_COST)
            for price, part in zip(least.tolist(), parts, strict=True):
                if price < math.inf:
                    heapq.heappush(heap, (price, -next(arrivals), *part))
        if not heap:
            return
        *_, within, outside = heapq.heappop(heap)
        bits = int(modules.output(*odds(marked, [(within, outside)], never), tagged)[0])
        cheapest = Cut(i for i in costs if bits >> i & 1)
        # Any fatal part of this set is cheaper, and so holds a cut that has been found already.
        cut = next((cut for cut in found if cut <= cheapest), None)
        if cut is None:
            found.append(cut := cheapest)
            yield cut
        solver.run.tick()
        free = sorted(cut - within)
        parts = [(within.union(free[:j]), outside | {i}) for j, i in enumerate(free)]
        parts = [part for part in parts if not any(cut <= part[0] for cut in found)]


def _by_maxsat(solver: Solver, circuit: Circuit, costs: dict[int, int]) -> Iterator[Cut]:
    try:
        yield from by_maxsat(circuit, costs, min(_SEARCH_SECONDS, solver.run.seconds_left / 4))
    except SearchTimedOut:
        raise Halt(Stop.MAX_SECONDS) from None


def _guesses(circuit: Circuit, q: Floats, wanted: int, seconds: float) -> list[Cut]:
    """Likely cuts from the wiring, each checked and pared down while the time lasts."""

    def fatal(some: Sequence[int]) -> bool:
        return circuit.fails(sum(1 << i for i in some))

    def rarity(cut: Cut) -> tuple[float, list[int]]:
        return -float(q[list(cut)].prod()), sorted(cut)

    deadline = time.monotonic() + seconds
    candidates = sorted(quick_cuts(Problem(circuit, tuple(q.tolist()))), key=rarity)
    listed = (sorted(cut, key=lambda i: -q[i]) for cut in candidates[: 4 * wanted + 20])
    found: set[Cut] = set()
    for cut in listed:
        if found and time.monotonic() > deadline:
            break
        if fatal(cut):
            found.add(Cut(shrunk(cut, fatal)))
    return sorted(found, key=rarity)
