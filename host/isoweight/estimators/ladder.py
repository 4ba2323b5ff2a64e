"""Chooses a splitting run's course from pilot populations.

A fatal set's share of the population is log-concave along the ladder, so long as no way to fail is
all but certain. So one that matters at the bottom can't be lost on the way, provided that it is in
view at the top. Everything here serves that. The pilots only choose the course: none of their
estimates enters the result.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from isoweight.core.batch import Ladder, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Stop
from isoweight.core.strata import Floats
from isoweight.engine.planes import COLUMNS
from isoweight.engine.population import Population, rung
from isoweight.engine.program import compile_circuit
from isoweight.estimators.families import CutSearch, log_chance
from isoweight.estimators.run import Halt, RunState
from isoweight.exact.likely_cuts import Cut
from isoweight_models.logic.rewriting import monotone_envelope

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


@dataclass(frozen=True)
class LadderPlan:
    ladder: Ladder
    surely: float
    """A proven lower bound on the unreliability."""


class LadderPlanner:
    def __init__(self, run: RunState, problem: Problem) -> None:
        self._run, self._problem = run, problem
        envelope = monotone_envelope(problem.circuit)
        self._program = compile_circuit(envelope)
        self._cut_search = CutSearch(Problem(envelope, problem.q), run.tick)
        self._q = np.array(problem.q)
        self._seeds = (derive_seed(run.goal.seed, "pilot", i) for i in count())
        self._blocks = 4 if run.samples_left > 1 << 25 else 1

    def plan(self, known_cuts: Iterable[Cut]) -> LadderPlan:
        """The system must be down when every component that can fail has."""
        q = self._q
        flat = self._knee(lambda x: np.maximum(q, np.where(q > 0, 1e-6**x, 0)))
        powered = self._knee(lambda x: q ** (x * x))
        start = np.maximum(flat, powered)
        cuts = self._cut_search.cuts(q, known_cuts)
        surely = float(np.log(q[list(cuts[0])]).sum()) if cuts else -math.inf
        ladder = self._descend(start)
        log_total = max(ladder.log_scale, surely)
        for _ in range(_SURVEYS):
            top = self._in_view(self._thinned(start, cuts), cuts, log_total)
            if self._populate(top, 1).log_share < math.log(_LEAST_AT_TOP):
                top = self._in_view(start, cuts, log_total)
            if (top != ladder.start).any():
                ladder = self._descend(top)
            # A total that had missed most of the risk has put the top needlessly high.
            if ladder.log_scale < log_total + math.log(10):
                break
            log_total = ladder.log_scale
        return LadderPlan(ladder, math.exp(surely) if self._problem.circuit.monotone else 0.0)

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
        self._charge(blocks * COLUMNS)
        return Population(self._program, q, blocks, next(self._seeds))

    def _charge(self, masks: int) -> None:
        self._run.tick()
        if masks > self._run.samples_left:
            raise Halt(Stop.SAMPLES)
        self._run.samples += masks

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

    def _descend(self, start: Floats) -> Ladder:
        """Take one population down, fitting each step and the moves' stride as it goes."""
        q = self._q
        depth = float(np.log(start[q > 0] / q[q > 0]).max(initial=0.0))
        boldness = 1.0
        while True:
            population = self._populate(start, self._blocks)
            steps: list[float] = []
            strides = [0.25]
            way, step = (0.0, boldness * 0.02 / depth) if depth else (1.0, 0.0)
            while way < 1 and population.log_share > -math.inf:
                self._charge(population.size * (1 + _MOVES))
                accepted = population.refill(_MOVES, strides[-1])
                strides.append(min(1.0, strides[-1] * _correction(accepted, _ACCEPTANCE)))
                steps.append(min(step, 1 - way))
                way = min(1.0, way + step)
                survived = population.lower(rung(start, q, way))
                step *= _correction(survived, _SURVIVAL**boldness)
            if population.log_share > -math.inf:
                break
            boldness /= 2
        stride = float(np.median(strides))
        top = tuple(start.tolist())
        return Ladder(top, tuple(steps), self._blocks, _MOVES, stride, population.log_share)


def _correction(seen: float, wanted: float) -> float:
    """What to multiply a step by, if the log of the share that it keeps is proportional to it."""
    return min(3.0, math.log(wanted) / math.log(min(max(seen, 1e-4), 0.999)))
