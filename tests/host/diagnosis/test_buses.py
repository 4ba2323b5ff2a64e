import math
import random
from collections import Counter

import pytest

from isoweight.diagnosis import BusTimes, plan_buses
from isoweight_models.errors import InputError

TIMES = BusTimes(channel=0.5, read=4, self_test=100, compare=3, exchange=2, verdict=7)


def papers_time(t, n, k, m):
    return (
        t.self_test
        + n * m * t.channel
        + n / m * t.read * (k - 1)
        + t.compare * (k - 1)
        + n / (k * m) * t.exchange * (k - 1) * (k - 2)
        + t.verdict
    )


def test_a_worked_case():
    plan = plan_buses(12, 3, TIMES)
    assert (plan.buses, plan.cycles) == (4, 3)
    assert plan.time == pytest.approx(100 + 24 + 24 + 6 + 4 + 7)
    assert plan.optimum == pytest.approx(math.sqrt((3 * 4 * 2 + 2 * 2 * 1) / (3 * 0.5)))


def test_the_best_and_the_fewest_buses_agree_with_trying_them_all():
    rng = random.Random(1)
    for _ in range(300):
        n = rng.randint(2, 40)
        k = rng.randint(2, n)
        steps = ("channel", "read", "self_test", "compare", "exchange", "verdict")
        times = BusTimes(**{x: (rng.random() > 0.15) * 10 ** rng.uniform(-2, 2) for x in steps})
        every = [papers_time(times, n, k, m) for m in range(1, n + 1)]
        plan = plan_buses(n, k, times)
        assert plan.time == pytest.approx(min(every)) == every[plan.buses - 1]
        allowed = rng.choice(every) * (1 + 1e-9)
        fewest = next(m for m, time in enumerate(every, 1) if time <= allowed)
        assert plan_buses(n, k, times, max_time=allowed).buses == fewest


@pytest.mark.parametrize("n", range(2, 15))
def test_groups_share_the_load_and_never_share_a_bus(n):
    for k in range(2, n + 1):
        for buses in range(1, n + 1):
            plan = plan_buses(n, k, TIMES, buses=buses)
            assert sorted(x.tested for x in plan.groups) == list(range(n))
            assert all(len({x.tested, *x.testers}) == k for x in plan.groups)
            assert set(Counter(one for x in plan.groups for one in x.testers).values()) == {k - 1}
            slots = {(x.bus, x.cycle) for x in plan.groups}
            assert len(slots) == n
            assert all(bus < buses and cycle < plan.cycles for bus, cycle in slots)
            assert plan.cycles == math.ceil(n / buses)
            busy = Counter((x.cycle, one) for x in plan.groups for one in (x.tested, *x.testers))
            assert plan.disjoint == (max(busy.values()) == 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: plan_buses(12, 13, TIMES), "from 2 to 12"),
        (lambda: plan_buses(12, 3, TIMES, buses=0), "from 1 to 12"),
        (lambda: plan_buses(12, 3, TIMES, max_time=100), "the least is 165, with 4"),
        (lambda: plan_buses(12, 3, TIMES, max_time=200, buses=2), "not both"),
        (lambda: BusTimes(channel=-1, read=1), "the channel time"),
        (lambda: BusTimes(channel=1, read=math.nan), "the read time"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
