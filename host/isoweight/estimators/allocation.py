"""Shares work between strata so as to narrow the interval fastest."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats

# Strata are skipped while their masses add up to less than this share of the half-width.
_SKIPPED_SHARE = 0.002
# Later rounds usually ask for more, so enumerating pays a little before it breaks even.
_ENUMERATION_BONUS = 2


class SamplePlan(NamedTuple):
    enumerate: NDArray[np.bool_]
    chains: Floats
    cost: float
    """In masks of the source's quickest generator."""
    masks: float


@dataclass(frozen=True)
class Allocation:
    """One entry in each array for each stratum that isn't settled, greatest mass first."""

    mass: Floats
    size: Floats
    """Masks in the stratum, or infinity if it can't be enumerated."""
    chains: Floats
    """Chains run so far."""
    deviation: Floats
    """The standard deviation of a chain's score."""
    leap: Floats
    """How far one unseen event could move a chain's score."""
    length: Floats | int
    least_chains: Floats | int
    confidence: float
    price: Floats | float = 1.0
    """The cost of a sampled mask."""
    counting_price: Floats | float = 1.0
    """That of an enumerated one."""

    def for_half_width(self, half_width: float) -> SamplePlan:
        """The further work that should bring the interval's half-width down to this."""
        tail = (1 - self.confidence) / 2
        z = -NormalDist().inv_cdf(tail)
        wanted = np.cumsum(self.mass[::-1])[::-1] > _SKIPPED_SHARE * half_width
        with np.errstate(over="ignore"):
            mass = np.minimum(self.mass / half_width, 1e60)
            # Enough chains that what none of them has met is small.
            floor = np.maximum(-math.log(tail) * mass * self.leap, self.least_chains)
            each, counting = self.length * self.price, self.size * self.counting_price
            whole = wanted & (counting <= _ENUMERATION_BONUS * (floor - self.chains) * each)
            root = np.sqrt(each / np.max(each, initial=1.0))
            while True:
                spread = np.where(wanted & ~whole, z * mass * self.deviation, 0.0)
                chains = np.maximum(spread / root * (spread * root).sum(), floor)  # Neyman's
                more = np.where(wanted & ~whole, np.ceil(chains - self.chains).clip(0), 0.0)
                cheaper = counting <= _ENUMERATION_BONUS * more * each
                if not cheaper.any():
                    break
                whole[cheaper.argmax()] = True
            cost = counting[whole].sum() + (more * each).sum()
            masks = self.size[whole].sum() + (more * self.length).sum()
            return SamplePlan(whole, more, float(cost), float(masks))

    def within(self, budget: float, half_width: float, masks: float = math.inf) -> SamplePlan:
        """The plan for that half-width, or else the best within `budget` and so many `masks`."""
        plan = self.for_half_width(half_width)
        if plan.cost <= budget and plan.masks <= masks:
            return plan
        low, high = math.log(half_width), math.log(2 / _SKIPPED_SHARE)
        while high - low > 2e-3:
            middle = (low + high) / 2
            plan = self.for_half_width(math.exp(middle))
            if plan.cost <= budget and plan.masks <= masks:
                high = middle
            else:
                low = middle
        return self.for_half_width(math.exp(high))
