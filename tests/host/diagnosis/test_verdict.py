import random
from itertools import combinations, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isoweight.diagnosis import Syndrome, advice, circulant, diagnose, explanations
from isoweight.diagnosis.verification import simulate
from isoweight_models.errors import InputError, ToolError


def syndrome(n, results, pending=()):
    return Syndrome(tuple(map(str, range(n))), tuple(results), tuple(pending))


def numbers(names):
    return frozenset(map(int, names))


def random_case(rng, n):
    """Mostly what some fault set could give, and sometimes anything."""
    faults = rng.randint(0, n // 2 + 1)
    faulty = set(rng.sample(range(n), min(n, rng.choice([faults, faults, faults + 1, n]))))
    tests = [rng.sample(range(n), 2) for _ in range(rng.randint(0, 3 * n))]
    return faults, [
        (u, v, rng.random() < 0.5 if u in faulty else v not in faulty) for u, v in tests
    ]


@pytest.mark.parametrize("route", ["listing", "sampling", "native counting"])
def test_the_verdict_agrees_with_brute_force(fitting, monkeypatch, route):
    if route != "listing":
        monkeypatch.setattr(explanations, "MOST_LISTED", 1)
    if route == "native counting":
        monkeypatch.setattr(explanations, "_MOST_COUNTER_CLAUSES", -1)
    monkeypatch.setattr(advice, "_WORK", 0)
    rng, seen = random.Random(1), set()
    for _ in range(500):
        n = rng.randint(2, 9)
        faults, results = random_case(rng, n)
        sets, found = fitting(n, faults, results), diagnose(syndrome(n, results), faults)
        seen.add(min(2, len(sets)))
        assert found.explained == bool(sets)
        if not sets:
            assert found.faults_needed == len(fitting(n, n, results)[0])
            assert found.good == found.faulty == found.undetermined == ()
            continue
        always, ever = frozenset.intersection(*sets), frozenset.union(*sets)
        assert numbers(found.faulty) == always
        assert numbers(found.undetermined) == ever - always
        assert numbers(found.good) == set(range(n)) - ever
        if len(sets) > explanations.MOST_LISTED:
            assert found.explanations is None
        else:
            assert list(map(numbers, found.explanations)) == sets
    assert seen == {0, 1, 2}


@pytest.mark.parametrize("only_pending", [False, True])
def test_the_next_test_is_the_best_there_is(fitting, fewest_tests, only_pending):
    rng, depths = random.Random(2), set()
    for _ in range(400):
        n = rng.randint(3, 6)
        faults, results = random_case(rng, n)
        sets = fitting(n, faults, results)
        if not 0 < len(sets) < 9:
            continue
        tests = [x for x in permutations(range(n), 2) if not only_pending or rng.random() < 0.6]
        found = diagnose(syndrome(n, results, tests), faults, only_pending=only_pending)
        best = fewest_tests(sets, tests)
        depths.add(best)
        assert found.tests_left == (None if best == float("inf") else best)
        if found.tests_left:
            test = tuple(map(int, found.next_test))
            assert test in tests
            for passed in (True, False):
                left = fitting(n, faults, [*results, (*test, passed)])
                assert fewest_tests(left, tests) < best
    assert depths >= {0, 1, 2, 3, float("inf")}


@settings(max_examples=15)
@given(data=st.data(), only_pending=st.booleans())
def test_following_the_advice_from_nothing_meets_the_sequential_bound(data, only_pending):
    n = data.draw(st.integers(3, 13))
    faults = data.draw(st.integers(1, (n - 1) // 2))
    faulty = data.draw(st.sets(st.integers(0, n - 1), min_size=faults - 1, max_size=faults))
    links, results = circulant(n, range(1, faults + 1)), []
    while True:
        found = diagnose(syndrome(n, results, links), faults, only_pending=only_pending)
        if found.next_test is None:
            break
        u, v = map(int, found.next_test)
        assert (u, v) in links or not only_pending
        results.append((u, v, data.draw(st.booleans()) if u in faulty else v not in faulty))
        assert len(results) <= n + 2 * faults - 2
    assert (numbers(found.faulty), found.undetermined) == (faulty, ())


def test_a_tester_that_contradicts_itself_is_faulty():
    found = diagnose(Syndrome.of([("a", "b", True), ("a", "b", False)], "a,b,c"), 1)
    assert (found.faulty, found.good) == (("a",), ("b", "c"))


def test_two_camps_of_equal_size_cannot_be_told_apart():
    results = [(u, v, u // 2 == v // 2) for u, v in permutations(range(4), 2)]
    found = diagnose(syndrome(4, results), 2)
    assert found.explanations == (("0", "1"), ("2", "3"))
    assert found.next_test is found.tests_left is None


def test_a_thousand_processors_with_nearly_half_faulty():
    """Nothing follows here without adding up the faults of 499 separate disputes."""
    results = [(i, i + 1, False) for i in range(0, 998, 2)]
    found = diagnose(syndrome(1000, results), 499, max_seconds=None)
    assert (found.good, len(found.undetermined)) == (("998", "999"), 998)
    assert found.next_test[0] in found.good
    assert diagnose(syndrome(1000, results), 400, max_seconds=None).faults_needed == 499


def test_a_sequential_run_proves_its_own_answer():
    faulty = frozenset(random.Random(3).sample(range(700), 499))
    run = simulate("sequential", 1000, 499, faulty)
    found = diagnose(syndrome(1000, run.results), 499, max_seconds=None)
    assert (numbers(found.faulty), found.undetermined) == (faulty, ())


def test_a_search_that_runs_out_of_time_says_so():
    results = [(u, v, False) for u, v in combinations(range(6), 2)]
    with pytest.raises(ToolError, match="raise `max_seconds`"):
        diagnose(syndrome(6, results), 5, max_seconds=1e-9)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: diagnose(syndrome(3, []), 4), "from 0 to 3, not 4"),
        (lambda: Syndrome.of([("a", "b", 1)]), "True for a pass"),
        (lambda: Syndrome.of([("a", "b", "fail")]), "True for a pass"),
        (lambda: Syndrome.of([], "a,b,a"), "'a' is listed twice"),
        (lambda: Syndrome.of([], 10**6), "limit of 100,000"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
