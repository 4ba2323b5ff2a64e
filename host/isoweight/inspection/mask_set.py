"""The fatal masks of a circuit, counted and listed from its decision diagram."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from isoweight.exact.building import build_diagram
from isoweight.exact.diagram import Diagram
from isoweight_models.logic.circuit import TRUE, Circuit

Failures = tuple[int, ...]


class MaskSet:
    """Edges are as in `Diagram`: 0 is true and 1 is false. Level 0 is the top."""

    def __init__(self, inputs: int, diagram: Diagram | bool) -> None:
        tested = [] if isinstance(diagram, bool) else diagram.tests[::-1]
        self.order = [*sorted(set(range(inputs)).difference(tested)), *tested]
        self._level = [inputs]
        self._children = [(0, 0)]
        if isinstance(diagram, bool):
            self.root = 0 if diagram else 1
        else:
            self.root = diagram.root
            self._children = list(
                zip(diagram.if_true.tolist(), diagram.if_false.tolist(), strict=True)
            )
            for height, (start, stop) in enumerate(pairwise(diagram.starts), 1):
                self._level += [inputs - height] * (stop - start)

    @classmethod
    def of(cls, circuit: Circuit, nodes: int, tick: Callable[[], None]) -> MaskSet | None:
        """None if the diagram takes more than so many nodes."""
        if circuit.output <= TRUE:
            return cls(circuit.inputs, circuit.output == TRUE)
        diagram = build_diagram(circuit, nodes, tick)
        return None if diagram is None else cls(circuit.inputs, diagram)

    def branches(self, edge: int) -> tuple[int, int, int]:
        """The level that an edge tests, and where it leads if that component is down, and up."""
        high, low = self._children[edge >> 1]
        return self._level[edge >> 1], high ^ (edge & 1), low ^ (edge & 1)

    def least_costs(self, costs: Sequence[int]) -> list[float]:
        """For each edge, the cheapest failures that make it true, given each component's cost."""
        least = [0, math.inf]
        for level, (high, low) in zip(self._level[1:], self._children[1:], strict=True):
            price = costs[self.order[level]]
            least += [min(price + least[high ^ x], least[low ^ x]) for x in (0, 1)]
        return least

    def count(self) -> int:
        # Each node's count is over all the inputs, so a level that is skipped needs no correction.
        everything = 1 << len(self.order)
        counts = [everything, 0]
        for high, low in self._children[1:]:
            count = (counts[high] + counts[low]) >> 1
            counts += [count, everything - count]
        return counts[self.root]

    def smallest_first(self) -> Iterator[Failures]:
        # Bit k of an edge's entry: k failures, at its node's level and below, can make it true.
        sizes = [1, 0]

        def seen_from(level: int, edge: int) -> int:
            reach, spread, skipped = sizes[edge], 0, self._level[edge >> 1] - level
            while spread < skipped:
                step = min(spread + 1, skipped - spread)
                reach |= reach << step
                spread += step
            return reach

        for level, (high, low) in zip(self._level[1:], self._children[1:], strict=True):
            sizes += [
                seen_from(level + 1, high ^ x) << 1 | seen_from(level + 1, low ^ x) for x in (0, 1)
            ]
        for size in range(len(self.order) + 1):
            pending: list[tuple[int, int, Failures]] = [(0, self.root, ())]
            while pending:
                level, edge, chosen = pending.pop()
                if not seen_from(level, edge) >> (size - len(chosen)) & 1:
                    continue
                if len(chosen) == size:
                    yield tuple(sorted(chosen))
                    continue
                high = low = edge
                if self._level[edge >> 1] == level:
                    high, low = (child ^ (edge & 1) for child in self._children[edge >> 1])
                pending += [
                    (level + 1, low, chosen),
                    (level + 1, high, (*chosen, self.order[level])),
                ]
