"""Components' performance against a minimum: how likely a shortfall is, and what can be spared.

Both follow chapter 5 of V. O. Romankevich's dissertation. Components of equal performance form a
group, and only the number of failures in each group matters. Where performances have too many
digits for that to be quick, they are rounded down and then up, which brackets the answer.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np

from isoweight.core.result import Figure
from isoweight.core.strata import Strata
from isoweight.formats.known_states import chosen
from isoweight.formats.quantities import decimal, double
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, quoted
from isoweight_models.systems.members import each_down, events_of
from isoweight_models.systems.system import System

Performances = Mapping[str, float | str]
"""Each name, pattern or comma-separated list, with the performance of each of its components."""

_CELLS = 1 << 28
_MOST_LEVELS = 1 << 22
_STEPS = 2_000_000
_MOST_FAILURES = 1_000


@dataclass(frozen=True)
class Capacity:
    """Performances and the minimum, as whole numbers of one `unit`."""

    of: Mapping[str, int]
    minimum: int
    unit: Fraction

    @classmethod
    def read(
        cls, system: System, performances: Performances | None, minimum: float | str | None
    ) -> "Capacity | None":
        if not performances and minimum is None:
            return None
        if not performances or minimum is None:
            raise InputError(f"{argument('performance')} and {argument('minimum')} go together")
        stated: dict[str, Fraction] = {}
        for names, figure in performances.items():
            amount = _amount(figure, f"{argument('performance')} of {quoted(names)}")
            for name in chosen(system, names, argument("performance")):
                if name in stated:
                    raise InputError(f"{argument('performance')}: {quoted(name)} is given twice")
                stated[name] = amount
        least, total = _amount(minimum, argument("minimum")), sum(stated.values())
        if least > total:
            raise InputError(
                f"{argument('minimum')} is {float(least):g}, but the performances add up to "
                f"{float(total):g}"
            )
        scale = math.lcm(*(x.denominator for x in stated.values()))
        unit = Fraction(math.gcd(*(int(x * scale) for x in stated.values())), scale)
        return cls(
            {name: int(x / unit) for name, x in stated.items()}, math.ceil(least / unit), unit
        )

    def spare(self, system: System) -> int:
        """What may still be lost, when all the components that are left in `system` work."""
        return sum(self.of.get(c.name, 0) for c in system.components) - self.minimum

    def groups(self, system: System, time: float | None) -> dict[int, list[float]]:
        """For each performance, the failure probabilities of the components that have it."""
        groups = defaultdict(list)
        for name, q in each_down(system, time).items():
            if name in self.of:
                groups[self.of[name]].append(q)
        return groups

    def shares_causes(self, system: System) -> bool:
        """Whether two of its components can fail together, which `groups` doesn't allow for."""
        return any(len(self.of.keys() & x.members) > 1 for x in events_of(system).values())


def _amount(figure: float | str, what: str) -> Fraction:
    try:
        value = decimal(str(figure))
        if double(value) <= 0:
            raise InputError(f"must be above 0, not {figure}")
    except InputError as error:
        raise InputError(f"{what}: {error.cause}") from None
    return Fraction(value)


def shortfall(groups: Mapping[int, list[float]], spare: int) -> Figure:
    """The probability that more than `spare` is lost."""
    if spare < 0:
        return Figure.exactly(1.0)
    levels = min(_MOST_LEVELS, _CELLS // max(1, sum(map(len, groups.values()))))
    grain = spare // levels + 1

    def beyond(upwards: bool) -> float:
        within = np.zeros(spare // grain + 1)
        within[0], lost = 1.0, []
        for performance, q in groups.items():
            step = _rounded(performance, grain, upwards)
            before, within = within, np.zeros_like(within)
            for failures, mass in enumerate(Strata(q).mass.tolist()):
                if mass:
                    room = max(0, len(before) - failures * step)
                    within[len(before) - room :] += mass * before[:room]
                    lost.append(mass * before[room:].sum())
        return min(1.0, math.fsum(lost))

    if grain == 1:
        return Figure.exactly(beyond(False))
    low, high = beyond(False), beyond(True)
    return Figure.exactly(low) if high <= low * (1 + 1e-12) else Figure((low + high) / 2, low, high)


@dataclass(frozen=True)
class Affordable:
    """Of all the `possible` patterns of so many failures, those that leave enough performance."""

    failures: int
    possible: int
    patterns: Figure
    probability: Figure


def affordable(groups: Mapping[int, list[float]], spare: int) -> list[Affordable]:
    """For each number of failures that the spare performance can cover."""
    losses = sorted(performance for performance, q in groups.items() for _ in q)
    most = sum(total <= spare for total in accumulate(losses, initial=0)) - 1
    if most > _MOST_FAILURES:
        raise InputError(
            f"the spare performance covers {most:,} failures, over the limit of {_MOST_FAILURES:,}"
        )
    grain = 1
    while (generous := _count(groups, spare, most, grain, False)) is None:
        if grain > spare:
            raise InputError("too many failures fit in the spare performance to count them")
        grain = max(4 * grain, spare >> 14)
    strict = generous if grain == 1 else _count(groups, spare, most, grain, True) or {}
    rows = []
    for k in range(most + 1):
        (few, unlikely), (many, likely) = strict.get(k, (0, 0.0)), generous[k]
        patterns, probability = Figure.exactly(many), Figure.exactly(likely)
        if few < many:
            patterns, probability = Figure(math.nan, few, many), Figure(math.nan, unlikely, likely)
        rows.append(Affordable(k, math.comb(len(losses), k), patterns, probability))
    return rows


def _count(
    groups: Mapping[int, list[float]], spare: int, most: int, grain: int, upwards: bool
) -> dict[int, tuple[int, float]] | None:
    """By number of failures, Σ Π C(a, a*) and its probability. None if that takes too long."""
    merged: dict[int, list[float]] = defaultdict(list)
    for performance, q in groups.items():
        merged[_rounded(performance, grain, upwards)] += q
    states, steps = {(0, 0): (1, 1.0)}, 0
    for step, q in merged.items():
        strata = Strata(q)
        choices = [
            (j, math.comb(len(q), j), math.exp(strata.log_mass(j)))
            for j in range(min(len(q), most) + 1)
        ]
        steps += len(states) * len(choices)
        if steps > _STEPS * (4 if upwards else 1):
            return None
        before, states = states, {}
        for (k, loss), (count, chance) in before.items():
            for j, ways, mass in choices:
                if (loss + j * step) * grain > spare or k + j > most:
                    break
                key = k + j, loss + j * step
                held = states.get(key, (0, 0.0))
                states[key] = held[0] + count * ways, held[1] + chance * mass
    totals: dict[int, tuple[int, float]] = {}
    for (k, _), (count, chance) in states.items():
        held = totals.get(k, (0, 0.0))
        totals[k] = held[0] + count, held[1] + chance
    return totals


def _rounded(performance: int, grain: int, upwards: bool) -> int:
    return -(-performance // grain) if upwards else performance // grain
