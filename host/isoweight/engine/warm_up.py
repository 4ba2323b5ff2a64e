"""Compiles kernels ahead of a run, so that its time limit is spent on the run."""

from functools import cache

import numpy as np

from isoweight.core.batch import Batch, Generator, HazardCurve, Ladder, LifeLaws, Partition
from isoweight.core.problem import Problem
from isoweight.core.strata import Strata
from isoweight.engine import criticality, fixed_weight, independent, kept, lives, splitting
from isoweight.engine.enumeration import enumerate_from
from isoweight.engine.planes import COLUMNS, planes
from isoweight.engine.program import compile_circuit
from isoweight.engine.scoring import Scorer
from isoweight.engine.weights import UNWEIGHTED
from isoweight_models.logic.circuit import Circuit, failed

_TINY = Problem(Circuit(2, (), failed(0)), (0.5, 0.5))


@cache
def warm_up(generator: Generator) -> None:
    program, strata = compile_circuit(_TINY.circuit), Strata(_TINY.q)
    batch = Batch(generator, 1, 1, 1, ladder=Ladder((0.9, 0.9), (1.0,), 1, 1, 0.5))
    if generator in (Generator.SHIFT, Generator.DELAY):
        Scorer(_TINY).fatal(np.ones((1, 1), np.uint8))
    elif generator is Generator.SPLITTING:
        splitting.Parts(_TINY, Partition()).run(batch, lambda _: None)
        criticality.pare(program, planes(1, 2), np.arange(2))
        warm_up(Generator.SHIFT)
    elif generator is Generator.LIVES:
        laws = LifeLaws((HazardCurve(0.5),), (0, 0), 1.0)
        lives.run_batch(program, Batch(generator, 0, 1, COLUMNS, lives=laws), lambda _: None)
    elif generator is Generator.BIASED:
        independent.run_batch(program, strata.q, batch)
    else:
        fixed_weight.run_batch(program, strata, batch)
        enumerate_from(program, strata, UNWEIGHTED, 2, 1, 0, 1)


@cache
def warm_up_keeping() -> None:
    """For keeping fatal masks, and for finding what is critical in them."""
    program, strata = compile_circuit(_TINY.circuit), Strata(_TINY.q)
    kept.run_batch(program, strata, Batch(Generator.CONDITIONAL, 1, 1, 1, keep=1))
    criticality.critical(program, planes(1, 2), np.zeros((2, 2), np.int64))
