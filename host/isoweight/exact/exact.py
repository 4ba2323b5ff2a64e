"""Solves a system module by module, as far as that can be done exactly."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from isoweight.core.problem import Problem
from isoweight.core.strata import Floats, Strata
from isoweight.exact.algebra import (
    LEAST_COST,
    PROBABILITY,
    Algebra,
    Pair,
    Solution,
    Tick,
    Values,
    carry_on,
)
from isoweight.exact.by_failures import split_by_failures
from isoweight.exact.conditioning import Conditioned
from isoweight.exact.modules import Module, decompose
from isoweight.exact.networks.network import Network
from isoweight_models.logic.circuit import FALSE, Builder, Circuit, failed, invert
from isoweight_models.logic.rewriting import restrict

if TYPE_CHECKING:
    from isoweight.exact.sweeps.sweeper import Sweeper

_CHEAP = 1 << 12
_MOST_CELLS = 1 << 23
_NOTHING = Module(Circuit(0, (), FALSE), ())

Solve = Callable[[int, Module | Network, Solution | None], Solution | None]
"""Tries to solve a module, given its unit, itself, and any costly solution that it has."""


class Decomposition:
    """A circuit's modules, and the exact solution of each that has one.

    Solutions don't depend on the probabilities, so one of these serves any number of them.
    `modules` are the circuit's, if they have been found in another way.
    """

    def __init__(
        self,
        circuit: Circuit,
        tick: Tick = carry_on,
        modules: Sequence[Module | Network] | None = None,
    ) -> None:
        self._n = circuit.inputs
        self._modules = list(modules or decompose(circuit, tick))
        self._solutions: list[Solution | None] = [
            None if isinstance(m, Network) else Conditioned.of(m.circuit) for m in self._modules
        ]
        self.sweepers: dict[int, Sweeper | None] = {}
        """By unit, how far each unsolved module has been swept."""
        self._merged: Decomposition | None = None

    @property
    def has_networks(self) -> bool:
        return any(isinstance(module, Network) for module in self._modules)

    @property
    def solved(self) -> bool:
        return None not in self._solutions

    @property
    def uses_diagrams(self) -> bool:
        return any(s and not isinstance(s, Conditioned) for s in self._solutions)

    @property
    def top(self) -> int:
        """The unit that is true when the system is down."""
        return self._n + len(self._modules) - 1

    def solved_modules(self) -> list[tuple[int, tuple[int, ...], Solution]]:
        """From the bottom up: each one's unit, the units that it reads, and its solution."""
        numbered = enumerate(zip(self._modules, self._solutions, strict=True), self._n)
        return [(unit, module.units, known) for unit, (module, known) in numbered if known]

    def unsolved(self) -> dict[int, Module | Network]:
        """By unit, from the bottom up."""
        numbered = enumerate(zip(self._modules, self._solutions, strict=True), self._n)
        return {unit: module for unit, (module, known) in numbered if not known}

    def hard_modules(self) -> dict[int, Module | Network]:
        """Those that are unsolved, or that a diagram might solve far more cheaply."""
        costly = {
            unit: self._modules[unit - self._n]
            for unit, _, known in self.solved_modules()
            if isinstance(known, Conditioned) and known.cost > _CHEAP and known.circuit.gates[1:]
        }
        return dict(sorted({**costly, **self.unsolved()}.items()))

    def improve(self, solve: Solve) -> None:
        """Try each hard module, but for those above a circuit that stays unsolved."""
        hard, blocked = self.hard_modules(), set[int]()
        for unit, module in enumerate(self._modules, self._n):
            if blocked.intersection(module.units):
                blocked.add(unit)
            elif unit in hard:
                known = self._solutions[unit - self._n]
                if solution := solve(unit, module, known):
                    self._solutions[unit - self._n], self._merged = solution, None
                    self.sweepers.pop(unit, None)
                elif known is None and not isinstance(module, Network):
                    blocked.add(unit)

    def build_diagrams(self, nodes: int, tick: Tick, most_gates: float = np.inf) -> None:
        """Try a decision diagram of up to `nodes` nodes on each circuit that needs one."""

        def solve(_: int, module: Module | Network, known: Solution | None) -> Solution | None:
            if isinstance(module, Network) or len(module.circuit.gates) > most_gates:
                return None
            from isoweight.exact.building import build_diagram

            budget = min(nodes, known.cost // 16) if known else nodes
            return build_diagram(module.circuit, budget, tick)

        self.improve(solve)

    def with_solutions(self, solutions: Mapping[int, Solution]) -> Decomposition:
        """A copy in which these units are solved so."""
        other = copy.copy(self)
        other._solutions = [solutions.get(u, x) for u, x in enumerate(self._solutions, self._n)]
        other.sweepers, other._merged = {}, None
        return other

    def in_parts(self) -> Decomposition:
        """The same system, with no unsolved module above another, and rising with each of them.

        Networks are like that already. Anything else unsolved is merged into the top module.
        """
        unsolved, above = self.unsolved(), self._above_unsolved()
        nested = any(u in above for module in unsolved.values() for u in module.units)
        networks = all(isinstance(module, Network) for module in unsolved.values())
        if len(above) == 1 or (networks and not nested):
            return self
        if self._merged is None:
            leaves = self._leaves(above)
            whole = Module(self._assemble(above, leaves, set()), tuple(leaves))
            self._merged = merged = self.with_solutions(
                dict.fromkeys(above, Conditioned(_NOTHING.circuit, (), 0))
            )
            numbered = enumerate(self._modules, self._n)
            merged._modules = [_NOTHING if unit in above else module for unit, module in numbered]
            merged._modules[-1], merged._solutions[-1] = whole, None
        return self._merged

    def odds(self, units: Sequence[int], q: Floats, p: Floats, tick: Tick) -> Floats:
        """[one of these units, 0 for true and 1 for false]. An unsolved one is given evens."""
        pairs: dict[int, Pair] = dict(enumerate(zip(q[:, None], p[:, None], strict=True)))
        for unit in range(self._n, max(units) + 1):
            solution, inner = self._solutions[unit - self._n], self._modules[unit - self._n].units
            pairs[unit] = np.array([0.5]), np.array([0.5])
            if solution:
                pairs[unit] = solution.evaluate([pairs[u] for u in inner], PROBABILITY, tick)
        return np.array([pairs[u] for u in units]).reshape(-1, 2).clip(0, 1)

    def _above_unsolved(self) -> dict[int, Module | Network]:
        """The unsolved modules and all that depend on them."""
        found: dict[int, Module | Network] = {}
        for unit, module in enumerate(self._modules, self._n):
            if not self._solutions[unit - self._n] or any(u in found for u in module.units):
                found[unit] = module
        return found

    @staticmethod
    def _leaves(modules: Mapping[int, Module | Network]) -> list[int]:
        return [u for module in modules.values() for u in module.units if u not in modules]

    @staticmethod
    def _assemble(
        modules: Mapping[int, Module | Network], leaves: Sequence[int], flipped: set[int]
    ) -> Circuit:
        builder = Builder(len(leaves))
        literal = {unit: failed(i) ^ (i in flipped) for i, unit in enumerate(leaves)}
        top = FALSE
        for unit, module in modules.items():
            top = literal[unit] = builder.embed(module.circuit, [literal[u] for u in module.units])
        return builder.build(top)

    def unreliability(self, q: Floats, p: Floats | None = None, tick: Tick = carry_on) -> Floats:
        """For each column of `q`, whose rows are the components. The system must be `solved`.

        Here and below, `p` is 1 − q at full precision.
        """
        up = 1 - q if p is None else p
        return self.values([2 * self.top], q, up, PROBABILITY, tick)[0].clip(0, 1)

    def fewest_fatal(self) -> float:
        """The fewest failures that can bring a `solved` system down; infinite if none can."""
        return float(self.output(np.ones((self._n, 1)), np.zeros((self._n, 1)), LEAST_COST)[0])

    def fewest_working(self) -> float:
        """The fewest working components that keep a `solved` system up; infinite if none do."""
        costs = np.zeros((self._n, 1)), np.ones((self._n, 1))
        return float(self.output(*costs, LEAST_COST, works=True)[0])

    def contributions(
        self, strata: Strata, unreliability: float, deep: bool = False, tick: Tick = carry_on
    ) -> Floats | None:
        """P(down with exactly k failures) for k = 0…n, or None if that would take too long.

        Each has its full precision. They go as far as is cheap, or with `deep` as far as a second
        or so allows, and at least until the rest is below 1e-16 of the total. The rest are NaN.
        """
        return split_by_failures(self.solved_modules(), strata, unreliability, deep, tick)

    def remainder(self, q: Sequence[float], p: Sequence[float] | None = None) -> Problem:
        """A problem with the same answer, in which each solved module is a single component."""
        return self.outline(q, p)[0]

    def outline(
        self, q: Sequence[float], p: Sequence[float] | None = None
    ) -> tuple[Problem, list[int]]:
        """The `remainder`, and the side that each of its inputs stands for."""
        column = np.array(q)[:, None]
        pairs = self.pairs(column, 1 - column if p is None else np.array(p)[:, None], PROBABILITY)
        unsolved = self._above_unsolved()
        leaves = {u: pairs[u] for u in self._leaves(unsolved)}

        def assemble(flipped: set[int]) -> Circuit:
            return self._assemble(unsolved, list(leaves), flipped)

        # Call "failed" the side of a module that does harm, or else the side that is rare.
        flipped = set()
        harmful = assemble(set()).harmful
        for i, (true, false) in enumerate(leaves.values()):
            on, off = failed(i) in harmful, invert(failed(i)) in harmful
            if false[0] < true[0] if on == off else off:
                flipped.add(i)
        sides = [2 * unit + (i in flipped) for i, unit in enumerate(leaves)]
        down, up = (
            tuple(min(1.0, float(pairs[side >> 1][side & 1 ^ other][0])) for side in sides)
            for other in (0, 1)
        )
        return Problem(assemble(flipped), down, up), sides

    def pairs(
        self, down: Values, up: Values, algebra: Algebra, tick: Tick = carry_on
    ) -> dict[int, Pair]:
        """The odds pair of each component, and of each module that is solved all the way down."""
        pairs = dict(enumerate(zip(down, up, strict=True)))
        for unit, inner, solution in self.solved_modules():
            if all(u in pairs for u in inner):
                pairs[unit] = solution.evaluate([pairs[u] for u in inner], algebra, tick)
        return pairs

    def values(
        self,
        sides: Sequence[int],
        down: Values,
        up: Values,
        algebra: Algebra,
        tick: Tick = carry_on,
    ) -> Values:
        """[side, column] for solved sides. A side is twice a unit, plus one if it is false."""
        found = np.empty((len(sides), down.shape[1]), down.dtype)
        step = max(1, _MOST_CELLS // max(1, self._cost()))
        for start in range(0, down.shape[1], step):
            some = slice(start, start + step)
            pairs = self.pairs(down[:, some], up[:, some], algebra, tick)
            for row, side in zip(found, sides, strict=True):
                row[some] = pairs[side >> 1][side & 1]
        return found

    def output(self, down: Values, up: Values, algebra: Algebra, works: bool = False) -> Values:
        """For each column, the value of a `solved` system's being down, or else of its working."""
        return self.values([2 * self.top + works], down, up, algebra)[0]

    def roundings(self) -> int:
        """No term of a `solved` system's probability is rounded more often than this."""
        count = self._n  # each 1 − q
        for _, inner, solution in self.solved_modules():
            count += 2 * len(inner)
            if isinstance(solution, Conditioned):
                count += sum(2 * len(g.operands) + g.threshold for g in solution.circuit.gates)
        return count

    def _cost(self) -> int:
        """About how many values one case holds at once."""
        return sum(
            min(s.cost, 8 * s.circuit.nodes << len(s.shared))
            if isinstance(s, Conditioned)
            else s.cost
            for s in self._solutions
            if s
        )


def without_certainties(problem: Problem) -> Circuit:
    """The circuit with components that never fail, or have surely failed, made constants."""
    known = {
        i: not p
        for i, (q, p) in enumerate(zip(problem.q, problem.p, strict=True))
        if not q or not p
    }
    return restrict(problem.circuit, known) if known else problem.circuit
