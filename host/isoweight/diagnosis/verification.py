"""Plays a scheme against simulated faulty processors: all that they could do, or a sample."""

import math
import random
from collections.abc import Callable, Collection, Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

from isoweight.core.display import Displayed
from isoweight.diagnosis.schemes import Run, check_scheme, claimed_tests, locate
from isoweight_models.builders.checks import whole
from isoweight_models.errors import InputError
from isoweight_models.support import limits
from isoweight_models.support.messages import argument, unknown

BEHAVIOURS: dict[str, Callable[[bool, random.Random], bool]] = {
    "random": lambda truth, rng: rng.random() < 0.5,
    "lie": lambda truth, rng: not truth,
    "pass": lambda truth, rng: True,
    "fail": lambda truth, rng: False,
    "honest": lambda truth, rng: truth,
}
"""What a faulty tester says, given what a good one would."""

Case = tuple[frozenset[int], Run]


@dataclass(frozen=True)
class Verification(Displayed):
    """How a scheme did.

    Attributes:
        scheme: Its name.
        processors: How many there were.
        faults: The most that were faulty.
        seed: None if every fault set and every behaviour was played.
        runs: How many were played.
        wrong: How many of them named other processors than the faulty ones.
        most_tests: The most tests that a run took.
        bound: The dissertation's bound on that, if it has one.
        hardest: A fault set, numbered from 0, that took `most_tests`.
    """

    scheme: str
    processors: int
    faults: int
    seed: int | None
    runs: int
    wrong: int
    most_tests: int
    bound: int | None
    hardest: tuple[int, ...]

    @property
    def holds(self) -> bool:
        return not self.wrong and (self.bound is None or self.most_tests <= self.bound)

    def as_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self), "holds": self.holds}


def simulate(
    scheme: str,
    n: int,
    faults: int,
    faulty: Collection[int],
    *,
    behaviour: str = "random",
    seed: int = 0,
) -> Run:
    """Run a scheme once, against a known fault set.

    Args:
        scheme: "parallel" or "sequential".
        n: How many processors there are.
        faults: The most that may be faulty.
        faulty: Those that are, numbered from 0.
        behaviour: What faulty testers say: "random", "lie", "pass", "fail" or "honest".
        seed: For random answers.

    Returns:
        The run.

    Raises:
        InputError: An argument is wrong.
    """
    if behaviour not in BEHAVIOURS:
        raise InputError(unknown("behaviour", str(behaviour), BEHAVIOURS))
    check_scheme(scheme, n, faults)
    for one in faulty:
        whole("a faulty processor's number", one, 0, n - 1)
    if len(down := frozenset(faulty)) > faults:
        raise InputError(f"{len(down):,} are faulty, but the scheme allows for {faults:,}")
    says, rng = BEHAVIOURS[behaviour], random.Random(seed)
    return locate(
        scheme, n, faults, lambda u, v: says(v not in down, rng) if u in down else v not in down
    )


def verify(
    scheme: str, n: int, faults: int, *, trials: int | None = None, seed: int = 0
) -> Verification:
    """Check a scheme's answers, and count its tests.

    Args:
        scheme: "parallel" or "sequential".
        n: How many processors there are.
        faults: The most that may be faulty.
        trials: How many random cases to play. By default, every case is played.
        seed: For the random cases.

    Returns:
        The counts.

    Raises:
        InputError: An argument is wrong.
    """
    check_scheme(scheme, n, faults)
    if trials is None:
        _refuse_too_many(scheme, n, faults)
        sets = (frozenset(x) for k in range(faults + 1) for x in combinations(range(n), k))
        cases = (case for faulty in sets for case in _every_behaviour(scheme, n, faults, faulty))
    else:
        whole("the number of trials", trials, 1)
        rng = random.Random(seed)
        cases = (_trial(scheme, n, faults, rng) for _ in range(trials))
    runs = wrong = most = 0
    hardest: Collection[int] = ()
    for faulty, run in cases:
        runs += 1
        wrong += run.faulty != faulty
        if len(run.results) > most:
            most, hardest = len(run.results), faulty
    return Verification(
        scheme=scheme,
        processors=n,
        faults=faults,
        seed=None if trials is None else seed,
        runs=runs,
        wrong=wrong,
        most_tests=most,
        bound=claimed_tests(scheme, n, faults),
        hardest=tuple(sorted(hardest)),
    )


def _refuse_too_many(scheme: str, n: int, faults: int) -> None:
    # A faulty processor runs two tests in the parallel scheme, and about one in the sequential.
    answers, work = 4 if scheme == "parallel" else 2, 0
    for k in range(faults + 1):
        work += n * math.comb(n, k) * answers**k
        if work > limits.VERIFICATION_WORK:
            raise InputError(
                "there are too many cases to play them all (the limit on cases times processors "
                f"is {limits.VERIFICATION_WORK:,}): give {argument('trials')}"
            )


def _every_behaviour(scheme: str, n: int, faults: int, faulty: frozenset[int]) -> Iterator[Case]:
    """Depth first: a run follows a script, and leaves a new one for each answer it didn't give."""
    scripts: list[list[bool]] = [[]]

    def play(script: list[bool]) -> Run:
        said: list[bool] = []

        def passes(tester: int, tested: int) -> bool:
            if tester not in faulty:
                return tested not in faulty
            if len(said) >= len(script):
                scripts.append([*said, False])
            said.append(script[len(said)] if len(said) < len(script) else True)
            return said[-1]

        return locate(scheme, n, faults, passes)

    while scripts:
        yield faulty, play(scripts.pop())


def _trial(scheme: str, n: int, faults: int, rng: random.Random) -> Case:
    """Scattered faults are easy, so most trials crowd them, often where the sequence begins."""
    count = rng.choice([faults, max(0, faults - 1), rng.randint(0, faults)])
    width = rng.choice([n, min(n, 2 * count), rng.randint(count, min(n, 3 * count))])
    start = rng.choice([0, rng.randrange(n)])
    places = rng.sample(range(width), count)
    if step := rng.choice([0, 0, 1, 2]):
        places = list(range(0, step * count, step))
    faulty = frozenset((start + place) % n for place in places)
    behaviour = rng.choice(list(BEHAVIOURS))
    return faulty, simulate(
        scheme, n, faults, faulty, behaviour=behaviour, seed=rng.getrandbits(32)
    )
