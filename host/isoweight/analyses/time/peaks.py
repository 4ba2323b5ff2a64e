"""When a probability that can fall again may peak, and the most that it has been so far."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from isoweight.analyses.time.ageing import Lives
from isoweight.core.strata import Floats
from isoweight.core.times import Schedule, schedules
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Law
from isoweight_models.systems.system import System

SHORTEST, LONGEST = 1e-9, 1e15
A_DECADE = 256


def grid(a_decade: int) -> list[float]:
    decades = round(math.log10(LONGEST / SHORTEST))
    return [0.0, *np.geomspace(SHORTEST, LONGEST, decades * a_decade + 1).tolist()]


def with_tests(times: Sequence[float], tests: Iterable[Schedule]) -> list[float]:
    """These rising times and, within their span, each schedule's last test before each."""
    edges = (t for schedule in tests for hours in times for t in schedule.before(hours))
    return sorted({*times, *(t for t in edges if times[0] < t < times[-1])})


class Highest:
    """Each component's greatest probability from the start up to a time."""

    def __init__(self, system: System, pulse: Callable[[], None]) -> None:
        self._laws, self._pulse = [component.law for component in system.components], pulse
        self._records: dict[Law, tuple[list[float], list[float]]] = {
            law: (with_tests(grid(A_DECADE), schedules([law])), [])
            for law in set(self._laws)
            if Lives.row(law) is None
        }

    def by(self, times: Sequence[float]) -> Floats:
        """[component, time]"""
        rows = {law: [self._highest(law, t) for t in times] for law in set(self._laws)}
        return np.array([rows[law] for law in self._laws], float).reshape(-1, len(times))

    def _highest(self, law: Law, hours: float) -> float:
        if law not in self._records:
            return law.probability(hours)
        self._pulse()
        times, records = self._records[law]
        passed = bisect_right(times, hours)
        for t in times[len(records) : passed]:
            records.append(max([_at_most(law, t), *records[-1:]]))
        return max(records[passed - 1], _at_most(law, hours))


def _at_most(law: Law, hours: float) -> float:
    """A formula such as λt is no probability at a late time, and then only 1 bounds it."""
    try:
        return law.probability(hours)
    except InputError:
        return 1.0
