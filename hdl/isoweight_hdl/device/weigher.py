"""A lane's weigher: table look-ups, a sum, and a power of two."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.pipeline import delayed, register
from isoweight_models import weigher as reference
from isoweight_models.protocol import mask_bytes
from isoweight_models.weigher import COST_BITS, COST_FRACTION, DITHER_BITS, WEIGHT_BITS


def cost_entry(n: int) -> StructLayout:
    return StructLayout({"address": range(256 * mask_bytes(n)), "word": COST_BITS})


class Weigher(wiring.Component):
    """`weight` is `isoweight_models.weigher.weight` of the `mask` of `latency` clocks ago.

    It takes a mask every clock and never stalls. `dither` is the low bits of the chain's seed,
    and must hold still. `entry` goes into the table when `write` is high. The latency is raised
    to `least_latency` where that is more than the weigher's own. `distant` adds a register after
    each table, for a chip so full that they lie far from the adders.
    """

    mask: Signal
    dither: Signal
    entry: Any
    write: Signal
    weight: Signal

    def __init__(self, *, n: int, least_latency: int = 0, distant: bool = False) -> None:
        self._read_clocks = 2 + distant
        # The cost tables, the adder tree, the mantissa table and two shifts.
        own = self._read_clocks + mask_bytes(n).bit_length() + self._read_clocks + 2
        self.latency = max(own, least_latency)
        self._padding = self.latency - own
        super().__init__(
            {
                "mask": In(n),
                "dither": In(DITHER_BITS),
                "entry": In(cost_entry(n)),
                "write": In(1),
                "weight": Out(WEIGHT_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        terms = [self._look_up(m, byte) for byte in range(mask_bytes(len(self.mask)))]
        terms.append(self.dither)
        while len(terms) > 1:
            pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
            terms = [register(m, sum(pair[1:], pair[0]), "cost") for pair in pairs]
        cost = delayed(m, terms[0][DITHER_BITS:], self._padding, "padding")
        index, octaves = cost[: reference.INDEX_BITS], cost[COST_FRACTION - DITHER_BITS :]

        m.submodules.mantissas = mantissas = Memory(
            shape=reference.MANTISSA_BITS, depth=len(reference.MANTISSAS), init=reference.MANTISSAS
        )
        reader = mantissas.read_port()
        m.d.comb += reader.addr.eq(index)
        mantissa = delayed(m, reader.data, self._read_clocks - 1, "mantissa")
        shift = delayed(m, Mux(octaves[6:].any(), 63, octaves[:6]), self._read_clocks, "shift")

        fine = register(m, Cat(Const(0, 7), mantissa) >> shift[:3], "fine")
        eights = register(m, shift[3:], "eights")
        aligned = Cat(Const(0, WEIGHT_BITS - len(fine)), fine)
        m.d.comb += self.weight.eq(register(m, aligned >> Cat(Const(0, 3), eights), "coarse"))
        return m

    def _look_up(self, m: Module, byte: int) -> Any:
        m.submodules[f"costs{byte}"] = table = Memory(shape=COST_BITS, depth=256, init=[])
        writer, reader = table.write_port(), table.read_port(domain="comb")
        m.d.comb += [
            writer.en.eq(self.write & (self.entry.address[8:] == byte)),
            writer.addr.eq(self.entry.address[:8]),
            writer.data.eq(self.entry.word),
            reader.addr.eq(self.mask[8 * byte :][:8]),
        ]
        # Given a clocked port, Yosys builds a bypass for a read that meets a write. Given this
        # register, it proves that they never meet, and moves the register into the RAM.
        word = Signal(COST_BITS, reset_less=True)
        with m.If(~self.write):
            m.d.sync += word.eq(reader.data)
        return delayed(m, word, self._read_clocks - 1, f"cost{byte}")
