"""Samples how strongly every component sways the system, from one set of fatal masks.

A failed component is *critical* in a fatal mask if its repair alone brings the system back. The
probability of that is q times its Birnbaum importance, so one sample serves all components. In a
system that isn't monotone, the masks that its failure would save count against it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from isoweight.analyses.context import Context
from isoweight.analyses.outcome import within
from isoweight.analyses.sampling.fatal_sample import FatalSample, Measure, figures, scaled
from isoweight.core.problem import Problem
from isoweight.core.result import Figure, Finding
from isoweight.core.strata import Floats
from isoweight.engine.criticality import critical
from isoweight.engine.kept import gathered, scattered
from isoweight.engine.scoring import Masks
from isoweight.engine.splitting import compiled, envelope_of
from isoweight.estimators.splitting.families import CutSearch
from isoweight_models.logic.circuit import Circuit, failed, working

_MOST_REFINED = 16
_REFINED_ERROR = 0.2


class Slopes(NamedTuple):
    """For each input, ∂U/∂q and that over U. One never seen to be critical has only ends."""

    unreliability: Finding
    absolute: list[Figure]
    relative: list[Figure]
    converged: bool = False


def sample_slopes(context: Context, problem: Problem, known: Finding) -> Slopes:
    """Until U is known to `rel_error`, and each criticality to that share of the greatest.

    `known` is an estimate of U that was made apart.
    """
    sides = [[side(i) for i in range(problem.n)] for side in (failed, working)]
    harmful = np.isin(sides, list(problem.circuit.harmful))
    sample = FatalSample(context, problem, known)
    shares = sample.tracking(_criticality(problem.circuit, harmful), 2 * problem.n)

    def slopes() -> Slopes:
        return _slopes(context, problem, harmful, sample.finding, shares())

    sample.grow(lambda: slopes().converged, 0.85)
    found = slopes()
    with context.until_stopped():
        _refine(context, problem, found)
    return found


def _criticality(circuit: Circuit, harmful: np.ndarray) -> Measure:
    """For each component, whether its repair saves the mask; then the same for its failure."""
    n = circuit.inputs

    def measure(masks: Masks) -> sparse.csr_array:
        planes = critical(compiled(circuit), scattered(masks, n), -harmful.astype(np.int64))
        everything = np.full((len(planes), planes.shape[2]), 2**64 - 1, np.uint64)
        found = gathered(planes, everything, n)[: len(masks)]
        rows, inputs = np.unpackbits(found, axis=1, count=n, bitorder="little").nonzero()
        works = 1 - (masks[rows, inputs >> 3] >> (inputs & 7) & 1)
        return sparse.csr_array(
            (np.ones(len(rows)), (rows, inputs + n * works)), (len(masks), 2 * n)
        )

    return measure


def _slopes(
    context: Context, problem: Problem, harmful: np.ndarray, risk: Finding, shares: Floats
) -> Slopes:
    n, q, total = problem.n, np.array(problem.q), risk.figure
    chance = np.r_[q, problem.p]
    seen = (shares[0] > 0).reshape(2, n).any(axis=0) | ~harmful.any(axis=0)

    def net(ends: Floats, most: float) -> Floats:
        """What repairs save less what failures save, each given the state that it starts from."""
        with np.errstate(all="ignore"):
            given = np.where(chance > 0, ends / chance, np.array([[0.0], [0.0], [most]]))
            given = np.where(harmful.ravel(), np.minimum(given, most), 0.0)
            found = given[:, :n] - given[[0, 2, 1], n:]
        found[0, ~seen] = math.nan
        return found

    relative = net(shares, 1 / total.low if total.low else math.inf)
    with np.errstate(invalid="ignore"):
        criticalities = np.nan_to_num(relative[:, q > 0] * q[q > 0])
        widest = float((criticalities[2] - criticalities[1]).max(initial=0.0))
    # Where no component is critical to speak of, the shares need not be known to a hair.
    greatest = max(float(np.abs(criticalities[0]).max(initial=0.0)), context.rel_error)
    converged = within(total, context.rel_error) and widest <= 2 * context.rel_error * greatest
    absolute = figures(net(scaled(shares, total), 1.0))
    return Slopes(risk, absolute, figures(relative), converged or not total.high)


def _refine(context: Context, problem: Problem, found: Slopes) -> None:
    """Estimate U₁ directly for components that seldom fail, yet would matter much if they did."""
    context.run.tick()
    total, q = found.unreliability.figure, np.array(problem.q)
    threats: dict[int, float] = {}
    search = CutSearch(Problem(envelope_of(problem.circuit), problem.q), context.run.tick)
    for cut in search.cuts(q) if total.value > 0 else ():
        for i in cut:
            rest = math.prod(q[j] for j in cut if j != i)
            if rest > 2 * total.high and not within(found.absolute[i], 2 * _REFINED_ERROR):
                threats[i] = max(threats.get(i, 0.0), rest)
    inputs = sorted((i for i in threats if q[i] < 1), key=lambda i: (-threats[i], i))
    inputs, aim = inputs[:_MOST_REFINED], max(_REFINED_ERROR, context.rel_error)
    for done, i in enumerate(inputs):
        lost = ((*x[:i], y, *x[i + 1 :]) for x, y in ((problem.q, 1.0), (problem.p, 0.0)))
        share = 1 / (len(inputs) - done)
        given = Problem(problem.circuit, *lost)
        down = context.estimated(given, None, aim, context.confidence, share).figure
        if down.value > 0:
            ends, against = np.array(down), np.array(total)[[0, 2, 1]]
            with np.errstate(divide="ignore"):
                rows = np.array([ends - against, ends / against - 1]) / problem.p[i]
            found.absolute[i], found.relative[i] = figures(
                np.minimum(rows, np.array([[1], [np.inf]])).T
            )
