"""Runs a batch of one stratum's masks: in order, uniform, or by their probability."""

from enum import IntEnum

import numpy as np

from isoweight.batch import Batch, Generator, Tally
from isoweight.engine.generators import (
    Board,
    Indices,
    Spare,
    acceptance,
    board_for,
    count_on,
    deal,
    spare_for,
    throw,
    unrank,
    walk,
)
from isoweight.engine.lanes import (
    LANES,
    Planes,
    clear,
    count_lanes,
    keep_first,
    kernel,
    load,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import seeded
from isoweight.engine.weights import UNWEIGHTED, Weights, score_lanes, stratum_weights
from isoweight.strata import Floats, Strata

# Throwing is some twenty times cheaper a failure than walking, so it can afford to miss often.
_LEAST_ACCEPTANCE = 0.08
# Dealing touches every row for each failure, and throwing only one.
_MOST_DEALT = 1024


class _Way(IntEnum):
    COUNT = 0
    DEAL = 1
    THROW = 2
    WALK = 3


def run_batch(program: Program, strata: Strata, batch: Batch) -> Tally:
    n, k = strata.n, batch.failures
    conditional = batch.generator is Generator.CONDITIONAL
    weights = UNWEIGHTED if conditional else stratum_weights(strata, k)
    law = strata if conditional else Strata([0.5] * n)
    drawn = k - law.fewest
    members, suffix_sums = np.zeros(0, np.int64), np.zeros((0, 0))
    board = Board(np.zeros(0, np.uint32), np.zeros(0))
    certain = np.flatnonzero(law.certain)
    if batch.generator is Generator.RANKED:
        way, members = _Way.COUNT, unrank(n, k, batch.first)
    elif not drawn or (law.equal and n <= _MOST_DEALT):
        way = _Way.DEAL
    elif acceptance(law, drawn) >= _LEAST_ACCEPTANCE:
        way, board = _Way.THROW, board_for(law)
    else:
        way, suffix_sums = _Way.WALK, law.suffix_sums(drawn)
    work = program.workspace()
    failing, *sums = _run(
        program.code, work, spare_for(work, n), seeded(batch.seed), n, drawn, batch.size,
        way.value, members, board, suffix_sums, certain, weights,
    )  # fmt: skip
    if batch.generator is Generator.RANKED:
        return Tally.of(np.array([sums[0] / batch.size]), samples=batch.size, failing=failing)
    return Tally(batch.size, batch.size, failing, *sums)


@kernel
def _run(
    code: Code,
    work: Planes,
    spare: Spare,
    rng: Planes,
    n: int,
    drawn: int,
    size: int,
    way: int,
    members: Indices,
    board: Board,
    suffix_sums: Floats,
    certain: Indices,
    weights: Weights,
) -> tuple[int, float, float, float]:
    scratch, scores = spare.rows, spare.scores
    failing, total, squares, cubes = 0, 0.0, 0.0, 0.0
    while size:
        clear(work, 0, n)
        valid = spread(-1)
        if way == _Way.COUNT.value:
            count_on(work, members, min(size, LANES))
        elif way == _Way.DEAL.value:
            valid = deal(work, scratch, rng, n, drawn)
        elif way == _Way.THROW.value:
            valid = throw(work, spare, rng, n, drawn, board)
        else:
            walk(work, rng, n, drawn, suffix_sums, min(size, LANES))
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
            for score in scores:
                total += score
                squares += score * score
                cubes += score * score * score
    if not len(weights.log_odds):
        total = squares = cubes = float(failing)
    return failing, total, squares, cubes
