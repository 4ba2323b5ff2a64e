"""The properties. Each function builds the proof of one claim."""

from typing import Any

from amaranth import C, Cat, ClockDomain, Module, Mux, Signal, Value
from amaranth.hdl import Assert, Assume, Cover
from amaranth.lib import stream

from isoweight_hdl.delay import DelayGenerator, delay_step
from isoweight_hdl.parts.handshake import Handshake
from isoweight_hdl.parts.pipeline import delayed, register
from isoweight_hdl.parts.prng import random_state
from isoweight_hdl.parts.rotation_test import rotation_test
from isoweight_hdl.parts.scaler import Scaler
from isoweight_hdl.parts.shuffle import shuffle_loop
from isoweight_hdl.parts.two_ring import TwoRingRegister
from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_hdl.uniform import UniformGenerator, modular_sum
from isoweight_models.core_limits import SEED_BITS
from isoweight_models.prng import WORD_BITS
from isoweight_models.shift import SHUFFLE_LAYERS
from isoweight_models.uniform import LAG, fraction_bits
from isoweight_sim.formal.sby import Proof


class _Streams:
    """Asserts the stream rules and the absence of lock-up, under any resets, loads and stalls."""

    def __init__(self, load: Any | None, out: Any, latency: int) -> None:
        self.m = m = Module()
        m.domains.sync = sync = ClockDomain()
        self.inputs = [sync.clk, sync.rst, out.ready]
        self._latency = latency
        self.loaded = C(0) if load is None else load.valid & load.ready
        self._stall = out.valid & ~out.ready

        # `out` is valid exactly from `latency` clocks after a start, and never before one.
        started = Signal(init=load is None)
        age = Signal(range(latency + 1), init=1)
        m.d.sync += [started.eq(started | self.loaded), age.eq(Mux(age < latency, age + 1, age))]
        with m.If(self.loaded):
            m.d.sync += age.eq(1)
        m.d.comb += Assert(out.valid == started & (age == latency))

        self.stalled = self.past(self._stall & ~self.loaded)
        with m.If(self.stalled):
            m.d.comb += Assert(out.valid & self.unchanged(out.payload))
            m.d.comb += Cover(out.ready)

        if load is not None:
            self.inputs += [load.valid, Value.cast(load.payload)]
            with m.If(self.past(load.valid & ~load.ready)):
                m.d.comb += Assume(load.valid & self.unchanged(load.payload))
                m.d.comb += Assert(load.ready)
            m.d.comb += Cover(self.loaded & self.stalled)

    def past(self, value: Value) -> Signal:
        """Last clock's value, or 0 after reset."""
        before = Signal(len(value))
        self.m.d.sync += before.eq(value)
        return before

    def unchanged(self, payload: Any) -> Value:
        # In a module of its own, so that the caller's `If` doesn't gate the register.
        self.m.submodules += (memory := Module())
        return Value.cast(payload) == register(memory, Value.cast(payload), "before")

    def at_load(self, value: Value) -> Signal:
        kept = Signal(len(value))
        with self.m.If(self.loaded):
            self.m.d.sync += kept.eq(value)
        return kept

    def shorten_stalls(self) -> None:
        """Assumes that no stall lasts two clocks, so that induction sees the pipeline move.

        No state is lost: a second stalled clock changes no register, as `no_loss` proves.
        """
        self.m.d.comb += Assume(~(self.stalled & self._stall))

    def proof(self, margin: int = 4) -> Proof:
        return Proof(self.m, self.inputs, self._latency + margin)


def _around(core: Any) -> _Streams:
    streams = _Streams(getattr(core, "load", None), core.out, core.latency)
    streams.m.submodules.core = core
    return streams


def _bare(load_width: int, out_width: int, latency: int) -> tuple[_Streams, Handshake, Any, Any]:
    load, out = stream.Signature(load_width).create(), stream.Signature(out_width).create()
    streams = _Streams(load, out, latency)
    streams.m.submodules.handshake = handshake = Handshake(load=load, out=out, latency=latency)
    return streams, handshake, load, out


def _weight(bits: Value) -> Value:
    return sum(bits, C(0))[: len(bits).bit_length()]


def no_loss(latency: int) -> Proof:
    """With a counter for a pipeline, the handshake neither drops nor repeats a number."""
    streams, handshake, load, out = _bare(8, 8, latency)
    m, count, expected = streams.m, Signal(8, reset_less=True), Signal(8)
    handshake.datapath.d.sync += count.eq(Mux(handshake.loading, load.payload, count + 1))
    m.d.comb += handshake.payload.eq(count)
    with m.If(streams.loaded):
        m.d.sync += expected.eq(load.payload + latency - 1)
    with m.Elif(out.valid & out.ready):
        m.d.sync += expected.eq(expected + 1)
    with m.If(out.valid):
        m.d.comb += Assert(out.payload == expected)
        m.d.comb += Assert(count == (expected + streams.stalled)[:8])
    return streams.proof()


def prng_never_zero() -> Proof:
    """After any seed, the pseudorandom source never reaches the one state that it can't leave."""
    m, seed, loading, seeded = Module(), Signal(SEED_BITS), Signal(), Signal()
    state = Cat(random_state(m, seed, [loading] * 3))
    m.d.sync += seeded.eq(seeded | loading)
    m.d.comb += [Assert(state.any() | ~seeded), Cover(seeded & ~state[:SEED_BITS].any())]
    return Proof(m, [seed, loading], 3)


def front_end_range(n: int) -> Proof:
    """The whole core. This is slow for large n, where the next two prove it in halves."""
    streams = _around(core := UniformGenerator(n=n))
    streams.shorten_stalls()
    with streams.m.If(core.out.valid):
        streams.m.d.comb += [Assert(core.out.payload < n), Cover(core.out.payload == n - 1)]
    return streams.proof(6)


def increment_range(n: int) -> Proof:
    """The first half of the front end turns any fraction into an increment below n."""
    m, fraction = Module(), Signal(fraction_bits(n))
    scaler = Scaler(n=n, bits=len(fraction))
    increment = scaler.build(m, fraction)
    with m.If(delayed(m, C(1), scaler.latency, "filled")):
        m.d.comb += [Assert(increment < n), Cover(increment == n - 1)]
    return Proof(m, [fraction], scaler.latency + 2)


def value_range(n: int) -> Proof:
    """The second half keeps its sums below n, whatever came before they were last cleared."""
    m, increment, clear, zero = Module(), Signal(range(n)), Signal(), Signal()
    value = modular_sum(m, increment, n, clear, zero)
    # A bad increment must do no harm if the sum is cleared two clocks later, as after a load.
    bad = delayed(m, (increment >= n) | zero, LAG - 1, "bad")
    m.d.comb += [Assume(clear | ~bad), Assert(value < n), Cover(value == n - 1)]
    return Proof(m, [increment, clear, zero], LAG + 2)


def shuffle_weight(n: int) -> Proof:
    """For any coins, the fast-mixing register keeps the weight that was loaded."""
    streams, handshake, load, out = _bare(n, n, 1 + SHUFFLE_LAYERS)
    streams.shorten_stalls()
    m, coins = streams.m, Signal(WORD_BITS)
    streams.inputs.append(coins)
    m.d.comb += handshake.payload.eq(shuffle_loop(handshake, load.payload, coins, SHUFFLE_LAYERS))
    first = streams.at_load(load.payload)
    with m.If(out.valid):
        m.d.comb += [Assert(_weight(out.payload) == _weight(first)), Cover(out.payload != first)]
    return streams.proof(7)


def two_ring_steps(n: int, *, weigh: bool) -> Proof:
    """For any cuts below n, the register starts at the mask and rotates just those two rings.

    Each step therefore permutes the cells, and the weight is constant. `weigh` asserts that
    outright, which is slow for a solver beyond a few cells.
    """
    rings = TwoRingRegister(n)
    first_cut = rings.least_first_cut
    latency = first_cut + rings.latency
    streams, handshake, load, out = _bare(n, n, latency)
    streams.shorten_stalls()
    m, free = streams.m, Signal(range(n))
    streams.inputs.append(free)
    cut = register(handshake.datapath, Mux(handshake.warming(first_cut - 2), 0, free), "cut")
    cells = rings.build(handshake, load.payload, cut, first_cut)
    m.d.comb += [Assume(free < n), handshake.payload.eq(cells)]

    stepped = Signal(n)
    with m.Switch(delayed(handshake.datapath, cut, rings.latency, "due")):
        for size in range(1, n + 1):
            with m.Case(size - 1):
                m.d.comb += stepped.eq(
                    Cat(cells[:size].rotate_left(1), cells[size:].rotate_left(1))
                )
    expected = register(handshake.datapath, stepped, "expected")
    first, running = streams.at_load(load.payload), streams.past(out.valid)
    with m.If(out.valid):
        m.d.comb += [Assert(cells == Mux(running, expected, first)), Cover(cells != first)]
        if weigh:
            m.d.comb += Assert(_weight(out.payload) == _weight(first))
    return streams.proof(2 * rings.latency)


def delay_weight(n: int) -> Proof:
    streams = _around(core := DelayGenerator(n=n))
    streams.shorten_stalls()
    k = streams.at_load(core.load.payload)
    with streams.m.If(core.out.valid):
        streams.m.d.comb += Assert(_weight(core.out.payload.mask) == Mux(k < n, k, n))
        streams.m.d.comb += Cover(core.out.payload.last & (k == n))
    return streams.proof(5)


def stream_rules(core: CoreSpec) -> Proof:
    """A whole core, as it is exported, keeps the stream rules and never locks up."""
    return _around(core.component()).proof(3)


def delay_step_is_one_to_one(n: int) -> Proof:
    m, a, b = Module(), Signal(n), Signal(n)
    delay_a, delay_b = rotation_test(m, a[1:-1]), rotation_test(m, b[1:-1])
    m.d.comb += Assert((delay_step(a, delay_a) == delay_step(b, delay_b)) == (a == b))
    m.d.comb += Cover(delay_a & ~delay_b & (a[0] != a[-1]) & (b[0] != b[-1]))
    return Proof(m, [a, b], 1)
