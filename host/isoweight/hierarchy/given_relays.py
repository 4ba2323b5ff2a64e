"""The exact risk of a hierarchy, given the states of the relays in its loose meshes."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats
from isoweight.hierarchy.plan import PacketPlan
from isoweight.hierarchy.polynomials import Counting
from isoweight.hierarchy.shared_parents import LooseMesh

_CELLS_KEPT = 1 << 23


class GivenRelays:
    """States that reach as many copies of each part have the same risk, which is found once.

    `chances` has the probabilities of each relay's states. `tick` raises to give up.
    """

    def __init__(
        self, plan: PacketPlan, needs: int, hours: float, tick: Callable[[], None]
    ) -> None:
        self._plan, self._tick = plan, tick
        self._counting = Counting.towards(needs, plan.parts[plan.root].leaves)
        self._kinds = plan.chances([hours])
        self.chances = [self._kinds[relay.kind][:, 0] for relay in plan.relays]
        self._values: dict[int, Floats] = {}
        for number, part in enumerate(plan.parts):
            if number not in plan.unsettled and not isinstance(part, LooseMesh):
                self._values[number] = part.evaluate(self._kinds, self._values, self._counting)
        self._known: dict[bytes, float] = {}
        self._kept = lru_cache(_CELLS_KEPT // (self._counting.cap + 1))(self._multiplied)

    @property
    def solutions(self) -> int:
        """How many different cases have been solved."""
        return len(self._known)

    def risks(self, states: NDArray[np.int8]) -> Floats:
        """For each case, given the state of each [relay, case]."""
        reached = [mesh.reached(states) for mesh in self._plan.loose.values()]
        cases = np.ascontiguousarray(np.vstack(reached).T)
        return np.fromiter(map(self._risk, cases), float, len(cases))

    def _risk(self, copies: NDArray[np.int32]) -> float:
        key = copies.tobytes()
        if key not in self._known:
            self._tick()
            self._known[key] = self._solve(copies.tolist())
        return self._known[key]

    def _solve(self, copies: list[int]) -> float:
        values, counting, start = self._values, self._counting, 0
        for number in sorted(self._plan.unsettled):
            part = self._plan.parts[number]
            if isinstance(part, LooseMesh):
                own = tuple(copies[start : start + len(part.parts)])
                start += len(own)
                sizes = (self._plan.parts[x].leaves for x in part.parts)
                lost = part.leaves - sum(map(int.__mul__, sizes, own))
                product = self._product(tuple(part.parts), own)
                values[number] = counting.shift(product, lost=lost, reached=0)
            else:
                values[number] = part.evaluate(self._kinds, values, counting)
        return float(counting.odds(values[self._plan.root])[0][0])

    def _product(self, parts: tuple[int, ...], copies: tuple[int, ...]) -> Floats:
        settled = self._plan.unsettled.isdisjoint(parts)
        return (self._kept if settled else self._multiplied)(parts, copies)

    def _multiplied(self, parts: tuple[int, ...], copies: tuple[int, ...]) -> Floats:
        """By halves: a case loses few parts, so most halves are as in some case before it."""
        if not any(copies):
            return np.ones((1, 1))
        if len(parts) == 1:
            return self._counting.product([(self._values[parts[0]], copies[0])])
        halves = (slice(len(parts) // 2), slice(len(parts) // 2, None))
        return self._counting.multiply(*(self._product(parts[x], copies[x]) for x in halves))
