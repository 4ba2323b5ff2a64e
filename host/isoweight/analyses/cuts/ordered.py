"""Which failure patterns must be survived to gain a given probability.

This is the method of chapter 5 of V. O. Romankevich's dissertation. Patterns are put in order: by
their number of failures, and then as in a dictionary, with the least reliable component first.
S(X), the probability of all patterns before X, is a sum of one term for each of X's failures. So
the first X with S(X) ≥ ΔP is found failure by failure, and no pattern is listed on the way.

Here components are known by their place in that order, and a pattern is a rising tuple of places.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from isoweight.core.strata import Floats, Places, Strata
from isoweight.exact.exact import Decomposition

# A gain this close to the one asked for reaches it, but for rounding.
SLACK = 1 - 1e-9
# The exact solution resolves strata to 1e-13, so it can count this many patterns to the last one.
_COUNTABLE = 10**11


class Span(NamedTuple):
    """The patterns of `failures` that begin with `prefix`, and go on at start ≤ place < stop."""

    failures: int
    prefix: Places
    start: int
    stop: int

    def size(self, n: int) -> int:
        left = self.failures - len(self.prefix)
        return math.comb(n - self.start, left) - math.comb(n - self.stop, left) if left else 1


class Measure(Protocol):
    def mass(self, span: Span) -> float:
        """The probability of the span's fatal patterns."""


class Recurrence:
    """The paper's case, a basic system, where every pattern in question is fatal."""

    def __init__(self, q: Floats) -> None:
        self._strata = Strata(q.tolist())

    def mass(self, span: Span) -> float:
        strata, left = self._strata, span.failures - len(span.prefix)
        log_prefix = strata.log_mass(0) + strata.log_odds[list(span.prefix)].sum()
        if not left:
            return math.exp(log_prefix)
        rest = strata.suffix_sums(left)[left - 1, span.start + 1 : span.stop + 1]
        return float(np.exp(log_prefix + strata.log_odds[span.start : span.stop] + rest).sum())


class SolvedSpans:
    """Any solved system: the exact solution, given a span's beginning, takes the table's place."""

    def __init__(self, modules: Decomposition, q: Floats, order: Sequence[int]) -> None:
        self._modules, self._q, self._order = modules, q, list(order)
        self._from = cache(self._onwards)

    def mass(self, span: Span) -> float:
        k, prefix, start, stop = span
        later = self._from(k, prefix, stop) if len(prefix) < k else 0.0
        return max(0.0, self._from(k, prefix, start) - later)

    def count(self, span: Span) -> int | None:
        """How many of the span's patterns are fatal, unless there are too many to tell."""
        n, k = len(self._q), span.failures
        if math.comb(n, k) > _COUNTABLE:
            return None
        even = (k + 0.5) / (n + 1)
        mass = SolvedSpans(self._modules, np.full(n, even), self._order).mass(span)
        return round(mass / (even**k * (1 - even) ** (n - k)))

    def _onwards(self, k: int, prefix: Places, start: int) -> float:
        """P(down, with k failures, of which those before `start` are just the `prefix`)."""
        fixed = np.isin(np.arange(start), prefix)
        chance = float(np.where(fixed, self._q[:start], 1 - self._q[:start]).prod())
        q = np.empty(len(self._q))
        q[self._order] = np.r_[fixed, self._q[start:]]
        risk = float(self._modules.unreliability(q[:, None])[0])
        strata = Strata(q.tolist())
        parts = self._modules.contributions(strata, risk) if risk else np.zeros(k + 1)
        if parts is not None and np.isnan(parts[k]):
            parts = self._modules.contributions(strata, risk, deep=True)
        if parts is None or np.isnan(parts[k]):
            raise Unaffordable
        return chance * float(parts[k])


class Unaffordable(Exception):
    """Splitting the exact solution by failure count would take too long."""


def last_pattern(measure: Measure, n: int, failures: int, gain: float) -> Places:
    """The first pattern of so many failures at which their running sum reaches `gain`."""
    prefix: Places = ()
    for left in range(failures, 0, -1):
        start = prefix[-1] + 1 if prefix else 0

        def before(stop: int, prefix: Places = prefix, start: int = start) -> float:
            return measure.mass(Span(failures, prefix, start, stop))

        last = n - left
        gain = min(gain, before(last + 1))
        place = bisect_left(range(last), gain * SLACK, start, key=lambda j: before(j + 1))
        gain -= before(place)
        prefix += (place,)
    return prefix


def spans(n: int, first: int, last: Places) -> Iterator[Span]:
    """The terms of S(X): every pattern from `first` failures up to `last`, and that one too."""
    for k in range(first, len(last)):
        yield Span(k, (), 0, n - k + 1 if k else 0)
    if not last:
        yield Span(0, (), 0, 0)
    for i, place in enumerate(last):
        start, stop = last[i - 1] + 1 if i else 0, place + (i == len(last) - 1)
        if start < stop:
            yield Span(len(last), last[:i], start, stop)
