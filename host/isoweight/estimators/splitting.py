"""Rare events by splitting: independent populations of fatal masks, each an unbiased estimate."""

import math
from dataclasses import replace
from itertools import count

from isoweight.core.batch import Batch, Generator, Source, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Stop
from isoweight.core.strata import Strata
from isoweight.engine.planes import COLUMNS
from isoweight.engine.population import evaluations
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight.estimators.ladder import LadderPlanner
from isoweight.estimators.pooled import next_round, pooled_strata, portions
from isoweight.estimators.run import Halt, RunState
from isoweight.exact.survival import Survival
from isoweight_models.logic.rewriting import monotone_envelope

_TRIAL = 16
_LEAST_POPULATIONS = 32
# Populations are made large enough that their estimates are close to normal.
_MOST_RELATIVE_VARIANCE = 0.1
_MOST_CELLS = 1 << 28
_LEAST_LEAP = 0.05


class Splitting:
    """A system that isn't monotone is reached through a monotone one that covers it."""

    def __init__(self, run: RunState, problem: Problem, source: Source, survival: Survival) -> None:
        self._run, self._problem, self._source, self._survival = run, problem, source, survival
        self._strata = Strata(problem.q)
        self._tally = Tally()
        self._seeds = (derive_seed(run.goal.seed, Generator.SPLITTING, i) for i in count())
        everything = sum(1 << i for i, q in enumerate(problem.q) if q)
        beyond_proof = survival.survives < self._strata.most
        self._possible = beyond_proof and monotone_envelope(problem.circuit).fails(everything)
        self._trial = WeightedMean(0.0, Tally(1), 0.0, 0.0)
        self._trial_masks = 0
        if self._possible:
            self._prepare()

    def _prepare(self) -> None:
        """Fix the ladder and the population's size. Nothing run here enters the result."""
        cut = self._survival.smallest_cut
        course = LadderPlanner(self._run, self._problem).plan([] if cut is None else [cut])
        self._ladder, self._surely = course.ladder, course.surely
        self._trial_masks = evaluations(self._ladder)
        affordable = self._run.samples_left / self._trial_masks / (4 * _LEAST_POPULATIONS)
        if affordable > 1:
            self._add(_TRIAL)
            self._trial, self._tally = self._term(), Tally()
            spread = self._trial.variance / max(self._trial.mean, _LEAST_LEAP) ** 2
            growth = max(1, min(spread / _MOST_RELATIVE_VARIANCE, affordable))
            most = max(1, _MOST_CELLS // (COLUMNS * self._problem.n))
            blocks = min(most, math.ceil(self._ladder.blocks * growth))
            self._ladder = replace(self._ladder, blocks=blocks)

    def forecast(self, rel_error: float) -> tuple[float, float]:
        """A rough unreliability, and about how many masks it would take to pin it down."""
        if not self._possible:
            return 0.0, 0.0
        trial = self._trial
        if not trial.mass:
            return math.exp(self._ladder.log_scale), self._run.samples_left
        mean = max(trial.mean, 1e-9)
        populations = max(
            9 * trial.variance / (mean * rel_error) ** 2, _LEAST_LEAP / mean / rel_error
        )
        return trial.mass * mean, self._trial_masks * max(populations, _LEAST_POPULATIONS)

    def finding(self) -> Finding:
        n = self._problem.n
        if not self._possible:
            return Finding("splitting", 0.0, 0.0, (0.0, 0.0), pooled_strata(self._strata, n, ()), n)
        unknown = Finding("splitting", self._surely, 0.0, (self._surely, 1.0), (), n)
        if self._tally.chains < 4:
            return unknown
        term = self._term()
        estimate, std_error, low, high = bounds([term], self._run.goal.confidence)
        if high < self._surely:  # the populations have missed a cut that is known to exist
            return unknown
        parts = [term.mass * part / term.tally.chains for part in term.tally.by_failures]
        rows = pooled_strata(self._strata, self._survival.survives, parts)
        return Finding("splitting", estimate, std_error, (low, high), rows, n)

    def solve(self, meanwhile: Finding | None = None) -> None:
        """`meanwhile` is another estimator's finding, to stand until this one has an upper end."""

        def best() -> Finding:
            found = self.finding()
            return meanwhile if meanwhile and found.interval[1] == 1 else found

        self._run.begin("splitting", best)
        while self._possible:
            found, done = self.finding(), self._tally.chains
            if done >= _LEAST_POPULATIONS and self._run.goal.met_by(found):
                return
            more = next_round(self._run, found, done, _LEAST_POPULATIONS, evaluations(self._ladder))
            if not more:
                raise Halt(Stop.SAMPLES)
            self._add(more)

    def _add(self, populations: int) -> None:
        def take(_: Batch, tally: Tally) -> None:
            self._tally += tally

        length = evaluations(self._ladder)
        step = max(1, min(4, self._source.shapes[Generator.SPLITTING].batch_size // length))
        batches = (
            Batch(Generator.SPLITTING, 0, chains, length, next(self._seeds), ladder=self._ladder)
            for chains in portions(populations, step)
        )
        self._run.execute(self._source, batches, take)

    def _term(self) -> WeightedMean:
        """Scores have no useful ceiling, so imagine one more as wild as any seen, or wilder."""
        scale = max(math.exp(self._ladder.log_scale), 1e-300)
        tally = self._tally
        term = WeightedMean(scale, tally, math.inf, 0.0, limit=1 / scale)
        outliers = tally.cubes - 3 * term.mean * tally.squares + 2 * term.mean**2 * tally.total
        leap = max(3 * math.sqrt(term.variance), 2 * abs(outliers) ** (1 / 3), _LEAST_LEAP)
        return replace(term, leap=leap)
