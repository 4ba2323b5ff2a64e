"""U = Σ S(k)·f(k): small strata enumerated, the others sampled in independent chains."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from isoweight.core.batch import Batch, Generator, Source, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Stop, Stratum, Treatment
from isoweight.core.strata import Strata
from isoweight.estimators.allocation import Allocation, SamplePlan
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight.estimators.run import Halt, RunState

_FIRST_ROUND = 1 << 17
_LEAST_CHAINS = 32
_LEAST_SAMPLES = 1024
_SMALLEST_WIDTH = 1e-300
_ENUMERATORS = (Generator.DELAY, Generator.RANKED)


@dataclass
class _State:
    k: int
    mass: float
    size: int
    treatment: Treatment = Treatment.SKIPPED
    tally: Tally = field(default_factory=Tally)
    batches: int = 0
    counted: Tally = field(default_factory=Tally)
    """An enumeration under way. Its `total` is already a share of the whole stratum."""
    heaviest: float | None = None

    @property
    def open(self) -> bool:
        return self.treatment in (Treatment.SKIPPED, Treatment.SAMPLED)

    @property
    def contribution(self) -> float:
        if self.treatment is Treatment.FULL:
            return self.mass
        if self.treatment is Treatment.ENUMERATED:
            return self.mass * self.counted.total
        if self.treatment is Treatment.SAMPLED:
            return self.mass * self.tally.total / self.tally.chains
        return 0.0


class Stratified:
    """`survives` is a number of failures that is already proved never to be fatal."""

    def __init__(
        self, run: RunState, problem: Problem, source: Source, sampler: Generator, survives: int
    ) -> None:
        self._run, self._source, self._sampler = run, source, sampler
        self._monotone = problem.circuit.monotone
        self._strata = Strata(problem.q)
        self._states = [
            _State(k, float(mass), self._strata.size(k))
            for k, mass in enumerate(self._strata.mass)
            if mass > 0
        ]
        self._proved = -1
        self.rule_out(survives)
        self._enumerator = next((g for g in _ENUMERATORS if g in source.shapes), None)
        shape = source.shapes[sampler]
        # A small budget still has to buy enough chains to show their spread.
        budget = run.goal.samples or math.inf
        self._length = int(min(shape.chain_length, max(1, budget / 1024)))
        self._memory = min(shape.memory, self._length) / self._length
        self._least_chains = int(
            max(
                min(_LEAST_CHAINS, 2 + budget / 64),
                min(_LEAST_SAMPLES, budget / 256) / self._length,
            )
        )
        self._spent = 0
        self._caution = 0.97

    @property
    def survives(self) -> int:
        """The most failures that are now proved never to be fatal."""
        return self._proved

    def rule_out(self, survives: int) -> None:
        """Take it as proved that so many failures, or fewer, are never fatal."""
        self._proved = max(self._proved, survives)
        for state in self._states:
            if state.open and state.k <= survives:
                state.treatment = Treatment.EMPTY

    def finding(self) -> Finding:
        states = self._states
        settled = math.fsum(s.contribution for s in states if not s.open)
        skipped = math.fsum(s.mass for s in states if s.treatment is Treatment.SKIPPED)
        terms = [self._term(s) for s in states if s.treatment is Treatment.SAMPLED]
        estimate, std_error, low, high = bounds(terms, self._run.goal.confidence)
        rows = []
        for s in states:
            tally = s.counted if s.treatment is Treatment.ENUMERATED else s.tally
            rows.append(
                Stratum(s.k, s.mass, tally.samples, tally.failing, s.contribution, s.treatment)
            )
        return Finding(
            "conditional" if self._sampler is Generator.CONDITIONAL else "uniform",
            min(1.0, settled + estimate),
            std_error,
            (min(1.0, settled + low), min(1.0, settled + high + skipped)),
            tuple(rows),
            self._strata.n,
        )

    def solve(self, until_spent: float = math.inf) -> None:
        """Work until the goal is met, or about `until_spent` masks have been spent here."""
        self._run.begin("sampling strata", self.finding)
        while not self._run.goal.met_by(found := self.finding()) and self._spent < until_spent:
            states, plan = self._next_round(found)
            work = zip(states, plan.enumerate, plan.chains, strict=True)
            streams = [
                self._enumeration(state) if whole else self._sampling(state, int(chains))
                for state, whole, chains in work
            ]
            ordered = heapq.merge(*streams, key=lambda step: step[0])
            self._run.execute(self._source, (batch for _, batch in ordered), self._take)

    def remaining_cost(self, unreliability: float, rel_error: float) -> float:
        """About how many more masks it would take to pin down an unreliability of this size."""
        half_width = max(unreliability * rel_error, _SMALLEST_WIDTH)
        return self._allocation(self._open()).for_half_width(half_width).cost

    def _open(self) -> list[_State]:
        return sorted((s for s in self._states if s.open), key=lambda s: -s.mass)

    def _next_round(self, found: Finding) -> tuple[list[_State], SamplePlan]:
        states = self._open()
        left = self._run.samples_left
        first = min(max(_FIRST_ROUND, 4 * self._least_chains * self._length), max(left / 4, 64))
        budget = min(max(first, self._spent), left)
        total = sum(s.size for s in states)
        if self._enumerator and total <= min(left, max(8 * _FIRST_ROUND, budget)):
            return states, SamplePlan(np.ones(len(states), np.bool_), np.zeros(len(states)), total)
        allocation = self._allocation(states)
        while True:
            aim = (self._run.goal.rel_error or 0) * found.unreliability * self._caution
            aim = max(aim, found.unreliability * 1e-17, _SMALLEST_WIDTH)
            plan = allocation.within(budget, aim)
            reached = plan.cost == allocation.for_half_width(aim).cost
            if plan.cost > (self._spent / 50 if reached and self._caution > 1e-3 else 0):
                return states, plan
            if not reached and budget < left:
                budget = min(2 * budget, left)
            elif reached and self._caution > 1e-30:
                self._caution *= 0.9
            else:
                raise Halt(Stop.SAMPLES)

    def _allocation(self, states: list[_State]) -> Allocation:
        def deviation(state: _State) -> float:
            if not state.tally.chains:
                return 0.0
            # One imagined hit keeps a stratum with an unlucky start from being starved.
            return math.sqrt(self._term(state).variance + self._memory**2 / state.tally.chains)

        countable = 1e18 if self._enumerator else 0
        return Allocation(
            mass=np.array([s.mass for s in states]),
            size=np.array([float(s.size) if s.size < countable else math.inf for s in states]),
            chains=np.array([float(s.tally.chains) for s in states]),
            deviation=np.array([deviation(s) for s in states]),
            leap=np.array([self._ceiling(s) * self._memory for s in states]),
            length=self._length,
            least_chains=self._least_chains,
            confidence=self._run.goal.confidence,
        )

    def _ceiling(self, state: _State) -> float:
        if state.heaviest is None:
            weighted = self._sampler is not Generator.CONDITIONAL
            state.heaviest = self._strata.heaviest(state.k) if weighted else 1.0
        return state.heaviest

    def _term(self, state: _State) -> WeightedMean:
        ceiling = self._ceiling(state)
        return WeightedMean(state.mass, state.tally, ceiling, ceiling * self._memory)

    def _enumeration(self, state: _State) -> Iterator[tuple[float, Batch]]:
        """Batches, each with its turn in the round. Half an enumeration is worthless: go first."""
        assert self._enumerator is not None
        step = self._source.shapes[self._enumerator].batch_size
        if self._enumerator is Generator.DELAY:
            step = state.size
        for first in range(0, state.size, step):
            length = min(step, state.size - first)
            yield -1, Batch(self._enumerator, state.k, 1, length, first=first)

    def _sampling(self, state: _State, chains: int) -> Iterator[tuple[float, Batch]]:
        """Strata take turns, so that a round cut short is still well shared out."""
        step = max(1, self._source.shapes[self._sampler].batch_size // self._length)
        for done in range(0, chains, step):
            seed = derive_seed(self._run.goal.seed, self._sampler, state.k, state.batches)
            state.batches += 1
            count = min(step, chains - done)
            yield done / chains, Batch(self._sampler, state.k, count, self._length, seed)

    def _take(self, batch: Batch, tally: Tally) -> None:
        state = self._states[batch.failures - self._states[0].k]
        self._spent += tally.samples
        if batch.generator not in _ENUMERATORS:
            state.tally += tally
            if state.open:
                state.treatment = Treatment.SAMPLED
            return
        share = tally.total * (tally.samples / state.size)
        state.counted += Tally(1, tally.samples, tally.failing, share)
        if state.counted.samples == state.size:
            state.treatment = Treatment.ENUMERATED
            self._deduce(state)

    def _deduce(self, counted: _State) -> None:
        """In a monotone system, a stratum that is all fatal or all safe settles its neighbours."""
        failing = counted.counted.failing
        if failing == 0 and (self._monotone or counted.k == self._proved + 1):
            self.rule_out(counted.k)
        if failing == counted.size and self._monotone:
            for state in self._states:
                if state.open and state.k > counted.k:
                    state.treatment = Treatment.FULL
