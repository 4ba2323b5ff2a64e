"""Runs a batch of one stratum's masks: in order, uniform, or by their probability."""

import math
from enum import IntEnum

import numpy as np

from isoweight.core.batch import Batch, Generator, Tally
from isoweight.core.strata import Strata
from isoweight.engine.generators import (
    Fractions,
    Indices,
    OddsTable,
    Spare,
    acceptance,
    chances_for,
    count_on,
    deal,
    odds_table,
    spare_for,
    throw,
    unrank,
    walk,
)
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    clear,
    count_columns,
    keep_first,
    kernel,
    load,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import seeded
from isoweight.engine.weights import UNWEIGHTED, Weights, score_columns, stratum_weights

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
    members, chances = np.zeros(0, np.int64), np.zeros((0, 0), np.int64)
    table = OddsTable(np.zeros(0, np.uint32), np.zeros(0))
    certain = np.flatnonzero(law.certain)
    if batch.generator is Generator.RANKED:
        way, members = _Way.COUNT, unrank(n, k, batch.first)
    elif not drawn or (law.equal and n <= _MOST_DEALT):
        way = _Way.DEAL
    elif _throwing_pays(program, law, drawn):
        way, table = _Way.THROW, odds_table(law)
    else:
        way, chances = _Way.WALK, chances_for(law, drawn)
    work = program.workspace()
    failing, *sums = _run(
        program.code, work, spare_for(work, n, drawn), seeded(batch.seed), n, drawn, batch.size,
        way.value, members, table, chances, certain, weights,
    )  # fmt: skip
    if batch.generator is Generator.RANKED:
        return Tally.of(np.array([sums[0] / batch.size]), samples=batch.size, failing=failing)
    return Tally(batch.size, batch.size, failing, *sums)


def _throwing_pays(program: Program, law: Strata, drawn: int) -> bool:
    """Whether it beats walking, though a column that it misses is evaluated too.

    The costs are nanoseconds a column on one machine. They are fixed, so that a seed gives the same
    masks everywhere.
    """
    evaluating = 0.001 * len(program.code)
    throwing = 2 * drawn + 0.01 * law.n
    walking = law.n * (0.25 + 0.02 * math.sqrt(drawn))
    return throwing + evaluating <= acceptance(law, drawn) * (walking + evaluating)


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
    table: OddsTable,
    chances: Fractions,
    certain: Indices,
    weights: Weights,
) -> tuple[int, float, float, float]:
    scratch, scores = spare.rows, spare.scores
    failing, total, squares, cubes = 0, 0.0, 0.0, 0.0
    while size:
        clear(work, 0, n)
        valid = spread(-1)
        if way == _Way.COUNT.value:
            count_on(work, members, min(size, COLUMNS))
        elif way == _Way.DEAL.value:
            valid = deal(work, scratch, rng, n, drawn)
        elif way == _Way.THROW.value:
            valid = throw(work, spare, rng, n, drawn, table)
        else:
            valid = walk(work, scratch, rng, n, drawn, chances)
        for component in certain:
            store(work, component, spread(-1))
        if count_columns(valid) > size:
            store(scratch, 0, valid)
            keep_first(scratch, 0, size)
            valid = load(scratch, 0)
        size -= count_columns(valid)
        fatal = evaluate(code, work) & valid
        hits = count_columns(fatal)
        failing += hits
        if hits and len(weights.log_odds):
            store(scratch, 0, fatal)
            score_columns(work, scratch, weights, scores)
            for score in scores:
                total += score
                squares += score * score
                cubes += score * score * score
    if not len(weights.log_odds):
        total = squares = cubes = float(failing)
    return failing, total, squares, cubes
