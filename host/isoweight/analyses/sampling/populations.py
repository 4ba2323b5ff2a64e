"""Populations of fatal masks, carried down through one set of probabilities after another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from isoweight.analyses.context import Context
from isoweight.analyses.sampling.replicates import USABLE, replicate
from isoweight.core.batch import Generator, Ladder
from isoweight.core.problem import Problem
from isoweight.core.strata import Floats
from isoweight.engine import criticality
from isoweight.engine.planes import COLUMNS, Planes, planes
from isoweight.engine.population import Population, rung
from isoweight.engine.program import Program, compile_circuit
from isoweight.engine.warm_up import warm_up
from isoweight.estimators.families import CutSearch, log_chance
from isoweight.estimators.ladder import LadderPlanner
from isoweight.exact.survival import prove_survival
from isoweight_models.logic.circuit import Circuit, failed, working
from isoweight_models.logic.rewriting import monotone_envelope

_PROOF = 300_000
_SURVIVAL = 0.4
_MOST_RELATIVE_VARIANCE = 0.1
_MOST_CELLS = 1 << 28
# A cut with this share of a stop's risk must have had a tenth of that share at every stop before.
_MATTERS, _KEPT_IN_VIEW = 1e-4, 0.1
# The top rung shows a cut at a twentieth of its final share, and each rung clones what it keeps.
_CLUMP, _CLUMP_PER_RUNG = 20, 3


class FatalPopulation(Population):
    """A population that can say which of its masks are truly fatal, and why."""

    @property
    def weight(self) -> float:
        """The probability that each living mask stands for."""
        return math.exp(self.log_share) / max(1, int(np.bitwise_count(self.alive).sum()))

    def fatal(self, program: Program) -> Planes:
        columns = planes(len(self.masks))
        work = program.workspace()
        criticality.keep_fatal(program.code, work, self.masks, self.alive, columns, len(self.q))
        self.evaluated += self.size
        return columns

    def risk(self, columns: Planes) -> float:
        return self.weight * int(np.bitwise_count(columns).sum())

    def critical(self, program: Program, columns: Planes, harmful: NDArray[np.int64]) -> Floats:
        """For each component, P(down, and its repair would end that); then the same for failing."""
        counts, waiting = np.zeros((2, len(self.q))), planes(len(self.q))
        work = program.workspace()
        criticality.count_critical(
            program.code, work, self.masks, columns, harmful, waiting, counts
        )
        self.evaluated += int(np.bitwise_count(self.masks).sum())
        return counts * self.weight

    def members(self, columns: Planes, block: int) -> NDArray[np.uint8]:
        """A block's masks in these columns, one a row, with a 0 or a 1 for each component."""
        rows = self.masks[block, : len(self.q)]
        bits = np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")
        return bits.T[np.unpackbits(columns[block].view(np.uint8), bitorder="little") == 1]


@dataclass(frozen=True)
class Route:
    """A ladder down to the first stop, and then the rungs that lead from each stop to the next.

    `legs` has one list of probabilities for each stop, and each list ends with its stop.
    """

    ladder: Ladder
    legs: tuple[Sequence[Floats], ...]

    def resolution(self, populations: int) -> float:
        """The share of the risk that one line of descent, which none of them met, could carry."""
        rungs = sum(map(len, self.legs))
        return (_CLUMP + _CLUMP_PER_RUNG * rungs) / (populations * self.ladder.blocks * COLUMNS)


class Descent:
    """Plans routes for one circuit, and follows them."""

    def __init__(self, context: Context, circuit: Circuit) -> None:
        self._context, self.circuit = context, circuit
        with context.run.setting_up("compiling kernels"):
            _warm_up()
        self._envelope = monotone_envelope(circuit)
        self._covering, self.program = compile_circuit(self._envelope), compile_circuit(circuit)
        smallest = prove_survival(circuit, -1, _PROOF).smallest_cut
        self._known = [] if smallest is None else [smallest]
        sides = [[side(i) for i in range(circuit.inputs)] for side in (failed, working)]
        self.harmful = -np.isin(sides, list(circuit.harmful)).astype(np.int64)

    def possible(self, q: Floats) -> bool:
        """False if the system is proved never to be down."""
        return self._envelope.fails(sum(1 << int(i) for i in np.flatnonzero(q)))

    def cuts(self, q: Floats) -> list[list[int]]:
        """Likely minimal cuts of the monotone envelope: one through each component."""
        return [sorted(cut) for cut in self._cut_search(q).cuts(q, self._known)]

    def plan(self, stops: Sequence[Floats]) -> Route:
        """A route through as many of these falling probabilities as one population can serve.

        It ends before a stop whose risk lies in a cut that was all but absent earlier, since a
        population holds only what it set out with. The first stop must be `possible`.
        """
        run, first = self._context.run, stops[0]
        run.begin("planning the splitting")
        problem = Problem(self.circuit, tuple(first.tolist()))
        ladder = LadderPlanner(run, problem).plan(self._known).ladder
        top = np.array(ladder.start)
        ways = np.cumsum(ladder.steps[:-1])
        route = Route(ladder, ([*(rung(top, first, way) for way in ways), first],))
        if len(stops) > 1:
            route = self._extended(route, stops)
        return self._sized(route)

    def follow(self, route: Route, seed: int) -> Iterator[FatalPopulation]:
        """One population, as it stands at each stop. It may have died out, and weigh nothing."""
        ladder = route.ladder
        population = FatalPopulation(self._covering, np.array(ladder.start), ladder.blocks, seed)
        for leg in route.legs:
            for q in leg:
                if population.log_share > -math.inf and (q < population.q).any():
                    population.refill(ladder.moves, ladder.stride)
                    population.lower(q)
            yield population

    def stirred(self, route: Route, seed: int, moves: int) -> FatalPopulation:
        """A population at the route's end, cloned back to full size and moved apart."""
        *_, population = self.follow(route, seed)
        if population.log_share > -math.inf:
            population.refill(moves, route.ladder.stride)
        return population

    def _cut_search(self, q: Floats) -> CutSearch:
        return CutSearch(Problem(self._envelope, tuple(q.tolist())), self._context.run.tick)

    def _extended(self, route: Route, stops: Sequence[Floats]) -> Route:
        run, ladder = self._context.run, route.ladder
        (pilot,) = self.follow(route, next(self._context.seeds))
        search = self._cut_search(stops[-1])
        families = search.families(search.cuts(stops[-1], self._known))

        def log_shares() -> Floats:
            return np.array([log_chance(family, pilot.q) for family in families]) - pilot.log_share

        legs, least, pace = list(route.legs), log_shares(), 0.1
        for stop in stops[1:]:
            start, leg, way = pilot.q, [], 0.0
            depth = float(np.log(start[stop > 0] / stop[stop > 0]).max(initial=0.0))
            while way < 1 and pilot.log_share > -math.inf:
                run.tick()
                step = min(pace / depth, 1 - way) if depth > 0 else 1.0
                way = 1.0 if way + step > 1 - 1e-9 else way + step
                leg.append(np.minimum(pilot.q, stop if way == 1 else rung(start, stop, way)))
                pilot.refill(ladder.moves, ladder.stride)
                kept = min(max(pilot.lower(leg[-1]), 1e-4), 0.999)
                pace = min(3 * pace, max(1e-4, step * depth * math.log(_SURVIVAL) / math.log(kept)))
            if pilot.log_share == -math.inf:
                break
            now = log_shares()
            if ((now > math.log(_MATTERS)) & (least < now + math.log(_KEPT_IN_VIEW))).any():
                break
            least = np.minimum(least, now)
            legs.append(leg)
        run.samples += pilot.evaluated
        return Route(ladder, tuple(legs))

    def _sized(self, route: Route) -> Route:
        """With populations large enough that their estimates are close to normal."""
        trials: list[float] = []

        def trial(seed: int) -> tuple[float, int]:
            *_, population = self.follow(route, seed)
            return population.log_share, population.evaluated

        replicate(self._context, trial, USABLE, trials)
        spread = float(USABLE)
        if max(trials) > -math.inf:
            scores = np.exp(np.array(trials) - max(trials))
            spread = float(scores.var(ddof=1) / scores.mean() ** 2)
        wanted = math.ceil(route.ladder.blocks * max(1, spread / _MOST_RELATIVE_VARIANCE))
        blocks = max(1, min(wanted, _MOST_CELLS // (COLUMNS * self.circuit.inputs)))
        return replace(route, ladder=replace(route.ladder, blocks=blocks))


@cache
def _warm_up() -> None:
    warm_up(Generator.SPLITTING)
    program = compile_circuit(Circuit(1, (), failed(0)))
    population = FatalPopulation(program, np.ones(1), 1, 0)
    population.critical(program, population.fatal(program), np.zeros((2, 1), np.int64))
