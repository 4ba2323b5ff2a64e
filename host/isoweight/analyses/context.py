"""The clock, seeds, sources and options that the parts of one analysis share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Self

from isoweight.analyses.outcome import Found, InterruptedAnalysis
from isoweight.core.batch import derive_seed
from isoweight.core.goal import (
    ANALYSIS_REL_ERROR,
    DEFAULT_CONFIDENCE,
    DEFAULT_MAX_SECONDS,
    Goal,
    check_method,
)
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Finding, Progress, SourceFailed
from isoweight.estimators.routes import narrow
from isoweight.estimators.run import Halt, RunState
from isoweight.exact.exact import Decomposition
from isoweight.sources.opening import SourceChoice
from isoweight.sources.supply import Supply
from isoweight_models.errors import DeviceError, SourceExhausted
from isoweight_models.systems.system import System

if TYPE_CHECKING:
    from isoweight.estimators.sampling import Sampling
    from isoweight.exact.collapse import Collapse


class _Run(RunState):
    """After Ctrl-C or a source's failure no time is left, so what remains samples nothing."""

    interrupted = False
    failure: DeviceError | None = None
    basis = Basis.EXACT
    """The weakest of any figure so far."""

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted or self.failure else super().seconds_left

    def rest_on(self, basis: Basis) -> None:
        self.basis = max(self.basis, basis, key=list(Basis).index)


class Context:
    """One analysis of one system, as it runs. Use it in a `with`, which closes its source.

    A checkpoint is tied to the probabilities at `time`, as that of `estimate` is.
    """

    def __init__(
        self,
        system: System,
        time: float | None = None,
        *,
        method: str = "auto",
        rel_error: float = ANALYSIS_REL_ERROR,
        confidence: float = DEFAULT_CONFIDENCE,
        max_seconds: float = DEFAULT_MAX_SECONDS,
        seed: int = 0,
        workers: int | None = None,
        progress: Callable[[Progress], None] | None = None,
        source: str | Sequence[str] = "cpu",
        on_chip: bool = False,
        scheduler: str | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        check_method(method)
        sources = (source,) if isinstance(source, str) else tuple(source)
        choice = SourceChoice(sources, on_chip, None, workers, scheduler)
        choice.check_serves(method)
        self.system, self.method, self.progress = system, method, progress
        self.rel_error, self.confidence = rel_error, confidence
        self._goal = Goal(rel_error, None, max_seconds, confidence, seed)
        subject = Problem(system.circuit, (0.0,) * len(system.components))
        if checkpoint is not None and (time is not None or system.time is not None):
            subject = Problem(system.circuit, *system.tails(time))
        elif checkpoint is not None:
            subject = Problem(system.circuit, *system.tails(0.0))
        self.supply = Supply(choice, checkpoint, subject, system.name)
        self._parts: dict[bytes, Collapse | None] = {}
        self.restart()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.supply.close()

    def restart(self) -> None:
        """Begin another analysis, with a clock and seeds of its own but the same modules."""
        self.run = _Run(self._goal, self.progress)
        self.seeds: Iterator[int] = (derive_seed(self._goal.seed, "study", i) for i in count())

    def finished(self, outcome: Found) -> Found:
        """Ctrl-C or a failure is to stop the caller too, so such an outcome is raised."""
        if (failure := self.run.failure) is not None:
            raise SourceFailed(str(failure), outcome) from failure
        if outcome.interrupted:
            raise InterruptedAnalysis(outcome)
        return outcome

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave a block of sampling at the time limit, at Ctrl-C, or when the source gives out.

        A second Ctrl-C gives up.
        """
        try:
            yield
        except Halt:
            pass
        except SourceExhausted as error:
            self.run.notices.append(str(error))
        except DeviceError as error:
            if not self.supply.used:
                raise
            self.run.failure = error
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

    @contextmanager
    def afresh(self, rel_error: float | None, confidence: float) -> Iterator[None]:
        """Turn the run to another figure, with a seed, an aim and proved bounds of its own."""
        run, goal = self.run, self.run.goal
        run.goal = replace(goal, rel_error=rel_error, confidence=confidence, seed=next(self.seeds))
        run.bounds, run.lift = (0.0, 1.0), lambda found: found
        run.begin("starting", lambda: Finding("none"))
        try:
            yield
        finally:
            run.goal = goal

    def pulse(self) -> None:
        """Report progress during exact work, which has no partial answer to stop at."""
        with suppress(Halt):
            self.run.tick()

    def sampling(self, problem: Problem, keep: bool = False) -> Sampling:
        from isoweight.estimators.sampling import Sampling

        self.run.tick()
        own = problem.circuit is self.system.circuit
        survives = self.system.survives if own and self.system.survives is not None else -1
        return Sampling(self.run, problem, self.supply.open, survives, keep)

    def part_on_device(self, problem: Problem) -> Collapse | None:
        """The system's hard part, if that is all that the device holds of this problem."""
        if not self.supply.choice.device or problem.circuit is not self.system.circuit:
            return None
        from isoweight.estimators.device_part import part_on_device

        if (key := problem.circuit.digest) not in self._parts:
            self._parts[key] = part_on_device(self.run, self.supply, problem)
        return self._parts[key]

    def estimated(
        self,
        problem: Problem,
        modules: Decomposition | None,
        rel_error: float,
        confidence: float,
        share: float,
        polish: bool = False,
    ) -> Finding:
        """As `estimate` finds it, in this share of the time that is left.

        With `polish`, proved bounds go well beyond `rel_error` where that is cheap.
        """
        with self.sharing(share), self.afresh(rel_error, confidence):
            with self.until_stopped():
                if collapse := self.part_on_device(problem):
                    from isoweight.estimators.device_part import lifting

                    self.run.lift, problem = lifting(collapse, problem), collapse.problem(problem)
                met = False
                if modules and not modules.solved and self.method == "auto":
                    met = narrow(self.run, modules, problem, rel_error, polish)
                if not met:
                    self.sampling(problem).best(modules, guarantee=False)
            found = self.run.finding()
        self.run.rest_on(found.basis)
        return found
