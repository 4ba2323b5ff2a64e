"""U = Σ S(k)·f(k): small strata enumerated, the others sampled in independent chains."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from isoweight.core.batch import Batch, Generator, Source, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import ROUNDING, Finding, Stop, Stratum, Treatment
from isoweight.core.strata import Floats, Strata
from isoweight.estimators.allocation import Allocation, SamplePlan
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.samplers import SamplerChoice, StratumSampler

_FIRST_ROUND = 1 << 17
_KEPT_A_BATCH = 1 << 14
_COUNTABLE = 1e18
_SMALLEST_WIDTH = 1e-300
_ENUMERATORS = (Generator.DELAY, Generator.RANKED)


@dataclass
class _State:
    k: int
    mass: float
    size: int
    sampler: StratumSampler
    """The one that made `tally`."""
    next_sampler: StratumSampler
    enumerator: Generator | None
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
    """`survives` is a number of failures that is already proved never to be fatal.

    With `keep`, no stratum is enumerated, and the tallies of the `terms` hold fatal masks.
    """

    refuted = False
    """Strata have no premise that could fail."""

    def __init__(
        self,
        run: RunState,
        problem: Problem,
        source: Source,
        sampler: Generator,
        survives: int,
        keep: bool = False,
    ) -> None:
        self._run, self._source, self._keep = run, source, keep
        self._monotone, self._overlooked = problem.circuit.monotone, problem.overlooked
        self._strata = Strata(problem.q)
        self._choice = SamplerChoice(source, sampler, self._strata, run.goal.samples or math.inf)
        self._states = [
            _State(k, float(mass), self._strata.size(k), first, first, self._enumerator(k))
            for k, mass in enumerate(self._strata.mass)
            if mass > 0
            for first in [self._choice.first(k)]
        ]
        self._proved = -1
        self.rule_out(survives)
        self.spent = 0
        self._cost = 0.0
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

    @property
    def unexplored(self) -> float:
        skipped = math.fsum(s.mass for s in self._states if s.treatment is Treatment.SKIPPED)
        return skipped + self._overlooked

    @property
    def unseen(self) -> float:
        """The most risk that one event, of a kind that no chain has met, could stand for."""
        return max((t.mass * t.leap / t.tally.chains for t in self.terms()), default=0.0)

    def terms(self) -> list[WeightedMean]:
        return [self._term(s) for s in self._states if s.treatment is Treatment.SAMPLED]

    def finding(self) -> Finding:
        states = self._states
        settled = math.fsum(s.contribution for s in states if not s.open)
        unsettled = math.fsum(s.mass for s in states if s.open) + self._overlooked
        estimate, std_error, low, high = bounds(self.terms(), self._run.goal.confidence)
        rows = []
        for s in states:
            tally = s.counted if s.treatment is Treatment.ENUMERATED else s.tally
            rows.append(
                Stratum(s.k, s.mass, tally.samples, tally.failing, s.contribution, s.treatment)
            )
        return Finding(
            self._route(),
            min(1.0, settled + estimate),
            std_error,
            (min(1.0, settled + low), min(1.0, settled + high + self.unexplored)),
            tuple(rows),
            self._strata.n,
            (min(1.0, settled) * (1 - ROUNDING), min(1.0, (settled + unsettled) * (1 + ROUNDING))),
        )

    def solve(self, until_spent: float = math.inf) -> None:
        """Work until about `until_spent` masks have been spent here, or else the goal is met.

        One that keeps masks is stopped by its caller, and pays no heed to the goal.
        """
        self._run.begin("sampling strata", self.finding)
        while self.spent < until_spent and self._open():
            found = self.finding()
            if not self._keep and self._run.met_by(found) and (self.spent or found.exact):
                return
            states, plan = self._next_round(found)
            work = zip(states, plan.enumerate, plan.chains, strict=True)
            streams = [
                self._enumeration(state) if whole else self._sampling(state, int(chains))
                for state, whole, chains in work
            ]
            ordered = heapq.merge(*streams, key=lambda step: step[0])
            self._run.execute(self._source, (batch for _, batch in ordered), self._take)

    def remaining_cost(self, unreliability: float, rel_error: float, emptied: int = 0) -> float:
        """About how many more masks it would take to pin down an unreliability of this size.

        That is, if so many more of the lowest strata were `emptied` by a proof.
        """
        half_width = max(unreliability * rel_error, _SMALLEST_WIDTH)
        states = [s for s in self._open() if s.k > self._proved + emptied]
        return self._allocation(states).for_half_width(half_width).cost

    def _open(self) -> list[_State]:
        return sorted((s for s in self._states if s.open), key=lambda s: -s.mass)

    def _route(self) -> str:
        used = {s.sampler.generator for s in self._states if s.treatment is Treatment.SAMPLED}
        names = {
            "conditional" if generator is Generator.CONDITIONAL else "uniform"
            for generator in used or [self._choice.usual.generator]
        }
        return " and ".join(sorted(names))

    def _enumerator(self, k: int) -> Generator | None:
        shapes = self._source.shapes
        able = (g for g in _ENUMERATORS if g in shapes and k <= (shapes[g].most_failures or k))
        return None if self._keep else next(able, None)

    def _counting_price(self, state: _State) -> float:
        return self._source.shapes[state.enumerator].price if state.enumerator else 1.0

    def _next_round(self, found: Finding) -> tuple[list[_State], SamplePlan]:
        states, usual = self._open(), self._choice.usual
        for state in states:
            if state.tally.chains:
                state.next_sampler = self._choice.next(state.sampler, self._term(state))
        left = self._run.samples_left
        affordable = left * max(shape.price for shape in self._source.shapes.values())
        first = min(max(_FIRST_ROUND, 4 * usual.least_chains * usual.length), max(left / 4, 64))
        budget = min(max(first, self._cost), affordable)
        total = sum(s.size for s in states)
        if all(s.enumerator for s in states) and total <= left and total < _COUNTABLE:
            cost = sum(s.size * self._counting_price(s) for s in states)
            if total <= 8 * _FIRST_ROUND or cost <= budget:
                everything = np.ones(len(states), np.bool_)
                return states, SamplePlan(everything, np.zeros(len(states)), cost, total)
        allocation = self._allocation(states)
        while True:
            aim = (self._run.goal.rel_error or 0) * found.unreliability * self._caution
            aim = max(aim, found.unreliability * 1e-17, _SMALLEST_WIDTH)
            plan = allocation.within(budget, aim, left)
            reached = plan.cost == allocation.for_half_width(aim).cost
            if plan.cost > (self._cost / 50 if reached and self._caution > 1e-3 else 0):
                return states, plan
            if not reached and budget < affordable:
                budget = min(2 * budget, affordable)
            elif reached and self._caution > 1e-30:
                self._caution *= 0.9
            else:
                raise Halt(Stop.SAMPLES)

    def _allocation(self, states: list[_State]) -> Allocation:
        def chains(state: _State) -> int:
            return state.tally.chains if state.next_sampler is state.sampler else 0

        def deviation(state: _State) -> float:
            if not chains(state):
                return 0.0
            # One imagined hit keeps a stratum with an unlucky start from being starved.
            return math.sqrt(self._term(state).variance + state.sampler.memory**2 / chains(state))

        def leap(state: _State) -> float:
            if chains(state):
                return self._term(state).leap
            return self._ceiling(state, state.next_sampler) * state.next_sampler.memory

        def size(state: _State) -> float:
            return float(state.size) if state.enumerator and state.size < _COUNTABLE else math.inf

        def column(value: Callable[[_State], float]) -> Floats:
            return np.array([value(state) for state in states], np.float64)

        return Allocation(
            mass=column(lambda s: s.mass),
            size=column(size),
            chains=column(chains),
            deviation=column(deviation),
            leap=column(leap),
            length=column(lambda s: s.next_sampler.length),
            least_chains=column(lambda s: s.next_sampler.least_chains),
            confidence=self._run.goal.confidence,
            price=column(lambda s: s.next_sampler.price),
            counting_price=column(self._counting_price),
        )

    def _ceiling(self, state: _State, sampler: StratumSampler) -> float:
        if sampler.generator is Generator.CONDITIONAL:
            return 1.0
        if state.heaviest is None:
            state.heaviest = self._strata.heaviest(state.k)
        return state.heaviest

    def _term(self, state: _State) -> WeightedMean:
        ceiling = self._ceiling(state, state.sampler)
        if state.sampler.generator is Generator.CONDITIONAL and state.sampler.length == 1:
            ceiling = state.tally.leverage
        reach = min(1.0, state.sampler.memory * state.tally.leverage)
        return WeightedMean(state.mass, state.tally, ceiling, ceiling * reach)

    def _enumeration(self, state: _State) -> Iterator[tuple[float, Batch]]:
        """Batches, each with its turn in the round. Half an enumeration is worthless: go first."""
        assert state.enumerator is not None
        step = self._source.shapes[state.enumerator].batch_size
        if state.enumerator is Generator.DELAY:
            step = state.size
        for first in range(0, state.size, step):
            length = min(step, state.size - first)
            yield -1, Batch(state.enumerator, state.k, 1, length, first=first)

    def _sampling(self, state: _State, chains: int) -> Iterator[tuple[float, Batch]]:
        """Strata take turns, so that a round cut short is still well shared out."""
        generator, length = state.next_sampler.generator, state.next_sampler.length
        step = max(1, self._source.shapes[generator].batch_size // length)
        for done in range(0, chains, step):
            seed = derive_seed(self._run.goal.seed, generator, state.k, state.batches)
            state.batches += 1
            count = min(step, chains - done)
            keep = self._keep * max(_KEPT_A_BATCH, count * length // 16)
            yield done / chains, Batch(generator, state.k, count, length, seed, keep=keep)

    def _take(self, batch: Batch, tally: Tally) -> None:
        state = self._states[batch.failures - self._states[0].k]
        self.spent += tally.samples
        self._cost += tally.samples * self._source.shapes[batch.generator].price
        if batch.generator not in _ENUMERATORS:
            if state.sampler is not state.next_sampler:
                state.sampler, state.tally = state.next_sampler, Tally()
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
