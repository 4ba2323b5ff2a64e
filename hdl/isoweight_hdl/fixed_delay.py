"""The delay-function generator, with its weight fixed at build time."""

from typing import Any

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from isoweight_hdl.delay import delay_step, ends_period, period_stream
from isoweight_hdl.parts.handshake import RESET_CLOCKS, Handshake
from isoweight_hdl.parts.necklace_walk import NecklaceWalk
from isoweight_hdl.parts.pipeline import select
from isoweight_hdl.parts.rotation_test import rotation_test
from isoweight_models.core_limits import check_size
from isoweight_models.delay_function import DelayFunction

MAX_WALK_WEIGHT = 8
"""The walk's logic grows as k³. Above this weight the rotation test takes its place."""


class FixedDelayGenerator(wiring.Component):
    """Every mask of weight `k` once a period, one a clock. Bit i is cell i.

    From `latency` clocks after reset, `out` carries `isoweight_models.delay.delay_vectors(n, k)`
    over and over, with `last` on each period's final mask. There is nothing to load.

    Parameters:
        n: Cells in a mask, from 2 to 1024.
        k: Ones in a mask.
        function: A delay function made for this n and k. The order is then that of
            `delay_vectors(n, k, rule=function)`.

    Members:
        out: Output stream of an n-bit `mask` and its `last` flag.
    """

    out: stream.Interface

    def __init__(self, *, n: int, k: int, function: DelayFunction | None = None) -> None:
        check_size(n, k)
        if function is not None:
            function.check_made_for(n, k)
        self.n, self.k, self.function = n, k, function
        walks = function is None and 2 <= k <= min(MAX_WALK_WEIGHT, n - 2)
        self._walk = NecklaceWalk(n=n, k=k) if walks else None
        self._settling = self._walk.latency if self._walk else 2
        self.latency = RESET_CLOCKS + self._settling
        super().__init__({"out": Out(period_stream(n))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Handshake(load=None, out=self.out, latency=self._settling)
        cells = Signal(self.n, reset_less=True)
        if self._walk:
            entering, last = self._walk.build(core.datapath, core.loading)
            # Of the two end cells' bits, the one that doesn't enter stays in the last cell.
            following = Cat(cells[1:-1], entering, cells[0] ^ cells[-1] ^ entering)
        else:
            following, last = delay_step(cells, self._delay(m, cells)), ends_period(cells)
        first = (2**self.k - 1) << (self.n - self.k)
        warming = core.warming(self._settling - 1)
        core.datapath.d.sync += cells.eq(select(warming, first, following))
        m.d.comb += [core.payload.mask.eq(cells), core.payload.last.eq(last)]
        return m

    def _delay(self, m: Module, cells: Value) -> Value:
        if self.function is not None:
            products = (
                Cat(cells[cell] if value else ~cells[cell] for cell, value in term).all()
                for term in self.function.terms
            )
            return Cat(products).any()
        if min(self.k, self.n - self.k) < 2:
            return C(0)  # one rotation class holds every mask
        return rotation_test(m, cells[1:-1])
