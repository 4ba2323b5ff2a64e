"""Samples one circuit's unreliability at many sets of probabilities, sharing what can be shared."""

import math
from dataclasses import dataclass, field

import numpy as np

from isoweight.analyses.context import Context
from isoweight.analyses.outcome import UNKNOWN, within
from isoweight.analyses.sampling.populations import Descent, Route
from isoweight.analyses.sampling.replicates import USABLE, figures, means, next_count, replicate
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight_models.logic.circuit import Circuit

# Where fewer of the monotone envelope's masks than this are truly fatal, strata may do better.
_CLOSE = 0.01
_ROUNDING = 1 + 1e-12


@dataclass
class _Chain:
    """Columns that one population serves in turn. A score is the risk, and the envelope's."""

    columns: list[int]
    route: Route
    scores: list[Floats] = field(default_factory=list)

    def figures(self, confidence: float) -> dict[int, Figure]:
        if len(self.scores) < USABLE:
            return {}
        risks, covers = np.array(self.scores).transpose(2, 0, 1)
        cover = covers.mean(axis=0)
        ends = means(risks, cover * self.route.resolution(len(risks)), confidence).clip(0, 1)
        found = zip(self.columns, figures(ends), cover, strict=True)
        return {column: x for column, x, most in found if x.value > _CLOSE * most}


def sweep(
    context: Context, circuit: Circuit, q: Floats, rel_error: float, confidence: float
) -> list[Figure]:
    """For each column of `q`. Every column gets a first estimate before any is made finer."""
    found: dict[int, Figure] = {}
    chains: list[_Chain] = []

    def advance(chain: _Chain) -> None:
        def experiment(seed: int) -> tuple[Floats, int]:
            scores = []
            for population in descent.follow(chain.route, seed):
                risk = population.risk(population.fatal(descent.program))
                scores.append((risk, math.exp(population.log_share)))
            return np.array(scores), population.evaluated

        context.announce("splitting", found.get(chain.columns[-1], UNKNOWN))
        try:
            replicate(context, experiment, next_count(len(chain.scores)), chain.scores)
        finally:
            found.update(chain.figures(confidence))

    def rough(chain: _Chain) -> bool:
        return any(not within(x, rel_error) for x in chain.figures(confidence).values())

    with context.until_stopped():
        descent = Descent(context, circuit)
        found |= {j: Figure.exactly(0.0) for j, x in enumerate(q.T) if not descent.possible(x)}
        waiting = [int(j) for j in np.argsort(-q.sum(axis=0), kind="stable") if j not in found]
        while waiting:
            columns = _falling(q, waiting)
            route = descent.plan([q[:, j] for j in columns])
            chains.append(_Chain(columns[: len(route.legs)], route))
            waiting = [j for j in waiting if j not in chains[-1].columns]
            advance(chains[-1])
        strays = [j for j in range(q.shape[1]) if j not in found]
        for done, j in enumerate(strays):
            context.run.tick()
            share = 1 / (len(strays) - done + 1)
            found[j] = context.estimated(circuit, q[:, j], rel_error, confidence, share)
        while chains := list(filter(rough, chains)):
            for chain in chains:
                advance(chain)
    return [found.get(j, UNKNOWN) for j in range(q.shape[1])]


def _falling(q: Floats, columns: list[int]) -> list[int]:
    """The first column, and then each that can be reached by repairing failures at random."""
    chain = columns[:1]
    for j in columns[1:]:
        above, below = q[:, chain[-1]], q[:, j]
        if (below <= above * _ROUNDING).all() and ((below > 0) == (above > 0)).all():
            chain.append(j)
    return chain
