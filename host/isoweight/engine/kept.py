"""Takes fatal masks out of bit planes, for batches that are to keep some."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Batch, Generator, KeptMasks, Tally
from isoweight.core.strata import Floats, Strata
from isoweight.engine.generators import Fractions, Indices, chances_for, walk
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    count_columns,
    keep_first,
    kernel,
    load,
    lowest_bit,
    planes,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import seeded
from isoweight.engine.scoring import Keep, Masks
from isoweight.engine.weights import UNWEIGHTED, Weights, stratum_weights

_MOST_CELLS = 1 << 24


def gathered(masks: Planes, columns: Planes, n: int) -> Masks:
    """The masks in these columns of each block. `masks[block, i]` has component i's bits."""
    rows = np.zeros((int(np.bitwise_count(columns).sum()), -(-n // 8)), np.uint8)
    _gather(masks, columns, n, np.empty(64, np.int64), rows)
    return rows


def scattered(rows: Masks, n: int) -> Planes:
    """The reverse, with every column in use. The last block is filled with masks of no failure."""
    blocks = -(-len(rows) // COLUMNS)
    bits = np.zeros((blocks * COLUMNS, n), np.uint8)
    bits[: len(rows)] = np.unpackbits(rows, axis=1, count=n, bitorder="little")
    across = np.ascontiguousarray(bits.reshape(blocks, COLUMNS, n).transpose(0, 2, 1))
    masks = planes(blocks, n)
    masks[:] = np.packbits(across, axis=2, bitorder="little").view(np.uint64)
    return masks


def run_batch(program: Program, strata: Strata, batch: Batch) -> Tally:
    """A batch of conditional or uniform masks, each a chain of its own, that keeps fatal ones."""
    n, uniform = strata.n, batch.generator is Generator.UNIFORM
    law = Strata([0.5] * n) if uniform else strata
    weights = stratum_weights(strata, batch.failures) if uniform else UNWEIGHTED
    drawn = batch.failures - law.fewest
    chances, certain = chances_for(law, drawn), np.flatnonzero(law.certain)
    work, scratch, rng = program.workspace(), planes(drawn + 1), seeded(batch.seed)
    blocks = min(-(-batch.size // COLUMNS), max(1, _MOST_CELLS // (COLUMNS * max(1, n))))
    masks, fatal = planes(blocks, n), planes(blocks)
    random = np.random.default_rng(batch.seed)
    tally, left = Tally(), batch.size
    while left:
        fatal[:] = 0
        made = _draw(program.code, work, scratch, rng, drawn, chances, certain, left, masks, fatal)
        rows = gathered(masks, fatal, n)
        scores = _scores(rows, weights)
        kept = KeptMasks(made, rows, np.arange(len(rows)), scores)
        kept = Keep(batch.keep * made / batch.size, random).thin(kept)
        tally += replace(
            Tally.of(scores, samples=made, failing=len(rows)), chains=made, kept=(kept,)
        )
        left -= made
    return tally


def summed(rows: Masks, values: Floats) -> Floats:
    """For each mask, the sum of its failed components' values."""
    padded = np.zeros((rows.shape[1], 1, 8))
    padded.reshape(-1)[: len(values)] = values
    table = np.where(np.arange(256)[:, None] >> np.arange(8) & 1, padded, 0.0).sum(axis=2)
    return np.asarray(table[np.arange(rows.shape[1]), rows].sum(axis=1))


def _scores(rows: Masks, weights: Weights) -> Floats:
    if not len(weights.log_odds):
        return np.ones(len(rows))
    certain = weights.log_odds == np.inf
    logs = summed(rows, np.where(certain, 0.0, weights.log_odds)) + weights.offset
    return np.exp(np.where(summed(rows, certain * 1.0) == certain.sum(), logs, -np.inf))


@kernel
def _draw(
    code: Code,
    work: Planes,
    scratch: Planes,
    rng: Planes,
    drawn: int,
    chances: Fractions,
    certain: Indices,
    most: int,
    masks: Planes,
    fatal: Planes,
) -> int:
    """Draw up to `most` masks, and save each block with a fatal one until `masks` is full."""
    n = masks.shape[1]
    made = saved = 0
    while made < most and saved < len(masks):
        store(scratch, 0, walk(work, scratch, rng, n, drawn, chances))
        if count_columns(load(scratch, 0)) > most - made:
            keep_first(scratch, 0, most - made)
        for component in certain:
            store(work, component, spread(-1))
        made += count_columns(load(scratch, 0))
        down = evaluate(code, work) & load(scratch, 0)
        if count_columns(down):
            store(fatal, saved, down)
            for i in range(n):
                store(masks, saved * n + i, load(work, i))
            saved += 1
    return made


@kernel
def _gather(masks: Planes, columns: Planes, n: int, places: NDArray[np.int64], rows: Masks) -> None:
    taken = 0
    for block in range(len(columns)):
        for word in range(columns.shape[-1]):
            wanted = rest = np.int64(columns[block, word])
            while rest:
                places[lowest_bit(rest)] = taken
                taken += 1
                rest &= rest - 1
            for i in range(n if wanted else 0):
                rest = np.int64(masks[block, i, word]) & wanted
                while rest:
                    rows[places[lowest_bit(rest)], i >> 3] |= np.uint8(1 << (i & 7))
                    rest &= rest - 1
