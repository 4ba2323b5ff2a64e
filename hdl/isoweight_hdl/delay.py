"""The delay-function generator, with its weight loaded at run time."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.handshake import Handshake
from isoweight_hdl.parts.rotation_test import rotation_test
from isoweight_models.core_limits import check_size


def period_stream(n: int) -> stream.Signature:
    return stream.Signature(StructLayout({"mask": n, "last": 1}))


def delay_step(cells: Value, delay: Value) -> Value:
    """Shifts towards cell 0, round all the cells or, if `delay`, round all but the last."""
    return Cat(cells[1:-1], Mux(delay, Cat(cells[0], cells[-1]), Cat(cells[-1], cells[0])))


def ends_period(cells: Value) -> Value:
    """Whether a plain step gives the first mask, the only one with no 1 below a 0."""
    following = cells.rotate_right(1)
    return ~(following[:-1] & ~following[1:]).any()


class DelayGenerator(wiring.Component):
    """Every mask of weight k once a period, one a clock. Bit i is cell i.

    `load` takes k, a clock after it is offered, whatever `out` is doing; more than n counts as n.
    From the next clock `out` carries `isoweight_models.delay.delay_vectors(n, k)` over and over,
    with `last` on each period's final mask. Nothing comes out between reset and a load.

    The logic grows as n². Where k is known at build time, `FixedDelayGenerator` is far smaller
    and faster.

    Parameters:
        n: Cells in a mask, from 2 to 1024.

    Members:
        load: Input stream of the weight k.
        out: Output stream of an n-bit `mask` and its `last` flag.
    """

    load: stream.Interface
    out: stream.Interface

    latency = 1

    def __init__(self, *, n: int) -> None:
        check_size(n)
        self.n = n
        super().__init__({"load": In(stream.Signature(range(n + 1))), "out": Out(period_stream(n))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Handshake(load=self.load, out=self.out, latency=self.latency)
        cells = Signal(self.n, reset_less=True)
        first = ~(C(2**self.n - 1, self.n) >> self.load.payload)
        following = delay_step(cells, rotation_test(m, cells[1:-1]))
        core.datapath.d.sync += cells.eq(Mux(core.loading, first, following))
        m.d.comb += [core.payload.mask.eq(cells), core.payload.last.eq(ends_period(cells))]
        return m
