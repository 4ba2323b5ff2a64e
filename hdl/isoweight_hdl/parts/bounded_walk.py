"""The necklace walk for a weight that is chosen at run time, up to a greatest one.

It has the registers of the greatest weight. The ones that a lesser weight lacks rest on the last
cell, and their gaps are masked out of every comparison.

Which gaps a rotation pairs up depends on the weight, so rotations are not compared whole. A
sequence is the greatest of its rotations if no tail of it beats its head, and, where a tail ties
with the head, some tail that ties starts at a divisor of its length. Tails pair up the same gaps
whatever the weight.
"""

from collections.abc import Callable, Sequence
from functools import cache

from amaranth import C, Cat, Module, Signal, Value

from isoweight_hdl.parts.necklace_walk import NecklaceWalk


class BoundedWalk(NecklaceWalk):
    """For weights from 1 to `max_k`, which is from 2 to n − 2.

    `weight` is taken in each clock in which `taking` is high, and `build`'s `loading` must follow
    that by a clock. `free` is a module whose clock never stops.
    """

    def __init__(self, free: Module, *, n: int, max_k: int, weight: Value, taking: Value) -> None:
        super().__init__(n=n, k=max_k, weights=range(1, max_k + 1))
        self._free, self._weight, self._taking = free, weight, taking
        self._present = [self.held(lambda k, j=j: k > j, "present") for j in range(max_k)]  # type: ignore[misc]
        self._divides = {
            turn: self.held(lambda k, turn=turn: k > turn and k % turn == 0, "divides")  # type: ignore[misc]
            for turn in range(1, max_k // 2 + 1)
        }

    def held(self, function: Callable[[int], int], name: str) -> Value:
        """A register that holds a function of the weight. A weight too great is the greatest."""
        table = [int(function(min(k, self._k))) for k in range(2 ** len(self._weight))]
        width = max(1, max(table).bit_length())
        columns = (sum((x >> bit & 1) << k for k, x in enumerate(table)) for bit in range(width))
        value = Signal(width, name=name, reset_less=True)
        with self._free.If(self._taking):
            bits = (C(column, len(table)).bit_select(self._weight, 1) for column in columns)
            self._free.d.sync += value.eq(Cat(bits))
        return value

    def _levels_module(self, m: Module) -> Module:
        return self._free

    def _root(self, i: int) -> Value:
        return self.held(lambda k: min(self._n - k + i, self._n - 1), f"root_{i}")

    def _filled(self, gaps: Sequence[Value]) -> Value:
        return Cat(gap.any() & present for gap, present in zip(gaps, self._present, strict=True))

    def _repeating(self, gaps: Sequence[Value], count: int) -> Value:
        cases = []
        for k in range(count, self._k + 1, count):
            same = Cat(gaps[j] == gaps[j + k // count] for j in range(k - k // count))
            chosen = self.held(lambda weight, k=k: weight == k, "chosen")  # type: ignore[misc]
            cases.append(self._level("adjust", same).all() & chosen)
        return self._level("compare", Cat(cases).any())

    def _children(self, gaps: Sequence[Value], filled: Value, shrunk: Value) -> Value:
        most, values = self._k, self._child_gaps(gaps, shrunk)

        @cache
        def compare(tail: str, head: str, place: int) -> Value:
            present = self._present[place]
            greater, equal = values[tail] > values[head], values[tail] == values[head]
            return self._level("compare", Cat(greater & present, equal | ~present))

        children = []
        for i in range(1, most):
            child = self._child(i)
            beats, ties, repeats = [], [], []
            for turn in range(i, most):
                pairs = [compare(child[j], child[j - turn], j) for j in range(turn, most)]
                wins: Value = C(0)
                for greater, equal in reversed(pairs):
                    wins = greater | equal & wins
                tie = Cat(pair[1] for pair in pairs).all()
                beats.append(self._level("rotation", wins))
                ties.append(self._level("rotation", tie & self._present[turn]))
                if turn in self._divides:
                    repeats.append(self._level("rotation", tie & self._divides[turn]))
            greatest = ~Cat(beats).any() & (~Cat(ties).any() | Cat(repeats).any())
            possible = self._level("rotation", ~filled[1:i].any() & self._present[i])
            children.append(greatest & possible)
        return self._level("child", Cat(children))
