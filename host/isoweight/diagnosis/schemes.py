"""The two ways to organise mutual testing. Each asks for tests until every processor is settled."""

from collections.abc import Callable
from dataclasses import dataclass

from isoweight.core.deadline import Deadline
from isoweight.core.display import Displayed
from isoweight.diagnosis.advice import advise
from isoweight.diagnosis.explanations import explain
from isoweight.diagnosis.graphs import PARALLEL_OFFSETS, check_size, circulant
from isoweight.diagnosis.knowledge import Knowledge, Result
from isoweight.diagnosis.trust import Passes, find_good
from isoweight_models.builders.checks import whole
from isoweight_models.errors import InputError
from isoweight_models.support.messages import unknown


@dataclass(frozen=True)
class Run(Displayed):
    """One run of a scheme. Processors are numbered from 0.

    Attributes:
        faulty: The processors that it found faulty.
        results: Each test that it ran, in order: the tester, the tested, and whether that passed.
    """

    faulty: frozenset[int]
    results: tuple[Result, ...]


def locate(
    scheme: str, n: int, faults: int, passes: Passes, *, max_seconds: float | None = 60
) -> Run:
    """Find the faulty processors, if no more than `faults` of the n are, and fewer than half.

    Args:
        scheme: "parallel" has each processor test the first and third after it, then asks for
            what else it needs. "sequential" chooses each test from the results so far, and a
            processor tests none but the `faults` after it.
        n: How many processors there are.
        faults: The most that may be faulty.
        passes: Runs a test, given the numbers, from 0, of the tester and the tested.
        max_seconds: The limit on each of the parallel scheme's searches.

    Returns:
        The faulty processors, and the tests that were run.

    Raises:
        InputError: An argument is wrong, or the results need more faults than `faults`.
    """
    check_scheme(scheme, n, faults)
    return _SCHEMES[scheme](n, faults, passes, max_seconds)


def check_scheme(scheme: str, n: int, faults: int) -> None:
    if scheme not in _SCHEMES:
        raise InputError(unknown("scheme", str(scheme), _SCHEMES))
    check_size(n)
    if scheme == "parallel":
        whole("the number of processors in the parallel scheme", n, max(PARALLEL_OFFSETS) + 1)
    whole(f"the number of faults, to be under half of {n:,},", faults, 0, (n - 1) // 2)


def claimed_tests(scheme: str, n: int, faults: int) -> int | None:
    """The dissertation's bound, where it gives one."""
    if scheme == "sequential":
        return n + 2 * faults
    return 2 * n + max(0, faults - 2) if faults <= 4 else None


def _parallel(n: int, faults: int, passes: Passes, max_seconds: float | None) -> Run:
    results = [(*test, bool(passes(*test))) for test in circulant(n)]
    while (findings := explain(n, faults, results, Deadline(max_seconds))) is not None:
        if (advice := advise(n, faults, results, findings)) is None:
            return Run(findings.faulty, tuple(results))
        results.append((*advice.test, bool(passes(*advice.test))))
    raise _unexplained(faults)


def _sequential(n: int, faults: int, passes: Passes, _: float | None) -> Run:
    known = Knowledge(n, faults)

    def test(tester: int, tested: int) -> bool:
        known.record(tester, tested, passed := bool(passes(tester, tested)))
        return passed

    start = tester = find_good(range(n), faults, test)
    known.clear(start)
    # While a fault is still hidden, fewer than `faults` lie between a good one and the next open.
    for one in (*range(start + 1, n), *range(start)):
        if known.spare > 0 and known.is_open(one):
            test(tester, one)
        if one in known.good:
            tester = one
    for one in known.open():
        known.clear(one)
    if known.contradicted:
        raise _unexplained(faults)
    return Run(frozenset(known.faulty), tuple(known.results))


def _unexplained(faults: int) -> InputError:
    return InputError(f"the test results take more faults to explain than the {faults:,} allowed")


_SCHEMES: dict[str, Callable[[int, int, Passes, float | None], Run]] = {
    "parallel": _parallel,
    "sequential": _sequential,
}
