"""Takes `estimate` through the steps of `routes` that its method asks for."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from isoweight.core.goal import DEFAULT_REL_ERROR, DIAGRAM_NODES
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Finding, Stop
from isoweight.core.strata import Strata
from isoweight.estimators.routes import (
    compiling,
    masks_a_hit,
    modules_of,
    narrow,
    solve_cheaply,
    solve_dearly,
)
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.solved import fewest_possible, solved_strata
from isoweight.exact.exact import Decomposition, without_certainties
from isoweight.exact.survival import QUICK_PROOF, prove_survival
from isoweight.sources.supply import Supply
from isoweight_models.errors import ToolError
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

if TYPE_CHECKING:
    from isoweight.estimators.sampling import Sampling


class Router:
    """Carries out one method of `estimate`. A source is opened only to sample."""

    def __init__(self, run: RunState, problem: Problem, supply: Supply, system: System) -> None:
        self._run, self._problem, self._supply = run, problem, supply
        self._system = system
        self._survives = -1 if system.survives is None else system.survives
        self._sampling: Sampling | None = None
        self._solved = False

    @property
    def survives(self) -> int:
        return max(self._survives, self._sampling.survives if self._sampling else -1)

    @property
    def became(self) -> str:
        """What `auto` turned out to be."""
        if self._run.samples or self._supply.used or (self._sampling and not self._solved):
            return "sampled"
        return "exact" if self._solved else "bounded"

    def carry_out(self, method: str) -> None:
        self._supply.choice.check_serves(method)
        if self._supply.choice.device:
            return self._on_device(method)
        if method not in ("auto", "exact", "sampled"):
            return self.sampling().named(method)
        spent = f"{DIAGRAM_NODES['exact']:,} nodes"
        try:
            with compiling(self._run):
                self._find_a_way(method)
        except Halt:
            if method != "exact":
                raise
        if method == "exact" and not self._solved:
            if self._run.seconds_left <= 0:
                spent = f"{self._run.goal.max_seconds:.3g} s"
            raise ToolError(
                f"no exact answer: the decision diagram needs more than {spent}. "
                f"Use {argument('method', 'auto')}, which bounds or samples such a model"
            )
        return None

    def _on_device(self, method: str) -> None:
        from isoweight.estimators.device_part import lifting, part_on_device
        from isoweight.estimators.sampling import Sampling

        run, whole = self._run, self._problem
        if (collapse := part_on_device(run, self._supply, whole)) is None:
            return self.sampling().named(method)
        run.lift = lifting(collapse, whole)
        self._prove_survival()
        return Sampling(run, collapse.problem(whole), self._supply.open, -1).named(method)

    def _find_a_way(self, method: str) -> None:
        run, strata = self._run, Strata(self._problem.q, self._problem.p)
        modules = modules_of(
            run, self._system, without_certainties(self._problem), method, run.tick
        )
        if method != "sampled":
            solve_cheaply(run, modules, strata.q, strata.p, method)
            if not modules.solved and method == "exact" and not modules.has_networks:
                solve_dearly(run, modules, strata.q, strata.p, "auto")  # a diagram gives the strata
            if not modules.solved and self._narrow(modules, method):
                return
            if not modules.solved:
                solve_dearly(run, modules, strata.q, strata.p, method)
        if modules.solved:
            self._solve_exactly(modules, strata)
        elif method != "exact":
            self.sampling().best(modules)

    def _narrow(self, modules: Decomposition, method: str) -> bool:
        """Whether the race reached the goal."""
        run, goal = self._run, self._run.goal
        aim = 0.0 if method == "exact" else goal.rel_error or DEFAULT_REL_ERROR
        met = narrow(run, modules, self._problem, aim, polish=True)
        if met and aim and goal.rel_error is None and goal.samples:
            # With no aim given, do at least as well as spending the samples would.
            aim = 3 * math.sqrt(masks_a_hit(run.finding()) / goal.samples)
            if run.finding().rel_error > aim:
                met = narrow(run, modules, self._problem, aim, polish=False)
        found = run.finding()
        if not met and found.basis is Basis.SAMPLING and run.samples > run.samples_left:
            raise Halt(Stop.SAMPLES)  # too few are left for a fresh start to do better
        self._solved = met and found.exact
        if self._solved and not found.unreliability and found.bounds[1]:
            run.notices.append("the system may fail, with a probability below 1e-308")
        if met and self._system.survives is None:
            self._prove_survival()
        return met

    def _prove_survival(self) -> None:
        self._run.begin("proving low strata empty")
        with suppress(Halt):
            circuit, tick = self._problem.circuit, self._run.tick
            self._survives = prove_survival(circuit, self.survives, QUICK_PROOF, tick).survives

    def _solve_exactly(self, modules: Decomposition, strata: Strata) -> None:
        run = self._run
        value = float(modules.unreliability(strata.q[:, None], strata.p[:, None], run.tick)[0])
        route = "diagram" if modules.uses_diagrams else "structure"
        found = replace(Finding.exactly(route, value), units=strata.n)
        self._solved = True
        run.begin("counting by failures", lambda: found)
        fewest = fewest_possible(modules, strata)
        if strata.q.all() and strata.p.all():
            self._survives = int(min(fewest - 1, strata.n))
        else:  # the guarantee is about the structure, whatever the probabilities
            self._prove_survival()
        if not value and fewest < math.inf:
            run.notices.append("the system can fail, with a probability below 1e-308")
        parts = None
        with suppress(Halt):
            parts = modules.contributions(strata, value, tick=run.tick)
        if parts is None:
            run.notices.append("splitting the answer by failure count would take too long")
        else:
            found = replace(found, strata=solved_strata(strata, parts, fewest))

    def sampling(self) -> Sampling:
        from isoweight.estimators.sampling import Sampling

        self._sampling = Sampling(self._run, self._problem, self._supply.open, self.survives)
        return self._sampling
