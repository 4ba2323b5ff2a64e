"""The steps by which `auto` finds its way, for `estimate` and the analyses alike.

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

from isoweight.core.goal import DIAGRAM_NODES
from isoweight.core.problem import Problem
from isoweight.core.result import Finding, Stop
from isoweight.core.strata import Floats
from isoweight.estimators.run import Halt, RunState
from isoweight.estimators.solved import combined
from isoweight.exact.algebra import Solution, Tick
from isoweight.exact.exact import Decomposition
from isoweight.exact.modules import Module
from isoweight.exact.networks.network import Network
from isoweight.exact.small_diagram import small_diagram
from isoweight_models.logic.circuit import Circuit
from isoweight_models.systems.system import System

if TYPE_CHECKING:
    from isoweight.estimators.narrowing import Part, Route
    from isoweight.exact.sweeps.sweeper import Sweeper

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
        return 0.6 + each * 9 / aim / aim * masks_a_hit(found) if aim else math.inf

    return price


def masks_a_hit(found: Finding) -> float:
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
