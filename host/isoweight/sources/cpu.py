"""The CPU as a source."""

import os
from collections.abc import Mapping

from isoweight.batch import Batch, Generator, Offer, Pulse, Tally
from isoweight.engine import fixed_weight
from isoweight.engine.program import compile_circuit
from isoweight.problem import Problem
from isoweight.strata import Strata

# Masks times instruction words in a batch: some tens of milliseconds.
_BATCH_WORK = 1 << 32


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class CpuSource:
    """Runs batches in the calling threads. The kernels release the interpreter's lock."""

    name = "cpu"

    def __init__(self, problem: Problem, workers: int | None = None) -> None:
        self.slots = workers or usable_cores()
        self._program = compile_circuit(problem.circuit)
        self._strata = Strata(problem.q)
        cost = 1000 + len(self._program.code) + 4 * problem.n + int(500 * sum(problem.q))
        offer = Offer(batch_size=max(4096, _BATCH_WORK // cost))
        self.offers: Mapping[Generator, Offer] = dict.fromkeys(
            (Generator.RANKED, Generator.UNIFORM, Generator.CONDITIONAL), offer
        )

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        tally = fixed_weight.run_batch(self._program, self._strata, batch)
        pulse(tally.samples)
        return tally

    def close(self) -> None:
        pass
