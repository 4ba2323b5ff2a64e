"""Properties of the generators. Each function builds the proof of one claim."""

from typing import Any

from amaranth import C, Cat, Module, Mux, ResetSignal, Signal, Value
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
from isoweight_models.shift import LAYER_TURN, SHUFFLE_LAYERS
from isoweight_models.uniform import LAG, fraction_bits
from isoweight_sim.formal.monitor import Inside, Monitor, Streams, around
from isoweight_sim.formal.sby import Proof


def _bare(
    load_width: int, out_width: int, latency: int, *, stalls: bool = True
) -> tuple[Streams, Handshake, Any, Any]:
    load, out = stream.Signature(load_width).create(), stream.Signature(out_width).create()
    streams = Streams(load, out, latency, stalls=stalls)
    streams.m.submodules.handshake = handshake = Handshake(load=load, out=out, latency=latency)
    return streams, handshake, load, out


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
    return streams.beyond_latency()


def prng_never_zero() -> Proof:
    """After any seed, the pseudorandom source never reaches the one state that it can't leave."""
    m, seed, loading, seeded = Module(), Signal(SEED_BITS), Signal(), Signal()
    state = Cat(random_state(m, seed, [loading] * 3))
    m.d.sync += seeded.eq(seeded | loading)
    m.d.comb += [Assert(state.any() | ~seeded), Cover(seeded & ~state[:SEED_BITS].any())]
    return Proof(m, [seed, loading], 3)


def front_end_range(n: int) -> Proof:
    """The whole core. This is slow for large n, where the next two prove it in halves."""
    streams = around(core := UniformGenerator(n=n))
    streams.shorten_stalls()
    with streams.m.If(core.out.valid):
        streams.m.d.comb += [Assert(core.out.payload < n), Cover(core.out.payload == n - 1)]
    return streams.beyond_latency(2)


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
    """For any coins, the fast-mixing register keeps the weight that was loaded.

    This is slow beyond a few cells, where `shuffle_steps` and `moves_keep_weight` prove it.
    """
    streams, handshake, load, out = _bare(n, n, 1 + SHUFFLE_LAYERS)
    streams.shorten_stalls()
    m, coins = streams.m, streams.free(WORD_BITS)
    m.d.comb += handshake.payload.eq(shuffle_loop(handshake, load.payload, coins, SHUFFLE_LAYERS))
    first = streams.at_load(load.payload)
    streams.check(streams.weight(out.payload) == streams.weight(first), when=out.valid)
    streams.cover(out.valid & (out.payload != first))
    return streams.beyond_latency(7)


def _swapped(cells: Value, pair: int, coin: Value) -> Value:
    bits, high = list(cells), len(cells) - len(cells) // 2 + pair
    bits[pair], bits[high] = Mux(coin, bits[high], bits[pair]), Mux(coin, bits[pair], bits[high])
    return Cat(bits)


def _dealt(cells: Value) -> Value:
    pairs = len(cells) // 2
    return Cat(*(Cat(cells[i], cells[i - pairs]) for i in range(pairs)), cells[pairs:-pairs])


def shuffle_steps(n: int) -> Proof:
    """Each mask is the loaded one, or an earlier mask of its stream after swaps and deals."""
    streams, handshake, load, out = _bare(n, n, 1 + SHUFFLE_LAYERS, stalls=False)
    m, coins = streams.m, streams.free(WORD_BITS)
    cells = shuffle_loop(handshake, load.payload, coins, SHUFFLE_LAYERS)
    m.d.comb += handshake.payload.eq(cells)
    first, begun = streams.at_load(load.payload), streams.past(out.valid)

    # Whether a stage holds a descendant of the mask that was loaded last.
    stage, descends = cells, streams.at_load(C(1)) & (begun & out.valid | (cells == first))
    for layer in range(SHUFFLE_LAYERS + 1):
        if layer < SHUFFLE_LAYERS:
            for pair in range(n // 2):
                coin = coins[(pair - LAYER_TURN * layer) % WORD_BITS]
                stage = streams.wire(_swapped(stage, pair, coin), "swapped")
            stage = _dealt(stage)
        stage = register(handshake.datapath, stage, "stage")
        descends = register(handshake.datapath, descends & ~streams.loaded, "descends")
    streams.check(Mux(begun, descends & (cells == stage), cells == first), when=out.valid)
    streams.cover(out.valid & (cells != first))
    return streams.beyond_latency(4)


def _turned(cells: Value, cut: int) -> Value:
    return Cat(cells[: cut + 1].rotate_left(1), cells[cut + 1 :].rotate_left(1))


def moves_keep_weight(n: int) -> Proof:
    """No swap, deal or turn of two rings changes any mask's weight.

    With `shuffle_steps`, `two_ring_steps` and `delay_steps`, this shows that those keep theirs.
    """
    monitor = Monitor()
    cells, coin, base = monitor.free(n), monitor.free(), monitor.free(n.bit_length())

    def weight(bits: Value) -> Value:
        # From a free base, every adder stays equally wide, and z3 can cancel like terms.
        total: Value = base
        for bit in monitor.wire(bits, "weighed"):
            total = (total + bit)[: len(base)]
        return total

    before = monitor.wire(weight(cells), "before")
    moves = [_dealt(cells), *(_swapped(cells, pair, coin) for pair in range(n // 2))]
    for moved in [*moves, *(_turned(cells, cut) for cut in range(n))]:
        monitor.check(weight(moved) == before)
    monitor.cover(_dealt(cells) != cells)
    return monitor.proof(1)


def two_ring_weight(n: int) -> Proof:
    return two_ring_steps(n, weigh=True)


def two_ring_steps(n: int, *, weigh: bool = False) -> Proof:
    """For any cuts below n, the register starts at the mask and rotates just those two rings.

    `weigh` also asserts the weight outright, under stalls, which is slow beyond a few cells.
    """
    rings = TwoRingRegister(n)
    first_cut = rings.least_first_cut
    latency = first_cut + rings.latency
    streams, handshake, load, out = _bare(n, n, latency, stalls=weigh)
    streams.shorten_stalls()
    m, free = streams.m, Signal(range(n))
    streams.inputs.append(free)
    cut = register(handshake.datapath, Mux(handshake.warming(first_cut - 2), 0, free), "cut")
    cells = rings.build(handshake, load.payload, cut, first_cut)
    m.d.comb += [Assume(free < n), handshake.payload.eq(cells)]

    stepped = Signal(n)
    with m.Switch(delayed(handshake.datapath, cut, rings.latency, "due")):
        for case in range(n):
            with m.Case(case):
                m.d.comb += stepped.eq(_turned(cells, case))
    expected = register(handshake.datapath, stepped, "expected")
    first, running = streams.at_load(load.payload), streams.past(out.valid)
    with m.If(out.valid):
        m.d.comb += [Assert(cells == Mux(running, expected, first)), Cover(cells != first)]
        if weigh:
            m.d.comb += Assert(streams.weight(out.payload) == streams.weight(first))
    return streams.beyond_latency(2 * rings.latency if weigh else 4)


def delay_weight(n: int) -> Proof:
    """The whole core, for any k. At n = 64, `delay_steps` and `moves_keep_weight` are quicker."""
    streams = Streams((core := DelayGenerator(n=n)).load, core.out, core.latency)
    cells, k = Inside(streams, core)["cells"], streams.at_load(core.load.payload)
    # `out` shows `cells`, now or as they were before a stall.
    shown, earlier = core.out.payload.mask, streams.past(core.out.payload.mask)
    streams.check(
        streams.weight(cells) == Mux(k < n, k, n),
        shown == Mux(streams.stalled, earlier, cells),
        when=core.out.valid,
    )
    streams.cover(core.out.valid & core.out.payload.last & (k == n))
    return streams.proof(3, cover_depth=6)


def delay_steps(n: int) -> Proof:
    """The whole core starts with k cells set, and each later mask is the last one turned back."""
    streams = Streams((core := DelayGenerator(n=n)).load, core.out, core.latency)
    cells, k = Inside(streams, core)["cells"], streams.past(core.load.payload)
    first, before = Cat(k + cell >= n for cell in range(n)), streams.past(cells)
    moves = Cat(before == x for x in (cells, _turned(cells, n - 1), _turned(cells, n - 2)))
    shown, earlier = core.out.payload.mask, streams.past(core.out.payload.mask)
    streams.check(
        Mux(streams.past(streams.loaded), cells == first, moves.any()),
        shown == Mux(streams.stalled, earlier, cells),
        when=core.out.valid,
    )
    streams.cover(core.out.valid & (cells != before) & ~streams.past(streams.loaded))
    return streams.proof(3, cover_depth=6)


def axi_rules(spec: CoreSpec) -> Proof:
    """A transfer on offer stands until it is taken, whatever is loaded. None comes in a reset."""
    ports: Any = spec.component()
    load, out = ports.s_axis_load, ports.m_axis
    monitor = Monitor(load.tvalid, load.tdata, out.tready)
    inside = Inside(monitor, ports)
    monitor.check(inside["started"] == inside["echo"])
    offer, reset = Cat(out.tdata, out.tlast, out.tuser), ResetSignal()
    monitor.assume(monitor.holds_offer(load.tvalid, load.tready, load.tdata))
    monitor.check(Mux(reset, ~out.tvalid, monitor.holds_offer(out.tvalid, out.tready, offer)))
    monitor.cover(monitor.past(load.tvalid & load.tready & out.tvalid & ~out.tready) & out.tready)
    return monitor.proof(5, cover_depth=8)


def stream_rules(core: CoreSpec) -> Proof:
    """A whole core, as it is exported, keeps the stream rules and never locks up."""
    return around(core.component()).beyond_latency()


def delay_step_is_one_to_one(n: int) -> Proof:
    m, a, b = Module(), Signal(n), Signal(n)
    delay_a, delay_b = rotation_test(m, a[1:-1]), rotation_test(m, b[1:-1])
    m.d.comb += Assert((delay_step(a, delay_a) == delay_step(b, delay_b)) == (a == b))
    m.d.comb += Cover(delay_a & ~delay_b & (a[0] != a[-1]) & (b[0] != b[-1]))
    return Proof(m, [a, b], 1)
