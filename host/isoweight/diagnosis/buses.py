"""Mutual testing over shared buses: its time, the best number of buses, and the groups."""

import math
from bisect import bisect_left
from dataclasses import asdict, dataclass
from typing import Any

from isoweight.core.display import Displayed
from isoweight.diagnosis.graphs import check_size
from isoweight_models.builders.checks import whole, within
from isoweight_models.errors import InputError
from isoweight_models.support import limits

_LEAST, _MOST = 1e-100, 1e100


@dataclass(frozen=True, kw_only=True)
class BusTimes:
    """How long each step takes, all in one unit. The dissertation's symbols are in brackets.

    Attributes:
        channel: The overhead for each processor on each bus [t_ch].
        read: Reading a signature [t_rs].
        self_test: A processor's test of itself [t_Ip].
        compare: Comparing a signature with its reference [t_eq].
        exchange: Exchanging a comparison's result between testers [t_rr].
        verdict: Forming the overall result [t_res].
    """

    channel: float
    read: float
    self_test: float = 0
    compare: float = 0
    exchange: float = 0
    verdict: float = 0

    def __post_init__(self) -> None:
        for step, time in asdict(self).items():
            if not isinstance(time, int | float) or not (time == 0 or _LEAST <= time <= _MOST):
                raise InputError(
                    f"the {step.replace('_', '-')} time must be 0, "
                    f"or from {_LEAST:g} to {_MOST:g}, not {time!r}"
                )

    def shared(self, k: int) -> float:
        """The bus time of one group of k, which more buses divide."""
        return (k - 1) * (self.read + self.exchange * (k - 2) / k)

    def total(self, n: int, k: int, buses: int) -> float:
        fixed = self.self_test + self.compare * (k - 1) + self.verdict
        return fixed + n * buses * self.channel + n / buses * self.shared(k)


@dataclass(frozen=True)
class Group:
    """One processor and its testers, and the bus and cycle that they use. All count from 0."""

    tested: int
    testers: tuple[int, ...]
    bus: int
    cycle: int


@dataclass(frozen=True)
class BusPlan(Displayed):
    """Who tests whom, on which bus, and how long it takes.

    Attributes:
        buses: How many buses the plan uses.
        time: How long it takes.
        best_buses: The number of buses that is fastest.
        best_time: The time with that many.
        optimum: The best number of buses if it needn't be whole, or None if buses cost no time.
        cycles: How many turns the groups take on the buses.
        disjoint: Whether no processor is in two groups in one cycle.
        groups: Each processor with its testers, its bus and its cycle.
    """

    buses: int
    time: float
    best_buses: int
    best_time: float
    optimum: float | None
    cycles: int
    disjoint: bool
    groups: tuple[Group, ...]

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def plan_buses(
    n: int, k: int, times: BusTimes, *, buses: int | None = None, max_time: float | None = None
) -> BusPlan:
    """Plan the testing of n processors over shared buses. By default the plan is the fastest.

    Args:
        n: How many processors there are.
        k: The size of a group: a processor, and the k − 1 before it as its testers.
        times: How long each step takes.
        buses: Plan for this many buses.
        max_time: Plan for the fewest buses that finish within this time.

    Returns:
        The plan.

    Raises:
        InputError: An argument is wrong, or no number of buses meets `max_time`.
    """
    check_size(n)
    whole("the size of a group", k, 2, n)
    within("the number of tests", n * (k - 1), limits.MUTUAL_TESTS)
    optimum = math.sqrt(times.shared(k) / times.channel) if times.channel else None
    # The time is convex in the number of buses, so the best is next to the optimum, or at an end.
    near = min(n, max(1, n if optimum is None else math.floor(optimum)))
    best = min((1, near, min(n, near + 1)), key=lambda m: times.total(n, k, m))
    best_time = times.total(n, k, best)
    if max_time is not None:
        if buses is not None:
            raise InputError("give the number of buses or the time allowed, not both")
        if not best_time <= max_time:
            raise InputError(
                f"no number of buses meets a time of {max_time:g}: "
                f"the least is {best_time:g}, with {best:,}"
            )
        buses = bisect_left(range(best), True, 1, key=lambda m: times.total(n, k, m) <= max_time)
    buses = best if buses is None else buses
    whole("the number of buses", buses, 1, n)
    # Each bus works along its own arc of the ring, so that a cycle's groups are far apart.
    groups = tuple(
        Group(tested, tuple((tested - back) % n for back in range(k - 1, 0, -1)), bus, cycle)
        for bus in range(buses)
        for cycle, tested in enumerate(range(bus * n // buses, (bus + 1) * n // buses))
    )
    return BusPlan(
        buses=buses,
        time=times.total(n, k, buses),
        best_buses=best,
        best_time=best_time,
        optimum=optimum,
        cycles=-(-n // buses),
        disjoint=buses * k <= n,
        groups=groups,
    )
