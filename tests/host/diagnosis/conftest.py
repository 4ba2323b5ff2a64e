from functools import cache
from itertools import combinations

import pytest


@pytest.fixture(scope="session")
def fitting():
    """By the definition: each set of up to so many faults under which no good tester was wrong."""

    def fitting(n, faults, results):
        sets = (frozenset(x) for k in range(faults + 1) for x in combinations(range(n), k))
        return [x for x in sets if all(u in x or (v not in x) == ok for u, v, ok in results)]

    return fitting


@pytest.fixture(scope="session")
def fewest_tests():
    """The tests that single out one of some fault sets at worst, by trying every strategy."""

    def fewest_tests(sets, tests):
        @cache
        def depth(sets):
            if len(sets) == 1:
                return 0
            best = float("inf")
            for u, v in tests:
                left = [
                    frozenset(x for x in sets if u in x or (v not in x) == ok)
                    for ok in (True, False)
                ]
                if sets not in left:
                    best = min(best, 1 + max(map(depth, left)))
            return best

        return depth(frozenset(sets))

    return fewest_tests
