import random
from itertools import pairwise

import numpy as np
import pytest

import isoweight
from isoweight import InputError, gl
from isoweight.formats.expressions import parse_expression
from isoweight_models.builders import composite
from isoweight_models.logic.expression import all_of, any_of, at_least, named


def span(first, last):
    return f"x[{first}..{last}]"


@pytest.mark.parametrize("seed", range(25))
def test_a_sliding_reserve_covers_the_excess_failures(table, faults, seed):
    rng = random.Random(seed)
    n = rng.randint(5, 12)
    ends = [0, *sorted(rng.sample(range(1, n), rng.randint(1, 3)))]
    groups = [(rng.randrange(b - a), a, b) for a, b in pairwise(ends)]
    model = gl.sliding_reserve([(m, span(a + 1, b)) for m, a, b in groups], span(ends[-1] + 1, n))
    needed = sum(np.maximum(0, faults(n)[:, a:b].sum(1) - m) for m, a, b in groups)
    assert (table(model, n) == (needed > (1 - faults(n)[:, ends[-1] :]).sum(1))).all()
    assert len(gl.describe(model)["subsystems"]) == len(groups)


def test_a_sliding_reserve_proved_at_64():
    model = gl.sliding_reserve(
        [(1, span(1, 20)), (2, span(21, 40)), (0, span(41, 61))], span(62, 64)
    )
    direct = " | ".join(
        f"tolerates({1 + a}, x[1..20]) & tolerates({2 + b}, x[21..40]) & tolerates({c}, x[41..61])"
        f" & atleast({a + b + c}, x[62..64])"
        for a in range(4)
        for b in range(4 - a)
        for c in range(4 - a - b)
    )
    assert gl.equivalent(model, parse_expression(direct), max_seconds=None)


def hierarchy(n):
    third = n // 3
    spans = {"a": span(1, third + 1), "b": span(third, 2 * third + 1), "c": span(2 * third, n)}
    return spans, {name: gl.basic(1, members) for name, members in spans.items()}


def test_a_hierarchy_shares_its_processors(table, faults):
    x = faults(12)
    down = sum(x[:, a:b].sum(1) > 1 for a, b in ((0, 5), (3, 9), (7, 12)))
    assert (table(gl.basic(1, ["a", "b", "c"]), 12, hierarchy(12)[1]) == (down > 1)).all()


def test_a_hierarchy_proved_at_64():
    spans, parts = hierarchy(64)
    system = gl.system(gl.basic(1, list(parts)), {span(1, 64): {"q": 0.1}}, parts)
    votes = ", ".join(f"tolerates(1, {members})" for members in spans.values())
    assert gl.equivalent(system, parse_expression(f"atleast(2, {votes})"), max_seconds=None)


@pytest.mark.parametrize("circular", [False, True])
def test_consecutive_failures(table, circular):
    for n in range(1, 13):
        text = [f"{mask:0{n}b}" * (1 + circular) for mask in range(1 << n)]
        for k in range(1, n + 1):
            down = table(gl.consecutive(k, span(1, n), circular=circular), n)
            assert down.tolist() == ["1" * k in bits for bits in text], (k, n)


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("k", [3, 21])
def test_consecutive_failures_proved_at_64(k, circular):
    starts = range(64 if circular else 65 - k)
    direct = all_of(any_of(named(f"x{(i + j) % 64 + 1}") for j in range(k)) for i in starts)
    assert gl.equivalent(
        gl.consecutive(k, span(1, 64), circular=circular), direct, max_seconds=None
    )


@pytest.fixture(params=["cases", "digits"])
def construction(request, monkeypatch):
    if request.param == "digits":
        monkeypatch.setattr(composite, "_MOST_STATES", -1)


def test_performance_against_demand(table, faults, construction):
    rng = random.Random(0)
    for _ in range(80):
        n, top, unit = rng.randint(1, 12), rng.choice([1, 3, 20, 10**6]), rng.choice([1, 1, 5])
        weights = [unit * rng.randint(1, top) for _ in range(n)]
        # A demand that some vector meets exactly, or misses by one, tests the boundary.
        demand = max(1, sum(rng.sample(weights, rng.randint(1, n))) + rng.choice([-1, 0, 1]))
        demand = min(demand, sum(weights))
        works = gl.weighted(demand, {f"x{i + 1}": weight for i, weight in enumerate(weights)})
        assert (table(works, n) == ((1 - faults(n)) @ weights < demand)).all(), (demand, weights)
        assert gl.system(works, {span(1, n): {"q": 0.1}}).circuit.monotone


@pytest.mark.verify
def test_performance_against_demand_proved_at_64(construction):
    weights = {f"x{i + 1}": (5, 3, 2, 1)[i // 16] for i in range(64)}
    direct = at_least(160, (named(x) for x, weight in weights.items() for _ in range(weight)))
    assert gl.equivalent(gl.weighted(160, weights), direct, max_seconds=None)


def test_a_built_system_is_estimated():
    system = gl.system(gl.basic(1, span(1, 3)), {span(1, 3): {"rate": 1e-3}}, time=100)
    q = -np.expm1(-0.1)
    assert isoweight.estimate(system).unreliability == pytest.approx(
        3 * q**2 - 2 * q**3, rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: gl.weighted(8, {"a": 3, "b": 4}), "from 1 to 7, not 8"),
        (lambda: gl.weighted(2, {"a": 1.5, "b": 4}), "performance must be a whole number"),
        (lambda: gl.weighted(10**7, {f"x{i}": 10**5 + i * i for i in range(400)}), "limit"),
        (lambda: gl.consecutive(0, span(1, 3)), "from 1 to 3, not 0"),
        (lambda: gl.sliding_reserve([(1, span(1, 3))], "x3"), "'x3' is listed twice"),
        (lambda: gl.sliding_reserve([(3, span(1, 3))], "x4"), "from 0 to 2, not 3"),
        (lambda: gl.system("a & c", {"a": {"q": 0.1}}), "unknown name 'c'"),
        (lambda: gl.system("a", {"a": {"q": 0.1}}, {"b": "c"}), "unknown name 'c'"),
        (lambda: gl.system("a", {"a": 0.1}), "a component is a table"),
        (lambda: gl.system("a", {"a": {"rat": 0.1}}), "did you mean 'rate'"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
