"""Carry-chain successors to measure the cores against.

Each has the cores' own handshake, loads a mask, and spends no logic on an end-of-period flag.
`gosper` and `cool_lex` are tuned for an FPGA: they never put two carry chains in series.
"""

from collections.abc import Callable
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from isoweight_hdl.parts.handshake import Handshake


def _up_to_lowest_one(bits: Value) -> Value:
    return bits ^ (bits - 1)[: len(bits)]


def _trailing_zeros(bits: Value) -> Value:
    """By a balanced tree, so that it is ready before a carry chain of the same width."""
    if len(bits) == 1:
        return Cat()
    half = 1 << (len(bits) - 1).bit_length() - 1
    low, high = _trailing_zeros(bits[:half]), _trailing_zeros(bits[half:])
    empty = ~bits[:half].any()
    return Cat(Mux(empty, high, low), empty)


def gosper_formula(x: Value) -> Value:
    """Gosper's successor as programmers write it, with a shift for the division."""
    lowest = x & (-x)[: len(x)]
    ripple = (x + lowest)[: len(x)]
    return ripple | (x ^ ripple)[2:] >> _trailing_zeros(x)


def gosper(x: Value) -> Value:
    """The next greater number of the same weight.

    The lowest run of ones carries into the bit above it, and all but one of the run drop to the
    bottom. A barrel shifter does the work of Gosper's division.
    """
    run_ends = Cat(C(0), x[:-1]) & ~x
    touched = _up_to_lowest_one(run_ends)
    return Cat(x & ~touched | run_ends & touched) | (x & touched)[1:] >> _trailing_zeros(x)


def cool_lex(x: Value) -> Value:
    """Rotates the shortest prefix that ends in 010 or 011, or else the whole word.

    One carry chain finds the prefix. A second, beside it, finds the bit that goes round.
    """
    ends = Cat(C(0, 2), ~x[:-3] & x[1:-2], C(1))
    prefix = _up_to_lowest_one(ends)
    wrapped = (ends & x)[::-1] > (ends & ~x)[::-1]
    return Cat(wrapped, x[:-1]) & prefix | x & ~prefix


class Baseline(wiring.Component):
    def __init__(self, successor: Callable[[Value], Value], *, n: int) -> None:
        self._successor = successor
        super().__init__({"load": In(stream.Signature(n)), "out": Out(stream.Signature(n))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = Handshake(load=self.load, out=self.out, latency=1)
        cells = Signal.like(self.out.payload, reset_less=True)
        core.datapath.d.sync += cells.eq(
            Mux(core.loading, self.load.payload, self._successor(cells))
        )
        m.d.comb += core.payload.eq(cells)
        return m
