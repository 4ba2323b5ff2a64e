"""What each method does, and how `auto` and `sampled` find their way."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from isoweight.core.batch import Generator, Source
from isoweight.core.goal import (
    DEFAULT_REL_ERROR,
    DIAGRAM_NODES,
)
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Stratum, Treatment
from isoweight.core.strata import Strata
from isoweight.estimators.biased import Biased
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.stratified import Stratified
from isoweight.exact.exact import Decomposition, without_certainties
from isoweight.exact.survival import Survival, prove_survival
from isoweight_models.errors import InputError, ToolError
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight.estimators.splitting import Splitting

_QUICK_PROOF = 300_000
_LONG_PROOF = 5_000_000
_PILOT = 1 << 20
# Up to this many masks, strata are not worth leaving: their interval rests on the fewest premises.
_CHEAP = 1 << 27
_STRATA_BONUS = 4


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
        self._whole: Stratified | None = None
        self.solved_exactly = False

    @property
    def survives(self) -> int:
        return max(self._survival.survives, self._whole.survives if self._whole else -1)

    def carry_out(self, method: str, on_device: bool) -> None:
        if on_device and method in ("exact", "biased", "crude", "splitting"):
            raise InputError(
                f"{argument('method', method)} runs on the CPU alone: leave out "
                f"{argument('source')}"
            )
        if method in ("auto", "exact", "sampled") and not on_device:
            self._run.begin("finding modules")
            modules = Decomposition(without_certainties(self._problem))
            if method != "sampled":
                self._build_diagrams(modules, method)
            if modules.solved:
                self._solve_exactly(modules)
            else:
                self._sample_best(modules)
            return
        self._prove(_QUICK_PROOF)
        source = self._open(self._problem)
        if method == "splitting":
            self._splitting(self._problem, source, self._survival).solve()
        elif method in ("biased", "crude"):
            self._warm_up(Generator.BIASED)
            estimator = Biased(self._run, self._problem, source, self.survives)
            if method == "biased":
                estimator.tune()
            estimator.solve()
        else:
            self._whole = self._stratified(self._problem, source, method, self.survives)
            self._whole.solve()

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
        strata = Strata(self._problem.q)
        value = float(modules.unreliability(strata.q[:, None])[0])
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
        fewest = modules.fewest_fatal() + strata.fewest
        if without_certainties(self._problem) is self._problem.circuit:
            self._survival = Survival(int(min(fewest - 1, strata.n)))
        else:  # the guarantee is about the structure, whatever the probabilities
            self._prove(_QUICK_PROOF)
        if not value and fewest < math.inf:
            self._run.notices.append("the system can fail, with a probability below 1e-308")
        parts = modules.contributions(strata, value)
        if parts is None:
            self._run.notices.append("splitting the answer by failure count would take too long")
            return
        rows = [
            Stratum(k, mass, 0, 0, 0.0, Treatment.EMPTY)
            if k < fewest
            else Stratum(k, mass, 0, 0, float(parts[k]), Treatment.SOLVED)
            for k, mass in enumerate(strata.mass.tolist())
            if mass > 0
        ]
        found = replace(found, strata=tuple(rows))

    def _sample_best(self, modules: Decomposition) -> None:
        """Strata if a pilot shows that they will do. Else the cheaper of them and splitting."""
        run, problem = self._run, self._problem
        aim = run.goal.rel_error or DEFAULT_REL_ERROR
        self._prove(_QUICK_PROOF)
        source = self._open(problem)
        strata = self._whole = self._stratified(problem, source, "sampled", self.survives)

        def will_do() -> bool:
            strata.solve(until_spent=min(_PILOT, run.samples_left / 16))
            found = strata.finding()
            cost = strata.remaining_cost(found.unreliability, aim)
            return run.goal.met_by(found) or cost <= min(_CHEAP, run.samples_left)

        if will_do():
            return strata.solve()
        self._prove(_LONG_PROOF)
        survival = self._survival._replace(survives=self.survives)
        smaller = modules.remainder(problem.q)
        if smaller.n < problem.n:
            problem, source = smaller, self._open(smaller)
            survival = prove_survival(smaller.circuit, -1, _LONG_PROOF)
            strata = self._stratified(problem, source, "sampled", survival.survives)
        else:
            strata.rule_out(self.survives)
        if will_do() or run.samples_left < _PILOT:
            return strata.solve()
        splitting = self._splitting(problem, source, survival)
        guess, cost = splitting.forecast(aim)
        if cost > run.samples_left > 0:  # then compare them at the error that is within reach
            aim *= math.sqrt(cost / run.samples_left)
        if strata.remaining_cost(guess, aim) > min(_STRATA_BONUS * cost, run.samples_left):
            splitting.solve(strata.finding())
            (low, high), (least, most) = splitting.finding().interval, strata.finding().interval
            if low <= most and least <= high:
                return None
            run.notices.append("splitting disagreed with the strata, so its answer was dropped")
        return strata.solve()

    def _prove(self, propagations: int) -> None:
        if self._survival.smallest_cut is None:
            self._run.begin("proving low strata empty")
            self._survival = prove_survival(self._problem.circuit, self.survives, propagations)

    def _open(self, problem: Problem) -> Source:
        with self._run.setting_up("opening the source"):
            return self._open_source(problem)

    def _warm_up(self, generator: Generator) -> None:
        with self._run.setting_up("compiling kernels"):
            from isoweight.engine.warm_up import warm_up

            warm_up(generator)

    def _stratified(
        self, problem: Problem, source: Source, method: str, survives: int
    ) -> Stratified:
        uniform = [Generator.UNIFORM, Generator.SHIFT]
        choices = {"conditional": [Generator.CONDITIONAL], "uniform": uniform}
        wanted = choices.get(method, [Generator.CONDITIONAL, *uniform])
        sampler = next((generator for generator in wanted if generator in source.shapes), None)
        if sampler is None:
            raise InputError(f"{source.name} has no generator for {argument('method', method)}")
        on_cpu = Generator.UNIFORM in source.shapes
        self._warm_up(Generator.RANKED if on_cpu else Generator.SHIFT)
        return Stratified(self._run, problem, source, sampler, survives)

    def _splitting(self, problem: Problem, source: Source, survival: Survival) -> Splitting:
        from isoweight.estimators.splitting import Splitting

        self._warm_up(Generator.SPLITTING)
        self._run.begin("planning the splitting")
        return Splitting(self._run, problem, source, survival)
