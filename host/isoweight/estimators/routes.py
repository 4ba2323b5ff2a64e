"""What each method does, and how `auto` and `sampled` find their way."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from isoweight.core.batch import Source
from isoweight.core.goal import (
    DIAGRAM_NODES,
)
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Stratum, Treatment
from isoweight.core.strata import Strata
from isoweight.estimators.run import Halt, RunState
from isoweight.exact.exact import Decomposition, without_certainties
from isoweight.exact.survival import Survival, prove_survival
from isoweight_models.errors import InputError, ToolError
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight.estimators.sampling import Sampling

_QUICK_PROOF = 300_000


class _OutOfTime(Exception):
    pass


class Router:
    """Carries out one method. `open_source` is called only if something has to be sampled."""

    def __init__(
        self,
        run: RunState,
        problem: Problem,
        open_source: Callable[[Problem], Source],
        survives: int | None,
    ) -> None:
        self._run, self._problem, self._open_source = run, problem, open_source
        self._survival = Survival(-1 if survives is None else survives)
        self._sampling: Sampling | None = None
        self.solved_exactly = False

    @property
    def survives(self) -> int:
        return max(self._survival.survives, self._sampling.survives if self._sampling else -1)

    def carry_out(self, method: str, on_device: bool) -> None:
        if on_device and method in ("exact", "biased", "crude", "splitting"):
            raise InputError(
                f"{argument('method', method)} runs on the CPU alone: leave out "
                f"{argument('source')}"
            )
        if method in ("auto", "exact", "sampled") and not on_device:
            self._run.begin("finding modules")
            try:
                modules = Decomposition(without_certainties(self._problem), self._run.tick)
            except Halt:
                if method == "exact":
                    raise ToolError("no exact answer: the time ran out") from None
                raise
            if method != "sampled":
                self._build_diagrams(modules, method)
            if modules.solved:
                self._solve_exactly(modules)
            else:
                self.sampling().best(modules)
            return
        self.sampling().named(method)

    def _build_diagrams(self, modules: Decomposition, method: str) -> None:
        run = self._run
        run.begin("building decision diagrams")
        allowed = run.exact_seconds(method)
        deadline = run.seconds + allowed

        def tick() -> None:
            if run.seconds >= deadline:
                raise _OutOfTime
            run.tick()

        spent = f"{DIAGRAM_NODES[method]:,} nodes"
        try:
            modules.build_diagrams(DIAGRAM_NODES[method], tick)
        except (_OutOfTime, Halt):
            spent = f"{allowed:.3g} s"
        if method == "exact" and not modules.solved:
            raise ToolError(
                f"no exact answer: the decision diagram needs more than {spent}. "
                f"Use {argument('method', 'auto')}, which samples such a model"
            )

    def _solve_exactly(self, modules: Decomposition) -> None:
        strata = Strata(self._problem.q, self._problem.p)
        tick = self._run.tick
        value = float(modules.unreliability(strata.q[:, None], strata.p[:, None], tick)[0])
        found = Finding(
            "diagram" if modules.uses_diagrams else "structure",
            value,
            0.0,
            (value, value),
            (),
            strata.n,
        )
        self.solved_exactly = True
        self._run.begin("counting by failures", lambda: found)
        fewest = modules.fewest_fatal() + self._problem.p.count(0)
        if without_certainties(self._problem) is self._problem.circuit:
            self._survival = Survival(int(min(fewest - 1, strata.n)))
        else:  # the guarantee is about the structure, whatever the probabilities
            self._survival = prove_survival(self._problem.circuit, self.survives, _QUICK_PROOF)
        if not value and fewest < math.inf:
            self._run.notices.append("the system can fail, with a probability below 1e-308")
        parts = None
        with suppress(Halt):
            parts = modules.contributions(strata, value, tick=tick)
        if parts is None:
            self._run.notices.append("splitting the answer by failure count would take too long")
            return
        rows = []
        for k, (mass, part) in enumerate(zip(strata.mass.tolist(), parts.tolist(), strict=True)):
            if math.isnan(part):
                rows.append(Stratum(k, mass, 0, 0, 0.0, Treatment.SKIPPED))
            elif mass or part:
                treatment = Treatment.EMPTY if k < fewest else Treatment.SOLVED
                rows.append(Stratum(k, max(mass, part), 0, 0, part, treatment))
        found = replace(found, strata=tuple(rows))

    def sampling(self) -> Sampling:
        from isoweight.estimators.sampling import Sampling

        self._sampling = Sampling(self._run, self._problem, self._open_source, self.survives)
        return self._sampling
