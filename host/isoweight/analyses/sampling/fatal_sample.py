"""A fair sample of a problem's fatal masks, from any source, and shares of the risk from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from isoweight.analyses.context import Context
from isoweight.core.batch import KeptMasks
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Figure, Finding
from isoweight.core.strata import Floats
from isoweight.engine.scoring import Masks
from isoweight.estimators.interval import pooled, proportions

if TYPE_CHECKING:
    from isoweight.estimators.sampling import Estimator

_MOST_MASKS = 1 << 21
_MOST_CELLS = 1 << 30
_AT_ONCE = 1 << 23
_GROWTH = 1.6
# A cut with less than this share of the risk is not kept in view by a ladder.
_OUT_OF_VIEW = 1e-5

Measure = Callable[[Masks], sparse.csr_array]
"""[mask, property]: 1 where a mask has the property, or else any weight."""


class FatalSample:
    """`known` is an estimate that was made apart. The sample's own improves it."""

    def __init__(self, context: Context, problem: Problem, known: Finding) -> None:
        self._context, self._problem, self._known = context, problem, known
        self._estimator: Estimator | None = None
        self._places: dict[KeptMasks, int] = {}
        """Each piece's first chain. Only chains that have a mask are counted."""
        self.masks: Masks = np.zeros((0, -(-problem.n // 8)), np.uint8)
        self._chain, self._share = np.zeros(0, np.intp), np.zeros(0)
        self._chains = 0
        self.finding = known

    def grow(self, enough: Callable[[], bool], share: float = 1.0) -> None:
        """Draw until there is `enough`, in this share of the time that is left."""
        context, run = self._context, self._context.run
        if not self._known.interval[1]:
            return
        with context.sharing(share), context.afresh(context.rel_error, context.confidence):
            with context.until_stopped():
                sampling = context.sampling(self._problem, keep=True)
                for estimator in sampling.keeping(self._known):
                    run.goal = replace(run.goal, rel_error=None)
                    if self._draw(estimator, enough):
                        break
            self._take()
        run.rest_on(self.finding.basis)
        if self._estimator is not None:
            run.rest_on(self._estimator.finding().basis)

    def _draw(self, estimator: Estimator, enough: Callable[[], bool]) -> bool:
        """False if its estimate has been refuted."""
        self._estimator = estimator
        most = min(_MOST_MASKS, _MOST_CELLS // max(1, self._problem.n))
        wanted = 1.0
        while True:
            estimator.solve(until_spent=wanted)
            self._take()
            if estimator.refuted:
                return False
            if enough() or len(self.masks) >= most or estimator.spent < wanted:
                return True
            wanted = _GROWTH * estimator.spent

    def _take(self) -> None:
        if self._estimator is None:
            return
        pieces = (piece for term in self._estimator.terms() for piece in term.tally.kept)
        masks, chains, shares = [self.masks], [self._chain], [self._share]
        for piece in pieces:
            if len(piece.share) and piece not in self._places:
                _, chain = np.unique(piece.chain, return_inverse=True)
                self._places[piece] = self._chains
                masks.append(piece.masks)
                chains.append(chain + self._chains)
                shares.append(piece.share)
                self._chains += int(chain.max()) + 1
        self.masks = np.concatenate(masks)
        self._chain, self._share = np.concatenate(chains), np.concatenate(shares)
        own = self._estimator.finding().confined(self._context.run.bounds)
        self.finding = pooled(self._known, own)

    def by_chain(self, having: sparse.csr_array, first: int = 0) -> sparse.csr_array:
        """Sum a measure of the `masks` from the `first` on, for `shares`."""
        rows = np.arange(having.shape[0])
        cells = self._share[first + rows], (self._chain[first + rows], rows)
        return sparse.csr_array(sparse.csr_array(cells, (self._chains, len(rows))) @ having)

    def tracking(
        self, measure: Measure, properties: int, bounded: bool = True
    ) -> Callable[[], Floats]:
        """Gives the `shares` of a measure at any time, and measures each mask only once."""
        sums, done = sparse.csr_array((0, properties)), 0

        def shares() -> Floats:
            nonlocal sums, done
            sums.resize((self._chains, properties))
            step = max(1024, _AT_ONCE // max(1, self._problem.n))
            for first in range(done, len(self.masks), step):
                self._context.pulse()
                sums = sums + self.by_chain(measure(self.masks[first : first + step]), first)
            done = len(self.masks)
            return self.shares(sums, bounded)

        return shares

    def weights(self) -> Floats:
        """What each of the `masks` stands for, in some unit."""
        return np.asarray(self._owned()[2][self._chain] * self._share)

    def _owned(self) -> tuple[float, NDArray[np.intp], Floats]:
        """A unit of risk; and each chain's term, and its weight in that unit."""
        terms = self._estimator.terms() if self._estimator else []
        owners = np.full(self._chains, -1)
        ends = dict(pairwise([*self._places.values(), self._chains]))
        for number, term in enumerate(terms):
            for first in (self._places[x] for x in term.tally.kept if x in self._places):
                owners[first : ends[first]] = number
        unit = max((term.mass * term.mean for term in terms), default=0.0) or 1.0
        # An owner of -1 is a term that was given up, and has the last weight.
        weights = np.array([*(term.mass / unit / term.tally.chains for term in terms), 0.0])
        return unit, owners, weights[owners]

    def shares(self, sums: sparse.csr_array, bounded: bool = True) -> Floats:
        """Value, low and high, as three rows: the share of the risk that has each property.

        Unless the measure is `bounded` by 1, this is its mean over the risk.
        """
        unit, owners, weights = self._owned()
        wholes = weights * np.bincount(self._chain, self._share, self._chains)
        if self._estimator is None or not (total := wholes.sum()) or self._estimator.refuted:
            unknown = [[math.nan], [0.0], [1.0 if bounded else math.inf]]
            return np.repeat(unknown, sums.shape[1], axis=1)
        terms = self._estimator.terms()
        sizes = np.array([term.tally.chains for term in terms], float)
        ceiling = 1.0
        if not bounded:  # imagine that it can be twice the most that any chain has shown
            means = sums.max(axis=1).toarray() / np.bincount(self._chain, self._share)
            ceiling = 2 * max(1.0, float(means.max()))
            sums = sums / ceiling
        parts, wholes = sparse.diags_array(weights / total) @ sums, wholes / total
        share = parts.sum(axis=0).clip(0, 1)
        chains = np.arange(self._chains)
        summing = sparse.csr_array(
            (owners >= 0, (owners.clip(0), chains)), (len(terms), len(chains))
        )

        def by_term(cells: sparse.csr_array) -> Floats:
            return np.asarray((summing.astype(float) @ cells).toarray())

        # The ratio's variance is that of the residuals, parts − share·wholes, within each term.
        squares = by_term(parts * parts) - 2 * share * by_term(sparse.diags_array(wholes) @ parts)
        squares += np.outer(summing @ wholes**2, share**2)
        residuals = by_term(parts) - np.outer(summing @ wholes, share)
        spread = (squares - residuals**2 / sizes[:, None]).clip(0)
        variance = (sizes / np.maximum(1, sizes - 1)) @ spread
        heaviest = float((weights[self._chain] * self._share).max()) / total
        unseen = max(heaviest, self._estimator.unseen / (unit * total))
        freedom = max(3.0, 1 / float(wholes @ wholes) - 1)
        low, high = proportions(share, variance, unseen, freedom, self._context.confidence)
        beyond = min(self._estimator.unexplored / (unit * total), 1e300)
        hidden = _OUT_OF_VIEW * (self._estimator.finding().basis is Basis.SEARCH)
        high = (high + beyond) / (1 + beyond) + hidden
        return np.array([share, low / (1 + beyond), high]).clip(0, 1) * ceiling


def scaled(shares: Floats, whole: Figure) -> Floats:
    """Rows of value, low and high: these shares, which may be negative, of a figure."""
    with np.errstate(invalid="ignore"):
        ends = np.nan_to_num(shares[1:, None] * np.array(whole[1:])[:, None], posinf=np.inf)
    return np.array([shares[0] * whole.value, ends[0].min(axis=0), ends[1].max(axis=0)])


def figures(rows: Floats) -> list[Figure]:
    return [Figure(*column) for column in rows.T.tolist()]
