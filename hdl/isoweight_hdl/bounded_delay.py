"""The delay-function generator, with its weight loaded at run time, up to a greatest one."""

from typing import Any

from amaranth import C, Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.delay import period_stream
from isoweight_hdl.parts.bounded_walk import BoundedWalk
from isoweight_hdl.parts.handshake import Handshake
from isoweight_hdl.parts.necklace_walk import walk_latency
from isoweight_hdl.parts.pipeline import register, select
from isoweight_models.core_limits import MAX_CELLS, check_whole
from isoweight_models.support.messages import argument

MAX_BOUNDED_WEIGHT = 12
"""The logic grows as the cube of the greatest weight."""


def check_bounds(n: int, max_k: int) -> None:
    check_whole("n", n, 4, MAX_CELLS)
    check_whole(argument("max_k"), max_k, 2, min(n - 2, MAX_BOUNDED_WEIGHT))


class BoundedDelayGenerator(wiring.Component):
    """Every mask of weight k once a period, one a clock, for any k up to `max_k`.

    `load` takes k, a clock after it is offered, whatever `out` is doing; more than `max_k` counts
    as `max_k`. From `latency` clocks after that, `out` carries
    `isoweight_models.delay.delay_vectors(n, k)` over and over, with `last` on each period's final
    mask. Bit i is cell i. Nothing comes out between reset and a load.

    It is fastest if n / gcd(n, k) is at least 8 for each k up to `max_k`.

    Parameters:
        n: Cells in a mask, from 4 to 1024.
        max_k: The greatest weight, from 2 to 12, and at most n − 2.

    Members:
        load: Input stream of the weight k.
        out: Output stream of an n-bit `mask` and its `last` flag.

    Attributes:
        latency: Clocks from a load's transfer to the first mask.
    """

    load: stream.Interface
    out: stream.Interface

    def __init__(self, *, n: int, max_k: int) -> None:
        check_bounds(n, max_k)
        self.n, self.max_k = n, max_k
        self.latency = 1 + walk_latency(n)
        load = stream.Signature(range(max_k + 1))
        super().__init__({"load": In(load), "out": Out(period_stream(n))})

    def elaborate(self, platform: Any) -> Module:
        m, n, most = Module(), self.n, self.max_k
        m.submodules.core = core = Handshake(load=self.load, out=self.out, latency=self.latency)
        walk = BoundedWalk(m, n=n, max_k=most, weight=self.load.payload, taking=core.loading)
        entering, last = walk.build(core.datapath, register(m, core.loading, "starting"))
        empty = walk.held(lambda k: k == 0, "empty")
        first = Cat(C(0, n - most), walk.held(lambda k: (2**k - 1) << (most - k), "first"))

        cells = Signal(n, reset_less=True)
        entering &= ~empty
        # Of the two end cells' bits, the one that doesn't enter stays in the last cell.
        following = Cat(cells[1:-1], entering, cells[0] ^ cells[-1] ^ entering)
        core.datapath.d.sync += cells.eq(select(core.warming(self.latency - 1), first, following))
        m.d.comb += [core.payload.mask.eq(cells), core.payload.last.eq(last | empty)]
        return m
