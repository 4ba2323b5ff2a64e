"""Chooses the order of a module's sweep, and widens it step by step."""

from __future__ import annotations

import math
from collections.abc import Iterator

from isoweight.core.strata import Floats
from isoweight.exact.algebra import Tick
from isoweight.exact.modules import Module
from isoweight.exact.networks.network import Network
from isoweight.exact.sweeps.beam import Sweep, Swept

_LEAST_WIDTH = 128
_GROWTH = 4
_VERTEX_ORDERS = 4
_TRIAL_SECONDS, _TRIAL_SECONDS_A_UNIT = 2.0, 2e-5
_MOST_WORDS = 1 << 25
"""Of the states of one level."""


class Sweeper:
    """`last` is the widest sweep so far, at these `odds`: [unit, 0 for true and 1 for false]."""

    def __init__(self, sweep: Sweep, odds: Floats, tick: Tick) -> None:
        self.sweep, self.odds, self.width = sweep, odds, sweep.first_width
        self.last = sweep.run(odds, self.width, tick)
        self._before: Swept | None = None

    @classmethod
    def trials(
        cls, module: Module | Network, odds: Floats, most_states: float, tick: Tick
    ) -> Iterator[Sweeper]:
        """Try the orders at a small width. Yields each that leaves the least gap so far."""
        if _LEAST_WIDTH * len(module.units) > most_states:
            return
        gap, spent = math.inf, 0.0
        for sweep in _sweeps(module, tick):
            cost = sweep.seconds(_LEAST_WIDTH * len(sweep.tests))
            if spent + cost <= max(_TRIAL_SECONDS, _TRIAL_SECONDS_A_UNIT * len(module.units)):
                tried, spent = cls(sweep, odds, tick), spent + cost
                if tried.last.gap < gap:
                    yield tried
                    gap = tried.last.gap
                if tried.last.complete:
                    return

    @property
    def next_states(self) -> float:
        """The most that the next sweep can hold, in all. Infinite if a level would not fit."""
        if self.width * _GROWTH * self.sweep.words > _MOST_WORDS:
            return math.inf
        return float(self.last.states * _GROWTH)

    @property
    def next_seconds(self) -> float:
        return self.sweep.seconds(self.next_states)

    @property
    def narrowing(self) -> float:
        """The factor by which the last widening cut the gap. Before any, a guess."""
        if self._before is None or not self.last.gap:
            return _GROWTH
        return max(1.01, self._before.gap / self.last.gap)

    def seconds_to(self, gap: float) -> float:
        """A forecast of the sweeps that it takes to leave no more than this gap."""
        if not gap:
            return math.inf
        steps = (math.log(self.last.gap) - math.log(gap)) / math.log(self.narrowing)
        return self.next_seconds * _GROWTH ** (min(max(1, steps), 100) - 1)

    def widen(self, tick: Tick) -> None:
        wider = self.sweep.run(self.odds, self.width * _GROWTH, tick)
        self._before, self.last, self.width = self.last, wider, self.width * _GROWTH


def _sweeps(module: Module | Network, tick: Tick) -> Iterator[Sweep]:
    if isinstance(module, Network):
        from isoweight.exact.networks.vertex_orders import vertex_orders
        from isoweight.exact.sweeps.frontier import MOST_SLOTS, FrontierSweep

        for order in vertex_orders(module, _VERTEX_ORDERS, tick):
            if (sweep := FrontierSweep(module, order)).slots <= MOST_SLOTS:
                yield sweep
    elif module.circuit.gates:
        from isoweight.exact.ordering import candidate_orders
        from isoweight.exact.sweeps.circuit import CircuitSweep, Wiring

        wiring, tried = Wiring.of(module.circuit), []
        for order in candidate_orders(module.circuit):
            tick()
            if order not in tried:
                tried.append(order)
                yield CircuitSweep(module.circuit, wiring, order)
