"""Solves what lies below and above a system's hard part, so that only that part is sampled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isoweight.core.goal import DIAGRAM_NODES
from isoweight.core.problem import Problem
from isoweight.core.strata import Floats
from isoweight.exact.algebra import PROBABILITY, Tick, carry_on
from isoweight.exact.exact import Decomposition
from isoweight.exact.hard_part import HardPart, Piece, hard_part, hard_parts
from isoweight.exact.influence import influences
from isoweight_models.errors import ToolError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import circuit_key


class Line(NamedTuple):
    """The system's unreliability if the hard part is up, and if it is down, for each column."""

    if_up: Floats
    if_down: Floats

    def at(self, down: Floats | float) -> Floats:
        """The system's unreliability, given the hard part's."""
        return self.if_up * (1 - down) + self.if_down * down


class Sway(NamedTuple):
    """For each component, how the system's unreliability changes with its probability.

    The slope is `outside.at(hard part's unreliability)`, plus `factor` times the hard part's own
    slope in its input `through`. A component has one or the other, and `through` is else -1.
    """

    outside: Line
    through: list[int]
    factor: Floats


def smallest_part(circuit: Circuit, tick: Tick = carry_on) -> HardPart | None:
    """What a board is built for. None if the whole is a tree of votes and gates."""
    return hard_part(circuit, lambda module: _solved(module, "auto", tick).solved)


def part_held(circuit: Circuit, n: int, key: bytes) -> HardPart | None:
    """The part that a device of `n` cells was built for. Without a `key`, any of that size."""
    fitting = (part for part in hard_parts(circuit) if part.circuit.inputs == n)
    return next((x for x in fitting if key in (b"", circuit_key(x.circuit.digest))), None)


class Collapse:
    """Arrays of probabilities have a row for each component, and a column for each case."""

    def __init__(self, part: HardPart, tick: Tick = carry_on) -> None:
        self.circuit, self._part, self._tick = part.circuit, part, tick
        self._inputs = [self._solve(x) if x.circuit.gates else None for x in part.inputs]
        self._outside = self._solve(part.outside)

    def problem(self, whole: Problem) -> Problem:
        down, up = self.inputs(np.array(whole.q)[:, None], np.array(whole.p)[:, None])
        return Problem(self.circuit, tuple(down[:, 0].tolist()), tuple(up[:, 0].tolist()))

    def inputs(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The probabilities that each of the hard part's inputs is down, and that it is up."""
        found = np.empty((2, len(self._inputs), q.shape[1]))
        for i, (piece, solved) in enumerate(zip(self._part.inputs, self._inputs, strict=True)):
            own = q[list(piece.components)], p[list(piece.components)]
            for works in (False, True):
                value = solved.output(*own, PROBABILITY, works) if solved else own[works][0]
                found[int(works), i] = value.clip(0, 1)
        return found[0], found[1]

    def line(self, q: Floats, p: Floats) -> Line:
        rows = list(self._part.outside.components)

        def given(down: float) -> Floats:
            last = np.full((1, q.shape[1]), down)
            odds = np.vstack([q[rows], last]), np.vstack([p[rows], 1 - last])
            return self._outside.output(*odds, PROBABILITY).clip(0, 1)

        return Line(given(0.0), given(1.0))

    def sway(self, q: Floats, p: Floats) -> Sway:
        """For one probability a component."""
        outside, through, factor = np.zeros((2, len(q))), [-1] * len(q), np.zeros(len(q))
        rows = list(self._part.outside.components)
        for down, slopes in enumerate(outside):
            odds = np.append(q[rows], down), np.append(p[rows], 1 - down)
            *slopes[rows], above = self._slopes(self._outside, *odds)
        for i, (piece, solved) in enumerate(zip(self._part.inputs, self._inputs, strict=True)):
            own = list(piece.components)
            factor[own] = above * (self._slopes(solved, q[own], p[own]) if solved else 1.0)
            for component in own:
                through[component] = i
        return Sway(Line(*outside), through, factor)

    def _slopes(self, solved: Decomposition, q: Floats, p: Floats) -> Floats:
        found = influences(solved, q, [solved.top], self._tick, p)
        return np.array([found[i][1].slope if i in found else 0.0 for i in range(len(q))])

    def _solve(self, piece: Piece) -> Decomposition:
        if not (solved := _solved(piece.circuit, "exact", self._tick)).solved:
            raise ToolError(
                "the board holds only a part of this model, and the rest has no exact answer: "
                "`isoweight board build` makes a bitstream for all that is hard"
            )
        return solved


def _solved(circuit: Circuit, method: str, tick: Tick) -> Decomposition:
    modules = Decomposition(circuit)
    if not modules.solved:
        modules.build_diagrams(DIAGRAM_NODES[method], tick)
    return modules
