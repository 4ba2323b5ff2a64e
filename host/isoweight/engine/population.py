"""A population of fatal masks that is carried down to ever smaller failure probabilities."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Batch, Branch, KeptMasks, Ladder, Pulse, Tally, derive_seed
from isoweight.core.problem import Problem
from isoweight.core.strata import Floats
from isoweight.engine.kept import gathered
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
from isoweight.engine.program import Code, Program, compile_circuit, evaluate
from isoweight.engine.randomness import bernoulli, random_below, seeded
from isoweight.engine.scoring import Keep, Masks
from isoweight_models.logic.circuit import Circuit
from isoweight_models.logic.rewriting import monotone_envelope

_MOVES_APART = 6
"""So that the masks that are kept aren't mostly copies of each other."""
_MOST_LOG_SCORE = 200.0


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

    def survivors(self) -> Masks:
        """The masks that are still fatal."""
        return gathered(self.masks, self.alive, len(self.q))

    def counted(self, program: Program, inputs: Sequence[int], q: Floats) -> Masks:
        """Those that are fatal to `program`, of whose components these are the `inputs`.

        The others are drawn with their probabilities in `q`.
        """
        whole, fatal = planes(len(self.masks), len(q)), planes(len(self.masks))
        whole[:] = np.uint64(2**64 - 1)
        whole[:, inputs] = self.masks[:, : len(self.q)]
        keep = q.copy()
        keep[list(inputs)] = 1.0
        _thin(program.code, program.workspace(), self._rng, whole, fatal, keep)
        self.evaluated += self.size
        fatal &= self.alive
        return gathered(whole, fatal, len(q))


def rung(start: Floats, q: Floats, way: float) -> Floats:
    """The probabilities at some share of the way down. Each falls geometrically."""
    return np.clip(start ** (1 - way) * q**way, q, start)


def evaluations(ladder: Ladder) -> int:
    """How many masks one population evaluates, if it lives."""
    return ladder.blocks * COLUMNS * (2 + len(ladder.steps) * (1 + ladder.moves))


def by_class(masks: Masks, inputs: Sequence[int], classes: Sequence[int]) -> Floats:
    """[mask, class]: how many have failed, if input `inputs[i]` is of class `classes[i]`."""
    members = np.zeros((max(classes) + 1, 8 * masks.shape[1]), np.uint8)
    members[classes, inputs] = 1
    rows = np.packbits(members, axis=1, bitorder="little")
    return np.stack([np.bitwise_count(masks & row).sum(axis=1, dtype=float) for row in rows], 1)


def claims(counts: Floats, scores: Sequence[Sequence[float]]) -> Floats:
    """[mask, ladder]: each ladder's share of masks with these counts. See `Territory`."""
    table = np.array(scores)
    logs = counts @ table[:, :-1].T + table[:, -1]
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def run_batch(problem: Problem, batch: Batch, pulse: Pulse) -> Tally:
    ladder = batch.ladder
    assert ladder is not None
    branch = ladder.branch or whole(problem.circuit)
    cover, counted = compiled(branch.cover), compiled(branch.counted)
    q, start, inputs = np.array(problem.q), np.array(ladder.start), list(branch.inputs)
    ways = [*np.cumsum(ladder.steps[:-1]), 1.0] if ladder.steps else []
    rungs = [rung(start, q[inputs], way) for way in ways]
    tally = Tally()
    for chain in range(batch.chains):
        seed = derive_seed(batch.seed, chain)
        population = Population(cover, start, ladder.blocks, seed)
        for lower in rungs:
            if population.log_share > -math.inf:
                pulse(0)
                population.refill(ladder.moves, ladder.stride)
                population.lower(lower)
        if batch.keep and population.log_share > -math.inf:
            population.refill(_MOVES_APART, ladder.stride)
        masks = population.counted(counted, inputs, q)
        living = max(1, int(np.bitwise_count(population.alive).sum()))
        each = math.exp(min(population.log_share - ladder.log_scale, _MOST_LOG_SCORE)) / living
        share = np.full(len(masks), each)
        if territory := ladder.territory:
            counts = by_class(masks, inputs, territory.classes)
            share *= claims(counts, territory.scores)[:, territory.own]
        parts = np.bincount(np.bitwise_count(masks).sum(axis=1, dtype=np.intp), share)
        score = float(parts.sum())
        sums = score, score**2, score**3
        found = Tally(1, population.evaluated, len(masks), *sums, by_failures=tuple(parts.tolist()))
        if batch.keep:
            keep = Keep(batch.keep / batch.chains, np.random.default_rng(seed))
            kept = KeptMasks(1, masks, np.zeros(len(masks), np.int64), share)
            found = replace(found, kept=(keep.thin(kept),))
        tally += found
    return tally


@lru_cache(maxsize=4)
def whole(circuit: Circuit) -> Branch:
    return Branch(tuple(range(circuit.inputs)), monotone_envelope(circuit), circuit)


@lru_cache(maxsize=64)
def compiled(circuit: Circuit) -> Program:
    return compile_circuit(circuit)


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
