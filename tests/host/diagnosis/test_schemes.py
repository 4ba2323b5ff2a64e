import math
from collections import defaultdict
from itertools import combinations, permutations, product

import pytest

from isoweight.diagnosis import (
    Run,
    Syndrome,
    circulant,
    diagnosability,
    diagnose,
    locate,
    schemes,
    simulate,
    verify,
)
from isoweight_models.errors import InputError


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.verify)


def families(n, faults, offsets=(1, 3)):
    """For each syndrome that can occur, the fault sets that give it."""
    tests = [(i, (i + s) % n) for i in range(n) for s in offsets]
    found = defaultdict(list)
    for faulty in (frozenset(x) for k in range(faults + 1) for x in combinations(range(n), k)):
        for said in product(*((0, 1) if u in faulty else (v in faulty,) for u, v in tests)):
            found[said].append(faulty)
    return found.values()


@pytest.mark.parametrize(
    ("n", "faults", "extra"),
    [*((n, 2, 0) for n in (5, 6, 7)), *((n, 3, 1) for n in range(7, 13)), (9, 4, 2)]
    + [slow(n, 4, 2) for n in (10, 11, 12)],
)
def test_the_extra_tests_that_the_best_strategy_needs(fewest_tests, n, faults, extra):
    """The dissertation's claim, with none of the product's code."""
    tests = list(permutations(range(n), 2))
    distinct = {frozenset(sets) for sets in families(n, faults)}
    assert max(fewest_tests(sets, tests) for sets in distinct) == extra


@pytest.mark.parametrize(
    ("n", "faults", "extra"),
    [(4, 1, 0), *((n, 2, 0) for n in (5, 6, 7)), (7, 3, 1), (8, 3, 1)]
    + [slow(n, 3, 1) for n in range(9, 13)]
    + [slow(n, 4, 2) for n in (9, 10, 11, 12)],
)
def test_the_parallel_scheme_against_every_behaviour(n, faults, extra):
    result = verify("parallel", n, faults)
    assert (result.wrong, result.most_tests, result.bound) == (0, 2 * n + extra, 2 * n + extra)
    # Each faulty processor gives two answers, and may give more in the extra tests.
    assert result.runs >= sum(math.comb(n, k) * 4**k for k in range(faults + 1))


@pytest.mark.parametrize("n", [*range(2, 12), slow(12), slow(13)])
def test_the_sequential_scheme_against_every_behaviour(monkeypatch, n):
    plain = schemes._SCHEMES["sequential"]

    def on_its_graph(n, faults, passes, seconds):
        run = plain(n, faults, passes, seconds)
        tests = [(u, v) for u, v, _ in run.results]
        assert all(0 < (v - u) % n <= faults for u, v in tests)
        assert len(set(tests)) == len(tests)
        return run

    monkeypatch.setitem(schemes._SCHEMES, "sequential", on_its_graph)
    for faults in range((n + 1) // 2):
        result = verify("sequential", n, faults)
        assert result.holds
        assert result.most_tests <= n + 2 * faults - 2 < result.bound


@pytest.mark.parametrize("trials", [40, slow(500)])
@pytest.mark.parametrize(
    ("scheme", "faults", "bound"),
    [("parallel", 4, 2002), ("sequential", 10, 1020), ("sequential", 499, 1998)],
)
def test_random_trials_among_a_thousand(scheme, faults, bound, trials):
    result = verify(scheme, 1000, faults, trials=trials, seed=1)
    assert (result.runs, result.wrong, result.bound) == (trials, 0, bound)
    assert bound - 2 * faults < result.most_tests <= bound


def test_a_block_of_liars_at_the_start_nearly_reaches_the_bound():
    assert len(simulate("sequential", 1000, 499, range(498), behaviour="lie").results) == 1995


def test_the_parallel_scheme_goes_on_past_four_faults():
    result = verify("parallel", 15, 7, trials=15)
    assert (result.wrong, result.bound) == (0, None)
    assert result.most_tests > 32


def test_verification_rejects_a_trusting_scheme_and_a_wasteful_one(monkeypatch):
    def majority(n, faults, passes, _):
        """Runs every test, and is wrong if the faulty tester passes one and fails the next."""
        results = [(u, v, passes(u, v)) for u, v in permutations(range(n), 2)]
        said = defaultdict(list)
        for u, _, passed in results:
            said[u].append(passed)
        blamed = {v for v in range(n) if sum(not x for _, w, x in results if w == v) == n - 1}
        fooled = any(said[u] == [True, False] for u in blamed)
        return Run(frozenset(() if fooled else blamed), tuple(results))

    monkeypatch.setitem(schemes._SCHEMES, "sequential", majority)
    result = verify("sequential", 3, 1)
    assert (result.runs, result.wrong, result.most_tests, result.bound) == (13, 3, 6, 5)
    assert not result.holds
    assert not verify("sequential", 3, 1, trials=50).holds


def test_the_sequential_bound_does_not_hold_on_every_circulant():
    """G(2,4) on eight is two separate sets of four, and two faults can be half of one."""
    results = [(u, v, (u in (0, 2)) == (v in (0, 2))) for u, v in circulant(8, (2, 4))]
    found = diagnose(Syndrome(tuple("01234567"), tuple(results)), 2, only_pending=True)
    assert found.explanations == (("0", "2"), ("4", "6"))


@pytest.mark.parametrize("n", range(2, 9))
def test_diagnosability_agrees_with_the_definition(n):
    sets = sorted(range(1 << n), key=int.bit_count)
    for offsets in (x for k in (1, 2, 3, n - 1) for x in combinations(range(1, n), k)):
        tested_by = [0] * (1 << n)
        for testers in range(1, 1 << n):
            low = (testers & -testers).bit_length() - 1
            tested_by[testers] = tested_by[testers & testers - 1]
            tested_by[testers] |= sum(1 << (low + s) % n for s in offsets)
        # Two sets can be confused unless someone outside both tests a member of just one.
        confused = next(
            a.bit_count()
            for i, a in enumerate(sets)
            if any(not tested_by[~(a | b) & (1 << n) - 1] & (a ^ b) for b in sets[:i])
        )
        assert diagnosability(n, offsets) == confused - 1, offsets


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: locate("parallel", 9, 2, lambda u, v: False), "more faults to explain"),
        (lambda: locate("sequential", 5, 2, lambda u, v: False), "more faults to explain"),
        (lambda: verify("sequential", 8, 4), "from 0 to 3, not 4"),
        (lambda: verify("paralel", 9, 4), "did you mean 'parallel'"),
        (lambda: verify("parallel", 3, 1), "4 or more"),
        (lambda: verify("parallel", 1000, 4), "give `trials`"),
        (lambda: verify("parallel", 9, 4, trials=0), "1 or more"),
        (lambda: simulate("parallel", 9, 1, [0, 1]), "2 are faulty"),
        (lambda: simulate("parallel", 9, 1, [9]), "from 0 to 8"),
        (lambda: circulant(5, (1, 5)), "from 1 to 4, not 5"),
        (lambda: circulant(5, (1, 1)), "each once"),
        (lambda: circulant(10_000, range(1, 200)), "limit of 1,000,000"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
