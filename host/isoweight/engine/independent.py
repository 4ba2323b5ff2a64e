"""Masks of independent bits, for the `biased` and `crude` estimators."""

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Batch, Tally
from isoweight.core.strata import Floats
from isoweight.engine.planes import (
    COLUMNS,
    Planes,
    add_by_failures,
    kernel,
    load,
    planes,
    spread,
    store,
)
from isoweight.engine.program import Code, Program, evaluate
from isoweight.engine.randomness import bernoulli, seeded


def run_batch(program: Program, q: Floats, batch: Batch) -> Tally:
    raised = batch.gamma * q / (1 - q + batch.gamma * q)
    counts = np.zeros(len(q) + 1)
    tail = planes(1)
    tail.view(np.uint8)[:] = np.packbits(
        np.arange(COLUMNS) < batch.size % COLUMNS, bitorder="little"
    )
    _run(
        program.code,
        program.workspace(),
        planes(64),
        seeded(batch.seed),
        tail,
        raised,
        batch.size,
        counts,
    )
    hits = float(counts.sum())
    by_failures = tuple(np.trim_zeros(counts, "b").tolist())
    return Tally(batch.size, batch.size, int(hits), hits, hits, hits, by_failures=by_failures)


@kernel
def _run(
    code: Code,
    work: Planes,
    scratch: Planes,
    rng: Planes,
    tail: Planes,
    q: Floats,
    size: int,
    counts: NDArray[np.float64],
) -> None:
    for done in range(0, size, COLUMNS):
        valid = spread(-1) if size - done >= COLUMNS else load(tail, 0)
        for i in range(len(q)):
            store(work, i, bernoulli(rng, valid, q[i]))
        add_by_failures(work, len(q), evaluate(code, work) & valid, scratch, counts)
