"""Counts the lanes' hits, and keeps a fair sample of the source masks that gave them."""

from typing import Any

from amaranth import Array, Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.counters import LIMB, running_sum
from isoweight_hdl.parts.pipeline import delayed, register, select
from isoweight_models.protocol import MAX_KEEP, SAMPLED_BITS, STEP_BITS


class HitTally(wiring.Component):
    """The counts and the sample of `isoweight_models.array.array_tally`.

    The counters hold the longest run that the protocol can ask for, with every lane fatal.

    Parameters:
        n: Cells in a mask.
        lanes: The most hits in a clock.
        sampling: Whether it keeps a sample.
        bank: Slots in each of the sample's RAMs, a power of two. Each RAM has its own register.

    Members:
        clear: Starts afresh. It must be high for `SETTLING` clocks, with `valid` low.
        keep, offset: The sample's odd size, or 0, and its offset. They stand still during a run.
        valid, hits, mask: A source mask to count, with its hits.
        total, hit_clocks: The counts, `SETTLING` clocks after the last mask.
        filled: How many slots then hold a mask.
        slot, sample: `sample` is the mask in the `slot` of two clocks ago.
    """

    SETTLING = 8

    clear: Signal
    keep: Signal
    offset: Signal
    valid: Signal
    hits: Signal
    mask: Signal
    total: Signal
    hit_clocks: Signal
    filled: Signal
    slot: Signal
    sample: Signal

    def __init__(self, *, n: int, lanes: int, sampling: bool, bank: int = MAX_KEEP + 1) -> None:
        self._sampling, self._bank = sampling, bank
        slots = range(MAX_KEEP + 1)
        super().__init__(
            {
                "clear": In(1),
                "keep": In(slots),
                "offset": In(SAMPLED_BITS),
                "valid": In(1),
                "hits": In(range(lanes + 1)),
                "mask": In(n),
                "total": Out(STEP_BITS + lanes.bit_length()),
                "hit_clocks": Out(STEP_BITS + 1),
                "filled": Out(slots),
                "slot": In(slots),
                "sample": Out(n),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clear = register(m, self.clear, "clear")
        hits = register(m, self.hits & self.valid.replicate(len(self.hits)), "hits")
        hit = register(m, self.valid & self.hits.any(), "hit")
        m.d.comb += self.total.eq(Cat(running_sum(m, hits, clear, len(self.total), "total")))
        number = running_sum(m, hit, clear, len(self.hit_clocks), "hit_clocks")
        m.d.comb += self.hit_clocks.eq(Cat(number))
        if self._sampling:
            self._sample(m, clear, hit, number)
        return m

    def _sample(self, m: Module, clear: Value, hit: Value, number: list[Value]) -> None:
        """In a `hit` clock, `slot` is that mask's, and limb i of its `number` comes i later."""
        slot = Signal.like(self.slot, reset_less=True)
        closing = Signal(reset_less=True)  # `slot` is the last of its lap
        lapped = Signal(reset_less=True)
        single = register(m, self.keep == 1, "single")
        nearly = register(m, (self.keep - 2)[: len(slot)], "nearly")
        with m.If(hit | clear):
            restart = closing | clear
            m.d.sync += slot.eq(select(restart, 0, (slot + 1)[: len(slot)]))
            m.d.sync += closing.eq(select(restart, single, slot == nearly))
            m.d.sync += lapped.eq(~clear & (lapped | closing))
        used = select(lapped, self.keep, slot) & self.keep[0].replicate(len(slot))
        m.d.comb += self.filled.eq(register(m, used, "filled"))

        # The stride less one has every bit that the count of laps has had.
        laps = running_sum(m, hit & closing, clear, SAMPLED_BITS, "laps")
        differs: Value = ~hit
        for index, (lap, part) in enumerate(zip(laps, number, strict=False)):
            seen = Signal(LIMB, name=f"stride_{index}", reset_less=True)
            m.d.sync += seen.eq(select(clear, 0, seen | lap))
            offset = self.offset.word_select(index, LIMB)
            differs = register(m, differs | ((part ^ offset) & (seen | lap)).any(), "differs")

        place = delayed(m, slot, len(laps), "slot")
        self._store(m, differs, place, delayed(m, self.mask, len(laps) + 1, "mask"))

    def _store(self, m: Module, differs: Value, place: Value, mask: Value) -> None:
        bits, words = self._bank.bit_length() - 1, []
        for bank in range((MAX_KEEP + 1) // self._bank):
            m.submodules[f"samples_{bank}"] = ram = Memory(shape=len(mask), depth=2**bits, init=[])
            writer, reader = ram.write_port(), ram.read_port(domain="comb")
            m.d.comb += [
                writer.en.eq(~differs & (place[bits:] == bank)),
                writer.addr.eq(place),
                writer.data.eq(mask),
                reader.addr.eq(self.slot),
            ]
            # Given a clocked port, Yosys builds a bypass for a read that meets a write. Given this
            # register, it proves that they never meet, and moves the register into the RAM.
            words.append(Signal(len(mask), name=f"word_{bank}", reset_less=True))
            with m.If(differs):
                m.d.sync += words[-1].eq(reader.data)
        chosen = register(m, self.slot[bits:], "bank") if len(words) > 1 else 0
        m.d.comb += self.sample.eq(register(m, Array(words)[chosen], "sample"))
