"""Populations of fatal masks, carried down through one set of probabilities after another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from isoweight.analyses import kernels
from isoweight.analyses.replicates import USABLE, replicate
from isoweight.analyses.solver import Solver
from isoweight.batch import Generator, Ladder
from isoweight.engine.lanes import LANES, Planes, planes
from isoweight.engine.population import Population, rung
from isoweight.engine.program import Program, compile_circuit
from isoweight.engine.warm_up import warm_up
from isoweight.estimators.families import Prospector, log_chance
from isoweight.estimators.ladder import Surveyor
from isoweight.problem import Problem
from isoweight.strata import Floats
from isoweight.structure.survival import prove_survival
from isoweight_models.circuit import Circuit, failed, working
from isoweight_models.rewriting import monotone_envelope

_PROOF = 300_000
_SURVIVAL = 0.4
_MOST_RELATIVE_VARIANCE = 0.1
_MOST_CELLS = 1 << 28
# A cut with this share of a stop's risk must have had a tenth of that share at every stop before.
_MATTERS, _KEPT_IN_VIEW = 1e-4, 0.1
# The top rung shows a cut at a twentieth of its final share, and each rung clones what it keeps.
_CLUMP, _CLUMP_PER_RUNG = 20, 3


class Census(Population):
    """A population that can say which of its masks are truly fatal, and why."""

    @property
    def weight(self) -> float:
        """The probability that each living mask stands for."""
        return math.exp(self.log_share) / max(1, int(np.bitwise_count(self.alive).sum()))

    def fatal(self, program: Program) -> Planes:
        lanes = planes(len(self.masks))
        work = program.workspace()
        kernels.keep_fatal(program.code, work, self.masks, self.alive, lanes, len(self.q))
        self.evaluated += self.size
        return lanes

    def risk(self, lanes: Planes) -> float:
        return self.weight * int(np.bitwise_count(lanes).sum())

    def critical(self, program: Program, lanes: Planes, harmful: NDArray[np.int64]) -> Floats:
        """For each component, P(down, and its repair would end that); then the same for failing."""
        counts, waiting = np.zeros((2, len(self.q))), planes(len(self.q))
        work = program.workspace()
        kernels.count_critical(program.code, work, self.masks, lanes, harmful, waiting, counts)
        self.evaluated += int(np.bitwise_count(self.masks).sum())
        return counts * self.weight

    def members(self, lanes: Planes, block: int) -> NDArray[np.uint8]:
        """A block's masks in these lanes, one a row, with a 0 or a 1 for each component."""
        rows = self.masks[block, : len(self.q)]
        bits = np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")
        return bits.T[np.unpackbits(lanes[block].view(np.uint8), bitorder="little") == 1]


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
        return (_CLUMP + _CLUMP_PER_RUNG * rungs) / (populations * self.ladder.blocks * LANES)


class Descent:
    """Plans routes for one circuit, and follows them."""

    def __init__(self, solver: Solver, circuit: Circuit) -> None:
        self._solver, self.circuit = solver, circuit
        with solver.run.setting_up("compiling kernels"):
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
        return [sorted(cut) for cut in self._prospector(q).cuts(q, self._known)]

    def plan(self, stops: Sequence[Floats]) -> Route:
        """A route through as many of these falling probabilities as one population can serve.

        It ends before a stop whose risk lies in a cut that was all but absent earlier, since a
        population holds only what it set out with. The first stop must be `possible`.
        """
        run, first = self._solver.run, stops[0]
        run.begin("planning the splitting")
        problem = Problem(self.circuit, tuple(first.tolist()))
        ladder = Surveyor(run, problem).course(self._known).ladder
        top = np.array(ladder.start)
        ways = np.cumsum(ladder.steps[:-1])
        route = Route(ladder, ([*(rung(top, first, way) for way in ways), first],))
        if len(stops) > 1:
            route = self._extended(route, stops)
        return self._sized(route)

    def follow(self, route: Route, seed: int) -> Iterator[Census]:
        """One population, as it stands at each stop. It may have died out, and weigh nothing."""
        ladder = route.ladder
        census = Census(self._covering, np.array(ladder.start), ladder.blocks, seed)
        for leg in route.legs:
            for q in leg:
                if census.log_share > -math.inf and (q < census.q).any():
                    census.refill(ladder.moves, ladder.stride)
                    census.lower(q)
            yield census

    def stirred(self, route: Route, seed: int, moves: int) -> Census:
        """A population at the route's end, cloned back to full size and moved apart."""
        *_, census = self.follow(route, seed)
        if census.log_share > -math.inf:
            census.refill(moves, route.ladder.stride)
        return census

    def _prospector(self, q: Floats) -> Prospector:
        return Prospector(Problem(self._envelope, tuple(q.tolist())), self._solver.run.tick)

    def _extended(self, route: Route, stops: Sequence[Floats]) -> Route:
        run, ladder = self._solver.run, route.ladder
        (pilot,) = self.follow(route, next(self._solver.seeds))
        prospector = self._prospector(stops[-1])
        families = prospector.families(prospector.cuts(stops[-1], self._known))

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
            *_, census = self.follow(route, seed)
            return census.log_share, census.evaluated

        replicate(self._solver, trial, USABLE, trials)
        spread = float(USABLE)
        if max(trials) > -math.inf:
            scores = np.exp(np.array(trials) - max(trials))
            spread = float(scores.var(ddof=1) / scores.mean() ** 2)
        wanted = math.ceil(route.ladder.blocks * max(1, spread / _MOST_RELATIVE_VARIANCE))
        blocks = max(1, min(wanted, _MOST_CELLS // (LANES * self.circuit.inputs)))
        return replace(route, ladder=replace(route.ladder, blocks=blocks))


@cache
def _warm_up() -> None:
    warm_up(Generator.SPLITTING)
    program = compile_circuit(Circuit(1, (), failed(0)))
    census = Census(program, np.ones(1), 1, 0)
    census.critical(program, census.fatal(program), np.zeros((2, 1), np.int64))
