"""How strongly each component sways a solved module, or the system."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from isoweight.core.strata import Floats
from isoweight.exact.algebra import PROBABILITY, Pair, Solution
from isoweight.exact.conditioning import Conditioned
from isoweight.exact.exact import Decomposition

_CELLS = 1 << 23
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
    system: Decomposition, q: Floats, units: Sequence[int], tick: Callable[[], None]
) -> Mapping[int, tuple[int, Influence]]:
    """For each component under one of these solved units: which, and how it sways that unit.

    The chain rule carries this down from module to module, so it takes one pass.
    """
    pairs = system.pairs(q[:, None], 1 - q[:, None], PROBABILITY)
    found = {unit: (unit, Influence(1.0, 0.0, 1.0)) for unit in units}
    for unit, inner, solution in reversed(system.solved_modules()):
        if unit in found and inner:
            owner, above = found[unit]
            given, slopes = _sway(solution, [pairs[u] for u in inner], tick)
            ends = given @ np.array(above[:2])
            for u, (if_true, if_false), slope in zip(inner, ends.tolist(), slopes, strict=True):
                found[u] = owner, Influence(if_true, if_false, float(slope * above.slope))
    return {unit: entry for unit, entry in found.items() if unit < len(q)}


def _sway(solution: Solution, units: list[Pair], tick: Callable[[], None]) -> tuple[Floats, Floats]:
    """[unit, its side, the module's side]: one given the other. Side 0 is true. Then the slopes."""
    odds: Floats = np.array(units).reshape(len(units), 2)
    if not isinstance(solution, Conditioned):
        return _sway_diagram(solution, odds)
    given = np.empty((2 * len(units), 2))
    step = max(1, _CELLS // max(solution.cost, len(units)))
    for start in range(0, len(given), step):
        tick()
        cases = np.arange(start, min(start + step, len(given)))
        columns = np.repeat(odds[:, :, None], len(cases), axis=2)
        columns[cases >> 1, :, cases - start] = np.eye(2)[cases & 1]
        true, false = solution.evaluate([(on, off) for on, off in columns], PROBABILITY)
        given[cases, 0], given[cases, 1] = true, false
    return given.reshape(-1, 2, 2), _difference(given[0::2], given[1::2])


def _sway_diagram(diagram: Any, odds: Floats) -> tuple[Floats, Floats]:
    """One pass up for each edge's value, and one down for the chance of coming to it.

    A path either tests a unit or leaps over its level. Both kinds are added up, so nothing is
    subtracted, and a probability that is truly 0 comes out as 0.
    """
    levels = [(u, *span) for u, span in zip(diagram.tests, pairwise(diagram.starts), strict=True)]
    size = len(diagram.if_true)
    children = np.stack([diagram.if_true, diagram.if_false])[:, :, None] ^ np.arange(2)
    children = children.reshape(2, 2 * size)
    value, reach = np.zeros(2 * size), np.zeros(2 * size)
    height = np.zeros(2 * size, np.intp)
    value[0] = reach[diagram.root] = 1.0
    for level, (unit, start, stop) in enumerate(levels, 1):
        edges = slice(2 * start, 2 * stop)
        value[edges], height[edges] = odds[unit] @ value[children[:, edges]], level
    both = np.stack([value, value[np.arange(2 * size) ^ 1]], axis=1)
    given, slopes = np.empty((len(odds), 2, 2)), np.zeros(len(odds))
    given[:] = both[diagram.root]
    landing = np.zeros((len(levels) + 1, 2))
    for level, (unit, start, stop) in reversed(list(enumerate(levels, 1))):
        here, below = reach[2 * start : 2 * stop], children[:, 2 * start : 2 * stop]
        given[unit] = here @ both[below] + landing[:level].sum(axis=0)
        slopes[unit] = here @ _difference(both[below[0]], both[below[1]])
        flow = odds[unit, :, None] * here
        np.add.at(reach, below, flow)
        np.add.at(landing, height[below], flow[:, :, None] * both[below])
    return given, slopes


def _difference(first: Floats, second: Floats) -> Floats:
    """Of two lists of (true, false) pairs, taken on the side that loses fewer digits."""
    sizes, gaps = first + second, first - second
    gap = np.where(sizes[:, 0] <= sizes[:, 1], gaps[:, 0], -gaps[:, 1])
    return np.where(np.abs(gap) > _NOISE * sizes.min(axis=1), gap, 0.0)
