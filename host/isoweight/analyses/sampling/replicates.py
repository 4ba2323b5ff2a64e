"""Runs independent replicates of an experiment, and puts intervals on their means."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

import numpy as np
from scipy import special

from isoweight.analyses.context import Context
from isoweight.core.result import Figure
from isoweight.core.strata import Floats
from isoweight.sources.cpu import usable_cores

T = TypeVar("T")

LEAST = 32
"""No run stops of its own accord with fewer replicates."""
USABLE = 8
"""Fewer replicates than this give no interval."""
_WILD = 3.0


def replicate(
    context: Context, experiment: Callable[[int], tuple[T, int]], count: int, results: list[T]
) -> None:
    """Append so many results, in the order of their seeds. Raises `Halt` when time is up.

    An experiment takes a seed, and returns its result and the number of masks that it evaluated.
    """
    context.run.tick()
    pool = ThreadPoolExecutor(context.workers or usable_cores())
    try:
        for result, masks in pool.map(experiment, list(islice(context.seeds, count))):
            results.append(result)
            context.run.samples += masks
            context.run.tick()
    finally:
        pool.shutdown(cancel_futures=True)


def next_count(done: int) -> int:
    return max(LEAST - done, min(done // 2, 4096))


def means(scores: Floats, unseen: Floats | float, confidence: float) -> Floats:
    """Value, low and high, as three rows, for each column of non-negative `scores`.

    Each end is a quantile of a gamma law, after one imagined replicate is added that is as wild
    as any seen, or wilder (Fay and Feuer). It moves the mean by at least `unseen`, which is the
    weight of one event of a kind that no replicate has met.
    """
    mean = scores.mean(axis=0)
    return _ends(mean, scores - mean, unseen, confidence)


def shares(parts: Floats, wholes: Floats, unseen: float, confidence: float) -> Floats:
    """The same for Σ parts / Σ wholes, which is from 0 to 1. `wholes` has one number a row."""
    share = (parts.sum(axis=0) / wholes.sum()).clip(0, 1)
    residuals = (parts - share * wholes[:, None]) / wholes.mean()
    small = _ends(share, residuals, unseen, confidence)
    large = 1 - _ends(1 - share, residuals, unseen, confidence)[[0, 2, 1]]
    return np.where(share <= 0.5, small, large).clip(0, 1)


def figures(rows: Floats) -> Sequence[Figure]:
    return [Figure(*column) for column in rows.T.tolist()]


def _ends(mean: Floats, residuals: Floats, unseen: Floats | float, confidence: float) -> Floats:
    count = len(residuals)
    # Work in units of the quantity itself, so that the squares of 1e-200 don't vanish.
    unit = np.maximum(np.maximum(mean, unseen), 1e-300)
    centre, residuals = mean / unit, residuals / unit
    variance = (residuals**2).sum(axis=0) / (count - 1)
    wildest = np.maximum(_WILD * np.sqrt(variance), np.abs(residuals).max(axis=0))
    up = np.maximum(wildest / count, unseen / unit)
    down = np.minimum(up, centre / count)
    tail = special.ndtr(special.stdtrit(count - 1, (1 - confidence) / 2))

    def quantile(inverse: np.ufunc, leap: Floats) -> Floats:
        middle, spread = centre + leap, variance / count + leap**2
        with np.errstate(all="ignore"):
            point = inverse(middle**2 / spread, tail) * spread / middle
        return np.where(np.isfinite(point), point, middle) * unit

    low, high = quantile(special.gammaincinv, -down), quantile(special.gammainccinv, up)
    return np.array([mean, np.minimum(low, mean), np.maximum(high, mean)])
