"""Chooses the test to run next."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, count, islice
from typing import NamedTuple

from isoweight.diagnosis.explanations import FaultSet, Findings
from isoweight.diagnosis.graphs import Pair
from isoweight.diagnosis.knowledge import Result
from isoweight.diagnosis.trust import find_good

_WORK = 100_000
_MOST_WEIGHED = 2_000


class Advice(NamedTuple):
    test: Pair
    at_most: int | None
    """The tests, this one included, that settle everything at worst, if that is proved least."""


def advise(
    n: int,
    faults: int,
    results: Sequence[Result],
    findings: Findings,
    permitted: Collection[Pair] | None = None,
) -> Advice | None:
    """None if all is settled, or if no `permitted` test is sure to rule anything out.

    Few explanations are played out in full. With many, a good processor tests an undetermined one,
    and until one is known to be good the sequential scheme is followed.
    """
    doubtful = sorted(findings.undetermined)
    if not doubtful:
        return None
    good = set(range(n)) - findings.faulty - findings.undetermined
    trusted = _trusted(n, good, doubtful, permitted)
    others = list(islice(_untrusted(doubtful, trusted, results, permitted), _MOST_WEIGHED + 1))
    tests = [*trusted, *others]
    if findings.explanations is not None and len(others) <= _MOST_WEIGHED:
        game = _Game(findings.explanations, tests)
        with suppress(_TooLong):
            if (best := game.solve()) is not None:
                return best
        tests = game.narrowing(game.everything)
    if not good and len(doubtful) > 2 * (spare := faults - len(findings.faulty)):
        step = _next_in_sequence(doubtful, spare, results)
        if step is not None and (permitted is None or step in permitted):
            return Advice(step, None)
    if not tests:
        return None
    return Advice(next((test for test in tests if test[0] in good), tests[0]), None)


def _trusted(
    n: int, good: set[int], doubtful: Sequence[int], permitted: Collection[Pair] | None
) -> list[Pair]:
    """One good tester for each undetermined processor that has any. All would say the same."""
    wanted, tester_of = set(doubtful), {}
    if permitted is not None:
        tester_of = {tested: tester for tester, tested in permitted if tester in good}
    elif good:
        nearest = max(good)
        for one in range(n):
            tester_of[one] = nearest = one if one in good else nearest
    return [(tester_of[one], one) for one in sorted(wanted.intersection(tester_of))]


def _untrusted(
    doubtful: Sequence[int],
    trusted: Sequence[Pair],
    results: Sequence[Result],
    permitted: Collection[Pair] | None,
) -> Iterator[Pair]:
    """New tests by undetermined processors, except where a good one can test the same."""
    testers = set(doubtful)
    unserved = testers.difference(tested for _, tested in trusted)
    done = {(tester, tested) for tester, tested, _ in results}
    if permitted is None:
        tests = ((u, v) for v in sorted(unserved) for u in doubtful if u != v)
    else:
        tests = ((u, v) for u, v in permitted if u in testers and v in unserved)
    return (test for test in tests if test not in done)


class _NotRun(Exception):
    pass


def _next_in_sequence(line: Sequence[int], faults: int, results: Sequence[Result]) -> Pair | None:
    answers = {(tester, tested): passed for tester, tested, passed in results}

    def replay(*test: int) -> bool:
        if test not in answers:
            raise _NotRun(*test)
        return answers[test[0], test[1]]

    try:
        find_good(line, faults, replay)
    except _NotRun as missing:
        return missing.args[0], missing.args[1]
    return None


class _TooLong(Exception):
    pass


class _Game:
    """We pick tests, and the faulty processors pick the outcomes that keep us guessing longest.

    A position has a bit for each explanation that is still possible.
    """

    def __init__(self, explanations: Sequence[FaultSet], tests: Sequence[Pair]) -> None:
        self.everything = (1 << len(explanations)) - 1
        holding: dict[int, int] = {}
        for bit, explanation in enumerate(explanations):
            for one in explanation:
                holding[one] = holding.get(one, 0) | 1 << bit
        # The explanations that are left after a pass, and after a failure.
        self._left: dict[Pair, tuple[int, int]] = {}
        for test in tests:
            free, failing = (holding.get(one, 0) for one in test)
            self._left[test] = (free | self.everything & ~failing, free | failing)
        self._beyond: dict[int, int] = {}
        self._work = 0

    def narrowing(self, position: int) -> list[Pair]:
        """The tests that rule something out whatever their outcome, the most even first."""
        worst = {
            test: max((position & passed).bit_count(), (position & failed).bit_count())
            for test, (passed, failed) in self._left.items()
        }
        return sorted((x for x in worst if worst[x] < position.bit_count()), key=worst.__getitem__)

    def solve(self) -> Advice | None:
        """None if two of the explanations can agree on every test."""
        bits = [1 << bit for bit in range(self.everything.bit_length())]
        for a, b in combinations(bits, 2):
            both = a | b
            if all(both in (both & x, both & y) for x, y in self._left.values()):
                return None
        wins = (Advice(test, k) for k in count(1) if (test := self._win(self.everything, k)))
        return next(wins)

    def _win(self, position: int, moves: int) -> Pair | None:
        """A test that leads to a single explanation within so many moves."""
        if position.bit_count() > 1 << moves or self._beyond.get(position, 0) >= moves:
            return None
        self._work += len(self._left)
        if self._work > _WORK:
            raise _TooLong
        for test in self.narrowing(position):
            after = sorted((position & x for x in self._left[test]), key=int.bit_count)[::-1]
            if all(x.bit_count() < 2 or self._win(x, moves - 1) for x in after):
                return test
        self._beyond[position] = moves
        return None
