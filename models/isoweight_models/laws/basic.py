"""Failure laws: the probability that a component is down at a given time, in hours."""

import math
from dataclasses import dataclass
from typing import Protocol

from isoweight_models.errors import InputError


class Law(Protocol):
    @property
    def timed(self) -> bool:
        """Whether the probability depends on the mission time."""

    def probability(self, hours: float) -> float:
        """The probability of being down."""


@dataclass(frozen=True)
class Fixed:
    q: float
    timed = False

    def __post_init__(self) -> None:
        if not 0 <= self.q <= 1:
            raise InputError(f"a probability must be from 0 to 1, not {self.q}")

    def probability(self, hours: float) -> float:
        return float(self.q)


@dataclass(frozen=True)
class Exponential:
    rate: float
    timed = True

    def __post_init__(self) -> None:
        if not 0 <= self.rate < math.inf:
            raise InputError(f"a failure rate must be finite and not negative, not {self.rate}")

    def probability(self, hours: float) -> float:
        return -math.expm1(-self.rate * hours)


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
        try:
            return -math.expm1(-((hours / self.scale) ** self.shape))
        except OverflowError:
            return 1.0
