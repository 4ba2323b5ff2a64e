"""Which estimator samples a problem that has no exact answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from isoweight.core.batch import Generator, Source
from isoweight.core.goal import DEFAULT_REL_ERROR
from isoweight.core.problem import Problem
from isoweight.estimators.biased import Biased
from isoweight.estimators.run import RunState
from isoweight.estimators.stratified import Stratified
from isoweight.exact.exact import Decomposition
from isoweight.exact.survival import Survival, prove_survival
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight.estimators.splitting import Splitting

QUICK_PROOF = 300_000
_LONG_PROOF = 5_000_000
_PILOT = 1 << 20
# Up to this many masks, strata are not worth leaving: their interval rests on the fewest premises.
_CHEAP = 1 << 27
_STRATA_BONUS = 4


class Sampling:
    """`survives` is a number of failures that is already proved never to be fatal, or -1."""

    def __init__(
        self,
        run: RunState,
        problem: Problem,
        open_source: Callable[[Problem], Source],
        survives: int,
    ) -> None:
        self._run, self._problem, self._open_source = run, problem, open_source
        self._survival = Survival(survives)
        self._whole: Stratified | None = None

    @property
    def survives(self) -> int:
        return max(self._survival.survives, self._whole.survives if self._whole else -1)

    def named(self, method: str) -> None:
        """Run one estimator. On a device, "auto" and "sampled" name the strata."""
        self._prove(QUICK_PROOF)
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

    def best(self, modules: Decomposition) -> None:
        """Strata if a pilot shows that they will do. Else the cheaper of them and splitting."""
        run, problem = self._run, self._problem
        aim = run.goal.rel_error or DEFAULT_REL_ERROR
        self._prove(QUICK_PROOF)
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
