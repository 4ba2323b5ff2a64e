"""Draws every component's life, and fails them in order until the system is first down."""

import math

import numpy as np

from isoweight.core.batch import Batch, LifeLaws, Pulse, Tally, derive_seed
from isoweight.core.strata import Floats
from isoweight.engine.criticality import first_failures
from isoweight.engine.planes import COLUMNS, planes
from isoweight.engine.program import Program


def run_batch(program: Program, batch: Batch, pulse: Pulse) -> Tally:
    """If the system never goes down in some life, `longest` is infinite, and nothing is scored."""
    laws, tally = batch.lives, Tally()
    assert laws is not None
    assert batch.length == COLUMNS
    for chain in range(batch.chains):
        pulse(0)
        times = _lives(laws, np.random.default_rng(derive_seed(batch.seed, chain)))
        order, ends = times.argsort(axis=1), np.full(COLUMNS, np.inf)
        times = np.take_along_axis(times, order, axis=1)
        masks = first_failures(program.code, program.workspace(), planes(2), order, times, ends)
        longest = float(ends.max())
        score = float((ends / laws.unit).mean()) if longest < math.inf else 0.0
        tally += Tally(1, masks, COLUMNS, score, score**2, score**3, longest=longest)
    return tally


def _lives(laws: LifeLaws, random: np.random.Generator) -> Floats:
    """[life, component]: when each fails."""
    draws = random.standard_exponential((COLUMNS, len(laws.of)))
    times, of = np.full_like(draws, np.inf), np.array(laws.of)
    with np.errstate(divide="ignore", over="ignore"):
        for law, (start, log_times, log_hazards) in enumerate(laws.curves):
            own = draws[:, of == law]
            ends = np.full_like(own, np.inf)
            if log_times:
                ends = np.exp(np.interp(np.log(own), log_hazards, log_times, right=np.inf))
            times[:, of == law] = np.where(own < -np.log1p(-start), 0.0, ends)
    return times
