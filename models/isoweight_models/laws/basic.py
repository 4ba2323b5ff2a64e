"""Failure laws: the probability that a component is down at a given time, in hours."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Protocol

from isoweight_models.errors import InputError


class Law(Protocol):
    """A law may also have these, which `tails` and `System` look for.

    `complement(hours)` is the probability of being up, where 1 − q would lose its digits.
    `repaired` is true if the component can come back up.
    """

    @property
    def timed(self) -> bool:
        """Whether the probability depends on the mission time."""

    def probability(self, hours: float) -> float:
        """The probability of being down."""


def one_less(q: float) -> float:
    """1 − q, in decimal near 1: 0.999999999999 leaves the 1e-12 that its author meant."""
    return 1.0 - q if q < 0.999 else float(1 - Decimal(repr(float(q))))


def tails(law: Law, hours: float) -> tuple[float, float]:
    """The probability of being down and that of being up, each at full precision."""
    q = law.probability(hours)
    if q < 0.999 or not hasattr(law, "complement"):
        return q, one_less(q)
    return q, law.complement(hours)


@dataclass(frozen=True)
class Fixed:
    """`p` is 1 − q, if `q` is too close to 1 to show it."""

    q: float
    p: float | None = field(default=None, repr=False)
    timed = False

    def __post_init__(self) -> None:
        if not 0 <= self.q <= 1:
            raise InputError(f"a probability must be from 0 to 1, not {self.q}")
        if self.q < 0.999 or self.p == one_less(self.q):
            object.__setattr__(self, "p", None)

    def probability(self, hours: float) -> float:
        return float(self.q)

    def complement(self, hours: float) -> float:
        return one_less(self.q) if self.p is None else self.p


@dataclass(frozen=True)
class Exponential:
    rate: float
    timed = True

    def __post_init__(self) -> None:
        if not 0 <= self.rate < math.inf:
            raise InputError(f"a failure rate must be finite and not negative, not {self.rate}")

    def probability(self, hours: float) -> float:
        return -math.expm1(-self.rate * hours)

    def complement(self, hours: float) -> float:
        return math.exp(-self.rate * hours)


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float
    timed = True

    def __post_init__(self) -> None:
        for name, value in (("shape", self.shape), ("scale", self.scale)):
            if not 0 < value < math.inf:
                raise InputError(f"a Weibull {name} must be finite and above 0, not {value}")

    def probability(self, hours: float) -> float:
        return -math.expm1(-self._hazard(hours))

    def complement(self, hours: float) -> float:
        return math.exp(-self._hazard(hours))

    def _hazard(self, hours: float) -> float:
        try:
            return math.pow(hours / self.scale, self.shape)
        except OverflowError:
            return math.inf
