"""A diagram that a sweep made. Kernels are then in use anyway, so they evaluate it too.

`Diagram` and `by_failures` do the same in NumPy, so that small models need no compiler.
"""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.engine.planes import inline, kernel
from isoweight.exact.algebra import LEAST_COST, Algebra, Pair, Tick, Values, carry_on
from isoweight.exact.diagram import FALSE_EDGE, Diagram

Indices = NDArray[np.int64]

_STEPS_A_CALL = 1 << 24


class _Arrays(NamedTuple):
    tests: Indices
    starts: Indices
    if_true: Indices
    if_false: Indices


class _Polynomials(NamedTuple):
    """Those of the edges that are still to be read, each in a row of `values`."""

    units: Floats
    """[unit, 0 for true, 1 for false and 2 for their sum, coefficient]"""
    wanted_until: Indices
    row: Indices
    waiting: Indices
    """The edges that have a row. Beyond those, the rows that are free."""
    values: Floats


class SweptDiagram(Diagram):
    def evaluate(self, units: Sequence[Pair], algebra: Algebra, tick: Tick = carry_on) -> Pair:
        if algebra.rough is None or len(units[0][0]) > 1:
            return super().evaluate(units, algebra, tick)
        # Find the cheapest paths in floats, and add up the real costs along those alone.
        rough = np.array([[[algebra.rough(side[0])] for side in pair] for pair in units], float)
        least = self.edge_values([(on, off) for on, off in rough], LEAST_COST, tick)[:, 0]
        totals = []
        for edge in (self.root, self.root ^ 1):
            total = np.array([algebra.always if least[edge] < np.inf else algebra.never], object)
            while edge > FALSE_EDGE:
                unit = self.tests[bisect_right(self.starts, edge >> 1) - 1]
                ways = [int(x[edge >> 1]) ^ edge & 1 for x in (self.if_true, self.if_false)]
                side = int(np.argmin(least[ways] + rough[unit, :, 0]))
                edge, total = ways[side], total + units[unit][side]
            totals.append(total)
        return totals[0], totals[1]

    def edge_values(self, units: Sequence[Pair], algebra: Algebra, tick: Tick) -> Values:
        if units[0][0].dtype != np.float64:
            return super().edge_values(units, algebra, tick)
        odds: Floats = np.array(units)
        edges = np.empty((self.cost, odds.shape[-1]))
        edges[:2] = [[algebra.always], [algebra.never]]
        arrays, level = self._arrays(), 0
        while level < len(self.tests):
            tick()
            level = _evaluate(arrays, odds, edges, algebra.either is np.minimum, level)
        return edges

    def polynomials(
        self, units: Sequence[Pair], roots: list[int], terms: int, tick: Tick
    ) -> Floats:
        """Those of these edges, over the units that are tested."""
        table = np.zeros((len(units), 3, max(len(side) for pair in units for side in pair)))
        for row, (on, off) in zip(table, units, strict=True):
            row[0, : len(on)], row[1, : len(off)] = on, off
        table[:, 2] = table[:, 0] + table[:, 1]
        arrays, wanted_until = self._arrays(), np.full(self.cost, -1)
        wanted_until[roots] = len(self.tests)
        rows = _find_wanted(arrays, wanted_until) + 4
        numbers = np.arange(self.cost), np.arange(rows)
        work = _Polynomials(table, wanted_until, *numbers, np.zeros((rows + 1, terms)))
        work.values[0, 0] = 1
        level, count = 0, 2
        while level < len(self.tests):
            tick()
            level, count = _multiply_out(arrays, work, level, count)
        return work.values[work.row[roots]]

    def _arrays(self) -> _Arrays:
        tests = np.array(self.tests, np.int64)
        return _Arrays(tests, np.array(self.starts), self.if_true, self.if_false)


@kernel
def _evaluate(diagram: _Arrays, odds: Floats, edges: Floats, least: int, level: int) -> int:
    steps = 0
    while level < len(diagram.tests) and steps < _STEPS_A_CALL:
        unit, start, stop = diagram.tests[level], diagram.starts[level], diagram.starts[level + 1]
        for edge in range(2 * start, 2 * stop):
            high, low = (
                diagram.if_true[edge >> 1] ^ edge & 1,
                diagram.if_false[edge >> 1] ^ edge & 1,
            )
            for case in range(edges.shape[1]):
                on, off = odds[unit, 0, case], odds[unit, 1, case]
                true, false = edges[np.uint64(high), case], edges[np.uint64(low), case]
                value = min(true + on, false + off) if least else true * on + false * off
                edges[np.uint64(edge), case] = value
        level, steps = level + 1, steps + (stop - start) * edges.shape[1]
    return level


@kernel
def _find_wanted(diagram: _Arrays, wanted_until: Indices) -> int:
    """Mark each edge with the level of its last reader. Returns the most that are held at once."""
    held = most = 2
    for level in range(len(diagram.tests) - 1, -1, -1):
        made = 0
        for edge in range(2 * diagram.starts[level], 2 * diagram.starts[level + 1]):
            if wanted_until[edge] > level:
                made += 1
                for child in (diagram.if_true[edge >> 1], diagram.if_false[edge >> 1]):
                    held += wanted_until[child ^ edge & 1] < 0
                    wanted_until[child ^ edge & 1] = max(wanted_until[child ^ edge & 1], level)
        most, held = max(most, held), held - made
    return most


@kernel
def _multiply_out(diagram: _Arrays, work: _Polynomials, level: int, count: int) -> tuple[int, int]:
    values, waiting, row, steps = work.values, work.waiting, work.row, 0
    spare = len(values) - 1
    while level < len(diagram.tests) and steps < _STEPS_A_CALL:
        unit, old = diagram.tests[level], count
        length = work.units.shape[2]
        while length > 1 and not work.units[unit, 2, length - 1]:
            length -= 1
        for edge in range(2 * diagram.starts[level], 2 * diagram.starts[level + 1]):
            if work.wanted_until[edge] > level:
                high, low = diagram.if_true[edge >> 1], diagram.if_false[edge >> 1]
                row[edge], waiting[count] = waiting[count], edge
                count += 1
                _clear(values, row[edge])
                _add_product(values, row[edge], row[high ^ edge & 1], work.units[unit, 0], length)
                _add_product(values, row[edge], row[low ^ edge & 1], work.units[unit, 1], length)
        for place in range(old - 1, -1, -1):
            edge = waiting[place]
            if work.wanted_until[edge] > level:
                _clear(values, spare)
                _add_product(values, spare, row[edge], work.units[unit, 2], length)
                for k in range(values.shape[1]):
                    values[np.uint64(row[edge]), k] = values[np.uint64(spare), k]
            else:
                count -= 1
                waiting[place], waiting[count] = waiting[count], row[edge]
        level, steps = level + 1, steps + count * values.shape[1] * length
    return level, count


@inline
def _clear(values: Floats, row: int) -> None:
    for k in range(values.shape[1]):
        values[np.uint64(row), k] = 0.0


@inline
def _add_product(values: Floats, target: int, source: int, factor: Floats, length: int) -> None:
    into, read = values[np.uint64(target)], values[np.uint64(source)]
    for j in range(length):
        coefficient = factor[j]
        for k in range(len(read) - j if coefficient else 0):
            into[np.uint64(j + k)] += coefficient * read[np.uint64(k)]
