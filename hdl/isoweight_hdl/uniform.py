"""The uniform front end."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.handshake import Handshake
from isoweight_hdl.pipeline import register, select
from isoweight_hdl.prng import PRNG_LATENCY, random_word
from isoweight_hdl.scaler import Scaler
from isoweight_models.core_limits import SEED_BITS, check_size
from isoweight_models.uniform import LAG, fraction_bits


class FrontEnd:
    """The pipeline from a seed to values on 0 … n−1. It gives 0 until its first value."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._scaler = Scaler(n=n, bits=fraction_bits(n))
        self.latency = PRNG_LATENCY + self._scaler.latency + LAG

    def build(self, handshake: Handshake, seed: Value) -> Value:
        m, n = handshake.datapath, self._n
        word = random_word(m, seed, handshake.loading)
        # A bare carry out must leave its chain to reach a flip-flop, which takes a nanosecond.
        # Given a top bit that synthesis can't tell is 0, it becomes a sum bit within the chain.
        zero = register(m, handshake.loading, "just_loaded")
        increment = self._scaler.build(m, word[-fraction_bits(n) :], zero)
        return modular_sum(m, increment, n, handshake.warming(self.latency - 2), zero)


def modular_sum(m: Module, increment: Value, n: int, clear: Value, zero: Value) -> Value:
    """Three interleaved running sums modulo n, one in each register of the loop."""
    value = Signal(range(n), reset_less=True)
    total = register(m, (Cat(value, zero) + increment)[: len(value) + 1], "total")
    excess = register(m, (total - n)[: len(total)], "excess")
    kept = register(m, total[:-1], "kept")
    reduced = Mux(excess[-1], kept, excess[:-1])
    m.d.sync += value.eq(select(clear, 0, reduced))
    return value


class UniformGenerator(wiring.Component):
    """One of exactly `n` values every clock, with no stall and no modulo bias.

    `load` takes a 64-bit seed. From `latency` clocks after it, `out` carries
    `isoweight_models.uniform.uniform_values(n, seed)`. Nothing comes out between reset and a
    load.
    """

    def __init__(self, *, n: int) -> None:
        check_size(n)
        self.n = n
        self._front_end = FrontEnd(n)
        self.latency = self._front_end.latency
        super().__init__(
            {"load": In(stream.Signature(SEED_BITS)), "out": Out(stream.Signature(range(n)))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Handshake(load=self.load, out=self.out, latency=self.latency)
        m.d.comb += core.payload.eq(self._front_end.build(core, self.load.payload))
        return m
