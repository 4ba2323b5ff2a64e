"""The lanes: copies of the model's circuit along one chain of mask registers."""

from typing import Any, NamedTuple

from amaranth import C, Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.device.evaluator import pipeline
from isoweight_hdl.device.mapping import LUT_INPUTS, mapped
from isoweight_hdl.parts.pipeline import delay_line, delayed, register, select
from isoweight_models.array import wirings
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import circuit_key


class Pipelining(NamedTuple):
    """Trades the clock against registers. It never changes a tally."""

    depth: int = 2
    """Look-up tables between one register and the next."""
    share: int = 16
    """Lanes that read one mask register."""
    bank: int = 64
    """Slots of the sample in one RAM. RAM made of look-up tables is quick only up to 16."""


class Lanes(wiring.Component):
    """Judges a source mask in every lane, each clock, and never stalls.

    The mask passes down a chain of registers, and each register feeds a few lanes. A lane's stage
    s reads the register s places further on, so its inputs need no delay lines of their own. The
    count of hits passes down beside the mask, and grows as it goes.

    Parameters:
        circuit: The model's circuit.
        count: How many lanes. Lane i has the wiring `isoweight_models.array.wirings(...)[i]`.
        pipelining: How deep the stages are, and how many lanes share a register.

    Members:
        mask: The source mask.
        partial: Count only the lanes below n mod `count`. It must stand still during a run.
        hits: How many lanes found the mask of `latency` clocks ago fatal.
        judged: That mask.

    Attributes:
        latency: Clocks from `mask` to `hits`.
    """

    mask: Signal
    partial: Signal
    hits: Signal
    judged: Signal

    def __init__(self, circuit: Circuit, *, count: int, pipelining: Pipelining) -> None:
        n, share = circuit.inputs, pipelining.share
        self._mapping = mapped(circuit, pipelining.depth)
        self._wirings = wirings(n, count, circuit_key(circuit.digest))
        # The lanes that always count come last, so that one gate can drop the others' sum.
        others, always = range(n % count, count), range(n % count)
        self._groups = [x[i : i + share] for x in (others, always) for i in range(0, len(x), share)]
        self._dropped_before = -(-len(others) // share)
        self._counting = (-(-min(share, count) // LUT_INPUTS) - 1).bit_length() + 1
        self.latency = self._mapping.latency + self._counting + len(self._groups)
        super().__init__(
            {"mask": In(n), "partial": In(1), "hits": Out(range(count + 1)), "judged": Out(n)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chain = delay_line(m, self.mask, self.latency, "mask")
        places = {lane: place for place, group in enumerate(self._groups) for lane in group}

        def fault_bits(component: int, stage: int) -> Value:
            lanes = enumerate(self._wirings)
            return Cat(chain[places[lane] + stage][cells[component]] for lane, cells in lanes)

        fatal = pipeline(m, self._mapping, len(self._wirings), fault_bits)
        total: Value = C(0, 0)
        most = 0
        for place, group in enumerate(self._groups):
            if place == self._dropped_before:
                total = select(delayed(m, self.partial, 3, "partial"), 0, total)
            most += len(group)
            ones = self._ones(m, fatal[group.start : group.stop])
            total = register(m, (total + ones)[: most.bit_length()], "hits")
        m.d.comb += [self.hits.eq(total), self.judged.eq(chain[-1])]
        return m

    def _ones(self, m: Module, bits: Value) -> Value:
        """How many are set, `_counting` clocks later."""
        parts = [bits[i : i + LUT_INPUTS] for i in range(0, len(bits), LUT_INPUTS)]
        sums: list[Value] = [register(m, _count_four(part), "ones") for part in parts]
        for _ in range(self._counting - 1):
            pairs = (sums[i : i + 2] for i in range(0, len(sums), 2))
            sums = [register(m, sum(pair[1:], pair[0]), "ones") for pair in pairs]
        return sums[0]


def _count_four(bits: Value) -> Value:
    """In gates, one table a bit. Adders would each be given a carry chain."""
    a, b, c, d = (*bits, C(0), C(0), C(0))[:4]
    twos = (a & b) ^ (c & d) ^ ((a ^ b) & (c ^ d))
    return Cat(a ^ b ^ c ^ d, twos, a & b & c & d)[: len(bits).bit_length()]
