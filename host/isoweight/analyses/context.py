"""The clock, seeds and options that the parts of one analysis share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count

from isoweight.core.batch import derive_seed
from isoweight.core.goal import (
    ANALYSIS_REL_ERROR,
    DEFAULT_CONFIDENCE,
    DEFAULT_MAX_SECONDS,
    Goal,
    check_method,
)
from isoweight.core.result import Figure, Finding, Interrupted, Progress
from isoweight.core.strata import Floats
from isoweight.estimators.run import Halt, RunState
from isoweight_models.errors import InputError
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.circuit import Circuit
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import Component, System


class _Run(RunState):
    """After Ctrl-C no time is left, so whatever remains of an analysis samples nothing."""

    interrupted = False

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else super().seconds_left


class Context:
    """One analysis of one system, as it runs."""

    def __init__(
        self,
        system: System,
        *,
        method: str = "auto",
        rel_error: float = ANALYSIS_REL_ERROR,
        confidence: float = DEFAULT_CONFIDENCE,
        max_seconds: float = DEFAULT_MAX_SECONDS,
        seed: int = 0,
        workers: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        check_method(method)
        if workers is not None and workers < 1:
            raise InputError(f"{argument('workers')} must be at least 1, not {workers}")
        self.system, self.method, self.workers, self.progress = system, method, workers, progress
        self.rel_error, self.confidence = rel_error, confidence
        self._goal = Goal(rel_error, None, max_seconds, confidence, seed)
        self.restart()

    def restart(self) -> None:
        """Begin another analysis, with a clock and seeds of its own but the same modules."""
        self.run = _Run(self._goal, self.progress)
        self.seeds: Iterator[int] = (derive_seed(self._goal.seed, "study", i) for i in count())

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

    def estimated(
        self, circuit: Circuit, q: Floats, rel_error: float, confidence: float, share: float
    ) -> Figure:
        """By whichever sampling `estimate` finds best, in this share of the time that is left."""
        from isoweight.estimators.estimate import estimate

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
