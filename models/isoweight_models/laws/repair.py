"""A component that is repaired whenever it fails."""

import math
from dataclasses import dataclass

from isoweight_models.errors import InputError


@dataclass(frozen=True)
class Repaired:
    """It works at the start, fails at `rate` an hour, and is down for `mttr` hours on average.

    Both times are exponential, and a repair waits for nothing.
    """

    rate: float
    mttr: float
    timed = True
    repaired = True

    def __post_init__(self) -> None:
        check_repair(self.rate, self.mttr)

    def probability(self, hours: float) -> float:
        odds = self.rate * self.mttr
        return -math.expm1(-self._pace * hours) * odds / (1 + odds)

    def complement(self, hours: float) -> float:
        odds = self.rate * self.mttr
        return (1 + odds * math.exp(-self._pace * hours)) / (1 + odds)

    @property
    def _pace(self) -> float:
        return self.rate + 1 / self.mttr


def check_repair(rate: float, mttr: float) -> None:
    if not (0 < mttr < math.inf and 1 / mttr < math.inf):
        raise InputError(f"mttr must be finite and above 0, not {mttr}")
    if not 0 <= rate * mttr + rate + 1 / mttr < math.inf or rate < 0:
        raise InputError(f"a rate of {rate} with an mttr of {mttr} is out of range")
