"""The on-chip evaluator's lanes: each a shift generator, the model's circuit and a tally."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.evaluator import Evaluator
from isoweight_hdl.device.weigher import Weigher, cost_entry
from isoweight_hdl.parts.pipeline import delay_line, delayed, register
from isoweight_hdl.shift import ShiftGenerator
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import COUNT_BYTES, tally_bytes
from isoweight_models.weigher import DITHER_BITS, WEIGHT_BITS

_COUNT_BITS = 8 * COUNT_BYTES
RELAY_LANES = 4
"""How many lanes share one copy of the signals that go to all."""


def _chain(n: int) -> dict[str, int]:
    return {"mask": n, "seed": 64, "steps": _COUNT_BITS}


class Lane(wiring.Component):
    """Judges the first `steps` + 1 masks of a shift generator's stream, one a clock.

    `tally` has the number of fatal masks, and above it the sum of their weights. It is final
    while `done` is high. Neither can overflow: the count has a bit more than `steps`, and the
    sum is that much wider than a weight. A load starts afresh, whatever the lane was doing.
    """

    load: stream.Interface
    entry: Any
    write: Signal
    tally: Signal
    done: Signal

    def __init__(
        self, circuit: Circuit, *, fast_mixing: bool, weights: bool, distant: bool
    ) -> None:
        self._circuit, self._fast_mixing, self._weights = circuit, fast_mixing, weights
        self._distant = distant
        super().__init__(
            {
                "load": In(stream.Signature(StructLayout(_chain(circuit.inputs)))),
                "entry": In(cost_entry(circuit.inputs)),
                "write": In(1),
                "tally": Out(8 * tally_bytes(weights)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, n, chain = Module(), self._circuit.inputs, self.load.payload
        m.submodules.generator = generator = ShiftGenerator(n=n, fast_mixing=self._fast_mixing)
        m.submodules.evaluator = evaluator = Evaluator(self._circuit)
        m.d.comb += [
            generator.load.valid.eq(self.load.valid),
            generator.load.payload.mask.eq(chain.mask),
            generator.load.payload.seed.eq(chain.seed),
            self.load.ready.eq(generator.load.ready),
            generator.out.ready.eq(1),
            evaluator.mask.eq(generator.out.payload),
        ]

        latency = evaluator.latency
        if self._weights:
            weigher = Weigher(n=n, least_latency=latency + 1, distant=self._distant)
            m.submodules.weigher = weigher
            m.d.comb += [
                weigher.mask.eq(generator.out.payload),
                weigher.entry.eq(self.entry),
                weigher.write.eq(self.write),
            ]
            latency = weigher.latency - 1

        # The two shift registers keep step with the evaluator, and then with the weigher.
        left = Signal(range(-1, 2 ** (_COUNT_BITS - 1)), init=-1)
        wanted = Signal(evaluator.latency)
        fatal = Signal(latency - evaluator.latency + 1)
        busy = Signal(latency + 3)
        count = Signal(_COUNT_BITS, reset_less=True)
        clearing = register(m, self.load.valid, "clearing")
        m.d.sync += [
            wanted.eq(Cat(generator.out.valid & ~left[-1], wanted)),
            fatal.eq(Cat(wanted[-1] & evaluator.fatal, fatal)),
            busy.eq(Cat(~left[-1], busy)),
        ]
        with m.If(generator.out.valid & ~left[-1]):
            m.d.sync += left.eq(left - 1)
        with m.If(fatal[-1]):
            m.d.sync += count.eq(count + 1)
        with m.If(clearing):
            m.d.sync += count.eq(0)
        with m.If(self.load.valid):
            m.d.sync += [left.eq(chain.steps[:-1]), wanted.eq(0), fatal.eq(0), busy.eq(-1)]
        m.d.comb += [self.done.eq(~busy[-1]), self.tally.eq(count)]

        if self._weights:
            dither = Signal(DITHER_BITS, reset_less=True)
            low = Signal(WEIGHT_BITS + 1, reset_less=True)  # its top bit carries a clock late
            high = Signal(_COUNT_BITS, reset_less=True)
            m.d.comb += [weigher.dither.eq(dither), self.tally.eq(Cat(count, low[:-1], high))]
            m.d.sync += [low[-1].eq(0), high.eq(high + low[-1])]
            with m.If(fatal[-1]):
                m.d.sync += low.eq(low[:-1] + weigher.weight)
            with m.If(clearing):
                m.d.sync += [low.eq(0), high.eq(0)]
            with m.If(self.load.valid):
                m.d.sync += dither.eq(chain.seed)
        return m


class Lanes(wiring.Component):
    """`count` lanes behind one set of streams.

    `load` starts a chain on the lane that it names. `out` gives the bytes of each lane's tally,
    from lane 0 to the one loaded last, waiting for each to finish. `table` writes an entry of
    every weigher's table. Lanes lie far apart, so registers stand on every path between them, and
    what goes to all is relayed from one group of lanes to the next, a clock later each time.
    """

    load: stream.Interface
    table: stream.Interface
    out: stream.Interface

    def __init__(self, circuit: Circuit, *, count: int, fast_mixing: bool, weights: bool) -> None:
        self._circuit, self._count = circuit, count
        self._fast_mixing, self._weights = fast_mixing, weights
        load = StructLayout({**_chain(circuit.inputs), "lane": range(count + 1)})
        out = StructLayout({"data": 8, "last": 1})
        ports = {"load": In(stream.Signature(load)), "out": Out(stream.Signature(out))}
        if weights:
            ports["table"] = In(stream.Signature(cost_entry(circuit.inputs)))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, chain = Module(), self.load.payload
        relays = (self._count - 1) // RELAY_LANES
        options = {"fast_mixing": self._fast_mixing, "weights": self._weights}
        lanes = [Lane(self._circuit, distant=relays > 0, **options) for _ in range(self._count)]
        size = tally_bytes(self._weights)
        reading = Signal(self._count, init=1)  # one-hot
        final = Signal(self._count)
        byte = Signal(range(size))
        handing = Signal()

        fields = {x: delay_line(m, chain[x], relays, x) for x in _chain(0)}
        bytes_wanted = delay_line(m, byte, relays, "byte")
        if self._weights:
            m.d.comb += self.table.ready.eq(1)
            writes = delay_line(m, self.table.valid, relays + 1, "write")[1:]
            entries = delay_line(m, self.table.payload.as_value(), relays + 1, "entry")[1:]
        starting = self.load.valid & ~handing
        taken, finished, gathered = [], [], 0
        for i, lane in enumerate(lanes):
            m.submodules[f"lane{i}"] = lane
            group = i // RELAY_LANES
            m.d.comb += [lane.load.payload[x].eq(taps[group]) for x, taps in fields.items()]
            if self._weights:
                m.d.comb += [lane.entry.eq(entries[group]), lane.write.eq(writes[group])]
            with m.If(starting):
                m.d.sync += final[i].eq(chain.lane == i)
            with m.If(delayed(m, starting & (chain.lane == i), group, f"starts{i}")):
                m.d.sync += lane.load.valid.eq(1)
            with m.Elif(lane.load.ready):
                m.d.sync += lane.load.valid.eq(0)
            taken.append(register(m, lane.load.valid & lane.load.ready, f"taken{i}"))
            finished.append(register(m, lane.done & reading[i], f"finished{i}"))
            part = Mux(reading[i], lane.tally.word_select(bytes_wanted[group], 8), 0)
            gathered |= register(m, part, f"part{i}")

        m.d.sync += self.load.ready.eq(Cat(taken).any())
        m.d.sync += handing.eq(self.load.valid & ~self.load.ready)

        settled = Signal(3 + relays)
        with m.If(~self.out.valid):
            m.d.sync += [
                settled.eq(Cat(1, settled)),
                self.out.valid.eq(settled[-1] & Cat(finished).any()),
                self.out.payload.data.eq(gathered),
                self.out.payload.last.eq((reading & final).any() & (byte == size - 1)),
            ]
        with m.Elif(self.out.ready):
            m.d.sync += [self.out.valid.eq(0), settled.eq(0), byte.eq(byte + 1)]
            with m.If(byte == size - 1):
                m.d.sync += [byte.eq(0), reading.eq(reading.rotate_left(1))]
        with m.If(handing):
            m.d.sync += [self.out.valid.eq(0), settled.eq(0), byte.eq(0), reading.eq(1)]
        return m
