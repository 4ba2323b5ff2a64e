"""A group of equal units with spares, as one component whose law is a small Markov chain."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.laws.repair import check_repair
from isoweight_models.laws.shares import rest_of
from isoweight_models.support import limits

_UP, _DOWN, _UNCOVERED = range(3)

State = tuple[int, int]
"""Up, down or down uncovered, and how many units have failed."""


@dataclass(frozen=True)
class Standby:
    """The arrangement of a standby group.

    Attributes:
        spares: Units that wait to take the place of a failed one.
        active: Units that run, all of which are needed.
        dormancy: A waiting spare's failure rate over a running unit's: 0 is cold, and 1 is hot.
        switching: The probability that a switch-over succeeds. One that fails ends the group.
    """

    spares: int
    active: int = 1
    dormancy: float = 0.0
    switching: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.spares <= limits.SPARES:
            raise InputError(f"spares must be from 0 to {limits.SPARES}, not {self.spares}")
        if not 1 <= self.active <= limits.COMPONENTS:
            raise InputError(f"active must be from 1 to {limits.COMPONENTS:,}, not {self.active}")
        for name, share in (("dormancy", self.dormancy), ("switching", self.switching)):
            if not 0 <= share <= 1:
                raise InputError(f"{name} must be from 0 to 1, not {share}")


class _Chances(NamedTuple):
    up: float
    down: float
    uncovered: float


@dataclass(frozen=True)
class StandbyGroup:
    """The law of a group whose units each fail at `rate` an hour while they run.

    A running unit's failure is uncovered with probability 1 − `coverage`. The law is that of such
    a failure if `uncovered` is set, and otherwise that of the group's being down without one.

    With `mttr`, each failed unit has a repair of its own. Nothing fails while the group is down.
    It is back when any repair ends or, after an uncovered failure, when that unit's does.
    """

    rate: float
    standby: Standby
    mttr: float | None = None
    coverage: float = 1.0
    uncovered: bool = False
    timed = True

    def __post_init__(self) -> None:
        units = self.standby.active + self.standby.spares
        if not 0 <= self.rate * units < math.inf:
            raise InputError(f"a failure rate of {self.rate} is out of range")
        if self.mttr is not None:
            check_repair(self.rate * units, self.mttr / units)

    @property
    def repaired(self) -> bool:
        return self.mttr is not None

    def probability(self, hours: float) -> float:
        return self._tails(hours)[0]

    def complement(self, hours: float) -> float:
        return self._tails(hours)[1]

    def log_span(self) -> tuple[float, float]:
        """The log of a time before which next to nothing fails, and of one when all has."""
        spares, active = self.standby.spares, self.standby.active
        log_life = -math.log(max(self.rate, 1e-300))
        early, late = 1e-3 / (active + spares), (70 + 4 * spares) / active
        return log_life + math.log(early), log_life + math.log(late)

    def _tails(self, hours: float) -> tuple[float, float]:
        up, down, uncovered = _solved(self.rate, self.standby, self.mttr, self.coverage, hours)
        if self.uncovered:
            return min(1.0, uncovered), min(1.0, up + down)
        return (down / (up + down), up / (up + down)) if up + down else (1.0, 0.0)


def _moves(
    rate: float, standby: Standby, mttr: float | None, coverage: float
) -> Iterator[tuple[State, State, float]]:
    """Each transition of the chain, with its rate."""
    running, repair = standby.active * rate, 1 / mttr if mttr else 0.0
    for failed in range(standby.spares + 1):
        here, waiting = (_UP, failed), standby.spares - failed
        # Without repair, how many units had failed when the group ended is of no account.
        more = failed + 1 if repair else 0
        yield here, (_UNCOVERED, more), running * rest_of(coverage)
        yield here, (_DOWN, more), running * coverage * rest_of(standby.switching * (waiting > 0))
        if waiting:
            idle = waiting * standby.dormancy * rate
            yield here, (_UP, failed + 1), running * coverage * standby.switching + idle
        yield here, (_UP, failed - 1), failed * repair
        yield (_DOWN, more), here, more * repair
        yield (_UNCOVERED, more), here, repair
        yield (_UNCOVERED, more), (_UNCOVERED, failed), failed * repair


@lru_cache(maxsize=4096)
def _solved(
    rate: float, standby: Standby, mttr: float | None, coverage: float, hours: float
) -> _Chances:
    """By uniformisation over a short step, and then squaring.

    Every term is positive, so the smallest probability keeps its digits, which a general matrix
    exponential does not promise.
    """
    import numpy as np

    moves = [move for move in _moves(rate, standby, mttr, coverage) if move[2] > 0]
    if not rate or not hours:
        return _Chances(1.0, 0.0, 0.0)
    states = list(dict.fromkeys([(_UP, 0), *(end for move in moves for end in move[:2])]))
    rates = np.zeros((len(states), len(states)))
    for source, target, size in moves:
        rates[states.index(source), states.index(target)] += size
    leaving = rates.sum(axis=1)
    fastest = leaving.max()
    jump = rates / fastest + np.diag(1 - leaving / fastest)
    halvings = max(0, math.ceil(math.log2(fastest) + math.log2(hours)))
    expected = math.ldexp(hours, -halvings) * fastest
    step = term = np.eye(len(states))
    for jumps in range(1, standby.spares + 22):
        term = term @ jump * (expected / jumps)
        step = step + term
    for _ in range(halvings):
        step = step / step.sum(axis=1, keepdims=True)
        step = step @ step
    final = list(zip(states, (step[0] / step[0].sum()).tolist(), strict=True))
    return _Chances(*(math.fsum(x for (at, _), x in final if at == kind) for kind in range(3)))
