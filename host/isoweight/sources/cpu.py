"""The CPU as a source."""

import os
from collections.abc import Mapping
from functools import cached_property

from isoweight.core.batch import Batch, BatchShape, Generator, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.core.strata import Strata
from isoweight.engine import fixed_weight, independent, population
from isoweight.engine.program import Program, compile_circuit
from isoweight_models.logic.rewriting import monotone_envelope

# Masks times their cost in a batch: some tens of milliseconds.
_BATCH_WORK = 1 << 34
_GENERATORS = (
    Generator.RANKED,
    Generator.UNIFORM,
    Generator.CONDITIONAL,
    Generator.BIASED,
    Generator.SPLITTING,
)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class CpuSource:
    """Runs batches in the calling threads. The kernels release the interpreter's lock."""

    name = "cpu"

    def __init__(self, problem: Problem, workers: int | None = None) -> None:
        self.slots = workers or usable_cores()
        self._circuit = problem.circuit
        self._program = compile_circuit(problem.circuit)
        self._strata = Strata(problem.q)
        cost = 2000 + len(self._program.code) + 4 * problem.n + int(2000 * sum(problem.q))
        shape = BatchShape(batch_size=max(4096, _BATCH_WORK // cost))
        self.shapes: Mapping[Generator, BatchShape] = dict.fromkeys(_GENERATORS, shape)

    @cached_property
    def _envelope(self) -> Program:
        return compile_circuit(monotone_envelope(self._circuit))

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        if batch.generator is Generator.SPLITTING:
            tally = population.run_batch(self._envelope, self._program, self._strata.q, batch)
        elif batch.generator is Generator.BIASED:
            tally = independent.run_batch(self._program, self._strata.q, batch)
        else:
            tally = fixed_weight.run_batch(self._program, self._strata, batch)
        pulse(tally.samples)
        return tally

    def close(self) -> None:
        pass
