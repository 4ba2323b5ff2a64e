"""The pseudorandom source of `isoweight_models.prng`, one lookup table a bit."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value

from isoweight_models.prng import LANE_TURN, WARM_UP, WORD_BITS, lane_constant

PRNG_LATENCY = 1 + WARM_UP
"""Clocks from `loading` to the first word of the reference stream."""


def random_state(
    m: Module, seed: Value, strobes: Sequence[Value], stream: int = 0, *, power_up: int = 0
) -> list[Signal]:
    """Adds one stream to `m` and returns its three registers, of which the last is the output.

    Each register is loaded on its own item of `strobes`. The last powers up as `power_up`.
    """
    a, b, c = (
        Signal(WORD_BITS, name=f"prng{stream}_{name}", init=init, reset_less=True)
        for name, init in zip("abc", (0, 0, power_up), strict=True)
    )
    seed = seed.rotate_left(LANE_TURN * stream)
    mixed = a.rotate_left(18) ^ b ^ c.shift_left(9)[:WORD_BITS] ^ c.shift_right(4)
    m.d.sync += [
        a.eq(Mux(strobes[0], seed[:WORD_BITS], b.rotate_left(11) ^ c.shift_left(5)[:WORD_BITS])),
        b.eq(Mux(strobes[1], seed[WORD_BITS:], c.rotate_left(11) ^ b.shift_right(2))),
        c.eq(Mux(strobes[2], lane_constant(stream), mixed)),
    ]
    return [a, b, c]


def random_word(m: Module, seed: Value, loading: Value, stream: int = 0) -> Signal:
    """A fresh 32-bit word every clock."""
    return random_state(m, seed, [loading] * 3, stream)[-1]
