"""A system's components at many times at once, and the instants at which their laws jump."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from isoweight.core.strata import Floats
from isoweight_models.laws import basic
from isoweight_models.laws.basic import Law
from isoweight_models.laws.formula import Formula
from isoweight_models.systems.system import System

# Clenshaw–Curtis points. They include a panel's ends, so no cliff can hide between two panels.
CHEBYSHEV = chebyshev.chebpts2(17)
# Tests are followed for about a thousand years.
_LAST_TEST = 1e7
# A law jumps at a test, so it is read this share of the time to either side.
BESIDE = 1e-13
# By its number of arguments, where a periodic test has its interval, first time and duration.
_SCHEDULES = {4: (1, 2), 5: (2, 3), 11: (3, 4, 6)}


def probabilities(system: System, times: Sequence[float]) -> Floats:
    """[component, time]. Components with equal laws share the work."""
    rows: dict[Law, list[float]] = {}
    for component in system.components:
        if (law := component.law) not in rows:
            asked = times if law.timed else times[:1]
            rows[law] = [law.probability(t) for t in asked] * (len(times) // len(asked))
    table = [rows[component.law] for component in system.components]
    return np.array(table, float).reshape(-1, len(times))


def tails(system: System, times: Sequence[float]) -> tuple[Floats, Floats]:
    """The `probabilities`, and those of being up, each at full precision."""
    q = probabilities(system, times)
    p, found = 1 - q, dict[tuple[Law, int], float]()
    for i, j in np.argwhere(q > 0.5).tolist():
        key = system.components[i].law, j
        if key not in found:
            found[key] = basic.tails(key[0], times[j])[1]
        p[i, j] = found[key]
    return q, p


class Schedule(NamedTuple):
    interval: float
    first: float
    duration: float = 0.0

    def before(self, hours: float) -> list[float]:
        """Both sides of the start and of the end of the last test to begin by then."""
        if not self.first <= hours <= _LAST_TEST:
            return []
        start = self.first + (hours - self.first) // self.interval * self.interval
        return [t * (1 + x) for t in {start, start + self.duration} for x in (-BESIDE, BESIDE)]


def schedules(laws: Iterable[Law]) -> set[Schedule]:
    """Those of the periodic tests in these laws."""
    found = set()
    for steps in {law.steps for law in laws if isinstance(law, Formula)}:
        for step in steps:
            if step.operation == "periodic-test":
                parts = [steps[step.arguments[i]] for i in _SCHEDULES[len(step.arguments)]]
                if all(part.operation == "number" for part in parts) and parts[0].value > 0:
                    found.add(Schedule(*(part.value for part in parts)))
    return found


def chebyshev_weights(points: Floats) -> Floats:
    """Those that integrate every polynomial of low enough degree over −1…1."""
    integrals = [0 if k % 2 else 2 / (1 - k * k) for k in range(len(points))]
    return np.asarray(np.linalg.solve(chebyshev.chebvander(points, len(points) - 1).T, integrals))
