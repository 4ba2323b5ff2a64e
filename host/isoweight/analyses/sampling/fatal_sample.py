"""A weighted sample of fatal patterns, for the reserves of a system with no exact solution."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.analyses.context import Context
from isoweight.analyses.outcome import UNKNOWN
from isoweight.analyses.sampling.populations import Descent, Route
from isoweight.analyses.sampling.replicates import USABLE, figures, means, next_count, replicate
from isoweight.core.result import Figure
from isoweight.core.strata import Floats, Places

_MOVES = 4
_MOST_POPULATIONS = 512
_WORD = np.dtype(">u4")


class _Draw(NamedTuple):
    """One population: its risk by number of failures, and one random block of its patterns."""

    cover: float
    by_failures: Floats
    weight: float
    patterns: list[bytes]


class FatalSample:
    def __init__(self, context: Context, q: Floats, order: list[int]) -> None:
        self._context, self._q, self._order = context, q, order
        self._descent = Descent(context, context.system.circuit)
        self._draws: list[_Draw] = []
        self._route: Route | None = None

    def grow(self, enough: Callable[[], bool]) -> None:
        if not self._descent.possible(self._q):
            return
        with self._context.until_stopped():
            self._route = self._descent.plan([self._q])
            while len(self._draws) < _MOST_POPULATIONS and not (self._draws and enough()):
                self._context.announce("drawing fatal patterns", self.tails()[0])
                replicate(self._context, self._draw, next_count(len(self._draws)), self._draws)

    def tails(self) -> list[Figure]:
        """Entry k is P(down, with k failures or more), for k = 0…n + 1."""
        if len(self._draws) < USABLE or not any(draw.cover for draw in self._draws):
            unknown = UNKNOWN if self._descent.possible(self._q) else Figure.exactly(0.0)
            return [unknown] * (len(self._q) + 2)
        table = np.array([draw.by_failures for draw in self._draws])
        tails = table[:, ::-1].cumsum(axis=1)[:, ::-1]
        ends = means(tails, self._unseen(), self._context.confidence).clip(0, 1)
        ends[0, ends[0] == 0] = math.nan
        return list(figures(ends))

    def reach(self, gain: float) -> tuple[Places, Figure] | None:
        """The first pattern up to which the whole interval of the gain is `gain` or more."""
        if self._route is None or len(self._draws) < USABLE:
            return None
        drawn = [x for draw in self._draws for x in draw.patterns]
        ranks = sorted(range(len(drawn)), key=drawn.__getitem__)
        seen = [drawn[i] for i in ranks]
        sizes = [len(draw.patterns) for draw in self._draws]
        owners = np.repeat(range(len(sizes)), sizes)[ranks]
        weights = np.array([draw.weight for draw in self._draws])
        unseen = self._unseen() * self._route.ladder.blocks

        def gained(last: int) -> Figure:
            stop = bisect_right(seen, seen[last])
            scores = weights * np.bincount(owners[:stop], minlength=len(weights))
            return figures(means(scores[:, None], unseen, self._context.confidence).clip(0, 1))[0]

        last = bisect_left(range(len(seen)), gain, key=lambda i: gained(i).low)
        if last == len(seen):
            return None
        return tuple(np.frombuffer(seen[last], _WORD)[1:].tolist()), gained(last)

    def _unseen(self) -> float:
        assert self._route is not None
        cover = math.fsum(draw.cover for draw in self._draws) / len(self._draws)
        return cover * self._route.resolution(len(self._draws))

    def _draw(self, seed: int) -> tuple[_Draw, int]:
        assert self._route is not None
        population = self._descent.stirred(self._route, seed, _MOVES)
        fatal = population.fatal(self._descent.program)
        counts = np.zeros(len(self._q) + 2)
        patterns = []
        for block in range(len(fatal)):
            masks = population.members(fatal, block)
            counts += np.bincount(masks.sum(axis=1, dtype=np.intp), minlength=len(counts))
            if block == seed % len(fatal):
                patterns = _keys(masks[:, self._order])
        weight = population.weight
        draw = _Draw(math.exp(population.log_share), counts * weight, weight * len(fatal), patterns)
        return draw, population.evaluated


def _keys(masks: NDArray[np.uint8]) -> list[bytes]:
    """Each row's number of failures and then their places, as bytes that sort as patterns do."""
    sizes = masks.sum(axis=1, dtype=np.intp)
    words = np.insert(masks.nonzero()[1], sizes.cumsum() - sizes, sizes).astype(_WORD).tobytes()
    ends = (_WORD.itemsize * (sizes + 1).cumsum()).tolist()
    return [words[start:stop] for start, stop in pairwise([0, *ends])]
