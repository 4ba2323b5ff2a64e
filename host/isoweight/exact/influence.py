"""How strongly each component sways a solved module, or the system."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from isoweight.core.strata import Floats
from isoweight.exact.algebra import PROBABILITY, Pair, Solution, Tick
from isoweight.exact.conditioning import Conditioned, read
from isoweight.exact.diagram import Diagram
from isoweight.exact.exact import Decomposition
from isoweight.exact.votes import sway_gate

# A difference this much smaller than its two terms is rounding, and nothing else.
_NOISE = 2.0**-48


class Influence(NamedTuple):
    """The probability of an event if a unit is true, and if it is false.

    `slope` is their difference, found apart so that it keeps its digits when it is tiny.
    """

    if_true: float
    if_false: float
    slope: float


def influences(
    system: Decomposition, q: Floats, units: Sequence[int], tick: Tick, p: Floats | None = None
) -> Mapping[int, tuple[int, Influence]]:
    """For each component under one of these solved units: which, and how it sways that unit.

    The chain rule carries this down from module to module, so it takes one pass.
    """
    pairs = system.pairs(q[:, None], (1 - q if p is None else p)[:, None], PROBABILITY, tick)
    found = {unit: (unit, Influence(1.0, 0.0, 1.0)) for unit in units}
    for unit, inner, solution in reversed(system.solved_modules()):
        if unit in found and inner:
            owner, above = found[unit]
            below = [pairs[u] for u in inner]
            if isinstance(solution, Conditioned):
                given, slopes = _sway_conditioned(solution, below, tick)
            elif isinstance(solution, Diagram):
                given, slopes = _sway_diagram(solution, np.array(below).reshape(-1, 2), tick)
            else:
                given, slopes = _sway_by_trial(solution, below, tick)
            ends = given @ np.array(above[:2])
            for u, (if_true, if_false), slope in zip(inner, ends.tolist(), slopes, strict=True):
                found[u] = owner, Influence(if_true, if_false, float(slope * above.slope))
    return {unit: entry for unit, entry in found.items() if unit < len(q)}


def _sway_conditioned(module: Conditioned, units: list[Pair], tick: Tick) -> tuple[Floats, Floats]:
    """[unit, its side, the module's side]: one given the other. Side 0 is true. Then the slopes.

    In each state of the shared units the rest is a tree, and the chain rule goes down it.
    """
    circuit, shared = module.circuit, module.shared
    shape, states = (*[2] * len(shared), 1), 1 << len(shared)
    pairs = module.pairs(units, PROBABILITY, tick)

    def in_each_state(literals: Sequence[int]) -> Floats:
        """[literal, its side, state]"""
        sides = [side for x in literals for side in read(pairs, x)]
        full = [np.broadcast_to(side, shape) for side in sides] if shared else sides
        return np.array(full).reshape(-1, 2, states)

    def chances(but: int = -1) -> Floats:
        weights = np.ones(1)
        for unit in shared:
            weights = weights if unit == but else np.outer(units[unit], weights).ravel()
        return weights

    given, slopes = np.empty((len(units), 2, 2)), np.empty(len(units))
    weights = chances()
    # Literals, each with [its side, the module's side, state] and its slope in each state.
    certain = np.repeat(np.eye(2)[None, :, :, None], states, axis=3)
    pending = [(np.array([circuit.output]), certain, np.ones((1, states)))]
    seen = set()
    while pending:
        literals, ends, rises = pending.pop()
        nodes, inverted = literals >> 1, literals & 1 == 1
        ends[inverted], rises[inverted] = ends[inverted, ::-1], -rises[inverted]
        leaves = nodes <= circuit.inputs
        given[nodes[leaves] - 1] = ends[leaves] @ weights
        slopes[nodes[leaves] - 1] = rises[leaves] @ weights
        for j in np.flatnonzero(~leaves):
            if nodes[j] not in seen:  # a gate that is read twice has only shared units below it
                seen.add(nodes[j])
                gate = circuit.gate(nodes[j])
                local, slope = sway_gate(gate, in_each_state(gate.operands), tick)
                chained = np.einsum("iags,gms->iams", local, ends[j])
                pending.append((np.array(gate.operands), chained, slope * rises[j]))
    for axis, unit in enumerate(shared):
        output = in_each_state([circuit.output]).reshape(2, -1, 2, 1 << axis)
        sides, others = output.transpose(2, 1, 3, 0).reshape(2, -1, 2), chances(but=unit)
        given[unit], slopes[unit] = others @ sides, others @ _difference(sides[0], sides[1])
    return given, slopes


def _sway_diagram(diagram: Diagram, odds: Floats, tick: Tick) -> tuple[Floats, Floats]:
    """One pass up for each edge's value, and one down for the chance of coming to it.

    A path either tests a unit or leaps over its level. Both kinds are added up, so nothing is
    subtracted, and a probability that is truly 0 comes out as 0.
    """
    levels, size, children = diagram.levels(), len(diagram.if_true), diagram.children
    value, reach = np.zeros(2 * size), np.zeros(2 * size)
    height = np.zeros(2 * size, np.intp)
    value[0] = reach[diagram.root] = 1.0
    for level, (unit, start, stop) in enumerate(levels, 1):
        edges = slice(2 * start, 2 * stop)
        value[edges], height[edges] = odds[unit] @ value[children[:, edges]], level
    both = np.stack([value, value[np.arange(2 * size) ^ 1]], axis=1)
    given, slopes = np.empty((len(odds), 2, 2)), np.zeros(len(odds))
    given[:] = both[diagram.root]
    # What has leapt, by the height where it lands, and again in blocks, to keep the sums short.
    block = 1 + int(len(levels) ** 0.5)
    landing, coarse = np.zeros((len(levels) + 1, 2)), np.zeros((block + 1, 2))
    for level, (unit, start, stop) in reversed(list(enumerate(levels, 1))):
        if not level % 64:
            tick()
        here, below = reach[2 * start : 2 * stop], children[:, 2 * start : 2 * stop]
        ends, heights = both[below], height[below]
        past = coarse[: level // block].sum(axis=0)
        given[unit] = here @ ends + past + landing[level - level % block : level].sum(axis=0)
        slopes[unit] = here @ _difference(ends[0], ends[1])
        flow = odds[unit, :, None] * here
        np.add.at(reach, below.ravel(), flow.ravel())
        leaps = heights < level - 1
        landed = flow[leaps][:, None] * ends[leaps]
        np.add.at(landing, heights[leaps], landed)
        np.add.at(coarse, heights[leaps] // block, landed)
    return given, slopes


def _sway_by_trial(solution: Solution, units: list[Pair], tick: Tick) -> tuple[Floats, Floats]:
    """Solve again with each unit true. For its being false, subtract if that loses few digits."""

    def solve(unit: int, side: int) -> Floats:
        fixed = np.array([1.0 - side]), np.array([float(side)])
        changed = [*units[:unit], fixed, *units[unit + 1 :]]
        return np.ravel(solution.evaluate(changed, PROBABILITY, tick))

    whole, given = np.ravel(solution.evaluate(units, PROBABILITY, tick)), []
    for unit, (true, false) in enumerate(units):
        if_true = solve(unit, 0)
        rest = whole - true * if_true
        given.append([if_true, rest / false if (rest > whole / 8).all() else solve(unit, 1)])
    ends = np.array(given)
    return ends, _difference(ends[:, 0], ends[:, 1])


def _difference(first: Floats, second: Floats) -> Floats:
    """Of two lists of (true, false) pairs, taken on the side that loses fewer digits."""
    sizes, gaps = first + second, first - second
    gap = np.where(sizes[:, 0] <= sizes[:, 1], gaps[:, 0], -gaps[:, 1])
    return np.where(np.abs(gap) > _NOISE * sizes.min(axis=1), gap, 0.0)
