"""The two-ring register of the controlled-shift generator."""

from amaranth import C, Cat, Module, Mux, Signal, Value

from isoweight_hdl.handshake import Handshake
from isoweight_hdl.pipeline import delay_line, delayed, register, select

DIGIT_BITS = 2
"""Bits of the cut that one stage of the read tree resolves."""


class TwoRingRegister:
    """Rotates cells 0 … cut and cut+1 … n−1 at once, `latency` clocks after it is given the cut.

    In a step every cell takes its lower neighbour's bit, with two exceptions. Cell cut+1 takes
    the last cell's, which is one broadcast. Cell 0 takes cell cut's, which is an n-way
    multiplexer and would set the clock rate. But cuts are known in advance, so that bit is
    fetched early, by a pipelined tree, from where it lies some steps before it is wanted.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        self._stages = -(-(n - 1).bit_length() // DIGIT_BITS)
        self._lead = self._stages + 1
        self.latency = self._lead + 2

    def build(self, handshake: Handshake, mask: Value, cut: Value, first_cut: int) -> Value:
        """`cut` must be 0 from two clocks after a load until `first_cut` clocks after it."""
        assert first_cut >= self.latency, "the first fetch looks back over that many cuts of 0"
        m, n, loading = handshake.datapath, self._n, handshake.loading
        cells = Signal(n, reset_less=True)
        cuts = delay_line(m, cut, self._lead, "cut")
        decoded = _decode(m, cuts[-1], n, handshake.warming(self.latency))

        # A load borrows the broadcast, which spares each cell a multiplexer: the mask goes into
        # `takes_last`, the last cell is set and the rest are cleared. Steps with a cut of 0 then
        # turn the upper ring until the first real cut arrives, so the mask goes in turned back.
        idle_steps = first_cut + self.latency - 2
        staged = Cat(mask[0], mask[1:].rotate_right(idle_steps))
        takes_last = register(m, select(loading, staged, Cat(C(0), decoded[:-1])), "takes_last")
        stays = register(m, decoded[0] | loading, "stays")

        first = select(stays, cells[0], self._fetch(m, cells, cuts)) | takes_last[0]
        others = cells[:-1] & ~takes_last[1:] | cells[-1].replicate(n - 1) & takes_last[1:]
        m.d.sync += cells.eq(select(loading, 1 << n - 1, Cat(first, others)))
        return cells

    def _fetch(self, m: Module, cells: Value, cuts: list[Value]) -> Value:
        """The bit in cell `cut`, in the clock of that cut's step. Good for any cut but 0."""
        lead, cut = self._lead, cuts[0]

        # Were every step a plain shift, the bit would lie `lead` cells lower `lead` steps before.
        tree = Cat(C(0, lead), cells)[: self._n]
        for stage in range(self._stages):
            digit = cuts[stage + 2][stage * DIGIT_BITS :][:DIGIT_BITS]
            tree = register(m, _pick(tree, digit), f"tree_{stage}")

        # Follow that place through the steps between. It may only now enter at cell 0, or be
        # overwritten by the broadcast; the latest such event decides. A sum that wraps can only
        # claim an overwrite from before the bit entered, so it does no harm.
        landings = [cut]
        for back in range(1, lead + 1):
            moved = (landings[-1] + 1)[: len(cut)]
            landings.append(register(m, moved, f"landing_{back}"))
        bit: Value = C(0)
        diverted: Value = C(0)
        for back in range(lead, 0, -1):
            wait = lead + 1 - back
            enters = delayed(m, cut == back, wait + 1, f"enters_{back}") if back < lead else C(0)
            apart = cut ^ landings[back]
            pairs = Cat(apart[at : at + 2].any() for at in range(0, len(apart), 2))
            same = ~register(m, pairs, f"apart_{back}").any()
            overwritten = delayed(m, same, wait, f"overwritten_{back}")
            if back == 1:
                bit = Mux(diverted, bit, tree)
            else:
                diverted = register(m, diverted | enters | overwritten, f"diverted_{back}")
            bit = select(overwritten, cells[-1], select(enters, cells[0], bit))
            bit = register(m, bit, f"fetched_{back}")
        return bit


def _pick(bits: Value, digit: Value) -> Value:
    """Bit `digit` of each group of 2^len(digit) bits."""
    size = 1 << len(digit)
    groups = (bits[start : min(start + size, len(bits))] for start in range(0, len(bits), size))
    return Cat(group.bit_select(digit, 1) for group in groups)


def _decode(m: Module, cut: Value, n: int, idle: Value) -> Value:
    """One-hot `cut` a clock later, or one-hot 0 if `idle`, as a product of rows and columns."""
    split = len(cut) // 2
    width = 1 << split
    columns = register(m, select(idle, 1, C(1) << cut[:split]), "columns")
    rows = register(m, select(idle, 1, C(1) << cut[split:])[: -(-n // width)], "rows")
    return Cat(columns & row.replicate(width) for row in rows)[:n]
