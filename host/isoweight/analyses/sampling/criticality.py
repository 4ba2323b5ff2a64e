"""Samples how strongly every component sways the system, from one set of fatal masks.

A failed component is *critical* in a fatal mask if its repair alone brings the system back. The
probability of that is q times its Birnbaum importance, so one sample serves all components. In a
system that isn't monotone, the masks that its failure would save count against it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isoweight.analyses.context import Context
from isoweight.analyses.outcome import UNKNOWN, within
from isoweight.analyses.sampling.populations import Descent, Route
from isoweight.analyses.sampling.replicates import (
    USABLE,
    figures,
    means,
    next_count,
    replicate,
    shares,
)
from isoweight.analyses.sampling.sweep import sweep
from isoweight.core.problem import Problem
from isoweight.core.result import Figure
from isoweight.core.strata import Floats

_MOVES = 8
# A cut with less than this share of the risk is not kept in view by the ladder.
_OUT_OF_VIEW = 1e-5
_MOST_REFINED = 16
_REFINED_ERROR = 0.2
_MOST_CELLS = 1 << 25


class Slopes(NamedTuple):
    """For each input, ∂U/∂q and that over U. One never seen to be critical has only ends."""

    unreliability: Figure
    absolute: list[Figure]
    relative: list[Figure]
    converged: bool = False


def sample_slopes(context: Context, problem: Problem) -> Slopes:
    """Until U is known to `rel_error`, and each criticality to that share of the greatest."""
    descent, q = Descent(context, problem.circuit), np.array(problem.q)
    scores: list[Floats] = []
    route = None

    def experiment(seed: int) -> tuple[Floats, int]:
        assert route is not None
        population = descent.stirred(route, seed, _MOVES)
        fatal = population.fatal(descent.program)
        critical = population.critical(descent.program, fatal, descent.harmful)
        return np.r_[
            population.risk(fatal), math.exp(population.log_share), *critical
        ], population.evaluated

    found = _slopes(context, descent, q, None, scores)
    if not descent.possible(q):
        found = found._replace(unreliability=Figure.exactly(0.0), converged=True)
    with context.sharing(0.75), context.until_stopped():
        route = None if found.converged else descent.plan([q])
        while not found.converged and len(scores) * len(q) < _MOST_CELLS:
            context.announce("finding critical components", found.unreliability)
            try:
                replicate(context, experiment, next_count(len(scores)), scores)
            finally:
                found = _slopes(context, descent, q, route, scores)
    with context.until_stopped():
        _refine(context, descent, q, found)
    return found


def _slopes(
    context: Context, descent: Descent, q: Floats, route: Route | None, scores: Sequence[Floats]
) -> Slopes:
    n, level = len(q), context.confidence
    total = UNKNOWN
    joint = share = np.repeat(np.array(UNKNOWN)[:, None], 2 * n, axis=1)
    table = np.array(scores).reshape(-1, 2 + 2 * n)
    if route is not None and len(table) >= USABLE and table[:, 1].any():
        risks, parts = table[:, 0], table[:, 2:]
        unseen = float(table[:, 1].mean()) * route.resolution(len(table))
        (total,) = figures(means(risks[:, None], unseen, level).clip(0, 1))
        joint = means(parts, unseen, level)
        joint[2] += _OUT_OF_VIEW * total.high
        if total.value:
            share = shares(parts, risks, unseen / total.value, level)
            share[2] += _OUT_OF_VIEW
        else:
            total = total._replace(value=math.nan)
    chance = np.r_[q, 1 - q]
    live = descent.harmful.ravel() != 0
    seen = table[:, 2:].any(axis=0).reshape(2, n).any(axis=0) | ~live.reshape(2, n).any(axis=0)

    def net(ends: Floats, most: float) -> Floats:
        """What repairs save less what failures save, each given the state that it starts from."""
        with np.errstate(all="ignore"):
            given = np.where(chance > 0, ends / chance, np.array([[0.0], [0.0], [most]]))
        given = np.where(live, np.minimum(given, most), 0.0)
        found = given[:, :n] - given[[0, 2, 1], n:]
        found[0, ~seen] = math.nan
        return found

    relative = net(share, 1 / total.low if total.low else math.inf)
    with np.errstate(invalid="ignore"):
        critical = np.nan_to_num(relative[:, q > 0] * q[q > 0])
        widest = float((critical[2] - critical[1]).max(initial=0.0))
    # Where no component is critical to speak of, the shares need not be known to a hair.
    greatest = max(float(np.abs(critical[0]).max(initial=0.0)), context.rel_error)
    converged = within(total, context.rel_error) and widest <= 2 * context.rel_error * greatest
    return Slopes(total, list(figures(net(joint, 1.0))), list(figures(relative)), converged)


def _refine(context: Context, descent: Descent, q: Floats, found: Slopes) -> None:
    """Estimate U₁ directly for components that seldom fail, yet would matter much if they did."""
    total = found.unreliability
    threats: dict[int, float] = {}
    for cut in descent.cuts(q):
        for i in cut:
            rest = math.prod(q[j] for j in cut if j != i)
            if rest > 2 * total.high and not within(found.absolute[i], 2 * _REFINED_ERROR):
                threats[i] = max(threats.get(i, 0.0), rest)
    inputs = sorted(threats, key=lambda i: (-threats[i], i))[:_MOST_REFINED]
    if not inputs:
        return
    columns = np.repeat(q[:, None], len(inputs), axis=1)
    columns[inputs, range(len(inputs))] = 1.0
    aim = max(_REFINED_ERROR, context.rel_error)
    for i, down in zip(
        inputs, sweep(context, descent.circuit, columns, aim, context.confidence), strict=True
    ):
        if down.value > 0 and q[i] < 1:
            ends, against = np.array(down), np.array(total)[[0, 2, 1]]
            with np.errstate(divide="ignore"):
                rows = np.array([ends - against, ends / against - 1]) / (1 - q[i])
            found.absolute[i], found.relative[i] = figures(
                np.minimum(rows, np.array([[1], [np.inf]])).T
            )
