"""What each method does, and how `auto` finds its way. All of the routing is here.

1. `modules_of` cuts the system into modules, and solves those that have a recurrence.
2. `solve_cheaply` tries the rest with sweeps and decision diagrams, on small budgets.
3. `narrow` races the routes of `narrowing` on whatever is left: each step goes to the route
   with the lowest price for reaching the aim, until sampling the whole would be cheaper.
4. `solve_dearly` tries a large diagram.
5. `Sampling` takes over, within the bounds that have been proved.

`sampled` takes steps 1 and 5. `exact` takes 1 to 4, with larger budgets and nothing random. The
analyses ask about many probabilities, so they take step 4 before step 3.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from isoweight.core.goal import DEFAULT_REL_ERROR, DIAGRAM_NODES
from isoweight.core.problem import Problem
from isoweight.core.result import Basis, Finding, Stop
from isoweight.core.strata import Floats, Strata
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.solved import combined, fewest_possible, solved_strata
from isoweight.exact.algebra import Solution, Tick
from isoweight.exact.exact import Decomposition, without_certainties
from isoweight.exact.modules import Module
from isoweight.exact.networks.network import Network
from isoweight.exact.small_diagram import small_diagram
from isoweight.exact.survival import prove_survival
from isoweight.sources.supply import Supply
from isoweight_models.errors import InputError, ToolError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.support.messages import argument
from isoweight_models.systems.system import System

if TYPE_CHECKING:
    from isoweight.estimators.narrowing import Part, Route
    from isoweight.estimators.sampling import Sampling
    from isoweight.exact.sweeps.sweeper import Sweeper

_QUICK_PROOF = 300_000
# Seconds here are prices, as in `narrowing`, and not readings of a clock.
_FREE_SECONDS = 0.15
"""A sweep this short is always tried, since it may turn out complete."""
_FREE_WIDTH = 1024
_MANY_STATES = 1 << 18
_BRACKET_SECONDS = 8.0
_POLISH_SECONDS, _POLISH = 1.0, 1 / 250
"""Proved bounds go on to this share of the aim, if that costs no more."""
_BRIEF_SECONDS = 0.02
_PYTHON_STEPS = 5000
_SMALL_NODES, _SMALL_GATES = 1 << 14, 600
_MASKS_A_HIT = 3000
"""About the most that sampling takes, since splitting costs no more for a rarer failure."""


def modules_of(
    run: RunState, system: System, circuit: Circuit, method: str, tick: Tick
) -> Decomposition:
    """`circuit` is the system's, or that with its certainties made constants."""
    run.begin("finding modules")
    found = None
    if method != "sampled" and system.structure is not None and system.structure.graphs:
        from isoweight.exact.networks.recognition import modules_round_networks

        names = [component.name for component in system.components]
        found = modules_round_networks(system.structure, names, tick)
    return Decomposition(circuit, tick, found)


def solve_cheaply(run: RunState, modules: Decomposition, q: Floats, p: Floats, method: str) -> None:
    """The probabilities only guide the sweeps' orders. What is solved is solved for any."""
    nodes = min(_SMALL_NODES, DIAGRAM_NODES[method])

    def in_python(_: int, module: Module | Network, known: Solution | None) -> Solution | None:
        tick()
        steps = min(_PYTHON_STEPS, nodes)
        return None if isinstance(module, Network) else small_diagram(module.circuit, steps)

    with _attempt(run, method, "building decision diagrams") as tick:
        modules.improve(in_python)
        _complete_sweeps(modules, q, p, _BRIEF_SECONDS, method, tick, insist=False)
        if not modules.solved:
            modules.build_diagrams(nodes, tick, _SMALL_GATES)
            _complete_sweeps(modules, q, p, _FREE_SECONDS, method, tick, insist=False)


def solve_dearly(run: RunState, modules: Decomposition, q: Floats, p: Floats, method: str) -> None:
    """Diagrams and sweeps take turns, on budgets that grow to the method's."""
    most = DIAGRAM_NODES[method]
    with _attempt(run, method, "building decision diagrams") as tick:
        for nodes in sorted({min(most, 1 << bits) for bits in (20, 23, 26)}):
            _complete_sweeps(modules, q, p, 1e-6 * nodes, method, tick, insist=True)
            if not modules.solved:
                modules.build_diagrams(nodes, tick)


def narrow(
    run: RunState, modules: Decomposition, problem: Problem, aim: float, polish: bool
) -> bool:
    """Race the routes on each unsolved module. Returns whether the relative `aim` was reached.

    The outcome is the run's finding, and its proved bounds. An aim of 0 asks for an exact answer.
    """
    modules, q, p = modules.in_parts(), np.array(problem.q), np.array(problem.p)
    races: dict[int, list[Route]] = {unit: [] for unit in modules.unsolved()}

    def finding() -> Finding:
        found = combined(modules, q, p, {unit: _best(routes) for unit, routes in races.items()})
        return replace(found, units=problem.n)

    run.begin("sweeping", finding)
    # No module's relative error is amplified, so they share the aim, and the chance of a miss.
    share, confidence = aim / len(races), 1 - (1 - run.goal.confidence) / len(races)
    with compiling(run):
        for unit, routes in races.items():
            part, proofs, estimates = _routes(run, modules, unit, q, p, confidence, aim > 0)
            routes += proofs
            if polish:
                _race(routes, share * _POLISH, partial(_fixed, _POLISH_SECONDS))
            routes += estimates
            _race(routes, share, _patience(part, share))
    found = finding()
    run.begin("sweeping", lambda: found)
    run.prove(*found.bounds)
    return found.rel_error <= aim and not math.isnan(found.figure.value)


def bracket(
    run: RunState, modules: Decomposition, q: Floats, p: Floats, aim: float
) -> tuple[Decomposition, Decomposition] | None:
    """Two solved systems: one down only if this is, and one down whenever this is.

    Their unreliabilities are within the relative `aim`, if that is cheap. None if there are none.
    """
    from isoweight.exact.networks.subsets import Subsets
    from isoweight.exact.sweeps.beam import DOWN, DROPPED

    modules = modules.in_parts()
    lower: dict[int, Solution] = {}
    upper: dict[int, Solution] = {}
    with compiling(run):
        for unit, module in modules.unsolved().items():
            _, proofs, _ = _routes(run, modules, unit, q, p, run.goal.confidence, sampling=True)
            sweeper, seconds = modules.sweepers[unit], math.inf
            if isinstance(module, Network):
                seconds = Subsets(module).seconds * len(module.units)
            if sweeper:
                _race(proofs[:1], aim, partial(_fixed, min(seconds, _BRACKET_SECONDS / 4)))
            close = sweeper and _best(proofs[:1]).rel_error <= aim
            if isinstance(module, Network) and not close and seconds <= _BRACKET_SECONDS:
                lower[unit] = upper[unit] = Subsets(module)
            elif sweeper and sweeper.last.gap < sweeper.last.low:
                lower[unit] = sweeper.last.diagram(DOWN)
                upper[unit] = sweeper.last.diagram(DOWN, DROPPED)
            else:
                return None
    below = modules.with_solutions(lower)
    same = all(lower[unit] is upper[unit] for unit in lower)
    return below, below if same else modules.with_solutions(upper)


def _fixed(seconds: float, _: Finding) -> float:
    return seconds


def _race(routes: Sequence[Route], aim: float, patience: Callable[[Finding], float]) -> None:
    while routes and (found := _best(routes)).rel_error > aim:
        price, first = min((route.price(aim), i) for i, route in enumerate(routes))
        if price >= patience(found):
            return
        routes[first].step(aim)


def _routes(
    run: RunState,
    modules: Decomposition,
    unit: int,
    q: Floats,
    p: Floats,
    confidence: float,
    sampling: bool,
) -> tuple[Part, list[Route], list[Route]]:
    """A module's routes that prove, and those that sample."""
    from isoweight.core.batch import derive_seed
    from isoweight.estimators.narrowing import Contracting, GapSampling, Part, Recurrence, Sweeping

    module = modules.unsolved()[unit]
    odds = modules.odds(module.units, q, p, run.tick)
    part = Part(run, module, odds, confidence, derive_seed(run.goal.seed, "module", unit))
    proofs: list[Route] = []
    estimates: list[Route] = []
    most = 16 * _most_states(module, "auto") if sampling else _most_states(module, "exact")
    if sweeper := _sweeper(modules, unit, module, odds, most, run.tick):
        sweeping = Sweeping(part, sweeper, most)
        proofs, estimates = [sweeping], [GapSampling(sweeping)]
    if isinstance(module, Network):
        proofs.append(Recurrence(part, module))
        estimates.append(Contracting(part, module))
    return part, proofs, estimates if sampling else []


def _patience(part: Part, aim: float) -> Callable[[Finding], float]:
    """The price of sampling the module instead."""
    module = part.module
    gates = 20 * len(module.links) if isinstance(module, Network) else len(module.circuit.gates)
    each = 1e-9 * (5 + 0.02 * (gates + len(module.units)))

    def price(found: Finding) -> float:
        return 0.6 + each * 9 / aim / aim * _masks_a_hit(found) if aim else math.inf

    return price


def _masks_a_hit(found: Finding) -> float:
    return 1 / max(found.unreliability, 1 / _MASKS_A_HIT)


def _best(routes: Sequence[Route]) -> Finding:
    """The narrowest finding, within the bounds of them all."""
    findings = [route.finding for route in routes] or [Finding("none")]
    bounds = max(x.bounds[0] for x in findings), min(x.bounds[1] for x in findings)
    exact = next((x for x in findings if x.exact), None)
    own = min(findings, key=lambda x: x.interval[1] - x.interval[0])
    return exact or own.confined(bounds)


def _complete_sweeps(
    modules: Decomposition,
    q: Floats,
    p: Floats,
    seconds: float,
    method: str,
    tick: Tick,
    insist: bool,
) -> None:
    """Widen each hard module's sweep while one takes at most so long. If it ends whole, keep it.

    Unless told to `insist`, a large sweep stops once it is exact at these probabilities.
    """

    def solve(unit: int, module: Module | Network, known: Solution | None) -> Solution | None:
        from isoweight.exact.sweeps.beam import DOWN

        most = _most_states(module, method)
        sweeper = _sweeper(
            modules, unit, module, modules.odds(module.units, q, p, tick), most, tick
        )
        if sweeper is None:
            return None
        most = min(most, known.cost // 16) if known else most
        while not sweeper.last.complete:
            cheap = sweeper.next_seconds <= seconds or sweeper.width < _FREE_WIDTH
            enough = sweeper.last.exact and sweeper.last.states > _MANY_STATES and not insist
            if enough or not cheap or sweeper.next_states > 2 * most:
                return None
            sweeper.widen(tick)
        return sweeper.last.diagram(DOWN) if sweeper.last.states <= most else None

    modules.improve(solve)


def _sweeper(
    modules: Decomposition,
    unit: int,
    module: Module | Network,
    odds: Floats,
    most_states: float,
    tick: Tick,
) -> Sweeper | None:
    """A module's order is chosen once, and its sweeps are kept for as long as its odds stay."""
    from isoweight.exact.sweeps.sweeper import Sweeper

    if unit not in modules.sweepers:
        for best in Sweeper.trials(module, odds, most_states, tick):
            modules.sweepers[unit] = best  # so that it is kept if the time runs out
        modules.sweepers.setdefault(unit, None)
    elif (old := modules.sweepers[unit]) and not np.array_equal(old.odds, odds):
        modules.sweepers[unit] = Sweeper(old.sweep, odds, tick)
    return modules.sweepers[unit]


def _most_states(module: Module | Network, method: str) -> float:
    """Of a sweep that is kept as a solution. A very long module gets more, in proportion."""
    return 2 * DIAGRAM_NODES[method] * max(1, len(module.units) / 4096 * (method == "auto"))


@contextmanager
def _attempt(run: RunState, method: str, activity: str) -> Iterator[Tick]:
    """Exact work, which is dropped when it has had its share of the time."""
    run.begin(activity)
    deadline = run.seconds_spent + run.exact_seconds(method)

    def tick() -> None:
        run.tick()
        if run.seconds_spent >= deadline:
            raise Halt(Stop.MAX_SECONDS)

    with compiling(run), suppress(Halt):
        yield tick


@contextmanager
def compiling(run: RunState) -> Iterator[None]:
    """Stop the run's clock while any kernel is compiled."""
    from isoweight.engine.language import while_compiling

    token = while_compiling.set(lambda: run.setting_up("compiling kernels"))
    try:
        yield
    finally:
        while_compiling.reset(token)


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

    def carry_out(self, method: str, on_device: bool) -> None:
        if on_device and method in ("exact", "biased", "crude", "splitting"):
            raise InputError(
                f"{argument('method', method)} runs on the CPU alone: leave out "
                f"{argument('source')}"
            )
        if on_device:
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
            aim = 3 * math.sqrt(_masks_a_hit(run.finding()) / goal.samples)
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
            self._survives = prove_survival(circuit, self.survives, _QUICK_PROOF, tick).survives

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
