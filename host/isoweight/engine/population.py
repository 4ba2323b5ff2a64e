"""A population of fatal masks that is carried down to ever smaller failure probabilities."""

import math

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Ladder
from isoweight.core.strata import Floats
from isoweight.engine.planes import (
    COLUMNS,
    WORDS,
    Planes,
    count_columns,
    kernel,
    load,
    planes,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import bernoulli, random_below, seeded

MOVES_APART = 6
"""So that the masks that are kept aren't mostly copies of each other."""


class Population:
    """Masks drawn from the law of a monotone system's failures, given that it is down.

    `log_share` is the log of an unbiased estimate of the probability that it is down, for the
    probabilities `q` that the population has reached. It is -inf once the population has died out.
    `masks[block, i]` has component i's bit of each mask in a block, in rows padded to a multiple
    of 64. `alive[block]` marks the columns whose masks are still fatal.
    """

    def __init__(self, program: Program, q: Floats, blocks: int, seed: int) -> None:
        self._code, self._work = program.code, program.workspace()
        self._rng = seeded(seed)
        self.masks = planes(blocks, -(-len(q) // 64) * 64)
        self.masks[:, : len(q)] = np.uint64(2**64 - 1)
        self.alive = planes(blocks)
        self.size = blocks * COLUMNS
        self._places = np.empty(self.size + 1, np.int64)
        self._order = np.arange(len(q))
        self.q = np.ones(len(q))
        self.log_share = 0.0
        self.evaluated = 0
        self.lower(q)

    def lower(self, q: Floats) -> float:
        """Repair each failure with the chance that leaves `q`. Returns the share still down."""
        keep = np.divide(q, self.q, out=np.zeros(len(q)), where=self.q > 0)
        alive = _thin(self._code, self._work, self._rng, self.masks, self.alive, keep)
        self.q = q
        self.evaluated += self.size
        self.log_share += math.log(alive / self.size) if alive else -math.inf
        return float(alive / self.size)

    def refill(self, moves: int, stride: float) -> float:
        """Clone the survivors back to full size and stir them. Returns the moves' acceptance.

        A move redraws a random set of components from their own law, and is kept if the system
        stays down. That leaves the population's law as it is.
        """
        _transpose(self.masks)
        _clone(self._rng, self.masks.reshape(-1), self.alive, self._places)
        _transpose(self.masks)
        redrawn = max(1, round(stride * len(self.q)))
        kept = _move(
            self._code, self._work, self._rng, self.masks, self.q, self._order, moves, redrawn
        )
        self.evaluated += self.size * moves
        return float(kept / max(1, self.size * moves))


def rung(start: Floats, q: Floats, way: float) -> Floats:
    """The probabilities at some share of the way down. Each falls geometrically."""
    return np.clip(start ** (1 - way) * q**way, q, start)


def evaluations(ladder: Ladder, keep: bool = False) -> int:
    """How many masks one population evaluates, if it lives."""
    stirring = MOVES_APART if keep and ladder.rungs else 0
    return ladder.blocks * COLUMNS * (2 + ladder.rungs * (1 + ladder.moves) + stirring)


@kernel
def _thin(code: Code, work: Planes, rng: Planes, masks: Planes, alive: Planes, keep: Floats) -> int:
    survivors = 0
    for block in range(len(masks)):
        base = block * masks.shape[1]
        for i in range(len(keep)):
            kept = bernoulli(rng, load(masks, base + i), keep[i])
            store(masks, base + i, kept)
            store(work, i, kept)
        fatal = evaluate(code, work)
        store(alive, block, fatal)
        survivors += count_columns(fatal)
    return survivors


@kernel
def _transpose(masks: Planes) -> None:
    """Transpose each square of 64 rows by 64 columns, so that a word holds part of one mask."""
    for base in range(0, masks.shape[0] * masks.shape[1], 64):
        distance, low_halves = 32, 0xFFFF_FFFF
        while distance:
            for group in range(base, base + 64, 2 * distance):
                for row in range(group, group + distance):
                    a, b = load(masks, row), load(masks, row + distance)
                    exchanged = (a >> distance ^ b) & low_halves
                    store(masks, row, a ^ exchanged << distance)
                    store(masks, row + distance, b ^ exchanged)
            distance >>= 1
            low_halves ^= low_halves << distance


@kernel
def _clone(rng: Planes, words: Planes, alive: Planes, places: NDArray[np.int64]) -> None:
    """Survivors fill the empty places in turn from a random start, so each expects as many."""
    height = len(words) // (len(alive) * WORDS)
    size = len(alive) * COLUMNS
    survivors, dead = 0, size  # `places` lists the survivors from the front, the dead from the back
    for block in range(len(alive)):
        for word in range(alive.shape[-1]):
            bits = int(np.int64(alive[block, word]))
            for bit in range(64):
                place = (block * height + bit) * WORDS + word
                places[survivors] = places[dead] = place
                survivors += bits >> bit & 1
                dead -= 1 - (bits >> bit & 1)
        store(alive, block, spread(-1))
    source = random_below(rng, survivors)
    for target in range(dead + 1, size + 1):
        for offset in range(0, height * WORDS, 64 * WORDS):
            words[np.uint64(places[target] + offset)] = words[np.uint64(places[source] + offset)]
        source = source + 1 if source + 1 < survivors else 0


@kernel
def _move(
    code: Code,
    work: Planes,
    rng: Planes,
    masks: Planes,
    q: Floats,
    order: NDArray[np.intp],
    moves: int,
    redrawn: int,
) -> int:
    n = len(q)
    kept = 0
    for block in range(len(masks) if moves else 0):
        base = block * masks.shape[1]
        for i in range(n):
            store(work, i, load(masks, base + i))
        first = 0
        for _ in range(moves):
            if first + redrawn > n:
                first = 0
            for at in range(first, first + redrawn):
                other = at + random_below(rng, n - at)
                order[at], order[other] = order[other], order[at]
                store(work, order[at], bernoulli(rng, spread(-1), q[order[at]]))
            fatal = evaluate(code, work)
            kept += count_columns(fatal)
            for at in range(first, first + redrawn):
                old = load(masks, base + order[at])
                new = old ^ (old ^ load(work, order[at])) & fatal
                store(masks, base + order[at], new)
                store(work, order[at], new)
            first += redrawn
    return kept
