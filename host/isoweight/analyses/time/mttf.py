"""The mean time to a system's first failure."""

import math

import numpy as np

from isoweight.analyses.outcome import within
from isoweight.analyses.solver import Solver
from isoweight.analyses.time.ageing import Lives
from isoweight.analyses.time.quadrature import area
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight.exact.algebra import PROBABILITY
from isoweight_models.logic.circuit import TRUE, Circuit
from isoweight_models.logic.rewriting import restrict

_TOLERANCE = 1e-10
_CELLS = 1 << 22


def mean_life(solver: Solver) -> Figure | None:
    """None, with a notice, where the laws don't define it."""
    circuit, lives = solver.system.circuit, Lives.of(solver.system)
    if lives is None:
        solver.run.notices.append(
            "no mean time to failure: it needs fixed, exponential or Weibull laws, without repair"
        )
        return None
    at_last = np.where(lives.ageing, 1.0, lives.at_start)
    if circuit.monotone:
        if not circuit.fails(sum(1 << int(i) for i in np.flatnonzero(at_last == 1))):
            solver.run.notices.append(
                "the mean time to failure is infinite: parts that never age can keep the system up"
            )
            return Figure.exactly(math.inf)
        if not lives.ageing.any():
            return Figure.exactly(0.0)
        if solver.modules.solved:
            return Figure.exactly(_integral(solver, lives))
    solver.refuse_sampling("the first failure of a system that isn't monotone has to be simulated")
    ended = restrict(circuit, {i: q == 1 for i, q in enumerate(at_last) if q in (0, 1)})
    return _simulated(solver, lives, mortal=ended.output == TRUE)


def _integral(solver: Solver, lives: Lives) -> float:
    def reliability(times: Floats) -> Floats:
        parts = []
        for some in np.array_split(times, 1 + len(times) * len(lives.scale) // _CELLS):
            solver.pulse()
            parts.append(solver.modules.output(*lives.odds(some), PROBABILITY, works=True))
        return np.concatenate(parts)

    solver.run.begin("integrating over time")
    return area(reliability, *lives.log_span(), _TOLERANCE)


def _simulated(solver: Solver, lives: Lives, mortal: bool) -> Figure:
    """Draw every component's life, and fail them in order until the system is first down."""
    from isoweight.analyses.sampling import replicates
    from isoweight.engine.criticality import first_failures
    from isoweight.engine.planes import COLUMNS, planes
    from isoweight.engine.program import compile_circuit

    program = compile_circuit(solver.system.circuit)

    def experiment(seed: int) -> tuple[tuple[float, float], int]:
        draws = np.random.default_rng(seed).standard_exponential((COLUMNS, len(lives.scale)))
        with np.errstate(over="ignore"):
            times = lives.scale * draws ** (1 / lives.shape)
        times[draws < at_once] = 0.0
        order, ends = times.argsort(axis=1), np.full(COLUMNS, np.inf)
        times = np.take_along_axis(times, order, axis=1)
        masks = first_failures(program.code, program.workspace(), planes(2), order, times, ends)
        return (float(ends.mean()), float(ends.max())), masks

    def figure() -> Figure:
        if len(found) < replicates.USABLE:
            return Figure(math.nan, 0.0, math.inf)
        scores, longest = np.array(found)[:, :1], max(end for _, end in found)
        if longest == math.inf:
            return Figure.exactly(math.inf)
        count = COLUMNS * len(found)
        value, low, high = replicates.means(scores, longest / count, solver.confidence)[:, 0]
        unseen = -math.log((1 - solver.confidence) / 2) / count
        high += _beyond(lives, cuts, longest, unseen) if mortal else math.inf
        return Figure(float(value), float(low), float(high))

    def enough() -> bool:
        value, low, high = figure()
        return within(Figure(value, low, high if mortal else 2 * value - low), solver.rel_error)

    with np.errstate(divide="ignore"):
        at_once = -np.log1p(-lives.at_start)
    with solver.run.setting_up("compiling kernels"):
        _, masks = experiment(next(solver.seeds))
        solver.run.samples += masks
    cuts = _disjoint_cuts(solver.system.circuit, lives)
    found: list[tuple[float, float]] = []
    solver.run.begin("simulating lives")
    with solver.sharing(1 / 3), solver.until_stopped():
        while not (found and enough()):
            replicates.replicate(solver, experiment, replicates.next_count(len(found)), found)
    if figure().value == math.inf:
        solver.run.notices.append(
            "the mean time to failure is infinite: in some order of failures, it never goes down"
        )
    elif not mortal:
        solver.run.notices.append(
            "the mean time to failure has no upper bound: the system may be up once all has aged"
        )
    return figure()


def _disjoint_cuts(circuit: Circuit, lives: Lives) -> list[list[int]]:
    """Sets of short-lived components, each fatal whatever else has failed."""
    from isoweight.exact.likely_cuts import likely_cuts

    if not circuit.monotone:
        return []
    q = lives.odds(np.array([np.median(lives.scale[lives.ageing])]))[0][:, 0]
    used: set[int] = set()
    cuts = []
    candidates = map(sorted, likely_cuts(circuit, q.tolist()))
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
    bound = np.minimum(np.minimum(unseen, spared), up[lives.ageing].sum(axis=0))
    return float(np.diff(times) @ bound[:-1])
