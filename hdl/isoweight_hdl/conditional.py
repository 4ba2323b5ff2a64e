"""The conditional generator."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.prng import PRNG_LATENCY, random_word
from isoweight_models.conditional import THRESHOLD_BITS, table_words
from isoweight_models.core_limits import SEED_BITS, check_size


class ConditionalGenerator(wiring.Component):
    """Independent masks of weight k, each with probability P(X)/S(k). Bit i is cell i.

    Write `isoweight_models.conditional.threshold_table(q, k)` through `table`, then `load` k and
    a seed; both are always ready. `out` then carries `conditional_vectors(n, k, table, seed)`.
    Nothing comes out between reset and a load, and a reset keeps the table.

    It decides one cell a clock. It fetches ahead as if each cell survives, so a failure costs
    three clocks more, and a mask n + 3k + 4 at most.

    Parameters:
        n: Cells in a mask, from 2 to 1024.
        k: Fixes the weight at build time, which shortens the table. By default it is loaded.

    Members:
        load: Input stream of `k` (unless it is fixed) and a 64-bit `seed`. It starts a stream.
        table: Input stream of an `address` and a 32-bit `word`. It writes one entry.
        out: Output stream of n-bit masks.
    """

    load: stream.Interface
    table: stream.Interface
    out: stream.Interface

    def __init__(self, *, n: int, k: int | None = None) -> None:
        check_size(n, k)
        self.n, self.k = n, k
        self._words = table_words(n, k)
        load = {"k": range(n + 1), "seed": SEED_BITS} if k is None else {"seed": SEED_BITS}
        table = {"address": range(self._words), "word": THRESHOLD_BITS}
        super().__init__(
            {
                "load": In(stream.Signature(StructLayout(load))),
                "table": In(stream.Signature(StructLayout(table))),
                "out": Out(stream.Signature(n)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, n, loading = Module(), self.n, self.load.valid
        m.submodules.thresholds = table = Memory(shape=THRESHOLD_BITS, depth=self._words, init=[])
        writer, reader = table.write_port(), table.read_port()
        m.d.comb += [
            self.load.ready.eq(1),
            self.table.ready.eq(1),
            writer.en.eq(self.table.valid),
            writer.addr.eq(self.table.payload.address),
            writer.data.eq(self.table.payload.word),
            reader.en.eq(~writer.en),  # tells synthesis that the two ports never collide
        ]

        stride = Signal(range(n + 2), reset_less=True)
        entry = Signal.like(reader.addr, reset_less=True)
        threshold = Signal(THRESHOLD_BITS, reset_less=True)
        left = Signal(range(-1, n), reset_less=True)  # cells to decide after this one
        warming = Signal(PRNG_LATENCY - 1)
        walking = Signal()
        fetched = Signal(2)  # whether the table's output and `threshold` are on the walk's path
        decided = Signal()
        fails = Signal()

        deciding = fetched[1] & ~fails & ~left[-1]
        source = Module()
        word = random_word(source, self.load.payload.seed, loading)
        m.submodules.source = EnableInserter(loading | warming[-1] | deciding)(source)

        m.d.sync += [
            warming.eq(warming << 1),
            threshold.eq(reader.data),
            decided.eq(deciding),
            fails.eq(deciding & (word[1:] < threshold)),
            fetched.eq(Cat(1, fetched[0])),
            reader.addr.eq(reader.addr + 1),
        ]
        with m.If(deciding):
            m.d.sync += left.eq(left - 1)
        with m.If(decided):
            m.d.sync += [self.out.payload.eq(Cat(self.out.payload[1:], fails)), entry.eq(entry + 1)]
            with m.If(left[-1]):
                m.d.sync += [self.out.valid.eq(1), walking.eq(0)]
        with m.If(fails):
            m.d.sync += [entry.eq(entry + stride), reader.addr.eq(entry + stride), fetched.eq(0)]
        with m.If(~walking):
            m.d.sync += [entry.eq(0), reader.addr.eq(0), left.eq(n - 1)]
        with m.If(~walking | left[-1]):
            m.d.sync += fetched.eq(0)
        with m.If(self.out.valid & self.out.ready | warming[-1] & ~warming[-2]):
            m.d.sync += [self.out.valid.eq(0), walking.eq(1)]

        with m.If(loading):
            m.d.sync += stride.eq(n + 1 - (self.load.payload.k if self.k is None else self.k))
            m.d.sync += [warming.eq(-1), walking.eq(0), self.out.valid.eq(0)]
            m.d.sync += [fetched.eq(0), decided.eq(0), fails.eq(0)]
        return m
