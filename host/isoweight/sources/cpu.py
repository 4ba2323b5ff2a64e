"""The CPU as a source."""

import os
from collections.abc import Mapping

from isoweight.core.batch import Batch, BatchShape, Generator, Pulse, Tally
from isoweight.core.problem import Problem
from isoweight.core.strata import Strata
from isoweight.engine import fixed_weight, independent, kept, lives, splitting
from isoweight.engine.program import compile_circuit

# Masks times their cost in a batch: some tens of milliseconds.
_BATCH_WORK = 1 << 34
_GENERATORS = (
    Generator.RANKED,
    Generator.UNIFORM,
    Generator.CONDITIONAL,
    Generator.BIASED,
    Generator.SPLITTING,
    Generator.LIVES,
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
        self._problem = problem
        self._program = compile_circuit(problem.circuit)
        self._strata = Strata(problem.q)
        self._prepared: dict[str, splitting.Parts] = {}
        cost = 2000 + len(self._program.code) + 4 * problem.n + int(2000 * sum(problem.q))
        shape = BatchShape(batch_size=max(4096, _BATCH_WORK // cost))
        self.shapes: Mapping[Generator, BatchShape] = dict.fromkeys(_GENERATORS, shape)

    def __reduce__(self) -> tuple[type["CpuSource"], tuple[Problem, int]]:
        """A cluster moves it between workers. What it has compiled can't go, and is made again."""
        return CpuSource, (self._problem, self.slots)

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        if batch.generator is Generator.SPLITTING:
            tally = self._parts(batch).run(batch, pulse)
        elif batch.generator is Generator.LIVES:
            tally = lives.run_batch(self._program, batch, pulse)
        elif batch.keep and batch.generator in (Generator.CONDITIONAL, Generator.UNIFORM):
            tally = kept.run_batch(self._program, self._strata, batch)
        elif batch.generator is Generator.BIASED:
            tally = independent.run_batch(self._program, self._strata.q, batch)
        else:
            tally = fixed_weight.run_batch(self._program, self._strata, batch)
        pulse(tally.samples)
        return tally

    def close(self) -> None:
        pass

    def _parts(self, batch: Batch) -> splitting.Parts:
        assert batch.ladder is not None
        partition, prepared = batch.ladder.partition, self._prepared
        if partition.digest not in prepared:  # replaced whole, so that threads need no lock
            prepared = self._prepared = {
                partition.digest: splitting.Parts(self._problem, partition)
            }
        return prepared[partition.digest]
