"""Which estimator samples a problem that has no exact answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

from isoweight.core.batch import Generator, Source
from isoweight.core.goal import DEFAULT_REL_ERROR
from isoweight.core.problem import Problem
from isoweight.core.result import ROUNDING, Finding
from isoweight.core.strata import Strata
from isoweight.estimators.biased import Biased
from isoweight.estimators.proofs import at_least_by_cuts, by_wiring, quick_cuts
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.stratified import Stratified
from isoweight.exact.exact import Decomposition
from isoweight.exact.survival import QUICK_PROOF, Survival, prove_survival
from isoweight_models.errors import InputError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.logic.rewriting import monotone_envelope
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight.estimators.splitting.estimator import Splitting

_LONG_PROOF, _LONG_PROOF_SECONDS = 5_000_000, 15.0
_PILOT = 1 << 20
# Up to this many masks, strata are not worth leaving: their interval rests on the fewest premises.
_CHEAP = 1 << 27
_STRATA_BONUS = 4
_WITHIN_PROOF = 3
"""How many more strata a longer proof might empty."""
_REFUTED = "splitting contradicted a proved bound or the strata, so its answer was dropped"


Estimator: TypeAlias = "Stratified | Splitting"

_proofs: dict[tuple[bytes, int, int], Survival] = {}
"""The last few, since an analysis asks about one circuit at many probabilities."""
_MOST_PROOFS = 8


class Sampling:
    """`survives` is a number of failures that is already proved never to be fatal, or -1."""

    def __init__(
        self,
        run: RunState,
        problem: Problem,
        open_source: Callable[[Problem], Source],
        survives: int,
        keep: bool = False,
    ) -> None:
        self._run, self._problem, self._open_source = run, problem, open_source
        self._survival, self._keep = Survival(survives), keep
        self._whole: Stratified | None = None

    @property
    def survives(self) -> int:
        return max(self._survival.survives, self._whole.survives if self._whole else -1)

    def named(self, method: str) -> None:
        """Run one estimator. On a device, "auto" and "sampled" name the strata."""
        source = self._start()
        if method == "splitting":
            if self._stands(self._splitting(self._problem, source, self._survival)):
                return
        elif method in ("biased", "crude"):
            self._warm_up(Generator.BIASED)
            estimator = Biased(self._run, self._problem, source, self.survives)
            if method == "biased":
                estimator.tune()
            estimator.solve()
            return
        self._whole = self._stratified(self._problem, source, method, self.survives)
        self._whole.solve()

    def best(self, modules: Decomposition | None, guarantee: bool = True) -> None:
        """With `guarantee`, some time that splitting leaves goes to raising `survives`."""
        strata, splitting = self._choose(modules)
        if splitting is None or not self._stands(splitting):
            strata.solve()
        elif guarantee and self._run.seconds_left > _LONG_PROOF_SECONDS:
            with suppress(Halt):
                self._prove_more()

    def keeping(self, known: Finding) -> Iterator[Estimator]:
        """The estimator to draw fatal masks from, and then the one to turn to if it is refuted.

        `known` is an estimate that was made apart.
        """
        from isoweight.engine.warm_up import warm_up_keeping

        with self._run.setting_up("compiling kernels"):
            warm_up_keeping()
        self._run.prove(*known.bounds)
        strata, splitting = self._choose(None)
        if splitting is not None:
            splitting.meanwhile = known if known.std_error else splitting.meanwhile
            yield splitting
            self._run.notices.append(_REFUTED)
        yield strata

    def _choose(self, modules: Decomposition | None) -> tuple[Stratified, Splitting | None]:
        """Strata if a pilot shows that they will do. Else splitting too, if it is much cheaper.

        With `modules`, the estimators may be of what those leave.
        """
        run, problem = self._run, self._problem
        aim = run.goal.rel_error or DEFAULT_REL_ERROR
        source = self._start()
        strata = self._whole = self._stratified(problem, source, "sampled", self.survives)

        def will_do() -> bool:
            strata.solve(until_spent=min(_PILOT, run.samples_left / 16))
            found = strata.finding()
            cost = strata.remaining_cost(found.unreliability, aim)
            met = run.met_by(found) and not self._keep
            return met or cost <= min(_CHEAP, run.samples_left)

        if Generator.SPLITTING not in source.shapes:
            return strata, None
        if will_do():
            return strata, None
        smaller = modules.remainder(problem.q, problem.p) if modules else problem
        run.prove(*strata.finding().bounds)
        run.prove(*by_wiring(smaller))
        if smaller.n < problem.n:
            problem, source = smaller, self._open(smaller)
            run.prove(at_least_by_cuts(smaller, quick_cuts(smaller)))
            survival = self._proved(smaller.circuit, -1, QUICK_PROOF)
            strata = self._stratified(problem, source, "sampled", survival.survives)
            if will_do():
                return strata, None
        else:
            survival = self._survival._replace(survives=self.survives)
        # A longer proof is worth its time only if strata would then do.
        further = strata.remaining_cost(self._run.finding().unreliability, aim, _WITHIN_PROOF)
        if survival.smallest_cut is None and further <= _CHEAP:
            if problem is self._problem:
                survival = self._prove_more()
            else:
                survival = self._proved(problem.circuit, survival.survives, _LONG_PROOF)
            strata.rule_out(survival.survives)
        if will_do() or run.samples_left < _PILOT:
            return strata, None
        splitting = self._splitting(problem, source, survival)
        splitting.meanwhile = strata.finding()
        guess, cost = splitting.forecast(aim)
        if cost > run.samples_left > 0:  # then compare them at the error that is within reach
            aim *= math.sqrt(cost / run.samples_left)
        dear = strata.remaining_cost(guess, aim) > min(_STRATA_BONUS * cost, run.samples_left)
        return strata, splitting if dear else None

    def _proved(self, circuit: Circuit, known: int, propagations: int) -> Survival:
        key = circuit.digest, known, propagations
        if (found := _proofs.get(key)) is None:
            found = prove_survival(circuit, known, propagations, self._run.tick)
            if len(_proofs) >= _MOST_PROOFS:
                _proofs.clear()
            _proofs[key] = found
        return found

    def _prove_more(self) -> Survival:
        if self._survival.smallest_cut is None:
            self._run.begin("proving low strata empty")
            self._survival = self._proved(self._problem.circuit, self.survives, _LONG_PROOF)
        return self._survival

    def _stands(self, splitting: Splitting) -> bool:
        """Run it, and say whether its answer agrees with all else that is known."""
        splitting.solve()
        if not splitting.refuted:
            return True
        self._run.notices.append(_REFUTED)
        return False

    def _start(self) -> Source:
        run, problem = self._run, self._problem
        run.begin("proving low strata empty")
        self._survival = self._proved(problem.circuit, self.survives, QUICK_PROOF)
        smallest = self._survival.smallest_cut
        cuts = [*quick_cuts(problem), *([] if smallest is None else [smallest])]
        mortal = sum(1 << i for i, q in enumerate(problem.q) if q)
        if not monotone_envelope(problem.circuit).fails(mortal):
            run.prove(0.0, 0.0)
        beyond = math.fsum(Strata(problem.q, problem.p).mass[self.survives + 1 :])
        run.prove(at_least_by_cuts(problem, cuts), max(beyond, 1e-300) * (1 + ROUNDING))
        return self._open(problem)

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
        return Stratified(self._run, problem, source, sampler, survives, self._keep)

    def _splitting(self, problem: Problem, source: Source, survival: Survival) -> Splitting:
        from isoweight.estimators.splitting.estimator import Splitting

        self._warm_up(Generator.SPLITTING)
        self._run.begin("planning the splitting")
        return Splitting(self._run, problem, source, survival, self._keep)
