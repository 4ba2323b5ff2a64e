"""The mean time to first failure, from simulated lives."""

import math
from contextlib import closing
from itertools import count

import numpy as np

from isoweight.analyses.context import Context
from isoweight.analyses.outcome import within
from isoweight.analyses.time.ageing import Lives
from isoweight.core.batch import Batch, Generator, Source, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Figure
from isoweight.engine.planes import COLUMNS
from isoweight.engine.warm_up import warm_up
from isoweight.estimators.interval import bounds, unbounded
from isoweight.estimators.pooled import portions
from isoweight.estimators.proofs import quick_cuts
from isoweight.sources.cpu import CpuSource
from isoweight_models.logic.circuit import Circuit

_USABLE, _LEAST = 8, 32
_BATCH_CELLS = 1 << 20


def simulated(context: Context, lives: Lives, mortal: bool) -> Figure:
    """`mortal` says that the system is sure to be down once everything has aged."""
    run, circuit, laws = context.run, context.system.circuit, lives.curves()
    cuts = _disjoint_cuts(circuit, lives)
    tally, seed, numbers = Tally(), next(context.seeds), count()

    def take(_: Batch, more: Tally) -> None:
        nonlocal tally
        tally += more

    def figure() -> Figure:
        if tally.longest == math.inf:
            return Figure.exactly(math.inf)
        if tally.chains < _USABLE:
            return Figure(math.nan, 0.0, math.inf)
        term = unbounded(laws.unit, tally, tally.longest / laws.unit / COLUMNS, math.inf)
        value, _, low, high = bounds([term], context.confidence)
        unseen = -math.log((1 - context.confidence) / 2) / (COLUMNS * tally.chains)
        high += _beyond(lives, cuts, tally.longest, unseen) if mortal else math.inf
        return Figure(value, low, high)

    def enough() -> bool:
        value, low, high = figure()
        return within(Figure(value, low, high if mortal else 2 * value - low), context.rel_error)

    def draw(source: Source) -> None:
        step = max(1, min(_USABLE, _BATCH_CELLS // (COLUMNS * circuit.inputs)))
        while tally.chains < _LEAST or not enough():
            more = portions(max(_LEAST - tally.chains, min(tally.chains // 2, 4096)), step)
            batches = (
                Batch(Generator.LIVES, 0, x, COLUMNS, derive_seed(seed, next(numbers)), lives=laws)
                for x in more
            )
            run.execute(source, batches, take)

    problem, choice = Problem(circuit, (0.5,) * circuit.inputs), context.supply.choice
    with context.until_stopped():
        run.tick()
        with run.setting_up("compiling kernels"):
            warm_up(Generator.LIVES)
        run.begin("simulating lives")
        if choice.device:
            run.notices.append("a device draws no lifetimes, so the mean life is the CPU's")
            with closing(CpuSource(problem, choice.workers)) as source:
                draw(source)
        else:
            draw(context.supply.open(problem))
    if (found := figure()).value == math.inf:
        run.notices.append(
            "the mean time to failure is infinite: in some order of failures, it never goes down"
        )
        return found
    if not mortal:
        run.notices.append(
            "the mean time to failure has no upper bound: the system may be up once all has aged"
        )
    run.rest_on(Basis.SAMPLING)
    return found


def _disjoint_cuts(circuit: Circuit, lives: Lives) -> list[list[int]]:
    """Sets of short-lived components, each fatal whatever else has failed."""
    if not circuit.monotone:
        return []
    q = lives.odds(np.array([np.median(lives.scale[lives.ageing])]))[0][:, 0]
    used: set[int] = set()
    cuts = []
    candidates = map(sorted, quick_cuts(Problem(circuit, tuple(q.tolist()))))
    for cut in sorted(candidates, key=lambda cut: (-q[cut].prod(), cut)):
        if used.isdisjoint(cut):
            used.update(cut)
            cuts.append(cut)
    return cuts


def _beyond(lives: Lives, cuts: list[list[int]], longest: float, unseen: float) -> float:
    """The most that lives longer than any seen can add, if their probability is `unseen` at most.

    A system that is still up has an ageing component left, and one in each of the `cuts`.
    """
    if not lives.ageing.any():
        return 0.0
    early, late = lives.log_span()
    times = np.geomspace(longest or math.exp(early - 32), max(longest, math.exp(late)), 400)
    _, up = lives.odds(times)
    spared = np.ones(len(times))
    for cut in cuts:
        spared *= np.minimum(1, up[cut].sum(axis=0))
    bound = np.minimum(
        np.minimum(unseen, spared), up[lives.ageing & (lives.at_last() == 1)].sum(axis=0)
    )
    return float(np.diff(times) @ bound[:-1])
