"""The uniform front end."""

from itertools import zip_longest
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.handshake import Handshake
from isoweight_hdl.parts.pipeline import register, select
from isoweight_hdl.parts.prng import PRNG_LATENCY, random_state
from isoweight_hdl.parts.scaler import Scaler
from isoweight_models.core_limits import SEED_BITS, check_size
from isoweight_models.prng import WORD_BITS, lane_constant
from isoweight_models.uniform import LAG, fraction_bits


class FrontEnd:
    """The pipeline from a seed to values on 0 … n−1. It gives 0 until its first value.

    Parameters:
        n: How many values there are.

    Attributes:
        latency: Clocks from `Handshake.loading` to the first value.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        self._scaler = Scaler(n=n, bits=fraction_bits(n))
        self.latency = PRNG_LATENCY + self._scaler.latency + LAG

    def build(self, handshake: Handshake, seed: Value) -> Value:
        m, n = handshake.datapath, self._n
        # An ECP5 flip-flop can be reset only to its power-up value. Were the source's constant
        # loaded that way, the reset would need the pipeline's enable: a lookup table in a wide net.
        power_up = ~lane_constant(0) % 2**WORD_BITS
        strobes = [handshake.strobe() for _ in range(3)]
        word = random_state(m, seed, strobes, power_up=power_up)[-1]
        increment = self._scaler.build(m, word[-fraction_bits(n) :])
        # A bare carry out must leave its chain to reach a flip-flop, which takes a nanosecond.
        # Given a top bit that synthesis can't tell is 0, it becomes a sum bit within the chain.
        zero = register(m, handshake.loading, "just_loaded")
        return modular_sum(m, increment, n, handshake.warming(self.latency - 2), zero)


def modular_sum(m: Module, increment: Value, n: int, clear: Value, zero: Value) -> Value:
    """Three interleaved running sums modulo n, one in each register of the loop."""
    value = Signal(range(n), reset_less=True)
    if n == 2 ** len(value):
        reduced = _wrapping_sum(m, value, increment)
    else:
        total = register(m, (Cat(value, zero) + increment)[: len(value) + 1], "total")
        excess = register(m, (total - n)[: len(total)], "excess")
        kept = register(m, total[:-1], "kept")
        reduced = Mux(excess[-1], kept, excess[:-1])
    m.d.sync += value.eq(select(clear, 0, reduced))
    return value


def _wrapping_sum(m: Module, a: Value, b: Value) -> Value:
    """a + b without its carry out, two clocks later.

    With nothing to reduce, the loop's stages can share the addition. The first adds three limbs
    apart, and each of the others passes one carry on.
    """
    size = -(-len(a) // LAG)
    limbs = [_add(a[low : low + size], b[low : low + size]) for low in range(0, len(a), size)]
    for stage in range(1, LAG):
        limbs = [register(m, limb, f"limb_{stage}") for limb in limbs]
        if stage < len(limbs):
            limbs[stage] = _add(limbs[stage], limbs[stage - 1][-1])[:-1]
    return Cat(limb[:-1] for limb in limbs)


def _add(a: Value, b: Value) -> Value:
    """a + b, where b is no wider. Made of gates, which for a few bits beat a carry chain."""
    bits: list[Value] = []
    carry: Value = C(0)
    for x, y in zip_longest(a, b, fillvalue=C(0)):
        bits.append(x ^ y ^ carry)
        carry = x & y | carry & (x | y)
    return Cat(*bits, carry)


class UniformGenerator(wiring.Component):
    """One of exactly `n` values every clock, with no stall and no modulo bias.

    `load` takes a 64-bit seed. From `latency` clocks after it, `out` carries
    `isoweight_models.uniform.uniform_values(n, seed)`. Nothing comes out between reset and a
    load.

    Parameters:
        n: How many values there are, from 2 to 1024.

    Members:
        load: Input stream of 64-bit seeds.
        out: Output stream of values from 0 to n − 1.

    Attributes:
        latency: Clocks from a load's transfer to the first value.
    """

    load: stream.Interface
    out: stream.Interface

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
