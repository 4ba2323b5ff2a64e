"""Laws that split a component's failures into independent inputs."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Context, Decimal

from isoweight_models.laws.basic import Fixed, Law, tails


def rest_of(share: float) -> float:
    """1 − share, in decimal, so that a coverage of 0.999999999 leaves just 1e-9."""
    return float(Context(prec=60).subtract(1, Decimal(repr(float(share)))))


@dataclass(frozen=True)
class _Derived:
    law: Law
    share: float
    timed = True

    @property
    def repaired(self) -> bool:
        return getattr(self.law, "repaired", False)


@dataclass(frozen=True)
class Share(_Derived):
    """This share of another law's probability, at every time."""

    def probability(self, hours: float) -> float:
        return self.share * self.law.probability(hours)

    def complement(self, hours: float) -> float:
        return rest_of(self.share) + self.share * _survival(self.law, hours)


@dataclass(frozen=True)
class Covered(_Derived):
    """A failure among the `share` that is covered, given that there is no uncovered one.

    With Q the whole probability and c the share, this is cQ / (1 − (1 − c)Q). Beside an independent
    input of (1 − c)Q, it gives the component's three states their right probabilities.
    """

    def probability(self, hours: float) -> float:
        return self._tails(hours)[0]

    def complement(self, hours: float) -> float:
        return self._tails(hours)[1]

    def _tails(self, hours: float) -> tuple[float, float]:
        down, up = self.share * self.law.probability(hours), _survival(self.law, hours)
        return (down / (down + up), up / (down + up)) if down else (0.0, 1.0)


def _survival(law: Law, hours: float) -> float:
    return tails(law, hours)[1]


def share_of(law: Law, share: float) -> Law:
    if share == 1:
        return law
    return _plainest(Share(law, share))


def covered(law: Law, coverage: float) -> Law:
    return law if coverage == 1 else _plainest(Covered(law, coverage))


def _plainest(law: Share | Covered) -> Law:
    return law if law.law.timed and law.share else Fixed(*tails(law, 0))
