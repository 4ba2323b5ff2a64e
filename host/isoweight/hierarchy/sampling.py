"""Samples the number of leaves reached, for networks too densely meshed for packets."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from isoweight.core.batch import Tally
from isoweight.estimators.interval import WeightedMean, bounds
from isoweight_models.systems.hierarchy import Hierarchy

Counts = NDArray[np.int64]

_CELLS_AT_ONCE = 1 << 27
_BATCH = 1 << 16


def sample_counts(hierarchy: Hierarchy, hours: float, samples: int, seed: int) -> Counts:
    """Entry i is how many of the samples reached exactly i leaves."""
    random = np.random.default_rng(seed)
    counts = np.zeros(hierarchy.leaves + 1, np.int64)
    step = min(_BATCH, _CELLS_AT_ONCE // len(hierarchy.elements))
    for start in range(0, samples, step):
        size = min(step, samples - start)
        leaves = np.zeros(size, np.int32)
        ways = {hierarchy.order[0]: np.ones(size, bool)}
        for number in hierarchy.order:
            reached = ways.pop(number)
            # Most elements work, so only the samples in which this one doesn't are drawn.
            working, *others = random.multinomial(size, hierarchy.elements[number].chances(hours))
            affected = random.choice(size, size - working, replace=False)
            best, *worse = hierarchy.outcomes(number)
            if best.worth:
                leaves += reached * np.int32(best.worth)
            given = {child: reached.copy() for child in best.serves}
            for outcome, some in zip(
                worse, np.split(affected, np.cumsum(others)[:-1]), strict=True
            ):
                leaves[some[reached[some]]] -= best.worth - outcome.worth
                for child in given.keys() - outcome.serves:
                    given[child][some] = False
            for child, way in given.items():
                ways[child] = ways[child] | way if child in ways else way
        counts += np.bincount(leaves, minlength=len(counts))
    return counts


def share_intervals(
    counts: ArrayLike, samples: int, confidence: float
) -> list[tuple[float, float]]:
    """Clopper–Pearson intervals, each on its own. One with no hits still has an upper end."""
    hits = np.asarray(counts)
    tail, misses = (1 - confidence) / 2, samples - hits
    low = np.where(hits, special.betaincinv(np.maximum(hits, 1), misses + 1, tail), 0.0)
    high = np.where(misses, special.betainccinv(hits + 1, np.maximum(misses, 1), tail), 1.0)
    return list(zip(low.tolist(), high.tolist(), strict=True))


def mean_interval(counts: Counts, confidence: float) -> tuple[float, float]:
    leaves, samples = len(counts) - 1, int(counts.sum())
    lost = np.arange(leaves, -1, -1) / leaves
    total, squares, cubes = (float(counts @ lost**power) for power in (1, 2, 3))
    tally = Tally(samples, samples, samples - int(counts[-1]), total, squares, cubes)
    found = bounds([WeightedMean(leaves, tally, ceiling=1.0, leap=1.0)], confidence)
    return leaves - found.high, leaves - found.low
