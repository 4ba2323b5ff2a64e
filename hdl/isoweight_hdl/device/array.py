"""The array: the generators that feed the lanes, the lanes, and their tally."""

from typing import Any

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from isoweight_hdl.bounded_delay import BoundedDelayGenerator
from isoweight_hdl.delay import DelayGenerator
from isoweight_hdl.device.lanes import Lanes, Pipelining
from isoweight_hdl.device.tally import HitTally
from isoweight_hdl.parts.counters import countdown
from isoweight_hdl.parts.pipeline import delayed, register, select
from isoweight_hdl.shift import ShiftGenerator
from isoweight_models import protocol
from isoweight_models.core_limits import SEED_BITS
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import COUNT_BYTES, STEP_BITS, TALLY_BYTES, Core, Identity

_WORD = 8 * COUNT_BYTES
_WORDS = 2 * TALLY_BYTES // COUNT_BYTES


def delay_generator(identity: Identity) -> DelayGenerator | BoundedDelayGenerator:
    if identity.delay_weight == identity.n:
        return DelayGenerator(n=identity.n)
    return BoundedDelayGenerator(n=identity.n, max_k=identity.delay_weight)


class LaneArray(wiring.Component):
    """Runs the sampling generator or the delay generator, into the lanes or out to the link.

    A load starts afresh, whatever it was doing, once the lanes are empty. With `judge`, the lanes
    take the first `steps` + 1 masks, one a clock, and `out` then gives the tally's three words and
    the sample. Without it, `out` gives the generator's masks.

    For the delay generator, the lanes' source mask has the cells of `mask` set as well, and one
    that had any of them already is skipped.

    `out` works on demand: `valid` follows `ready`, for one clock, and `ready` must then fall. The
    payload stands until the next demand. `keep`, `offset` and `partial` must stand until the last.

    Parameters:
        identity: The device's. It gives the lanes, the generators and whether there is a sample.
        circuit: The model's circuit.
        pipelining: That of the lanes.

    Members:
        load: Input stream of `judge`, `delay`, `k`, `mask`, `seed`, `steps`, `keep`, `offset` and
            `partial`.
        out: Output stream of `data`, which is a mask unless it is a `word` of 4 bytes. `last` ends
            a tally, and `period_end` is the delay generator's flag on the last mask taken.

    Attributes:
        draining: Clocks for the lanes and the tally to empty.
    """

    load: stream.Interface
    out: stream.Interface

    def __init__(self, identity: Identity, circuit: Circuit, pipelining: Pipelining) -> None:
        self._identity, n = identity, identity.n
        self._bank = pipelining.bank
        self._lanes = Lanes(circuit, count=identity.lanes, pipelining=pipelining)
        self.draining = self._lanes.latency + HitTally.SETTLING
        load = {"mask": n, "seed": SEED_BITS, "steps": STEP_BITS, "k": range(n + 1)}
        load |= {"keep": range(protocol.MAX_KEEP + 1), "offset": protocol.SAMPLED_BITS}
        load |= {"judge": 1, "delay": 1, "partial": 1}
        out = {"data": max(n, _WORD), "word": 1, "last": 1, "period_end": 1}
        super().__init__(
            {
                "load": In(stream.Signature(StructLayout(load))),
                "out": Out(stream.Signature(StructLayout(out))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, identity, order = Module(), self._identity, self.load.payload
        m.submodules.lanes = lanes = self._lanes
        m.submodules.tally = tally = HitTally(
            n=identity.n, lanes=identity.lanes, sampling=identity.weights, bank=self._bank
        )
        flushing, starting, judging, pulling = (
            Signal(name=name) for name in ("flushing", "starting", "judging", "pulling")
        )
        source, offered, skipped, period_end, started = self._sources(
            m, flushing, starting, pulling
        )
        arriving = offered & pulling
        taken = register(m, arriving, "taken")

        over = countdown(m, taken, flushing, order.steps)
        spent = Signal(init=1)
        wanted = taken & ~over & ~spent
        m.d.sync += spent.eq(~judging | spent & ~starting | over)
        with m.If(wanted | taken & ~judging):
            m.d.sync += self.out.payload.period_end.eq(period_end)
        valid = register(m, delayed(m, wanted, 2, "wanted") & ~skipped, "valid")
        m.d.comb += [
            lanes.mask.eq(source),
            lanes.partial.eq(order.partial),
            tally.clear.eq(delayed(m, flushing, 2, "clear")),
            tally.keep.eq(order.keep),
            tally.offset.eq(order.offset),
            tally.valid.eq(delayed(m, valid, lanes.latency - 3, "valid")),
            tally.hits.eq(lanes.hits),
            tally.mask.eq(lanes.judged),
        ]

        draining = self.draining
        timer = Signal(range(-1, draining + 1), reset_less=True)
        counting = Signal(name="counting")
        m.d.sync += timer.eq(select(counting, (timer - 1)[: len(timer)], C(draining, len(timer))))
        expired = counting & timer[-1]
        demand, finished = self._reply(m, tally, source, taken, judging, flushing)

        # A flag for each phase, in gates: as a state machine this was the lanes' slowest path.
        restart, running, streaming = (
            Signal(name=name) for name in ("restart", "running", "streaming")
        )
        flushed, begun = flushing & expired, starting & started
        goes_on = begun & judging | running & ~expired
        m.d.sync += [
            restart.eq(self.load.valid & ~(self.load.ready | restart | flushing | starting)),
            flushing.eq(restart | flushing & ~expired),
            starting.eq(flushed | starting & ~started),
            self.load.ready.eq(begun),
            judging.eq(~restart & (flushed & order.judge | judging)),
            running.eq(~restart & goes_on),
            streaming.eq(~restart & (begun & ~judging | streaming)),
            pulling.eq(~restart & (goes_on | streaming & (demand | pulling & ~arriving))),
            counting.eq(~restart & ~expired & (flushing | running & spent)),
            finished.eq(~restart & (running & expired | finished)),
        ]
        return m

    def _sources(
        self, m: Module, flushing: Value, starting: Value, pulling: Value
    ) -> tuple[Value, Value, Value, Value, Value]:
        """The source mask; whether the next is on offer; whether that of two clocks ago is
        skipped; its end-of-period flag; and whether a generator is taking its load.
        """
        identity, order = self._identity, self.load.payload
        fast = identity.sampler is Core.MIXING
        m.submodules.sampler = sampler = ShiftGenerator(n=identity.n, fast_mixing=fast)
        m.d.comb += [
            sampler.load.valid.eq(starting),
            sampler.load.payload.mask.eq(order.mask),
            sampler.load.payload.seed.eq(order.seed),
            sampler.out.ready.eq(pulling),
        ]
        mask, valid, skipped, period_end = sampler.out.payload, sampler.out.valid, C(0), C(0)
        if Core.DELAY in identity.cores:
            m.submodules.delay = delay = delay_generator(identity)
            delaying = Signal(reset_less=True)
            held = Signal(identity.n, reset_less=True)
            with m.If(flushing):
                m.d.sync += delaying.eq(order.delay)
                m.d.sync += held.eq(order.mask & (order.judge & order.delay).replicate(len(held)))
            m.d.comb += [
                delay.load.valid.eq(starting),
                delay.load.payload.eq(order.k),
                delay.out.ready.eq(pulling),
            ]
            both = delay.out.payload.mask & held
            clashes = register(
                m, Cat(both[i : i + 8].any() for i in range(0, len(both), 8)), "clash"
            )
            fewer = Cat(clashes[i : i + 16].any() for i in range(0, len(clashes), 16))
            skipped = register(m, register(m, fewer, "clash").any(), "skipped")
            mask = select(delaying, delay.out.payload.mask | held, mask)
            valid = select(delaying, delay.out.valid, valid)
            period_end = register(m, delay.out.payload.last & delaying, "period_end")
        return register(m, mask, "source"), valid, skipped, period_end, sampler.load.ready

    def _reply(
        self, m: Module, tally: HitTally, source: Value, taken: Value, judging: Value, clear: Value
    ) -> tuple[Value, Signal]:
        """Drives `out`. Returns a pulse for each demand, and the flag that lets a tally out."""
        out = self.out
        finished = Signal(name="finished")
        asked = Signal(name="asked")  # a demand is being served
        demand = Signal(name="demand")
        # Each step gives the sample's RAM, and the wires from the far end, a clock to answer.
        fetching = Signal(4, name="fetching")
        m.d.sync += demand.eq(out.ready & ~asked & ~demand & (finished | ~judging))
        m.d.sync += asked.eq(out.ready & (asked | demand) & ~out.valid)
        m.d.sync += fetching.eq(Cat(demand & finished, fetching))
        with m.If(out.valid | clear):
            m.d.sync += demand.eq(0)

        part = Signal(_WORDS + 1, name="part", reset_less=True)  # one-hot: a word, or the sample
        counts = Cat(tally.total, C(0, 8 * TALLY_BYTES - len(tally.total)), tally.hit_clocks)
        words = [counts[i * _WORD :][:_WORD] for i in range(_WORDS)]
        chosen: Value = C(0, len(out.payload.data))
        for value, wanted in zip([*words, tally.sample], part, strict=True):
            chosen |= value & wanted.replicate(len(value))
        chosen = register(m, chosen, "chosen")
        given = Signal.like(tally.slot, name="given", reset_less=True)
        final = register(m, part[-2:].any() & (given == tally.filled), "final")
        with m.If(~judging | fetching[-1]):
            m.d.sync += out.payload.word.eq(judging & ~part[-1])
            m.d.sync += out.payload.last.eq(judging & final)
        with m.If(fetching[-1] | taken & ~judging):
            m.d.sync += out.payload.data.eq(select(judging, chosen, Cat(source, C(0, len(chosen)))))
        m.d.sync += out.valid.eq(~clear & (fetching[-1] | taken & ~judging))
        with m.If(clear):
            m.d.sync += [part.eq(1), given.eq(0), tally.slot.eq(0), fetching.eq(0)]
        with m.Elif(fetching[-1]):
            m.d.sync += [part.eq(Cat(0, part[:-2], part[-2:].any())), tally.slot.eq(given)]
            m.d.sync += given.eq(given + part[-2:].any())
        return demand, finished
