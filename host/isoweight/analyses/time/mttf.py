"""The mean time to a system's first failure."""

import math

import numpy as np

from isoweight.analyses.solver import Solver
from isoweight.analyses.time.ageing import Lives
from isoweight.analyses.time.quadrature import area
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight.exact.algebra import PROBABILITY
from isoweight_models.logic.circuit import TRUE
from isoweight_models.logic.rewriting import restrict

_TOLERANCE = 1e-10
_CELLS = 1 << 22


def mean_life(solver: Solver) -> Figure | None:
    """None, with a notice, where the laws don't define it."""
    circuit, lives = solver.system.circuit, Lives.of(solver.system)
    # Inputs that stand for one component's states are right at each time, but not in their order.
    if lives is None or (lives.others and not circuit.monotone):
        solver.run.notices.append(
            "no mean time to failure: it needs fixed, exponential or Weibull laws, without repair"
        )
        return None
    at_last = lives.at_last()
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
    from isoweight.analyses.time.lives import simulated

    return simulated(solver, lives, mortal=ended.output == TRUE)


def _integral(solver: Solver, lives: Lives) -> float:
    def reliability(times: Floats) -> Floats:
        parts = []
        for some in np.array_split(times, 1 + len(times) * len(lives.scale) // _CELLS):
            solver.pulse()
            parts.append(solver.modules.output(*lives.odds(some), PROBABILITY, works=True))
        return np.concatenate(parts)

    solver.run.begin("integrating over time")
    return area(reliability, *lives.log_span(), _TOLERANCE)
