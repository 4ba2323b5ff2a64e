"""Runs a batch of one stratum's masks: in order, uniform, or by their probability."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from isoweight.core.batch import Batch, Generator, Tally, derive_seed
from isoweight.core.strata import Strata
from isoweight.engine.enumeration import enumerate_from, tabled_failures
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
from isoweight.engine.wirings import UNWIRED, Classes, Wirings, judge, random_wirings, span

# Dealing touches every row for each failure, and throwing only one.
_MOST_DEALT = 1024
_COUNT, _DEAL, _THROW, _WALK = range(4)

_MOST_WIRINGS = 128
_LEAST_WIRED = 1 << 17
# A class usually spans this many e-folds of odds, over the root of the number of failures.
_CLASS_SPAN = 2.2
_WIDEST_SPAN = 600.0
_PILOT = 1 << 19
_PILOT_WIRINGS = 32
_LEAST_HITS = 100
_HITS_A_WIRING = 16
_WORTH_WIRING = 1.5
_MOST_INFLATION = 2.5
"""Of the variance of so many masks, over that of independent ones."""


class _Draw(NamedTuple):
    """How to make the masks. Each way reads only its own table."""

    way: int
    n: int
    drawn: int
    members: Indices
    table: OddsTable
    chances: Fractions
    certain: Indices


class _Sums(NamedTuple):
    """Of the scores of the masks that were drawn, each summed over its wirings."""

    failing: int
    total: float
    squares: float
    cubes: float
    single_squares: float
    """Of the scores one by one, under weighted wirings."""


class _Reuse(NamedTuple):
    classes: Classes
    wirings: int
    share: float
    """Of the masks that are fatal."""


def run_batch(program: Program, strata: Strata, batch: Batch) -> Tally:
    k, size = batch.failures, batch.size
    conditional = batch.generator is Generator.CONDITIONAL
    weights = UNWEIGHTED if conditional else stratum_weights(strata, k)
    law = strata if conditional else _even(strata.n)
    if batch.generator is Generator.RANKED:
        if low := tabled_failures(program, strata, k, size):
            failing, total = enumerate_from(program, strata, weights, k, low, batch.first, size)
        else:
            draw = _drawing(program, law, 0)
            draw = draw._replace(way=_COUNT, members=unrank(law.n, k, batch.first))
            failing, total, *_ = _sums(program, draw, batch.seed, size, weights)
        return Tally.of(np.array([total / size]), samples=size, failing=failing)
    tally = Tally()
    if size >= _LEAST_WIRED and law.equal and not len(weights.log_odds):
        count = min(_MOST_WIRINGS, size // (2 * COLUMNS))
        tally = _wired(program, Classes.alike(law), k, batch.seed, size, count)[0]
    elif size >= _PILOT and conditional:
        reuse = _best_reuse(program, strata, k)
        # With few hits, the allowance for what no mask has met would grow more than time shrinks.
        if reuse and reuse.share * size >= _HITS_A_WIRING * reuse.wirings:
            tally = _wired(program, reuse.classes, k, batch.seed, size, reuse.wirings)[0]
    if rest := size - tally.samples:
        seed = derive_seed(batch.seed, "rest") if tally.samples else batch.seed
        sums = _sums(program, _drawing(program, law, k), seed, rest, weights)
        tally += Tally(rest, rest, *sums[:4])
    return tally


def _wired(
    program: Program, classes: Classes, k: int, seed: int, size: int, count: int
) -> tuple[Tally, _Sums]:
    """Tallied as if independent. With weights, only as many masks as `count` wirings divide."""
    drawn = size // count
    size = drawn * count if len(classes.ratios) else size
    wirings = random_wirings(program, classes, count, seed, size)
    sums = _sums(program, _drawing(program, classes.law, k), seed, size, UNWEIGHTED, wirings)
    if not len(classes.ratios):
        return Tally(size, size, *sums[:4]), sums
    # The wirings of one mask are alike, so the spread is measured between the masks drawn. These
    # are the sums that independent scores with that spread would have.
    failing, total, squares, cubes, _ = sums
    mean, each = total / size, total / drawn
    second = max(0.0, squares - total * each)
    third = cubes - 3 * each * squares + 2 * total * each**2
    moments = second + total * mean, third + 3 * mean * second + total * mean**2
    leverage = count + classes.heaviest(k)
    return Tally(size, size, failing, total, *moments, leverage=leverage), sums


@lru_cache(maxsize=64)
def _best_reuse(program: Program, strata: Strata, k: int) -> _Reuse | None:
    """The classes and wirings that give the least variance in a given time, if any beat none.

    Pilots measure the variance, and are discarded. Their seed is fixed, so every batch of a stratum
    chooses alike, wherever it runs.
    """
    drawn = k - strata.fewest
    if not 0 < drawn < strata.most - strata.fewest or span(strata) > _WIDEST_SPAN:
        return None
    making, evaluating = min(_costs(program, strata, drawn)), _evaluating(program)
    best, least = None, making / _WORTH_WIRING
    if evaluating > least:
        return None
    usual = span(strata) * math.sqrt(drawn) / _CLASS_SPAN
    for count in sorted({max(1, round(usual * factor)) for factor in (0.7, 1, 1.4)}):
        classes = Classes.of(strata, k, count)
        pilot, sums = _wired(program, classes, k, 0, _PILOT, _PILOT_WIRINGS)
        share = pilot.total / pilot.samples
        if pilot.failing < _LEAST_HITS or share > 0.5:
            return None
        unit = pilot.total * (1 - share)
        alone = (sums.single_squares - pilot.total * share) / unit
        shared = max(0.0, pilot.squares - sums.single_squares) / unit / (_PILOT_WIRINGS - 1)
        for wirings in (_MOST_WIRINGS >> halvings for halvings in range(6)):
            inflation = alone + (wirings - 1) * shared
            cost = inflation * (making / wirings + evaluating + share * (6 + k))
            if inflation <= _MOST_INFLATION and cost < least:
                best, least = _Reuse(classes, wirings, share), cost
    return best


def _sums(
    program: Program,
    draw: _Draw,
    seed: int,
    size: int,
    weights: Weights,
    wirings: Wirings = UNWIRED,
) -> _Sums:
    work = program.workspace()
    spare = spare_for(work, draw.n, draw.drawn)
    return _Sums(*_run(program.code, work, spare, seeded(seed), size, draw, weights, wirings))


@lru_cache(maxsize=2)
def _even(n: int) -> Strata:
    return Strata([0.5] * n)


@lru_cache(maxsize=16)
def _drawing(program: Program, law: Strata, k: int) -> _Draw:
    drawn = k - law.fewest
    way, chances = _DEAL, np.zeros((0, 0), np.int64)
    table = OddsTable(np.zeros(0, np.uint32), np.zeros(0))
    if drawn and not (law.equal and law.n <= _MOST_DEALT):
        if _throwing_pays(program, law, drawn):
            way, table = _THROW, odds_table(law)
        else:
            way, chances = _WALK, chances_for(law, drawn)
    members, certain = np.zeros(0, np.int64), np.flatnonzero(law.certain)
    return _Draw(way, law.n, drawn, members, table, chances, certain)


def _throwing_pays(program: Program, law: Strata, drawn: int) -> bool:
    throwing, walking = _costs(program, law, drawn)
    return throwing <= walking


def _costs(program: Program, law: Strata, drawn: int) -> tuple[float, float]:
    """Of a mask that is thrown or walked, and evaluated. A column that throwing misses is too.

    They are nanoseconds on one machine, and fixed, so that a seed gives the same masks everywhere.
    """
    throwing = 2 * drawn + 0.01 * law.n + _evaluating(program)
    walking = law.n * (0.25 + 0.02 * math.sqrt(drawn)) + _evaluating(program)
    return throwing / max(acceptance(law, drawn), 1e-100), walking


def _evaluating(program: Program) -> float:
    return 0.001 * len(program.code)


@kernel
def _run(
    code: Code,
    work: Planes,
    spare: Spare,
    rng: Planes,
    size: int,
    draw: _Draw,
    weights: Weights,
    wirings: Wirings,
) -> tuple[int, float, float, float, float]:
    scratch, n, drawn = spare.rows, draw.n, draw.drawn
    scores = wirings.totals if len(wirings.rows) else spare.scores
    weighted = len(weights.log_odds) + len(wirings.ratios)
    failing, total, squares, cubes, single_squares = 0, 0.0, 0.0, 0.0, 0.0
    while size:
        clear(work, 0, n)
        valid = spread(-1)
        if draw.way == _COUNT:
            count_on(work, draw.members, min(size, COLUMNS))
        elif draw.way == _DEAL:
            valid = deal(work, scratch, rng, n, drawn)
        elif draw.way == _THROW:
            valid = throw(work, spare, rng, n, drawn, draw.table)
        else:
            valid = walk(work, scratch, rng, n, drawn, draw.chances)
        for component in draw.certain:
            store(work, component, spread(-1))
        uses = len(wirings.rows) if 0 < len(wirings.rows) <= size else 1
        if count_columns(valid) > size // uses:
            store(scratch, 0, valid)
            keep_first(scratch, 0, size // uses)
            valid = load(scratch, 0)
        size -= count_columns(valid) * uses
        if uses > 1:
            hits, singly = judge(code, work, valid, scratch, wirings)
            single_squares += singly
        else:
            fatal = evaluate(code, work) & valid
            hits = count_columns(fatal)
            if hits and weighted:
                store(scratch, 0, fatal)
                score_columns(work, scratch, weights, scores)
        failing += hits
        for column in range(len(scores) if hits and weighted else 0):
            score, scores[column] = scores[column], 0.0
            total += score
            squares += score * score
            cubes += score * score * score
    if not weighted:
        total = squares = cubes = float(failing)
    return failing, total, squares, cubes, single_squares
