"""Sampled fatal masks by size and in the patterns' order, for reserves with no exact solution."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from isoweight.analyses.sampling.fatal_sample import FatalSample, figures, scaled
from isoweight.core.result import Figure
from isoweight.core.strata import Places

_WORD = np.dtype(">u4")
_AT_ONCE = 1 << 23


class SampledPatterns:
    """`order` lists the components, the least reliable first."""

    def __init__(self, sample: FatalSample, order: list[int]) -> None:
        self._sample, self._order = sample, order
        self._keys: list[bytes] = []

    def tails(self) -> list[Figure]:
        """Entry k is P(down, with k failures or more), for k = 0…n + 1."""
        sample, risk = self._sample, self._sample.finding.figure
        sizes = np.bitwise_count(sample.masks).sum(axis=1, dtype=np.intp)
        seen, size = np.unique(sizes, return_inverse=True)
        cells = np.ones(len(size)), (np.arange(len(size)), size)
        exactly = sample.by_chain(sparse.csr_array(cells, (len(size), len(seen) + 1)))
        shares = sample.shares(exactly @ sparse.csr_array(np.tri(len(seen) + 1)))
        ends = scaled(shares[:, np.searchsorted(seen, np.arange(len(self._order) + 2))], risk)
        ends[0, (ends[0] == 0) & (ends[2] > 0)] = math.nan
        return [risk, *figures(ends)[1:]]

    def reach(self, gain: float) -> tuple[Places, Figure] | None:
        """The first pattern up to which the whole interval of the gain is `gain` or more."""
        sample, keys, n = self._sample, self._keys, len(self._order)
        for first in range(len(keys), len(sample.masks), step := max(1, _AT_ONCE // max(1, n))):
            bits = np.unpackbits(sample.masks[first : first + step], 1, n, "little")
            keys += _keys(bits[:, self._order])
        ranks = sorted(range(len(keys)), key=keys.__getitem__)
        seen, places = [keys[i] for i in ranks], np.argsort(ranks)

        def gained(last: int) -> Figure:
            within = sparse.csr_array((places < bisect_right(seen, seen[last]))[:, None] * 1.0)
            return figures(scaled(sample.shares(sample.by_chain(within)), sample.finding.figure))[0]

        last = bisect_left(range(len(seen)), gain, key=lambda i: gained(i).low)
        if last == len(seen):
            return None
        return tuple(np.frombuffer(seen[last], _WORD)[1:].tolist()), gained(last)


def _keys(masks: NDArray[np.uint8]) -> list[bytes]:
    """Each row's number of failures and then their places, as bytes that sort as patterns do."""
    sizes = masks.sum(axis=1, dtype=np.intp)
    words = np.insert(masks.nonzero()[1], sizes.cumsum() - sizes, sizes).astype(_WORD).tobytes()
    ends = (_WORD.itemsize * (sizes + 1).cumsum()).tolist()
    return [words[start:stop] for start, stop in pairwise([0, *ends])]
