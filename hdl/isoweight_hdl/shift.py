"""The controlled-shift generator."""

from typing import Any

from amaranth import C, Module
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.handshake import Handshake
from isoweight_hdl.parts.shuffle import SHUFFLE_LATENCY, shuffle_register
from isoweight_hdl.parts.two_ring import TwoRingRegister
from isoweight_hdl.uniform import FrontEnd
from isoweight_models.core_limits import SEED_BITS, check_size


class ShiftGenerator(wiring.Component):
    """Pseudorandom masks of one weight, one a clock. Bit i is cell i.

    `load` takes a mask and a 64-bit seed, a clock after it is offered, whatever `out` is doing.
    From `latency` clocks after that, `out` carries
    `isoweight_models.shift.shift_vectors(n, mask, seed, fast_mixing=fast_mixing)`. Nothing comes
    out between reset and a load.

    Parameters:
        n: Cells in a mask, from 2 to 1024.
        k: Fixes the first mask as cells 0 … k−1. By default it is loaded.
        fast_mixing: Puts a shuffle in place of the two rings. Successive masks are then nearly
            independent.

    Members:
        load: Input stream of an n-bit `mask` (unless `k` is fixed) and a 64-bit `seed`.
        out: Output stream of n-bit masks.

    Attributes:
        latency: Clocks from a load's transfer to the first mask.
    """

    load: stream.Interface
    out: stream.Interface

    def __init__(self, *, n: int, k: int | None = None, fast_mixing: bool = False) -> None:
        check_size(n, k)
        self.n, self.k, self.fast_mixing = n, k, fast_mixing
        self._front_end = FrontEnd(n)
        self._rings = TwoRingRegister(n)
        two_ring_latency = self._front_end.latency + self._rings.latency
        self.latency = SHUFFLE_LATENCY if fast_mixing else two_ring_latency
        fields = {"mask": n, "seed": SEED_BITS} if k is None else {"seed": SEED_BITS}
        super().__init__(
            {"load": In(stream.Signature(StructLayout(fields))), "out": Out(stream.Signature(n))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Handshake(load=self.load, out=self.out, latency=self.latency)
        seed = self.load.payload.seed
        mask = self.load.payload.mask if self.k is None else C(2**self.k - 1, self.n)
        if self.fast_mixing:
            cells = shuffle_register(core, mask, seed)
        else:
            cut = self._front_end.build(core, seed)
            cells = self._rings.build(core, mask, cut, self._front_end.latency)
        m.d.comb += core.payload.eq(cells)
        return m
