"""Minimal cuts, and the families of cuts that differ from them only in who stands in for whom."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from isoweight.core.problem import Problem
from isoweight.core.strata import Floats
from isoweight.engine.scoring import Scorer
from isoweight.exact.likely_cuts import Cut, likely_cuts

_MOST_CUTS = 8192
_MOST_BYTES = 1 << 28
"""Of the masks that look for stand-ins. The cuts that are left then go without a family."""


class Quorum(NamedTuple):
    """The event that `needed` of the `members` are down. It treats them as equal, at their mean."""

    needed: int
    members: Cut

    def log_chance(self, q: Floats) -> float:
        k, n = self.needed, len(self.members)
        if n == 1:
            return math.log(q[min(self.members)])
        return math.log(special.betainc(k, n - k + 1, q[list(self.members)].mean()) or 1e-300)

    def scaled(self, q: Floats, log_wanted: float) -> Floats:
        """`q`, with the members' hazards multiplied so that the event has about that chance."""
        k, n, members = self.needed, len(self.members), list(self.members)
        mean = special.betaincinv(k, n - k + 1, math.exp(log_wanted))
        q = q.copy()
        with np.errstate(divide="ignore"):
            for _ in range(1 if n == 1 else 4):
                if max(mean, q[members].mean()) < 1:
                    factor = math.log1p(-mean) / math.log1p(-q[members].mean())
                    q[members] = -np.expm1(factor * np.log1p(-q[members]))
        return q


Family = tuple[Quorum, ...]
"""The event that all its pools are down. It is a guess at a way to fail, and may not be fatal."""


def log_chance(family: Family, q: Floats) -> float:
    return sum(pool.log_chance(q) for pool in family)


class CutSearch:
    """Searches a monotone problem."""

    def __init__(self, problem: Problem, tick: Callable[[], None]) -> None:
        self._circuit, self._tick = problem.circuit, tick
        self._scorer = Scorer(problem)
        self._mortal = np.flatnonzero(problem.q)
        self._width = -(-problem.n // 8)
        self._bytes_left = _MOST_BYTES
        self._families: list[Family] = []

    def cuts(self, chances: Floats, known: Iterable[Cut] = ()) -> list[Cut]:
        """Minimal cuts that are likely at `chances`, likeliest first."""
        q = chances.tolist()

        def ranked(cuts: Iterable[Cut]) -> list[list[int]]:
            listed = sorted(sorted(cut, key=lambda i: (q[i], i)) for cut in cuts)
            return sorted(listed, key=lambda cut: -sum(math.log(q[i]) for i in cut))

        found = likely_cuts(self._circuit, q).union(known)
        candidates = ranked(cut for cut in found if all(q[i] for i in cut))[:_MOST_CUTS]
        return [Cut(cut) for cut in ranked(self._minimal(candidates))]

    def families(self, cuts: Sequence[Cut]) -> list[Family]:
        """The families of these cuts and of any given before, and then each of these alone."""
        for cut in cuts:
            cost = len(cut) * len(self._mortal) * self._width
            if cost <= self._bytes_left and not any(_holds(x, cut) for x in self._families):
                self._bytes_left -= cost
                self._families.append(self._family(cut))
        return [*self._families, *(tuple(Quorum(1, Cut({i})) for i in sorted(cut)) for cut in cuts)]

    def _mask(self, failed: Iterable[int]) -> NDArray[np.uint8]:
        return np.frombuffer(sum(1 << i for i in failed).to_bytes(self._width, "little"), np.uint8)

    def _minimal(self, cuts: list[list[int]]) -> set[Cut]:
        """Each drops what it can do without, in the order given."""
        masks = np.array([self._mask(cut) for cut in cuts], np.uint8)
        for place in range(max(map(len, cuts), default=0)):
            self._tick()
            trial = masks.copy()
            for mask, cut in zip(trial, cuts, strict=True):
                if place < len(cut):
                    mask[cut[place] >> 3] ^= 1 << (cut[place] & 7)
            masks = np.where(self._scorer.fatal(trial)[:, None], trial, masks)
        return {Cut(np.flatnonzero(np.unpackbits(x, bitorder="little")).tolist()) for x in masks}

    def _family(self, cut: Cut) -> Family:
        """Members for which mostly the same components can stand in make one pool with those."""
        self._tick()
        others = self._mortal[~np.isin(self._mortal, list(cut))]
        pools: list[tuple[set[int], set[int]]] = []
        for member in sorted(cut):
            masks = np.tile(self._mask(cut - {member}), (len(others), 1))
            masks[np.arange(len(others)), others >> 3] |= (1 << (others & 7)).astype(np.uint8)
            spares = set(others[self._scorer.fatal(masks)].tolist()) if len(others) else set()
            for members, theirs in pools:
                if 2 * len(spares & theirs) > len(spares | theirs):
                    members.add(member)
                    theirs |= spares
                    break
            else:
                pools.append(({member}, spares))
        return tuple(Quorum(len(members), Cut(members | spares)) for members, spares in pools)


def _holds(family: Family, cut: Cut) -> bool:
    return all(len(cut & pool.members) >= pool.needed for pool in family)
