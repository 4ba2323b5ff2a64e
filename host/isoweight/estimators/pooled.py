"""What the estimators that don't sample stratum by stratum have in common."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from isoweight.core.result import Finding, Stratum, Treatment
from isoweight.core.strata import Strata
from isoweight.estimators.run import RunState


def pooled_strata(
    strata: Strata, survives: int, contributions: Sequence[float], failing: Sequence[float] = ()
) -> tuple[Stratum, ...]:
    rows = zip_longest(strata.mass.tolist(), contributions, failing, fillvalue=0.0)
    return tuple(
        Stratum(k, mass, 0, int(hits), part, Treatment.EMPTY if k <= survives else Treatment.POOLED)
        for k, (mass, part, hits) in enumerate(rows)
        if mass > 0
    )


def next_round(run: RunState, found: Finding, done: int, least: int, cost: int) -> int:
    """How many more chains to run, each of `cost` masks: at most as many again as are `done`."""
    wanted = max(done, least)
    if done >= least and run.goal.rel_error:
        shortfall = min(found.rel_error / run.goal.rel_error, 2.0) ** 2 * 1.03 - 1
        wanted = min(wanted, max(1, int(done * shortfall)))
    return int(min(wanted, run.samples_left / cost))


def portions(total: int, most: int) -> Iterator[int]:
    return (min(most, total - done) for done in range(0, total, most))
