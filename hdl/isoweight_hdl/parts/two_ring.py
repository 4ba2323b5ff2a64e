"""The two-ring register of the controlled-shift generator.

Up to n = 64, no register here reads more than four others, so every path is one lookup table.
"""

from amaranth import C, Cat, Module, Signal, Value

from isoweight_hdl.parts.handshake import STROBE_LOADS, Handshake
from isoweight_hdl.parts.pipeline import delay_line, register, select

LUT_INPUTS = 4
DIGIT_BITS = 3
"""Bits of the cut that two stages of the read tree resolve."""


class TwoRingRegister:
    """Rotates cells 0 … cut and cut+1 … n−1 at once, `latency` clocks after it is given the cut.

    In a step every cell takes its lower neighbour's bit, with two exceptions. Cell cut+1 takes
    the last cell's, which is one broadcast. Cell 0 takes cell cut's, which is an n-way
    multiplexer and would set the clock rate. But cuts are known in advance, so that bit is
    fetched early, by a pipelined tree, from where it lies some steps before it is wanted.

    Parameters:
        n: Cells in the register.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        bits = (n - 1).bit_length()
        digits, rest = divmod(bits, DIGIT_BITS)
        self._lead = 2 * digits + bool(rest) + 2
        self._comparing = 1 + _all_clocks(bits - 1)
        self.latency = self._lead + self._comparing
        self.least_first_cut = self._lead + 3
        """The first fetch looks back over `lead` steps, by when the whole mask must be in."""

    def build(self, handshake: Handshake, mask: Value, cut: Value, first_cut: int) -> Value:
        """`cut` must be 0 from two clocks after a load until `first_cut` clocks after it."""
        assert first_cut >= self.least_first_cut
        m, n = handshake.datapath, self._n
        cells = Signal(n, reset_less=True)
        # Item i is the cut of the step that is i clocks away.
        ahead = delay_line(m, cut, self.latency, "cut")[::-1]
        idle = handshake.warming(self.latency + 1)
        decoded = _decode(m, ahead[2], n, idle)

        # The mask goes in through `takes_last`, which keeps a cell to four inputs. Steps with a
        # cut of 0 then turn the upper ring until the first real cut, so it goes in turned back.
        staged = mask[1:].rotate_right(first_cut + self.latency - 2)
        for low in range(0, n - 1, STROBE_LOADS):
            part, loading = slice(low, min(low + STROBE_LOADS, n - 1)), handshake.strobe()
            takes_last = register(m, select(loading, staged[part], decoded[part]), "takes_last")
            stepped = cells[part] & ~takes_last | cells[-1].replicate(len(takes_last)) & takes_last
            filling = register(m, loading, "filling")
            m.d.sync += cells[1:][part].eq(select(filling, takes_last, stepped))

        # Cell 0 has no input to spare. It fetches its bit of the mask while the rings are idle.
        first_bit = Signal(reset_less=True)
        m.d.sync += first_bit.eq(select(loading, mask[0], first_bit))
        stays = register(m, decoded[0] & ~idle, "stays")
        m.d.sync += cells[0].eq(select(stays, cells[0], self._fetch(m, cells, first_bit, ahead)))
        return cells

    def _fetch(self, m: Module, cells: Value, first_bit: Value, ahead: list[Value]) -> Value:
        """The bit in cell `cut`, in the clock of that cut's step; `first_bit` for a cut of 0."""
        lead, bits = self._lead, len(ahead[0])

        # Were every step a plain shift, the bit would lie `lead` cells lower `lead` steps before.
        early = _read(m, Cat(first_bit, C(0, lead - 1), cells)[: self._n], ahead, lead)

        # Follow that place through the steps between. The bit may only now enter at cell 0, or be
        # overwritten by the broadcast. Each way has its own line of registers, and an overwrite
        # clears the others, so that the result is their OR.
        entered: Value = C(0)
        written: Value = C(0)
        stale: Value = C(0)
        for back in range(lead, 0, -1):
            passing, wanted = ahead[self._comparing], ahead[self._comparing + back]
            checks = register(m, _sum_checks(passing, back, wanted), f"checks_{back}")
            overwrite = _all(m, checks, f"overwrite_{back}")
            if back < min(lead, self._n):
                matches = _matches(ahead[_all_clocks(bits) + back], back)
                entered = select(_all(m, matches, f"enters_{back}"), cells[0], entered)
            entered = register(m, entered & ~overwrite, f"entered_{back}")
            written = register(m, select(overwrite, cells[-1], written), f"written_{back}")
            if back > 2:
                stale = register(m, stale | overwrite, f"stale_{back}")
            elif back == 2:
                written |= register(m, early & ~stale & ~overwrite, "unmoved")
        return entered | written


def _read(m: Module, tree: Value, ahead: list[Value], lead: int) -> Value:
    """The bit of `tree` that `ahead[lead]` names, `lead` − 2 clocks later.

    One stage picks a bit from each pair and clears three pairs in four. The next ORs the four.
    """
    for low in range(0, len(ahead[0]), DIGIT_BITS):
        which_pair = ahead[lead + 1][low + 1 : low + DIGIT_BITS]
        chosen = register(m, _one_hot(which_pair), f"chosen_{lead}")
        picked = Cat(
            pair.bit_select(ahead[lead][low], 1) & chosen[index % len(chosen)]
            for index, pair in enumerate(_groups(tree, 2))
        )
        tree = register(m, picked, f"picked_{lead}")
        if len(chosen) == LUT_INPUTS:
            merged = Cat(group.any() for group in _groups(tree, LUT_INPUTS))
            tree = register(m, merged, f"merged_{lead}")
        lead -= 2
    return tree.any()


def _sum_checks(term: Value, constant: int, total: Value) -> Value:
    """Bits that are all 1 just when `term` + `constant` = `total`, found with no carry chain.

    Each column must be given the carry that it needs, and the top one must make none. There is a
    check for each two neighbouring columns.
    """
    width = len(term)
    if constant >= 2**width:
        return C(0)
    addend = C(constant, width)
    needed = term ^ addend ^ total
    made = term & addend | needed & (term | addend)
    agree = ~(Cat(needed, C(0)) ^ Cat(C(0), made))
    return agree.all() if width <= 2 else Cat(agree[:2].all(), agree[2:-2], agree[-2:].all())


def _decode(m: Module, cut: Value, n: int, idle: Value) -> Value:
    """One-hot `cut` a clock later, or one-hot 0 if `idle`, as a product of rows and columns."""
    split = len(cut) // 2
    width = 1 << split
    columns = register(m, select(idle, 1, _one_hot(cut[:split])), "columns")
    rows = register(m, select(idle, 1, _one_hot(cut[split:]))[: -(-n // width)], "rows")
    return Cat(columns & row.replicate(width) for row in rows)[:n]


def _matches(number: Value, constant: int) -> Value:
    return ~(number ^ C(constant, len(number)))


def _one_hot(number: Value) -> Value:
    """Made of gates, because synthesis finds a flip-flop's reset in a shift; see `select`."""
    return Cat(_matches(number, value).all() for value in range(2 ** len(number)))


def _groups(bits: Value, size: int) -> list[Value]:
    return [bits[low : low + size] for low in range(0, len(bits), size)]


def _all(m: Module, bits: Value, name: str) -> Value:
    """Whether all of `bits` were 1, `_all_clocks` before."""
    for _ in range(_all_clocks(len(bits))):
        bits = register(m, Cat(group.all() for group in _groups(bits, LUT_INPUTS)), name)
    return bits


def _all_clocks(width: int) -> int:
    return 1 if width <= LUT_INPUTS else 1 + _all_clocks(-(-width // LUT_INPUTS))
