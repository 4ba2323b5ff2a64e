"""What is known of a system from its modules: solved, or with a finding for each that isn't."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from isoweight.core.result import Basis, Finding, Stratum, Treatment
from isoweight.core.strata import Floats, Strata
from isoweight.exact.algebra import LEAST_COST, PROBABILITY, Algebra, Pair, Tick, carry_on
from isoweight.exact.exact import Decomposition
from isoweight.exact.votes import failure_counts


def fewest_possible(modules: Decomposition, strata: Strata) -> float:
    """The fewest failures that are fatal and have any probability. Infinite if none are."""
    sure = strata.p[:, None] == 0
    down = np.where(strata.q[:, None] == 0, math.inf, 1.0 - sure)
    return float(modules.output(down, np.where(sure, math.inf, 0.0), LEAST_COST)[0] + sure.sum())


def solved_strata(strata: Strata, parts: Floats, fewest: float) -> tuple[Stratum, ...]:
    """From `Decomposition.contributions`."""
    rows, masses = [], failure_counts(strata)
    for k, (mass, part) in enumerate(zip(masses.tolist(), parts.tolist(), strict=True)):
        if math.isnan(part):
            rows.append(Stratum(k, mass, 0, 0, 0.0, Treatment.SKIPPED))
        elif mass or part:
            treatment = Treatment.EMPTY if k < fewest else Treatment.SOLVED
            rows.append(Stratum(k, max(mass, part), 0, 0, part, treatment))
    return tuple(rows)


@dataclass(frozen=True)
class _Given:
    """Stands in for a module's solution, with a probability for each case."""

    down: Floats
    cost: int = 0

    def evaluate(self, units: Sequence[Pair], algebra: Algebra, tick: Tick = carry_on) -> Pair:
        return self.down, 1 - self.down


def combined(modules: Decomposition, q: Floats, p: Floats, parts: Mapping[int, Finding]) -> Finding:
    """The system's finding from those of its unsolved modules, which it must rise with."""
    loosest = max(parts.values(), key=lambda x: (x.basis is Basis.SAMPLING, x.rel_error))
    if modules.top in parts:
        return loosest
    given = {}
    for j, (unit, x) in enumerate(parts.items()):
        nudged = [min(1, x.unreliability + x.std_error * (i == j)) for i in range(len(parts))]
        given[unit] = _Given(np.array([x.unreliability, *x.interval, *x.bounds, *nudged]))
    whole = modules.with_solutions(given)
    q, p = (np.repeat(x[:, None], 5 + len(parts), axis=1) for x in (q, p))
    down = whole.pairs(q, p, PROBABILITY)[whole.top][0]
    value, low, high, least, most, *moved = down.clip(0, 1).tolist()
    error = math.hypot(*(x - value for x in moved))
    interval, ends = (min(low, value), max(high, value)), (min(least, value), max(most, value))
    return Finding(loosest.route, value, error, interval, bounds=ends, basis=loosest.basis)
