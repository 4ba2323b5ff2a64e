"""The risk of a hierarchy, by sampling the relays of its loose meshes and nothing else.

Each case scores the exact risk given those relays. Stratum k has k relays out of their likeliest
state, and one with few cases is enumerated.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Tally
from isoweight.core.result import Finding, Stop
from isoweight.core.strata import Floats, Strata
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight.estimators.run import Halt, RunState
from isoweight.hierarchy.given_relays import GivenRelays
from isoweight.hierarchy.plan import PacketPlan

_PILOT = 1 << 10
_CELLS_AT_ONCE = 1 << 23
# Beyond these the risk hides in rare states of many relays, where the estimators do better.
_MOST_CASES = 1 << 21
_MOST_SOLUTIONS = 1 << 15
# A mesh of more nodes or parts than these gets fewer in proportion, for time and for memory.
_FEW_NODES = 1 << 10
_FEW_PARTS = 1 << 8
# Within this factor of the goal it pays to go on, with so many times the cases and solutions.
_NEAR = 8

States = NDArray[np.int8]


def sample_relays(
    plan: PacketPlan, needs: int, hours: float, run: RunState, seconds: float
) -> Finding:
    """Until the run's goal is met. If that stays far off, it leaves half the `seconds` unused."""
    began = run.seconds
    nodes = sum(len(mesh.nodes) for mesh in plan.loose.values())
    parts = sum(len(mesh.parts) for mesh in plan.loose.values())
    cases = _MOST_CASES * min(1, _FEW_NODES / nodes)
    solutions = _MOST_SOLUTIONS * min(1, _FEW_PARTS / parts)

    def tick() -> None:
        near = found.rel_error <= _NEAR * (run.goal.rel_error or 0)
        work = max(sampler.cases / cases, given.solutions / solutions)
        if work >= (_NEAR if near else 1) or run.seconds - began >= seconds / (1 if near else 2):
            raise Halt(Stop.MAX_SECONDS)
        run.tick()

    given = GivenRelays(plan, needs, hours, tick)
    sampler = _Sampler(given, max(1, _CELLS_AT_ONCE // nodes), run.goal.seed)
    found = Finding("relays")
    run.begin("sampling the relays", lambda: found)
    with suppress(Halt):
        while not run.goal.met_by(found):
            tick()
            sampler.advance()
            found = sampler.finding(run.goal.confidence)
    return found


class _Sampler:
    def __init__(self, given: GivenRelays, batch: int, seed: int) -> None:
        self._given, self._batch = given, batch
        self._random = np.random.default_rng([seed, 1])  # apart from the distribution's draws
        self._usual = np.array([np.argmax(chances) for chances in given.chances], np.int8)
        self._others = [chances.copy() for chances in given.chances]
        for others, usual in zip(self._others, self._usual, strict=True):
            others[usual] = 0
        self._strata = Strata([others.sum() for others in self._others])
        # Each way that a relay can be out of its usual state, and the odds of that.
        departures = [
            (relay, state, others[state] / given.chances[relay].max())
            for relay, others in enumerate(self._others)
            for state in np.flatnonzero(others)
        ]
        table = np.array(departures, float).reshape(-1, 3)
        self._relays, self._states = table[:, 0].astype(np.intp), table[:, 1].astype(np.int8)
        self._odds = table[:, 2]
        self._open = {k: Tally() for k, mass in enumerate(self._strata.mass) if mass}
        self._settled = 0.0
        self.cases = 0

    def finding(self, confidence: float) -> Finding:
        mass = self._strata.mass
        terms = [
            WeightedMean(float(mass[k]), x, 1.0, 1.0) for k, x in self._open.items() if x.chains
        ]
        unseen = math.fsum(mass[k] for k, tally in self._open.items() if not tally.chains)
        found = bounds(terms, confidence)
        estimate, low, high = (
            min(1.0, self._settled + x) for x in (found.estimate, found.low, found.high + unseen)
        )
        return Finding("relays", estimate, found.std_error, (low, high))

    def advance(self) -> None:
        """Double the work on the stratum that widens the interval most."""
        k = max(self._open, key=self._doubt)
        size = max(_PILOT, self._open[k].chains)
        if math.comb(len(self._odds), k) <= 4 * size:
            risk = weight = 0.0
            for states, odds in self._every(k):
                risk, weight = risk + float(odds @ self._score(states)), weight + float(odds.sum())
            self._settled += float(self._strata.mass[k]) * (risk / weight if weight else 0.0)
            del self._open[k]
            return
        for start in range(0, size, self._batch):
            scores = self._score(self._some(k, min(self._batch, size - start)))
            self._open[k] += Tally.of(scores, samples=len(scores), failing=0)

    def _doubt(self, k: int) -> float:
        term = WeightedMean(float(self._strata.mass[k]), self._open[k], 1.0, 1.0)
        cases = term.tally.chains
        return term.mass * (math.sqrt(term.variance / cases) + 1 / cases if cases else 1)

    def _score(self, states: States) -> Floats:
        self.cases += states.shape[1]
        return self._given.risks(states)

    def _every(self, k: int) -> Iterator[tuple[States, Floats]]:
        """The stratum's cases, with weights in proportion to their probabilities."""
        # Scaled to keep a product of many small odds in range.
        logs = np.log(self._odds)
        greatest = np.sort(logs)[::-1][:k].sum()
        sets = combinations(range(len(logs)), k)
        while batch := list(islice(sets, self._batch)):
            chosen = np.array(batch, np.intp)
            chosen = chosen[(np.diff(self._relays[chosen]) > 0).all(axis=1)]
            states = np.repeat(self._usual[:, None], len(chosen), axis=1)
            states[self._relays[chosen], np.arange(len(chosen))[:, None]] = self._states[chosen]
            yield states, np.exp(logs[chosen].sum(axis=1) - greatest)

    def _some(self, k: int, size: int) -> States:
        """Cases drawn from their law within the stratum."""
        states = np.repeat(self._usual[:, None], size, axis=1)
        owed = np.full(size, k)
        rows = zip(states, self._others, self._strata.conditional_table(k), strict=True)
        for row, others, chance in rows:
            out = np.flatnonzero(self._random.random(size) < chance[owed])
            if len(out):
                owed[out] -= 1
                row[out] = self._random.choice(len(others), len(out), p=others / others.sum())
        return states
