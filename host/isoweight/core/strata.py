"""The exact distribution of the number of failures, and of the masks within each stratum."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Places = tuple[int, ...]
"""A pattern of failures, as ascending places in some order of the components."""


class Strata:
    """Stratum k holds the masks with exactly k failures; its mass is S(k).

    Everything is kept in logarithms, so thousands of components don't underflow. Components that
    are certain to have failed have no finite odds and are carried apart. So are those whose q
    has been rounded to 1: only `p`, which is 1 − q at full precision, tells the two apart.
    """

    def __init__(self, q: Sequence[float], p: Sequence[float] | None = None) -> None:
        self.q = np.asarray(q, dtype=np.float64)
        self.p = 1 - self.q if p is None else np.asarray(p, dtype=np.float64)
        self.n = len(self.q)
        self.certain = self.q == 1
        self.fewest = int(self.certain.sum())
        self.most = int((self.q > 0).sum())
        self._free = np.where(self.certain, 0.0, self.q)
        with np.errstate(divide="ignore"):
            self.log_odds: Floats = np.log(self._free) - np.log1p(-self._free)
        self.equal = bool((self.q == self.q[:1]).all())
        self._suffix_sums = np.zeros((1, self.n + 1))
        self._reached = [0.0], np.zeros(self.n + 1)
        self._square_sums: tuple[tuple[float, ...], Floats] = (0.0,), np.zeros(self.n + 1)

    def log_mass(self, k: int) -> float:
        """log S(k), by Rushdi's recurrence, taken only as far as it is asked for."""
        if not self.fewest <= k <= self.most:
            return -math.inf
        sums, row = self._reached
        if len(sums) <= k - self.fewest:
            sums = sums.copy()
            while len(sums) <= k - self.fewest:
                row = self._next_row(row)
                sums.append(float(row[0]))
            self._reached = sums, row  # replaced whole, so that threads may share this object
        return sums[k - self.fewest] + self._log_all_work

    @cached_property
    def mass(self) -> Floats:
        """S(k) for k = 0…n."""
        mass = np.zeros(self.n + 1)
        mean = float(self.q.sum())
        for k in range(self.fewest, self.most + 1):
            mass[k] = math.exp(self.log_mass(k))
            if not mass[k] and k > mean:
                break
        return mass

    def _next_row(self, row: Floats) -> Floats:
        first_is = self.log_odds + row[1:]
        return np.append(np.logaddexp.accumulate(first_is[::-1])[::-1], -np.inf)

    @cached_property
    def _log_all_work(self) -> float:
        return math.fsum(np.log1p(-self._free))

    def size(self, k: int) -> int:
        return math.comb(self.n, k)

    def log_weight_offset(self, k: int) -> float:
        """Add the `log_odds` of a mask's uncertain failures to get log C(n,k)·P(X)/S(k)."""
        if self.log_mass(k) == -math.inf:
            return -math.inf
        return math.log(self.size(k)) + self._log_all_work - self.log_mass(k)

    def heaviest(self, k: int) -> float:
        """The greatest weight of any mask in a stratum that has mass."""
        if self.equal:
            return 1.0
        top = np.sort(self.log_odds)[::-1][: k - self.fewest]
        # Capped so that its cube is still a number. No sample could outweigh even that.
        return math.exp(min(self.log_weight_offset(k) + float(top.sum()), 200.0))

    def mean_square_weight(self, k: int) -> float:
        """How many weighted uniform masks are worth one conditional draw. k must have mass."""
        if self.equal:
            return 1.0
        rows, row = self._square_sums
        while len(rows) <= k - self.fewest:
            first_is = 2 * self.log_odds + row[1:]
            row = np.append(np.logaddexp.accumulate(first_is[::-1])[::-1], -np.inf)
            rows = (*rows, float(row[0]))
        self._square_sums = rows, row
        log = 2 * self.log_weight_offset(k) + rows[k - self.fewest] - math.log(self.size(k))
        return math.exp(min(log, 700.0))

    def suffix_sums(self, most: int) -> Floats:
        """[j, i]: log of the sum, over sets of j components from i on, of their odds' product."""
        table = self._suffix_sums
        if len(table) <= most:
            rows = list(table)
            while len(rows) <= most:
                rows.append(self._next_row(rows[-1]))
            table = self._suffix_sums = np.array(rows)
        return table

    def conditional_table(self, k: int) -> Floats:
        """[i, j]: the probability that component i has failed, given j failures from i on.

        The shape is (n, k + 1). Impossible states hold 0.
        """
        sums = self.suffix_sums(k)
        certain_from = np.cumsum(self.certain[::-1])[::-1]
        i, j = np.indices((self.n, k + 1))
        free = j - certain_from[i]
        here = np.where(free >= 0, sums[free.clip(0), i], -np.inf)
        with np.errstate(invalid="ignore"):
            table = np.exp(self.log_odds[i] + sums[(free - 1).clip(0), i + 1] - here)
        table = np.where(self.certain[i], 1.0, np.where(free > 0, table, 0.0))
        return np.where(here > -np.inf, table.clip(0, 1), 0.0)
