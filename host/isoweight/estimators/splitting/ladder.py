"""Chooses the general ladder's course from pilot populations.

A fatal set's share of the population is log-concave along the ladder, so long as no way to fail is
all but certain. So one that matters at the bottom can't be lost on the way, provided that it is in
view at the top. Everything here serves that. A crowd of failures has no such protection, and
`tilts` looks after those.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from isoweight.core.batch import Ladder, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Stop
from isoweight.core.strata import Floats
from isoweight.engine.kept import gathered
from isoweight.engine.planes import COLUMNS
from isoweight.engine.population import Population, rung
from isoweight.engine.program import Program
from isoweight.engine.scoring import Masks
from isoweight.engine.splitting import compiled
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.splitting.families import CutSearch, log_chance
from isoweight.exact.likely_cuts import Cut

_DOWN_AT_TOP = 0.1
_LEAST_AT_TOP = 0.02
_SURVIVAL = 0.4
_ACCEPTANCE = 0.35
_MOVES = 2
# A cut's probability at the top is to be at least this times its share at the bottom.
_VISIBILITY = 0.05
_SLACK = 0.5
"""A shortfall in the log of that probability that is not worth another search."""
_SURVEYS = 2
_SEARCHES = 4
_FIRST_STRIDE = 0.25
_STAGES = 12


@dataclass(frozen=True)
class LadderPlan:
    ladder: Ladder
    log_risk: float
    stages: list[tuple[Floats, float]]
    """For a few rungs, the probabilities and the log of the chance that the system is down."""
    survivors: Masks
    """Fatal masks at the real probabilities."""
    cuts: list[Cut]


class Pilots:
    """Trial populations. They are charged to the run, and none of their estimates enters it."""

    def __init__(self, run: RunState) -> None:
        self.tick = run.tick
        self.blocks = 4 if run.samples_left > 1 << 25 else 1
        self._run, self._reserve = run, 0.6 * run.samples_left
        self._seeds = (derive_seed(run.goal.seed, "pilot", i) for i in count())

    @property
    def affordable(self) -> bool:
        return self._run.samples_left >= self._reserve

    def populate(self, program: Program, q: Floats, blocks: int) -> Population:
        self._charge(blocks * COLUMNS)
        return Population(program, q, blocks, next(self._seeds))

    def descent(
        self,
        population: Population,
        path: Callable[[float], Floats],
        step: float,
        strides: list[float],
        boldness: float = 1.0,
    ) -> Iterator[float]:
        """Take it along a falling path on 0…1, fitting each step and the moves' stride.

        It yields the way that has been come on each rung, and ends early if the population dies.
        """
        way = 0.0
        while way < 1 and population.log_share > -math.inf:
            self._charge(population.size * (1 + _MOVES))
            stride = strides[-1] if strides else _FIRST_STRIDE
            accepted = population.refill(_MOVES, stride)
            strides.append(min(1.0, stride * _correction(accepted, _ACCEPTANCE)))
            way = min(1.0, way + step)
            step *= _correction(population.lower(path(way)), _SURVIVAL**boldness)
            yield way

    def ladder(self, strides: list[float], **course: Any) -> Ladder:
        stride = float(np.median([_FIRST_STRIDE, *strides]))
        return replace(Ladder((), (), 1, _MOVES, stride), **course)

    def _charge(self, masks: int) -> None:
        self._run.tick()
        if masks > self._run.samples_left:
            raise Halt(Stop.SAMPLES)
        self._run.samples += masks


class LadderPlanner:
    """For a monotone problem."""

    def __init__(self, pilots: Pilots, problem: Problem) -> None:
        self._pilots, self._program = pilots, compiled(problem.circuit)
        self._cut_search = CutSearch(problem, pilots.tick)
        self._q = np.array(problem.q)

    def plan(self, known_cuts: Iterable[Cut]) -> LadderPlan:
        """The system must be down when every component that can fail has."""
        q = self._q
        flat = self._knee(lambda x: np.maximum(q, np.where(q > 0, 1e-6**x, 0)))
        powered = self._knee(lambda x: q ** (x * x))
        start = np.maximum(flat, powered)
        cuts = self._cut_search.cuts(q, known_cuts)
        surely = float(np.log(q[list(cuts[0])]).sum()) if cuts else -math.inf
        found = self._descend(start)
        log_total = max(found.log_risk, surely)
        for _ in range(_SURVEYS):
            top = self._in_view(self._thinned(start, cuts), cuts, log_total)
            if self._populate(top, 1).log_share < math.log(_LEAST_AT_TOP):
                top = self._in_view(start, cuts, log_total)
            if (top != found.ladder.start).any():
                found = self._descend(top)
            # A total that had missed most of the risk has put the top needlessly high.
            if found.log_risk < log_total + math.log(10):
                break
            log_total = found.log_risk
        return replace(found, log_risk=max(found.log_risk, surely), cuts=cuts)

    def _thinned(self, top: Floats, cuts: list[Cut]) -> Floats:
        """Lower each pool that is all but sure to be down.

        Its chance would hold up on the first rungs while others fell, and crowd those out.
        """
        for family in self._cut_search.families(cuts):
            for pool in family:
                if len(pool.members) > 1 and pool.log_chance(top) > math.log(0.9):
                    top = np.maximum(self._q, pool.scaled(top, math.log(0.5)))
        return top

    def _in_view(self, top: Floats, cuts: list[Cut], log_total: float) -> Floats:
        """Raise `top` until every cut and family that can be found is in view.

        After the likeliest cuts come those that gain least from the bottom to the top.
        """
        q = self._q
        for search in range(_SEARCHES):
            if search:
                cuts = self._cut_search.cuts(np.divide(q, top, out=np.zeros_like(q), where=q > 0))
            raised = top
            for family in self._cut_search.families(cuts):
                wanted = math.log(_VISIBILITY) + min(0.0, log_chance(family, q) - log_total)
                present = [pool.log_chance(top) for pool in family]
                if sum(present) < wanted - _SLACK:
                    for pool, part in zip(family, present, strict=True):
                        raised = np.maximum(raised, pool.scaled(top, part * wanted / sum(present)))
            if search and raised is top:
                break
            top = raised
        return top

    def _populate(self, q: Floats, blocks: int) -> Population:
        return self._pilots.populate(self._program, q, blocks)

    def _knee(self, path: Callable[[float], Floats]) -> Floats:
        """The lowest point of a falling path, on 0…1, at which the system is still often down."""
        if self._populate(path(1.0), 1).log_share >= math.log(_DOWN_AT_TOP):
            return path(1.0)
        low, high = 0.0, 1.0
        for _ in range(10):
            middle = (low + high) / 2
            if self._populate(path(middle), 1).log_share >= math.log(_DOWN_AT_TOP):
                low = middle
            else:
                high = middle
        return path(low)

    def _descend(self, start: Floats) -> LadderPlan:
        q, pilots = self._q, self._pilots
        depth = float(np.log(start[q > 0] / q[q > 0]).max(initial=0.0))
        path, boldness = partial(rung, start, q), 1.0
        while True:
            population = self._populate(start, pilots.blocks)
            logs, strides = {0.0: population.log_share}, list[float]()
            if depth:
                step = boldness * 0.02 / depth
                for way in pilots.descent(population, path, step, strides, boldness):
                    logs[way] = population.log_share
            if population.log_share > -math.inf:
                break
            boldness /= 2
        ways = list(logs)
        steps = tuple(np.diff(ways).tolist())
        ladder = pilots.ladder(strides, start=tuple(start.tolist()), steps=steps)
        stages = [(path(way), logs[way]) for way in ways[:: 1 + len(ways) // _STAGES]]
        survivors = gathered(population.masks, population.alive, len(q))
        return LadderPlan(ladder, population.log_share, stages, survivors, [])


def _correction(seen: float, wanted: float) -> float:
    """What to multiply a step by, if the log of the share that it keeps is proportional to it."""
    return min(3.0, math.log(wanted) / math.log(min(max(seen, 1e-4), 0.999)))
