"""A confidence interval for a weighted sum of means, honest when hits are few or absent.

Each end is a quantile of the Bayesian bootstrap of the chains' scores, after adding one imagined
chain that is as extreme as a chain can be, to the term where it matters most. For one term of 0/1
scores that is the Clopper–Pearson interval; for rare weighted hits it is Fay and Feuer's
("Confidence intervals for directly standardized rates"). The quantile comes from a gamma law
fitted to two moments or to three, whichever is further out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from isoweight.core.batch import Tally
from isoweight.core.result import Basis, Finding
from isoweight.core.strata import Floats

# Where one imagined chain moves a mean by more than this share of its limit, use the limit.
_UNINFORMED = 0.25
_POOLABLE = 0.5
"""An estimate with more relative error than this is too far from normal to be averaged."""


@dataclass(frozen=True)
class WeightedMean:
    """`mass` times the mean score of a tally's chains."""

    mass: float
    tally: Tally
    ceiling: float
    """The highest score that a chain can have."""
    leap: float
    """How far from the mean one unseen event can move a chain's score."""
    limit: float = 1.0
    """The highest that the true mean can be."""

    @property
    def mean(self) -> float:
        return self.tally.total / self.tally.chains

    @property
    def variance(self) -> float:
        """Of one chain's score."""
        tally = self.tally
        return max(0.0, tally.squares - tally.total * self.mean) / max(1, tally.chains - 1)

    @property
    def informed(self) -> bool:
        return self.pull(upper=True) <= _UNINFORMED * self.limit

    def extreme(self, upper: bool) -> float:
        if upper:
            return max(self.mean, min(self.ceiling, self.mean + self.leap))
        return max(0.0, self.mean - self.leap)

    def pull(self, upper: bool) -> float:
        """How far the imagined chain moves the mean."""
        return abs(self.extreme(upper) - self.mean) / (self.tally.chains + 1)


def unbounded(mass: float, tally: Tally, least_leap: float, limit: float) -> WeightedMean:
    """Where scores have no useful ceiling, imagine one more as wild as any seen, or wilder."""
    term = WeightedMean(mass, tally, math.inf, 0.0, limit)
    outliers = tally.cubes - 3 * term.mean * tally.squares + 2 * term.mean**2 * tally.total
    leap = max(3 * math.sqrt(term.variance), 2 * abs(outliers) ** (1 / 3), least_leap)
    return replace(term, leap=leap)


class Interval(NamedTuple):
    estimate: float
    std_error: float
    low: float
    high: float


def bounds(terms: Sequence[WeightedMean], confidence: float) -> Interval:
    if not terms:
        return Interval(0.0, 0.0, 0.0, 0.0)
    errors = [t.mass * math.sqrt(t.variance / t.tally.chains) for t in terms]
    std_error = math.hypot(*errors)
    tail = (1 - confidence) / 2
    if std_error:
        shares = zip(errors, terms, strict=True)
        freedom = 1 / sum((e / std_error) ** 4 / max(1, t.tally.chains - 1) for e, t in shares)
        tail = _student(tail, freedom)
    bias = sum(t.mass * (t.mean * t.tally.relative_bias + t.tally.absolute_bias) for t in terms)
    informed = [t for t in terms if t.informed]
    unknown = sum(t.mass * t.limit for t in terms if not t.informed)
    high = _end(informed, tail, upper=True) + unknown + bias
    high = min(high, sum(t.mass * t.limit for t in terms))
    low = min(max(0.0, _end(terms, tail, upper=False) - bias), high)
    estimate = math.fsum(t.mass * t.mean for t in terms)
    return Interval(min(max(estimate, low), high), std_error, low, high)


def proportions(
    share: Floats, variance: Floats, unseen: float, freedom: float, confidence: float
) -> tuple[Floats, Floats]:
    """The ends of each share of a weighted sample, from a beta law with two moments fitted.

    Each end imagines one more draw, which weighs `unseen` of the whole and pulls that way. With
    equal weights, that comes close to the Clopper–Pearson interval.
    """
    from scipy import special

    tail, unseen = _student((1 - confidence) / 2, freedom), min(unseen, 1e6)

    def upper(share: Floats) -> Floats:
        mean = (share + unseen) / (1 + unseen)
        spread = (variance + (unseen * (1 - mean)) ** 2 + 1e-300) / (1 + unseen) ** 2
        size = np.clip(mean * (1 - mean) / spread, 1e-3, 1e12)
        end = special.betainccinv(mean * size, (1 - mean) * size, tail)
        return np.where(np.isfinite(end), np.maximum(end, share), 1.0)

    return np.minimum(share, 1 - upper(1 - share)), upper(share)


def pooled(first: Finding, second: Finding) -> Finding:
    """Two independent estimates of one thing, each weighed by the inverse square of its width."""
    better, worse = sorted((first, second), key=lambda x: x.interval[1] - x.interval[0])
    if worse.rel_error > min(_POOLABLE, 3 * better.rel_error) or not better.std_error:
        return better.confined(worse.bounds)
    widths = [x.interval[1] - x.interval[0] for x in (better, worse)]
    share = 1 / (1 + (widths[0] / widths[1]) ** 2)
    both = (share, better), (1 - share, worse)
    value = sum(weight * x.unreliability for weight, x in both)
    below, above = (
        math.hypot(*(weight * (x.interval[end] - x.unreliability) for weight, x in both))
        for end in (0, 1)
    )
    error = math.hypot(*(weight * x.std_error for weight, x in both))
    basis = Basis.SEARCH if Basis.SEARCH in (first.basis, second.basis) else Basis.SAMPLING
    ends = value - below, value + above
    found = Finding(better.route, value, error, ends, (), better.units, better.bounds, basis)
    return found.confined(worse.bounds)


def _student(tail: float, freedom: float) -> float:
    """A smaller tail that allows for the spread being known from only a few chains."""
    from scipy import special

    return max(float(special.ndtr(special.stdtrit(freedom, tail))), 1e-200)


def _end(terms: Sequence[WeightedMean], tail: float, upper: bool) -> float:
    # Work in units of the greatest quantity present, so that cubes of 1e-200 don't vanish.
    unit = max((t.mass * max(t.mean, t.pull(upper)) for t in terms), default=0.0)
    if not unit:
        return 0.0
    worst = max(terms, key=lambda t: t.mass * t.pull(upper))
    mean = variance = third = 0.0
    for term in terms:
        tally = term.tally
        count, sums = tally.chains, [tally.total, tally.squares, tally.cubes]
        if term is worst:
            count += 1
            sums = [s + term.extreme(upper) ** power for power, s in enumerate(sums, 1)]
        m1, m2, m3 = (s / count for s in sums)
        scale = term.mass / unit
        mean += scale * m1
        variance += max(0.0, m2 - m1 * m1) * scale * scale / (count + 1)
        central = m3 - 3 * m1 * m2 + 2 * m1**3
        third += 2 * central * scale * scale * scale / ((count + 1) * (count + 2))
    deviation = math.sqrt(variance)
    if not (deviation**3) or not mean:
        return mean * unit
    sign = 1 if upper else -1
    skews = (third / deviation**3, 2 * deviation / mean)
    return (mean + sign * deviation * max(_quantile(sign * s, tail) for s in skews)) * unit


def _quantile(skew: float, tail: float) -> float:
    """The upper quantile of the gamma law with mean 0, variance 1 and this skewness."""
    from scipy import special

    if abs(skew) < 1e-4:
        return -float(special.ndtri(tail))
    shape = 4 / skew**2
    point = (special.gammainccinv if skew > 0 else special.gammaincinv)(shape, tail)
    return float(point - shape) * skew / 2
