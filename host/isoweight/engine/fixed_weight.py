"""Makes and scores the masks of one stratum: in order, uniformly, or by their probability."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.batch import Batch, Generator, Tally
from isoweight.engine.lanes import (
    LANES,
    WORDS,
    Planes,
    binary_width,
    clear,
    count_failures,
    count_lanes,
    inline,
    keep_first,
    kernel,
    lanes_equal,
    load,
    lowest_bit,
    planes,
    set_lane,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import random_fraction, random_row, seeded
from isoweight.engine.weights import UNWEIGHTED, Weights, score_lanes, stratum_weights
from isoweight.strata import Floats, Strata

Indices = NDArray[np.int64]

# Throwing is some twenty times cheaper a failure than walking, so it can afford to miss often.
_LEAST_ACCEPTANCE = 0.08
_ROW_BYTES = 8 * WORDS


class _Way(IntEnum):
    COUNT = 0
    THROW = 1
    WALK = 2


class _Board(NamedTuple):
    """A table for drawing one component in proportion to its odds.

    Each slot holds the byte offset of a component's row. Slots left over by rounding down point at
    the zero row, and a draw that lands there is settled exactly from `leftover`.
    """

    slots: NDArray[np.uint32]
    leftover: Floats


def run_batch(program: Program, strata: Strata, batch: Batch) -> Tally:
    k = batch.failures
    conditional = batch.generator is Generator.CONDITIONAL
    weights = UNWEIGHTED if conditional else stratum_weights(strata, k)
    law = strata if conditional else Strata([0.5] * strata.n)
    drawn = k - law.fewest
    board, suffix_sums = _Board(np.zeros(0, np.uint32), np.zeros(0)), np.zeros((0, 0))
    members = np.zeros(0, np.int64)
    if batch.generator is Generator.RANKED:
        way, members = _Way.COUNT, _unrank(strata.n, k, batch.first)
    elif drawn and _acceptance(law, drawn) >= _LEAST_ACCEPTANCE:
        way, board = _Way.THROW, _board(law)
    else:
        way, suffix_sums = _Way.WALK, law.suffix_sums(drawn)
    work = program.workspace()
    certain = np.flatnonzero(law.certain)
    failing, *sums = _run(
        program.code, work, planes(LANES // WORDS // 4 + 64), seeded(batch.seed), strata.n, drawn,
        batch.size, way.value, members, board, suffix_sums, certain, weights,
    )  # fmt: skip
    if batch.generator is Generator.RANKED:
        return Tally.of(np.array([sums[0] / batch.size]), samples=batch.size, failing=failing)
    return Tally(batch.size, batch.size, failing, *sums)


def _unrank(n: int, k: int, rank: int) -> Indices:
    """The failures of the mask with this colex rank, ascending, and then a sentinel."""
    members = [n]
    for size in range(k, 0, -1):
        member = members[-1] - 1
        while math.comb(member, size) > rank:
            member -= 1
        rank -= math.comb(member, size)
        members.append(member)
    return np.array(members[::-1], np.int64)


def _acceptance(law: Strata, drawn: int) -> float:
    """The probability that so many throws all hit different components."""
    sums = law.suffix_sums(drawn)
    return math.exp(math.lgamma(drawn + 1) + sums[drawn, 0] - drawn * sums[1, 0])


def _board(law: Strata) -> _Board:
    size = 1 << min(16, max(12, (64 * law.n).bit_length()))
    odds = np.exp(law.log_odds - law.log_odds.max())
    share = odds * (size / odds.sum())
    whole = share.astype(np.int64)
    rows = np.repeat(np.arange(law.n + 1), np.append(whole, size - whole.sum()))
    return _Board((rows * _ROW_BYTES).astype(np.uint32), np.cumsum(share - whole))


@inline
def _count(work: Planes, members: Indices, lanes: int) -> None:
    """Lay out the next masks in colex order, leaving `members` at the one after them."""
    k = len(members) - 1
    lane = 0
    while k and lane < lanes:
        # The lowest failure runs up to the next one while the others stand still.
        run = min(members[1] - members[0], 64 - (lane & 63), lanes - lane)
        bits = (np.uint64(2) << np.uint64(run - 1)) - np.uint64(1) << np.uint64(lane & 63)
        for j in range(1, k):
            work[members[j], lane >> 6] |= bits
        for step in range(run):
            set_lane(work, members[0] + step, lane + step)
        lane += run
        members[0] += run - 1
        j = 0
        while j + 1 < k and members[j] + 1 == members[j + 1]:
            members[j] = j
            j += 1
        members[j] += 1


@kernel
def _throw(work: Planes, scratch: Planes, rng: Planes, n: int, drawn: int, board: _Board) -> None:
    """Give each lane `drawn` failures with replacement, in proportion to the odds.

    Where none repeats, the mask has exactly the conditional law.
    """
    cells = work.reshape(-1).view(np.uint8)
    picks = scratch.reshape(-1).view(np.uint16)
    slots = board.slots
    in_range = (len(slots) - 1) * 0x0001_0001_0001_0001
    for _ in range(drawn):
        for row in range(LANES // WORDS // 4):
            store(scratch, row, random_row(rng) & in_range)
        for bit in range(8):
            flag = np.uint8(1 << bit)
            for byte in range(_ROW_BYTES):
                pick = picks[np.uint64(bit * _ROW_BYTES + byte)]
                cells[np.uint64(slots[pick]) + np.uint64(byte)] |= flag
        for word in range(WORDS):
            rest = np.int64(work[n, word])
            work[n, word] = 0
            while rest:
                spot = random_fraction(rng) * board.leftover[-1]
                low, span = 0, n
                while span > 1:
                    half = span >> 1
                    low += half * (board.leftover[low + half - 1] <= spot)
                    span -= half
                set_lane(work, low, 64 * word + lowest_bit(rest))
                rest &= rest - 1


@inline
def _walk(work: Planes, rng: Planes, n: int, drawn: int, suffix_sums: Floats, lanes: int) -> None:
    """The conditional generator's walk over its table, jumping from one failure to the next."""
    for lane in range(lanes):
        start = 0
        for left in range(drawn, 0, -1):
            level = suffix_sums[left, start] + math.log(1.0 - random_fraction(rng))
            span = n - start
            while span > 1:
                half = span >> 1
                start += half * (suffix_sums[left, start + half] >= level)
                span -= half
            set_lane(work, start, lane)
            start += 1


@kernel
def _run(
    code: Code,
    work: Planes,
    scratch: Planes,
    rng: Planes,
    n: int,
    drawn: int,
    size: int,
    way: int,
    members: Indices,
    board: _Board,
    suffix_sums: Floats,
    certain: Indices,
    weights: Weights,
) -> tuple[int, float, float, float]:
    scores = np.empty(LANES)
    failing, total, squares, cubes = 0, 0.0, 0.0, 0.0
    while size:
        clear(work, 0, n)
        valid = spread(-1)
        if way == _Way.COUNT.value:
            _count(work, members, min(size, LANES))
        elif way == _Way.THROW.value:
            _throw(work, scratch, rng, n, drawn, board)
            count_failures(work, n, scratch, binary_width(drawn))
            valid = lanes_equal(scratch, binary_width(drawn), drawn)
        else:
            _walk(work, rng, n, drawn, suffix_sums, min(size, LANES))
        for component in certain:
            store(work, component, spread(-1))
        if count_lanes(valid) > size:
            store(scratch, 0, valid)
            keep_first(scratch, 0, size)
            valid = load(scratch, 0)
        size -= count_lanes(valid)
        fatal = evaluate(code, work) & valid
        hits = count_lanes(fatal)
        failing += hits
        if hits and len(weights.log_odds):
            store(scratch, 0, fatal)
            score_lanes(work, scratch, weights, scores)
            total += scores.sum()
            for score in scores:
                squares += score * score
                cubes += score * score * score
    if not len(weights.log_odds):
        total = squares = cubes = float(failing)
    return failing, total, squares, cubes
