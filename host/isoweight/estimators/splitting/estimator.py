"""Runs a plan's parts as independent populations, each an unbiased estimate of its part."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, zip_longest

import numpy as np

from isoweight.core.batch import Batch, Generator, Source, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Finding, Stop
from isoweight.core.strata import Strata
from isoweight.engine.planes import COLUMNS
from isoweight.engine.population import evaluations
from isoweight.engine.splitting import envelope_of
from isoweight.estimators.interval import WeightedMean, bounds, unbounded
from isoweight.estimators.pooled import pooled_strata, portions
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.splitting.plan import Part, Plan, plan
from isoweight.exact.survival import Survival

_USABLE = 4
_LEAST = 8
"""Populations of every part before a run may stop, or `_LEAST_OF_LARGE` if it holds much risk."""
_LEAST_OF_LARGE, _LARGE = 32, 0.1
# Populations grow until their estimates are close to normal.
_MOST_RELATIVE_VARIANCE = 0.15
_GROWTH = 4
_MOST_CELLS = 1 << 28
_PORTIONS = 64
_BEYOND_DOUBT = 1 - 1e-5
"""The level at which an estimate is refuted, whatever the level of its interval."""
_KEPT_A_BLOCK = 256


class _Progress:
    """A part's tallies, by the size of their populations. Each counts by the work that it took."""

    def __init__(self, part: Part) -> None:
        self.part, self.ladder = part, part.ladder
        self.tallies: dict[int, Tally] = {}

    @property
    def chains(self) -> int:
        return sum(tally.chains for tally in self.tallies.values())

    @property
    def blocks(self) -> int:
        return sum(size * tally.chains for size, tally in self.tallies.items())

    def terms(self, scale: float) -> list[WeightedMean]:
        usable = {blocks: x for blocks, x in self.tallies.items() if x.chains >= _USABLE}
        total = sum(blocks * tally.chains for blocks, tally in usable.items())
        return [
            unbounded(scale * blocks * x.chains / total, x, self.part.leap / blocks, 1 / scale)
            for blocks, x in usable.items()
        ]

    def grow(self, more: int, n: int) -> int:
        """Turn to larger populations if that pays. Returns how many to run in place of `more`."""
        blocks = self.ladder.blocks
        tally = self.tallies.get(blocks, Tally())
        if (
            min(more, 2 * tally.chains) < _GROWTH * _LEAST
            or _GROWTH * blocks * COLUMNS * n > _MOST_CELLS
        ):
            return more
        spread = tally.squares * tally.chains > (1 + _MOST_RELATIVE_VARIANCE) * tally.total**2
        if not (spread if self.ladder.rungs else blocks < _GROWTH**2):
            return more
        self.ladder = replace(self.ladder, blocks=_GROWTH * blocks)
        return more // _GROWTH


class Splitting:
    """A system that isn't monotone is reached through a monotone one that covers it.

    With `keep`, the tallies of its `terms` hold a fair sample of the fatal masks.
    """

    def __init__(
        self, run: RunState, problem: Problem, source: Source, survival: Survival, keep: bool
    ) -> None:
        self._run, self._problem, self._source, self._survival = run, problem, source, survival
        self._strata, self._keep = Strata(problem.q), keep
        self._seeds = (derive_seed(run.goal.seed, Generator.SPLITTING, i) for i in count())
        everything = sum(1 << i for i, q in enumerate(problem.q) if q)
        self._plan = Plan((), 0.0, 0.0)
        if survival.survives < self._strata.most and envelope_of(problem.circuit).fails(everything):
            cut = survival.smallest_cut
            if problem.digest not in run.plans:
                run.plans = {problem.digest: plan(run, problem, [] if cut is None else [cut])}
            self._plan = run.plans[problem.digest]
        self._parts = [_Progress(part) for part in self._plan.parts]
        self.spent = 0
        self.meanwhile: Finding | None = None
        """Another estimator's finding, to stand while this one has none, and as a check."""

    @property
    def unexplored(self) -> float:
        return self._plan.doubt + self._problem.overlooked

    @property
    def unseen(self) -> float:
        """The most risk that a line of descent which no population met could stand for."""
        leaps = (part.part.leap / max(1, part.blocks) for part in self._parts)
        return self._plan.risk * max(leaps, default=0.0)

    def terms(self) -> list[WeightedMean]:
        """None until every part has some."""
        terms = [part.terms(self._plan.risk) for part in self._parts]
        return [term for some in terms for term in some] if all(terms) else []

    def finding(self, confidence: float | None = None) -> Finding:
        n = self._problem.n
        if not self._parts:
            rows = pooled_strata(self._strata, n, ())
            return Finding("splitting", 0.0, 0.0, (0.0, 0.0), rows, n)
        if not (terms := self.terms()):
            return Finding("splitting", units=n)
        estimate, std_error, low, high = bounds(terms, confidence or self._run.goal.confidence)
        shares = ([t.mass * x / t.tally.chains for x in t.tally.by_failures] for t in terms)
        parts = list(map(math.fsum, zip_longest(*shares, fillvalue=0.0)))
        rows = pooled_strata(self._strata, self._survival.survives, parts)
        interval = min(1.0, low), min(1.0, high + self.unexplored)
        estimate = min(1.0, estimate)
        return Finding("splitting", estimate, std_error, interval, rows, n, basis=Basis.SEARCH)

    @property
    def refuted(self) -> bool:
        """Whether enough has been run to say that the estimate contradicts what else is known."""
        found, other = self.finding(_BEYOND_DOUBT), self.meanwhile or Finding("none")
        low, high = other.interval
        theirs = low - 3 * other.std_error, high + 3 * other.std_error
        wrong = found.contradicts(self._run.bounds) or found.contradicts(theirs)
        return wrong and not any(self._lacking())

    def forecast(self, rel_error: float) -> tuple[float, float]:
        """A rough unreliability, and about how many masks it would take to pin it down."""
        if not self._parts:
            return 0.0, 0.0
        self._run.begin("splitting", self._best)
        self._add([_LEAST] * len(self._parts))
        risk = max(self.finding().unreliability, self._run.bounds[0], 1e-9 * self._plan.risk)
        allowed = rel_error * risk / self._plan.risk
        variance, leap, _, cost = self._spreads()
        chains = np.maximum(9 * np.sqrt(variance / cost) * np.sqrt(variance * cost).sum(), 0)
        return risk, float(np.maximum(chains / allowed**2, 2 * leap / allowed).clip(_LEAST) @ cost)

    def solve(self, until_spent: float = math.inf) -> None:
        """Work until the goal is met, the estimate is `refuted`, or so many masks are spent."""
        run = self._run
        run.begin("splitting", self._best)
        while self._parts and (self.spent < until_spent or any(self._lacking())):
            found = self.finding()
            if any(more := self._lacking()):
                self._add(more)
            elif self.refuted or (run.met_by(found) and not self._keep):
                return
            else:
                shortfall = found.confined(run.bounds).rel_error / (run.goal.rel_error or 1e-9)
                budget = self.spent * min(max(min(shortfall, 2.0) ** 2 * 1.03 - 1, 0.05), 1.0)
                self._add(self._allocation(min(budget, run.samples_left)))

    def _best(self) -> Finding:
        found, other = self.finding(), self.meanwhile
        return other if other and (found.interval[1] == 1 or self.refuted) else found

    def _lacking(self) -> list[int]:
        """Populations that each part must still run, however small the error looks."""
        means = [sum(t.mass * t.mean for t in part.terms(1.0)) for part in self._parts]
        return [
            max(0, (_LEAST_OF_LARGE if mean > _LARGE * sum(means) else _LEAST) - part.chains)
            for part, mean in zip(self._parts, means, strict=True)
        ]

    def _spreads(self) -> np.ndarray:
        """Variance, leap, number and cost of each part's populations, as if all were one block."""
        rows = []
        for part in self._parts:
            blocks, terms = part.blocks, part.terms(1.0)
            variance = blocks * sum(t.mass**2 * t.variance / t.tally.chains for t in terms)
            leap = blocks * max((t.mass * t.pull(upper=True) for t in terms), default=0.0)
            rows.append((variance, leap, max(1, blocks), evaluations(part.part.ladder, self._keep)))
        return np.array(rows).T

    def _allocation(self, budget: float) -> list[int]:
        """Each portion of the budget goes where it narrows the interval most."""
        variance, leap, done, cost = self._spreads()
        sizes = np.array([part.ladder.blocks for part in self._parts])
        step = sizes * np.ceil(budget / _PORTIONS / (cost * sizes))
        blocks = done.copy()

        def doubt(blocks: np.ndarray) -> np.ndarray:
            return np.asarray(variance / blocks + 4 * (leap / blocks) ** 2)

        while (blocks - done) @ cost < budget:
            best = ((doubt(blocks) - doubt(blocks + step)) / (step * cost)).argmax()
            blocks[best] += step[best]
        more = zip(self._parts, ((blocks - done) // sizes).tolist(), strict=True)
        return [part.grow(int(chains), self._problem.n) for part, chains in more]

    def _add(self, populations: list[int]) -> None:
        """Parts take turns, so that a round cut short is still well shared out."""

        def batches() -> Iterator[Batch]:
            left = self._run.samples_left
            streams = map(self._batches, self._parts, populations)
            for _, batch in heapq.merge(*streams, key=lambda step: step[0]):
                if chains := int(min(batch.chains, left / batch.length)):
                    left -= chains * batch.length
                    yield replace(batch, chains=chains)

        def take(batch: Batch, tally: Tally) -> None:
            assert batch.ladder is not None
            tallies, blocks = owners[id(batch.ladder)].tallies, batch.ladder.blocks
            tallies[blocks] = tallies.get(blocks, Tally()) + tally
            self.spent += tally.samples

        owners, before = {id(part.ladder): part for part in self._parts}, self.spent
        self._run.execute(self._source, batches(), take)
        if self.spent == before:
            raise Halt(Stop.SAMPLES)

    def _batches(self, part: _Progress, populations: int) -> Iterator[tuple[float, Batch]]:
        ladder = part.ladder
        length = evaluations(ladder, self._keep)
        most = self._source.shapes[Generator.SPLITTING].batch_size // length
        step = max(1, min(most, _USABLE if ladder.rungs else 64 // ladder.blocks))
        kept = self._keep * ladder.blocks * math.ceil(_KEPT_A_BLOCK * max(part.part.guess, 0.05))
        if ladder.rungs or ladder.of_cuts:
            kept *= COLUMNS // _KEPT_A_BLOCK
        for number, chains in enumerate(portions(populations, step)):
            batch = Batch(Generator.SPLITTING, 0, chains, length, next(self._seeds), ladder=ladder)
            yield number * step / populations, replace(batch, keep=kept * chains)
