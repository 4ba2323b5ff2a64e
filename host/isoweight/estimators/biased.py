"""Independent bits with every failure's odds times γ. With γ = 1 this is crude Monte Carlo."""

import math
from itertools import count

import numpy as np

from isoweight.core.batch import Batch, Generator, Source, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Stop
from isoweight.core.strata import Floats, Strata
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight.estimators.pooled import next_round, pooled_strata, portions
from isoweight.estimators.run import Halt, RunState

_FIRST_ROUND = 1 << 14
_PILOT_HITS = 30
_LOG_GAMMA_RANGE = 600.0


class Biased:
    """A fatal mask of k failures scores Π(p + γq) / γ^k, so counts by k say everything."""

    def __init__(self, run: RunState, problem: Problem, source: Source, survives: int) -> None:
        self._run, self._source, self._survives = run, source, survives
        self._strata, self._overlooked = Strata(problem.q), problem.overlooked
        self._lowest = max(survives + 1, self._strata.fewest)
        self._seeds = (derive_seed(run.goal.seed, Generator.BIASED, i) for i in count())
        self._tally = Tally()
        self._log_gamma = 0.0
        self._route = "crude"

    def tune(self) -> None:
        """Raise γ until a pilot has hits, then take the γ that those hits say is best."""
        self._route = "biased"
        self._run.begin("choosing the bias", self.finding)
        size = int(min(_FIRST_ROUND, self._run.samples_left / 40))
        reserve = 0.75 * self._run.samples_left
        failures = float(self._lowest)
        while size and failures <= self._strata.most:
            self._log_gamma = self._log_gamma_for(failures)
            self._add(size)
            pilot, self._tally = self._tally, Tally()
            if pilot.failing >= _PILOT_HITS:
                self._log_gamma = self._best_log_gamma(np.array(pilot.by_failures))
                return
            if self._run.samples_left - size < reserve:
                return
            failures = max(1.4 * failures, 1.4 * self._mean_failures(self._log_gamma), 1.0)

    def finding(self) -> Finding:
        possible = math.fsum(self._strata.mass[self._lowest :])
        if not self._tally.chains or not possible:
            rows = pooled_strata(self._strata, self._survives, ())
            return Finding(
                self._route, interval=(0.0, min(1.0, possible)), strata=rows, units=self._strata.n
            )
        hits = np.array(self._tally.by_failures)
        # Scores are taken relative to the highest: that of the fewest failures not proved safe.
        k = np.arange(len(hits))
        scores = np.exp(-self._log_gamma * (k - self._lowest).clip(0))
        scale = math.exp(min(600.0, self._log_score(self._log_gamma, self._lowest)))
        chains = self._tally.chains
        total, squares, cubes = (float(hits @ scores**power) for power in (1, 2, 3))
        tally = Tally(chains, chains, self._tally.failing, total, squares, cubes)
        term = WeightedMean(scale, tally, 1.0, 1.0, limit=min(1.0, possible) / scale)
        estimate, std_error, low, high = bounds([term], self._run.goal.confidence)
        parts = (scale * hits * scores / chains).tolist()
        rows = pooled_strata(self._strata, self._survives, parts, self._tally.by_failures)
        high = min(1.0, high + self._overlooked)
        return Finding(self._route, estimate, std_error, (low, high), rows, self._strata.n)

    def solve(self) -> None:
        self._run.begin("sampling", self.finding)
        while not (
            self._run.met_by(found := self.finding()) and (self._tally.chains or found.exact)
        ):
            found = found.confined(self._run.bounds)
            more = next_round(self._run, found, self._tally.chains, _FIRST_ROUND, 1)
            if not more:
                raise Halt(Stop.SAMPLES)
            self._add(more)

    def _add(self, masks: int) -> None:
        def take(_: Batch, tally: Tally) -> None:
            self._tally += tally

        gamma = math.exp(self._log_gamma)
        batches = (
            Batch(Generator.BIASED, 0, size, 1, next(self._seeds), gamma=gamma)
            for size in portions(masks, self._source.shapes[Generator.BIASED].batch_size)
        )
        self._run.execute(self._source, batches, take)

    def _log_score(self, log_gamma: float, k: int) -> float:
        return float(np.log1p(self._strata.q * math.expm1(log_gamma)).sum()) - k * log_gamma

    def _mean_failures(self, log_gamma: float) -> float:
        raised = self._strata.q * math.exp(log_gamma)
        return float((raised / (1 - self._strata.q + raised)).sum())

    def _log_gamma_for(self, failures: float) -> float:
        """The log of the least γ, from 1 up, that gives about so many failures on average."""
        failures = min(failures, self._strata.most - 0.1)
        low, high = 0.0, _LOG_GAMMA_RANGE
        while high - low > 1e-3:
            middle = (low + high) / 2
            if self._mean_failures(middle) < failures:
                low = middle
            else:
                high = middle
        return low

    def _best_log_gamma(self, hits: Floats) -> float:
        """Minimise the mean square score, allowing for one unseen hit with the fewest failures."""
        hits[self._lowest] += 1
        k = np.flatnonzero(hits)
        log_parts = np.log(hits[k]) - k * self._log_gamma

        def log_mean_square(log_gamma: float) -> float:
            total = float(np.logaddexp.reduce(log_parts - k * log_gamma))
            return total + self._log_score(log_gamma, 0)

        trials = np.linspace(0, self._log_gamma_for(float(k[-1])), 200)
        return min(trials.tolist(), key=log_mean_square)
