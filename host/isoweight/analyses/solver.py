"""One system, prepared once, for the many probabilities that an analysis asks about."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from isoweight.analyses.context import Context
from isoweight.core.goal import (
    DIAGRAM_NODES,
)
from isoweight.core.result import Figure, Progress, Stop
from isoweight.core.strata import Floats
from isoweight.estimators.run import Halt
from isoweight.exact.algebra import PROBABILITY
from isoweight.exact.exact import Decomposition
from isoweight_models.errors import ToolError
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System


class Settings(TypedDict, total=False):
    """The keywords that every analysis takes. They are those of `Solver`."""

    method: str
    rel_error: float
    confidence: float
    max_seconds: float
    seed: int
    workers: int | None
    progress: Callable[[Progress], None] | None


class Solver(Context):
    """Exact where every module is solved. Otherwise it samples what the modules leave."""

    def sibling(self, system: System) -> Solver:
        """A solver of another system, on the same clock and seeds."""
        other = copy.copy(self)
        other.system = system
        vars(other).pop("modules", None)
        return other

    @cached_property
    def modules(self) -> Decomposition:
        run = self.run
        run.begin("finding modules")
        modules = Decomposition(self.system.circuit)
        if self.method == "sampled":
            return modules
        run.begin("building decision diagrams")
        insist = self.method == "exact"
        deadline = math.inf if insist else run.seconds + run.exact_seconds("auto")

        def tick() -> None:
            run.tick()
            if run.seconds >= deadline:
                raise Halt(Stop.MAX_SECONDS)

        with suppress(Halt):
            modules.build_diagrams(DIAGRAM_NODES[self.method], tick)
        self.refuse_sampling("the decision diagram is too large", unless=modules.solved)
        return modules

    def refuse_sampling(self, reason: str, unless: bool = False) -> None:
        if self.method == "exact" and not unless:
            raise ToolError(
                f"no exact answer: {reason}. Use {argument('method', 'auto')}, which then samples"
            )

    def unreliability(self, q: Floats) -> Figure:
        """For one probability a component."""
        if self.modules.solved:
            return self.unreliabilities(q[:, None])[0]
        return self.estimated(self.system.circuit, q, self.rel_error, self.confidence, 0.5)

    def unreliabilities(
        self, q: Floats, rel_error: float | None = None, confidence: float | None = None
    ) -> list[Figure]:
        """For each column of `q`, whose rows are the components."""
        if self.modules.solved:
            return [Figure.exactly(x) for x in self.modules.unreliability(q).tolist()]
        from isoweight.analyses.sampling.sweep import sweep

        problem, sides = self.modules.outline(q[:, np.argmax(q.sum(axis=0))].tolist())
        chances = self.modules.values(sides, q, 1 - q, PROBABILITY).clip(0, 1)
        aims = rel_error or self.rel_error, confidence or self.confidence
        return sweep(self, problem.circuit, chances, *aims)

    def record(
        self,
        system: System,
        time: float | None,
        failed: tuple[str, ...],
        *,
        exact: bool,
        converged: bool,
    ) -> dict[str, Any]:
        """The fields of an `Outcome`. `system` is the one that was asked about."""
        if time not in (None, system.time) and not any(c.law.timed for c in system.components):
            self.run.notices.append(
                f"no probability in this model depends on time, so {argument('time')} changes "
                "nothing"
            )
        return {
            "model": system.name,
            "model_hash": model_hash(system),
            "components": len(system.components) - system.events - len(failed),
            "events": system.events,
            "failed": failed,
            "time": system.time if time is None else time,
            "measure": system.measure,
            "exact": exact,
            "converged": converged,
            "interrupted": self.run.interrupted,
            "confidence": self.confidence,
            "samples": self.run.samples,
            "seed": self._goal.seed,
            "seconds": self.run.seconds,
            "notices": tuple(dict.fromkeys(self.run.notices)),
        }


def model_hash(system: System) -> str:
    """SHA-256 of the logic, and of the components' names and laws. The file's layout is no part."""
    digest = hashlib.sha256(system.circuit.digest)
    for component in system.components:
        law = getattr(component.law, "steps", component.law)
        digest.update(repr((component.name, law)).encode())
    return digest.hexdigest()
