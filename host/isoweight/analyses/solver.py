"""One system, prepared once, for the many probabilities that an analysis asks about."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any, TypedDict

import numpy as np

from isoweight.batch import derive_seed
from isoweight.estimators.run import DEFAULT_MAX_SECONDS, Goal, Halt, Run
from isoweight.report.document import Figure
from isoweight.result import Finding, Interrupted, Progress, Stop
from isoweight.strata import Floats
from isoweight.structure.algebra import PROBABILITY
from isoweight.structure.exact import Decomposition
from isoweight_models.circuit import Circuit
from isoweight_models.errors import InputError, ToolError
from isoweight_models.laws import Fixed
from isoweight_models.spelling import unknown
from isoweight_models.system import Component, System

METHODS = ("auto", "exact", "sampled")
REL_ERROR = 0.05
_NODES = {"auto": 1 << 20, "exact": 1 << 26}
_AUTO_SECONDS = 20.0


class Settings(TypedDict, total=False):
    """The keywords that every analysis takes. They are those of `Solver`."""

    method: str
    rel_error: float
    confidence: float
    max_seconds: float
    seed: int
    workers: int | None
    progress: Callable[[Progress], None] | None


class _Run(Run):
    """After Ctrl-C no time is left, so whatever remains of an analysis samples nothing."""

    interrupted = False

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else super().seconds_left


class Solver:
    """Exact where every module is solved. Otherwise it samples what the modules leave."""

    def __init__(
        self,
        system: System,
        *,
        method: str = "auto",
        rel_error: float = REL_ERROR,
        confidence: float = 0.997,
        max_seconds: float = DEFAULT_MAX_SECONDS,
        seed: int = 0,
        workers: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        if method not in METHODS:
            raise InputError(unknown("method", method, METHODS))
        if workers is not None and workers < 1:
            raise InputError(f"--workers must be at least 1, not {workers}")
        self.system, self.method, self.workers, self.progress = system, method, workers, progress
        self.rel_error, self.confidence = rel_error, confidence
        self._goal = Goal(rel_error, None, max_seconds, confidence, seed)
        self.restart()

    def restart(self) -> None:
        """Begin another analysis, with a clock and seeds of its own but the same modules."""
        self.run = _Run(self._goal, self.progress)
        self.seeds: Iterator[int] = (derive_seed(self._goal.seed, "study", i) for i in count())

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
        deadline = math.inf if insist else run.seconds + min(_AUTO_SECONDS, run.seconds_left / 2)

        def tick() -> None:
            run.tick()
            if run.seconds >= deadline:
                raise Halt(Stop.MAX_SECONDS)

        with suppress(Halt):
            modules.build_diagrams(_NODES[self.method], tick)
        self.refuse_sampling("the decision diagram is too large", unless=modules.solved)
        return modules

    def refuse_sampling(self, reason: str, unless: bool = False) -> None:
        if self.method == "exact" and not unless:
            raise ToolError(f"no exact answer: {reason}. Use --method auto, which then samples")

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave a block of sampling at the time limit or at Ctrl-C. A second Ctrl-C gives up."""
        try:
            yield
        except Halt:
            pass
        except KeyboardInterrupt:
            if self.run.interrupted:
                raise
            self.run.interrupted = True

    @contextmanager
    def sharing(self, share: float) -> Iterator[None]:
        """Allow a block only this share of the time that is left, to keep some for later work."""
        goal = self.run.goal
        assert goal.max_seconds is not None
        kept = (1 - share) * min(goal.max_seconds, max(0.0, self.run.seconds_left))
        self.run.goal = replace(goal, max_seconds=goal.max_seconds - kept)
        try:
            yield
        finally:
            self.run.goal = goal

    def announce(self, activity: str, risk: Figure) -> None:
        """Tell the progress callback what is in hand, and how well its risk is known so far."""
        found = Finding(activity, risk.value if risk.value > 0 else 0.0, 0.0, (risk.low, risk.high))
        self.run.begin(activity, lambda: found)

    def pulse(self) -> None:
        """Report progress during exact work, which has no partial answer to stop at."""
        with suppress(Halt):
            self.run.tick()

    def unreliability(self, q: Floats) -> Figure:
        """For one probability a component."""
        if self.modules.solved:
            return self.unreliabilities(q[:, None])[0]
        return self.estimated(self.system.circuit, q, self.rel_error, self.confidence, 0.5)

    def estimated(
        self, circuit: Circuit, q: Floats, rel_error: float, confidence: float, share: float
    ) -> Figure:
        """By whichever sampling `estimate` finds best, in this share of the time that is left."""
        from isoweight.estimation import estimate

        components = tuple(Component(str(i), Fixed(x)) for i, x in enumerate(q.tolist()))
        try:
            result = estimate(
                System(self.system.name, components, circuit),
                method="sampled",
                rel_error=rel_error,
                confidence=confidence,
                max_seconds=max(1e-3, share * self.run.seconds_left),
                seed=next(self.seeds),
                workers=self.workers,
                progress=self.progress,
            )
        except Interrupted as interruption:
            result, self.run.interrupted = interruption.result, True
        self.run.samples += result.samples
        if result.exact:
            return Figure.exactly(result.unreliability)
        return Figure(result.unreliability or math.nan, *result.interval)

    def unreliabilities(
        self, q: Floats, rel_error: float | None = None, confidence: float | None = None
    ) -> list[Figure]:
        """For each column of `q`, whose rows are the components."""
        if self.modules.solved:
            return [Figure.exactly(x) for x in self.modules.unreliability(q).tolist()]
        from isoweight.analyses.sweep import sweep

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
                "no probability in this model depends on time, so --time changes nothing"
            )
        return {
            "model": system.name,
            "model_hash": model_hash(system),
            "components": len(system.components) - len(failed),
            "failed": failed,
            "time": system.time if time is None else time,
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
