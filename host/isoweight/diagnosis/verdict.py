"""Who is good, who is faulty, and what to test next."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from isoweight.core.deadline import Deadline, OutOfTime
from isoweight.core.display import Displayed
from isoweight.diagnosis.advice import advise
from isoweight.diagnosis.explanations import explain, fewest_faults
from isoweight.diagnosis.syndrome import Syndrome
from isoweight_models.builders.checks import whole


@dataclass(frozen=True)
class Diagnosis(Displayed):
    """What a syndrome proves, provided that no more than `faults` processors are faulty.

    Attributes:
        faults: The bound that was assumed.
        good: The processors that are in no fault set that fits.
        faulty: Those that are in every one.
        undetermined: The rest.
        explained: Whether any such fault set could have given it. If not, nobody is classed, and
            `faults_needed` is the fewest that could, or None if time ran out.
        explanations: Every fault set that fits, smallest first, or None if there are over 200.
        next_test: The tester and the tested. None if all is settled, or no test is sure to help.
        tests_left: How many tests settle everything at worst, if it is proved that no fewer do.
    """

    faults: int
    explained: bool
    good: tuple[str, ...] = ()
    faulty: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()
    explanations: tuple[tuple[str, ...], ...] | None = ()
    next_test: tuple[str, str] | None = None
    tests_left: int | None = None
    faults_needed: int | None = None

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def diagnose(
    syndrome: Syndrome, faults: int, *, only_pending: bool = False, max_seconds: float | None = 60
) -> Diagnosis:
    """Class each processor by every fault set that explains the syndrome.

    Args:
        syndrome: The results of the tests.
        faults: The most that may be faulty.
        only_pending: Choose the next test among the pending ones, not among all pairs.
        max_seconds: The time limit, or None for none.

    Returns:
        Who is good, faulty and undetermined, and which test to run next.

    Raises:
        InputError: An argument is wrong.
        ToolError: Time ran out.
    """
    names, results = syndrome.processors, syndrome.results
    n = len(names)
    whole(f"the number of faults among {n:,} processors", faults, 0, n)
    deadline = Deadline(max_seconds)

    def called(processors: Iterable[int]) -> tuple[str, ...]:
        return tuple(names[i] for i in sorted(processors))

    findings = explain(n, faults, results, deadline)
    if findings is None:
        with suppress(OutOfTime):
            needed = fewest_faults(n, faults, results, deadline)
            return Diagnosis(faults, explained=False, faults_needed=needed)
        return Diagnosis(faults, explained=False)
    advice = advise(n, faults, results, findings, syndrome.pending if only_pending else None)
    faulty, undetermined, explanations = findings
    return Diagnosis(
        faults,
        explained=True,
        good=called(set(range(n)) - faulty - undetermined),
        faulty=called(faulty),
        undetermined=called(undetermined),
        explanations=None if explanations is None else tuple(map(called, explanations)),
        next_test=None if advice is None else (names[advice.test[0]], names[advice.test[1]]),
        tests_left=advice.at_most if advice else None if undetermined else 0,
    )
