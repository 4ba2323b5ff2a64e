"""The bits that enter the delay generator's register, worked out ahead from the gaps between ones.

Under the rotation rule the bits that pass through the register spell the necklaces of weight k
(least rotations, each cut to one period) in a fixed order. A necklace takes up to n clocks to
spell, so its successor can be found at leisure, and no rotation test lies in a one-clock loop.

A necklace is held as the places of its ones; its last cell is always 1. Gap i is the number of
zeros before one number i, and a least rotation is one whose gaps are the greatest. The order is a
depth-first walk of a tree whose root has all its zeros in gap 0:

- A child has one zero moved from gap 0 to a gap i, with only empty gaps between. The walk takes
  the highest i that gives a necklace.
- With no child, gap 1 is emptied into gap 0, and the first later gap with a zero hands one to the
  gap before it. If there is no such gap, the walk returns to the root.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from math import gcd

from amaranth import C, Cat, Module, Mux, Signal, Value

from isoweight_hdl.parts.pipeline import delayed, register, select

_LEVELS = ("next", "compare", "gap", "child", "adjust", "rotation", "move")
"""The successor's levels of logic, in the order in which they get a register."""
_SPELLING_CLOCKS = 2


def _first_place(n: int) -> int:
    """Skip most of the first root, unless that lands where a shorter necklace might end."""
    lead_in = len(_LEVELS) + 1
    return n - lead_in if n > 2 * lead_in else 0


def walk_latency(n: int) -> int:
    return n - _first_place(n) + _SPELLING_CLOCKS


class NecklaceWalk:
    """For 2 ≤ k ≤ n − 2. Its first bit, due `latency` clocks after `loading`, ends the root."""

    def __init__(self, *, n: int, k: int, weights: Iterable[int] = ()) -> None:
        self._n, self._k = n, k
        divisors = {gcd(n, weight) for weight in (k, *weights)}
        common = max(divisors)
        self._repeats = [c for c in range(2, common + 1) if any(x % c == 0 for x in divisors)]
        # The successor must settle while the shortest necklace is spelt.
        self._registered = _LEVELS[: n // common - 1]
        self._first_place = _first_place(n)
        self.latency = walk_latency(n)

    def build(self, m: Module, loading: Value) -> tuple[Value, Value]:
        """The bit that enters the register in each clock, and the end-of-period flag."""
        n, k = self._n, self._k
        self._m = self._levels_module(m)
        self._roots = [self._root(i) for i in range(k - 1)]
        ones = [Signal(range(n), name=f"one_{i}", reset_less=True) for i in range(k - 1)]
        places = [*ones, C(n - 1)]
        gaps = [ones[0]] + [
            self._level("gap", (places[i] + ~places[i - 1])[: len(ones[0])]) for i in range(1, k)
        ]
        following, returns = self._successor(places, gaps)

        place = Signal(range(n), reset_less=True)
        end = Signal(reset_less=True)
        at_root = Signal(reset_less=True)

        def nearly_spelt(length: int) -> Value:
            """place == length − 2, decided a clock early."""
            soon = select(end, length == 2, place == length - 3)
            return register(m, select(loading, self._first_place == length - 2, soon), "nearly")

        closing = nearly_spelt(n)
        early = [nearly_spelt(n // count) & self._repeating(gaps, count) for count in self._repeats]
        counted = select(end, 0, (place + 1)[: len(place)])
        m.d.sync += [
            end.eq(Cat(closing, *early).any() & ~loading),
            place.eq(select(loading, self._first_place, counted)),
            at_root.eq(loading | select(end, returns, at_root)),
        ]
        for i, one in enumerate(ones):
            m.d.sync += one.eq(select(loading, self._roots[i], select(end, following[i], one)))

        matches = register(m, Cat(end, *(place == one for one in ones)), "matches")
        last = delayed(m, at_root & closing, _SPELLING_CLOCKS, "last")
        return register(m, matches.any(), "entering"), last

    def _levels_module(self, m: Module) -> Module:
        return m

    def _root(self, i: int) -> Value | int:
        """The place of one number i in the root."""
        return self._n - self._k + i

    def _filled(self, gaps: Sequence[Value]) -> Value:
        return Cat(gap.any() for gap in gaps)

    def _level(self, level: str, value: Value) -> Value:
        """Ends a level of logic. Its inputs stand still, so paths need not be equally long."""
        if level in self._registered:
            return register(self._m, value, level)
        wire = Signal(len(value), name=level)
        self._m.d.comb += wire.eq(value)
        return wire

    def _repeating(self, gaps: Sequence[Value], count: int) -> Value:
        """Whether the necklace is one word written `count` times."""
        pairs = zip(gaps, gaps[self._k // count :], strict=False)
        return self._level("compare", self._level("adjust", Cat(a == b for a, b in pairs)).all())

    def _successor(
        self, places: Sequence[Value], gaps: Sequence[Value]
    ) -> tuple[list[Value], Value]:
        """The next necklace's places, and whether it is the root."""
        width = len(gaps[0])
        filled = self._level("adjust", self._filled(gaps))
        lower = [self._level("adjust", (place - 1)[:width]) for place in places]
        children = self._children(gaps, filled, lower[0])
        childless = ~children.any()
        returns = self._level("move", childless & ~filled[2:].any())

        following = []
        for i, place in enumerate(places[:-1]):
            if i == 0:
                moved = Mux(self._level("move", childless), lower[1], lower[0])
            else:
                falls = self._level("move", children[i:].any())
                rises = self._level("move", childless & filled[i + 1] & ~filled[2 : i + 1].any())
                higher = self._level("adjust", (place + 1)[:width])
                moved = Mux(falls, lower[i], Mux(rises, higher, place))
            following.append(self._level("next", select(returns, self._roots[i], moved)))
        return following, returns

    def _child_gaps(self, gaps: Sequence[Value], shrunk: Value) -> dict[str, Value]:
        """Each gap that a child can have, by name."""
        values = {"shrunk": shrunk, "empty": C(0)}
        for i in range(1, self._k):
            values[f"gap {i}"] = gaps[i]
            values[f"grown {i}"] = self._level("adjust", (gaps[i] + 1)[: len(shrunk)])
        return values

    def _child(self, i: int) -> list[str]:
        """The names of the gaps, once a zero has moved from gap 0 to gap i."""
        later = [f"gap {j}" for j in range(i + 1, self._k)]
        return ["shrunk", *["empty"] * (i - 1), f"grown {i}", *later]

    def _children(self, gaps: Sequence[Value], filled: Value, shrunk: Value) -> Value:
        """Bit i − 1 tells whether moving a zero from gap 0 to gap i gives a child."""
        k, values = self._k, self._child_gaps(gaps, shrunk)

        @cache
        def compare(a: str, b: str) -> Value:
            return self._level("compare", Cat(values[a] > values[b], values[a] == values[b]))

        children = []
        for i in range(1, k):
            child = self._child(i)
            unbeaten = []
            # No rotation that begins with an empty gap can win, and as the gaps' sum is fixed,
            # the last pair never decides.
            for turn in range(i, k):
                holds: Value = C(1)
                for j in reversed(range(k - 1)):
                    greater, equal = compare(child[j], child[(j + turn) % k])
                    holds = greater | equal & holds
                unbeaten.append(self._level("rotation", holds))
            children.append(Cat(unbeaten).all() & ~filled[1:i].any())
        return self._level("child", Cat(children))
