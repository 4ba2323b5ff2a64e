"""A binary decision diagram as arrays, however it was made, and its evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from isoweight.exact.algebra import Algebra, Pair, Tick, Values, carry_on

TRUE_EDGE, FALSE_EDGE = 0, 1


@dataclass(frozen=True)
class Diagram:
    """Nodes from the bottom up. An edge is twice a node's number, plus one for its complement.

    Node 0 is the constant true. Nodes `starts[i]` to `starts[i + 1]` test unit `tests[i]`.
    """

    tests: list[int]
    starts: list[int]
    if_true: NDArray[np.int64]
    if_false: NDArray[np.int64]
    root: int

    @property
    def cost(self) -> int:
        return 2 * len(self.if_true)

    def levels(self) -> list[tuple[int, int, int]]:
        """From the bottom up: the unit that is tested, and the range of the nodes that test it."""
        return [(u, *span) for u, span in zip(self.tests, pairwise(self.starts), strict=True)]

    def evaluate(self, units: Sequence[Pair], algebra: Algebra, tick: Tick = carry_on) -> Pair:
        edges = self.edge_values(units, algebra, tick)
        return edges[self.root].copy(), edges[self.root ^ 1].copy()

    def edge_values(self, units: Sequence[Pair], algebra: Algebra, tick: Tick) -> Values:
        """[edge, case]: the value of the function at that edge being true."""
        either, both = algebra.either, algebra.both
        sample = units[0][0]
        edges = np.empty((self.cost, len(sample)), sample.dtype)
        edges[:2] = [[algebra.always], [algebra.never]]
        high, low = self.children
        for level, (unit, start, stop) in enumerate(self.levels()):
            if not level % 64:
                tick()
            true, false = units[unit]
            here = slice(2 * start, 2 * stop)
            parts = edges.take(high[here], axis=0), edges.take(low[here], axis=0)
            either(both(parts[0], true), both(parts[1], false), out=edges[here])
        return edges

    @cached_property
    def children(self) -> NDArray[np.int64]:
        """[0, edge] is where that edge leads if its unit is true, and [1, edge] if it is false."""
        children = np.empty((2, len(self.if_true), 2), np.int64)
        children[0, :, 0], children[1, :, 0] = self.if_true, self.if_false
        children[:, :, 1] = children[:, :, 0] ^ 1
        return children.reshape(2, -1)
