"""Chooses a splitting run's course from pilot populations.

A fatal set's share of the population is log-concave along the ladder. So one that matters at the
bottom can't be lost on the way, provided that it is in view at the top. Everything here serves
that. The pilots only choose the course: none of their estimates enters the result.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from isoweight.batch import Ladder, derive_seed
from isoweight.engine.lanes import LANES
from isoweight.engine.population import Population, rung
from isoweight.engine.program import compile_circuit
from isoweight.engine.scoring import Scorer
from isoweight.estimators.run import Halt, Run
from isoweight.problem import Problem
from isoweight.result import Stop
from isoweight.strata import Floats
from isoweight.structure.likely_cuts import Cut, likely_cuts
from isoweight_models.rewriting import monotone_envelope

_DOWN_AT_TOP = 0.1
_SURVIVAL = 0.4
_ACCEPTANCE = 0.35
_MOVES = 2
# A cut's probability at the top is to be at least this times its share at the bottom.
_VISIBILITY = 0.05
_NEGLIGIBLE = 1e-5
_MOST_CUTS = 8192


@dataclass(frozen=True)
class Course:
    ladder: Ladder
    surely: float
    """A proven lower bound on the unreliability."""


class Surveyor:
    def __init__(self, run: Run, problem: Problem) -> None:
        self._run, self._problem = run, problem
        self._envelope = monotone_envelope(problem.circuit)
        self._program = compile_circuit(self._envelope)
        self._q = np.array(problem.q)
        self._seeds = (derive_seed(run.goal.seed, "pilot", i) for i in count())
        self._blocks = 4 if run.samples_left > 1 << 25 else 1

    def course(self, known_cuts: Iterable[Cut]) -> Course:
        """The system must be down when every component that can fail has."""
        q = self._q
        flat = self._knee(lambda x: np.maximum(q, np.where(q > 0, 1e-6**x, 0)))
        powered = self._knee(lambda x: q ** (x * x))
        start = np.maximum(flat, powered)
        cuts = self._cuts(known_cuts)
        with np.errstate(divide="ignore"):
            log_chances = [float(np.log(q[cut]).sum()) for cut in cuts]
        ladder = self._descend(start)
        log_total = max([ladder.log_scale, *log_chances])
        raised = start.copy()
        for log_chance, cut in sorted(zip(log_chances, cuts, strict=True), key=lambda x: -x[0]):
            if log_chance - log_total > math.log(_NEGLIGIBLE):
                wanted = math.log(_VISIBILITY) + log_chance - log_total
                present = float(np.log(raised[cut]).sum())
                if present < wanted:
                    raised[cut] **= wanted / present
        if (raised > start).any():
            ladder = self._descend(raised)
        monotone = self._problem.circuit.monotone
        return Course(ladder, math.exp(max(log_chances)) if cuts and monotone else 0.0)

    def _populate(self, q: Floats, blocks: int) -> Population:
        self._charge(blocks * LANES)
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

    def _cuts(self, known: Iterable[Cut]) -> list[list[int]]:
        """Likely minimal cuts. Each candidate drops what it can do without, rarest first."""
        q = self._problem.q
        found = likely_cuts(self._envelope, q).union(known)
        listed = sorted(sorted(cut, key=lambda i: (q[i], i)) for cut in found)
        listed.sort(key=lambda cut: -sum(math.log(q[i] or 1e-300) for i in cut))
        cuts = listed[:_MOST_CUTS]
        scorer = Scorer(Problem(self._envelope, q))
        masks = np.zeros((len(cuts), -(-len(q) // 8)), np.uint8)
        for mask, cut in zip(masks, cuts, strict=True):
            mask[:] = np.packbits(
                np.bincount(np.array(cut, np.intp), minlength=len(q)), bitorder="little"
            )
        for place in range(max(map(len, cuts), default=0)):
            self._run.tick()
            trial = masks.copy()
            for mask, cut in zip(trial, cuts, strict=True):
                if place < len(cut):
                    mask[cut[place] >> 3] ^= 1 << (cut[place] & 7)
            masks = np.where(scorer.fatal(trial)[:, None], trial, masks)
        bits = (np.unpackbits(mask, bitorder="little") for mask in np.unique(masks, axis=0))
        return [np.flatnonzero(row).tolist() for row in bits]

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
