"""Components as their user states them, with coverage, standby, repair and common causes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from isoweight_models.errors import InputError
from isoweight_models.laws import common_cause
from isoweight_models.laws.basic import Exponential, Fixed, Law
from isoweight_models.laws.formula import Term
from isoweight_models.laws.repair import Repaired
from isoweight_models.laws.shares import covered, rest_of, share_of
from isoweight_models.laws.standby import Standby, StandbyGroup
from isoweight_models.logic.structure import Structure
from isoweight_models.support.messages import counted, quoted

FACTORS = {"beta": "beta-factor", "mgl": "MGL", "alpha": "alpha-factor"}
"""The key for each model of common cause."""


@dataclass(frozen=True)
class Part:
    """One of the user's components.

    Attributes:
        name: Its name.
        law: How it fails or, in a standby group, how one running unit does.
        coverage: The share of its failures that the system isolates. Any other brings it down.
        mttr: The mean time to repair in hours, if it is repaired.
        standby: Its units and spares, if it is a standby group.
    """

    name: str
    law: Law
    coverage: float = 1.0
    mttr: float | None = None
    standby: Standby | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.coverage <= 1:
            raise InputError(f"coverage must be from 0 to 1, not {self.coverage}")
        if self.mttr is not None or self.standby is not None:
            if not has_rate(self.law):
                raise InputError(
                    f"{'mttr' if self.standby is None else 'standby'} needs a constant failure "
                    f"rate: give {quoted(self.name)} a rate, fit or mtbf"
                )
            self.laws()

    @property
    def plain(self) -> bool:
        return self.coverage == 1 and self.mttr is None and self.standby is None

    def whole(self) -> Law:
        """The law of its being down, whatever the cause, if coverage were perfect."""
        if not isinstance(self.law, Exponential):
            return self.law
        if self.standby is not None:
            return StandbyGroup(self.law.rate, self.standby, self.mttr)
        return self.law if self.mttr is None else Repaired(self.law.rate, self.mttr)

    def laws(self, share: float = 1.0) -> tuple[Law, Law]:
        """Those of two independent inputs: its covered failure, and its uncovered one.

        `share` is the part of its failures that it has to itself.
        """
        if self.standby is not None and isinstance(self.law, Exponential):
            chain = self.law.rate, self.standby, self.mttr, self.coverage
            return StandbyGroup(*chain), StandbyGroup(*chain, uncovered=True)
        return split(self.whole(), share, self.coverage)


def has_rate(law: Law) -> bool:
    """A component that never fails has one too, of 0."""
    return isinstance(law, Exponential) or law == Fixed(0.0)


def split(law: Law, share: float, coverage: float) -> tuple[Law, Law]:
    own = share_of(law, share)
    return covered(own, coverage), share_of(own, rest_of(coverage))


@dataclass(frozen=True)
class CommonCause:
    """Equal components that can fail together.

    Attributes:
        name: The group's name.
        members: The components' names.
        model: "beta", "mgl" or "alpha".
        factors: β alone; β, γ, δ and so on; or α₁, α₂ and so on.
    """

    name: str
    members: tuple[str, ...]
    model: str
    factors: tuple[float, ...]

    def __post_init__(self) -> None:
        size = len(self.members)
        if len(set(self.members)) < max(2, size):
            raise InputError("a common-cause group needs two or more components, each once")
        most = size - common_cause.lowest_level(FACTORS[self.model], size) + 1
        if not 0 < len(self.factors) <= most:
            raise InputError(
                f"for {size} members, {self.model} takes up to {counted(most, 'factor')}, "
                f"not {len(self.factors)}"
            )
        for factor in self.factors:
            if not 0 <= factor <= 1:
                raise InputError(f"a factor must be from 0 to 1, not {factor:g}")
        if self.model == "alpha" and abs(math.fsum(self.factors) - 1) > 0.01:
            raise InputError(
                f"the alpha factors add up to {math.fsum(self.factors):g}, not 1: "
                "the first is for failures of one member alone"
            )
        _ = self.shares

    @property
    def highest(self) -> int:
        """The most members for which there is a factor."""
        lowest = common_cause.lowest_level(FACTORS[self.model], len(self.members))
        return lowest + len(self.factors) - 1

    @cached_property
    def shares(self) -> dict[int, float]:
        """For each number of members, the part of a member's probability in one such event."""
        levels = enumerate(map(Term, self.factors), self.highest - len(self.factors) + 1)
        found = common_cause.shares(FACTORS[self.model], len(self.members), dict(levels))
        return {size: share.value or 0.0 for size, share in found.items()}


class Event(NamedTuple):
    """An input of the circuit that is no component of the user's, but a way for some to fail.

    Attributes:
        members: The components that it takes down.
        beside: If it is an uncovered failure, the input that is the covered one.
    """

    members: tuple[str, ...]
    beside: str | None = None


@dataclass(frozen=True)
class Design:
    """A system as its user stated it, before it was lowered to independent inputs.

    Attributes:
        parts: The components. Each is also the input of its name.
        groups: The common-cause groups.
        structure: When the system works, in terms of the parts alone.
        events: The further inputs, by name.
    """

    parts: tuple[Part, ...] = field(repr=False)
    groups: tuple[CommonCause, ...]
    structure: Structure = field(repr=False)
    events: Mapping[str, Event] = field(default_factory=dict, repr=False)
